"""What a layered decoder does when. All decoders take it from here, and not from the file's keys.

`lookup` sweeps the layers down, then up, then down. The end of a sweep is a *turn*. The next sweep
would begin with the layer that has just been run, and send it the very same messages. A turn that
is *skipped* runs that layer once, and gathers its replies for the next sweep.
"""

from bisect import bisect_right
from typing import NamedTuple, Self

from ibldpc.design.file.record import Table


class Turns(NamedTuple):
    """Which way the sweeps go, and at which ends they skip the repeated layer."""

    both_ways: bool = False
    skips_bottom: bool = False
    skips_top: bool = False

    @classmethod
    def of_lookup(cls, *, repeat_turns: bool, maps_channel: bool) -> Self:
        """With channel maps every down sweep is whole, so that it reads each channel word again."""
        return cls(True, not repeat_turns, not repeat_turns and not maps_channel)

    def is_down(self, sweep: int) -> bool:
        """Sweeps are counted from 0."""
        return not self.both_ways or sweep % 2 == 0

    def skips_after(self, sweep: int) -> bool:
        """Whether this sweep's last layer also serves the next sweep."""
        return self.skips_bottom if self.is_down(sweep) else self.skips_top

    def skips_before(self, sweep: int) -> bool:
        """Whether this sweep leaves out its first layer."""
        return sweep > 0 and self.skips_after(sweep - 1)


class Schedule(NamedTuple):
    """The schedule of one block. Layers are those of the graph as it is run.

    Attributes:
        order: The layers, as a down sweep runs them.
        starts: The iteration, from 0, at which each stage begins.
        maps_channel: Whether the stages differ by a channel map, and not by their table set.
        deciding_layers: Only the layers before this one in the design file take decisions.
    """

    order: Table
    turns: Turns
    starts: Table
    maps_channel: bool
    deciding_layers: int

    def stage(self, iteration: int) -> int:
        return bisect_right(self.starts, iteration) - 1

    def table_set(self, stage: int) -> int:
        return 0 if self.maps_channel else stage

"""The cycles of the 5G receiver's units in front of its decoder."""

from functools import lru_cache

from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS
from ibldpc.design.file.graph import Graph
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.receiver.buffer import TAKING_CYCLES
from ibldpc.hdl.receiver.planner import PLANNING_CYCLES
from ibldpc.hdl.receiver.sizes import WORD
from ibldpc.sim.timing.ports import TO_NEXT_CONTROL, rounded_up
from ibldpc.sim.timing.work import Work

# Beyond its words, a packet takes this long from the scheduler's start to its being added.
_ADDING = 18
# From the feeder's order to the first beat at the core, and the beats that its queue holds.
_FEEDING, _QUEUED = TAKING_CYCLES + 5, 12
# From the last word that is taken from the buffer until the plan is let go.
_CLEARING = TAKING_CYCLES + 6
# From the core's last beat to the receiver's status.
CHECKING = 4


@lru_cache(maxsize=256)
def reached_layers(graph: Graph, settings: Settings, harq_in: bool) -> tuple[int, frozenset[int]]:
    """Return the layers and the empty leaves of a block. Its earlier soft bits are of version 0."""
    sent = [settings, *[settings._replace(rv=0)] * harq_in]
    places = {place for each in sent for place in each.circle()[: each.e]}
    reached = {place // settings.z + len(PUNCTURED_COLUMNS) for place in places}
    needed = max(reached) + 1 - graph.core_columns + graph.core_layers
    layers = next((n for n in graph.layer_choices if n >= needed), graph.layer_choices[-1])
    return layers, frozenset(range(graph.core_columns, graph.columns)) - reached


class Front:
    """One buffer is first filled and then drained, and the next block is planned after that."""

    def __init__(self) -> None:
        self._control = self._ordered = 0

    def order(self, work: Work) -> tuple[int, int]:
        settings = work.settings
        assert settings
        time = self._control + PLANNING_CYCLES
        if work.harq_in:
            time += rounded_up(settings.buffer, WORD) + 2 * (WORD - 1) + _ADDING
        rows = rounded_up(settings.e, WORD * settings.qm) * settings.qm
        time += rows + settings.qm + (WORD - 1) * _split_rows(settings) + _ADDING
        self._ordered = time + work.selection.layers + 3
        return self._ordered, self._ordered + _FEEDING

    def taken(self, work: Work, time: int) -> None:
        settings = work.settings
        assert settings
        fed = rounded_up(settings.fillers.stop + work.selection.layers * settings.z, WORD)
        drained = max(fed, rounded_up(settings.buffer, WORD) * work.harq_out)
        last = max(self._ordered + drained, time - _QUEUED + drained - fed)
        self._control = last + _CLEARING + TO_NEXT_CONTROL


@lru_cache(maxsize=256)
def _split_rows(settings: Settings) -> int:
    """Count the words that meet the fillers or the end of the circle."""
    circle = settings.circle()
    ends = {circle.index(max(circle))}
    ends |= {n for n, place in enumerate(circle) if place == settings.fillers.start - 1}
    return sum(len(range(end, settings.e, len(circle))) for end in ends)

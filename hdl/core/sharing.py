"""How the blocks in a core share its RAMs.

A *slot* holds a block's labels and decisions from its control word to its status. A *region* holds
the messages of one part of its columns while it is being decoded.

A core with several passes has the RAM of its largest block, which is then decoded *alone* and is
*wide*: it takes two slots. Smaller blocks share the regions and take turns, as all blocks do in
other cores.
"""

from collections.abc import Sequence

from amaranth import Const, Mux, Value

from ibldpc.hdl.parts.memories import interleaved
from ibldpc.hdl.passes import Size

SLOTS = 4
# Decisions have two banks, so that one iteration is checked while the next one runs.
BANKS = 2


class Sharing:
    """The division of a core's RAMs.

    Attributes:
        passes: The most that any size takes.
        contexts: The most blocks that take turns. Each has `shared_regions` of the `regions`.
        slot_parts: The parts of a column that a slot holds.
    """

    def __init__(self, sizes: Sequence[Size], interleave: int) -> None:
        self.passes = max(size.passes for size in sizes)
        self.shared_regions = max(self.passes // interleave, 1)
        self.contexts = 1 if all(map(self.is_alone, sizes)) else interleave
        self.regions = max(self.passes, self.contexts * self.shared_regions)
        self.slot_parts = -(-self.passes // 2)

    def is_alone(self, size: Size) -> bool:
        return size.passes > self.shared_regions

    def is_wide(self, size: Size) -> bool:
        return size.passes > self.slot_parts

    def slot_word(self, column: Value, part: Value, wide: Value) -> tuple[Value, Value]:
        """Return where in a slot one part of a column is, and whether that is the next slot."""
        if self.passes == 1:
            return column, Const(0, 0)
        return interleaved(column, Mux(wide, part[1:], part), self.slot_parts), wide & part[0]

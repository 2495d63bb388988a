"""The cycles of the units at the ports."""

from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.ports.transposer import HALVES

# From the framer's taking a control word to its state AWAIT_ROOM, and from there to its first row.
_TO_AWAIT_ROOM, _TO_FIRST_ROW = 2 + ROW_CYCLES, 2
# From a row's plan until it has been cut out of the beats.
CUTTING = 4
# From a block's last word being stored to the framer's report, and from that to its next word.
TO_REPORT, TO_NEXT_CONTROL = 2, 2


def rounded_up(items: int, size: int) -> int:
    return -(-items // size)


def first_row(control: int, room: int) -> int:
    """Return when the framer plans a block's first row, given its control word and room for it."""
    return max(control + _TO_AWAIT_ROOM, room) + _TO_FIRST_ROW


class Transposer:
    """Columns are written to its halves, and read from them, one after the other."""

    def __init__(self) -> None:
        self._freed = [0] * HALVES
        self._read = 0

    @property
    def room(self) -> int:
        """When the next column may begin."""
        return self._freed[-HALVES] + 1

    def turn(self, written: int, reads: int) -> int:
        """Given when a column's last piece is taken, return when the last of `reads` is given."""
        self._read = max(written, self._read) + 1 + reads
        self._freed = [*self._freed[1:], self._read + 2]
        return self._read + 4

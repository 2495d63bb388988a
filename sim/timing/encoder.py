"""The cycles of an encoder core, and of the 5G transmitter around it."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS
from ibldpc.design.file.model import Selection
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.encoder.shape import QUEUE_SLACK, EncoderShape
from ibldpc.hdl.parts.memories import choice_bits
from ibldpc.hdl.receiver.planner import PLANNING_CYCLES
from ibldpc.hdl.receiver.sizes import WORD
from ibldpc.hdl.transmitter.appender import SERIAL_WORDS
from ibldpc.sim.timing.ports import CUTTING, TO_NEXT_CONTROL, TO_REPORT, first_row, rounded_up
from ibldpc.sim.timing.work import Work

# From a pass to its word's being stored or queued; from there to the unloader; and to the port.
_ADDING, _QUEUEING, _PACKING = 8, 3, 2
# The reorderer's cycles between taking a strip and giving it, and likewise for all the pieces.
_STRIP_TURN, _PIECE_TURN = 5, 5
# The transmitter's scheduler, beyond a cycle for each layer; from there to the first word; the
# way into the circular buffer; and the selector's latency.
_SCHEDULING, _INTAKE, _WRITING, _SELECTING = 10, 7, 6, 9


class Encoded(NamedTuple):
    """When a block's last beat is taken in, and when its last beat leaves."""

    taken: int
    left: int


class EncoderTiming:
    """Follows one block after another through the loader, the stepper and the unloader."""

    def __init__(self, shape: EncoderShape) -> None:
        self._shape, self._spec = shape, shape.spec
        dividing = shape.program.most_wraps().bit_length() + choice_bits(shape.parts)
        self._to_first_pass = 2 * ROW_CYCLES + 3 + dividing
        self._next_control = self._room = self._idle = self._unloaded = self._reordered = 0
        # When each of the latest words left the queue.
        self._queue = deque([0] * (shape.rams["output_ram"].words - QUEUE_SLACK))

    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        return [self.encode(work.selection).left for work in works]

    def encode(
        self,
        selection: Selection,
        ordered: int = 0,
        fed: int = 0,
        pause: int = 0,
        opens: Callable[[int], int] = lambda _: 0,
    ) -> Encoded:
        """The block's control word comes at `ordered`, and its beats from `fed` on with one pause.

        From when its last beat is taken, `opens` gives when its output is first accepted.
        """
        spec, size = self._spec, self._spec.size_of(selection)
        graph, chunks = spec.design.graphs[size.graph], rounded_up(size.lanes, spec.beat_items)
        start = max(first_row(max(ordered, self._next_control), self._room), fed - 1)
        planned = start + len(graph.information_columns) * size.passes * chunks - 1 + pause
        report = planned + CUTTING + TO_REPORT
        taken = max(report + 1, self._idle)
        self._next_control, self._room = report + TO_NEXT_CONTROL, taken + 1
        self._unloaded = max(self._unloaded, opens(planned + 1) - _PACKING, self._reordered)

        routine, time, stored = self._shape.program.routine(size), taken + self._to_first_pass, 0
        parity, emitted = selection.layers * graph.interleaved, 0
        for step in routine.steps[: routine.lengths[selection.layers]]:
            if not step.from_input:
                time = max(time, stored)
            if not step.emits:
                time += size.passes
            for _ in range(size.passes * step.emits):
                time = max(time, self._queue.popleft()) + 1
                first = max(self._unloaded, time - 1 + _ADDING + _QUEUEING)
                self._queue.append(first)
                self._unloaded = first + chunks
            if step.stores:
                stored = time + _ADDING
            emitted += step.emits
            if step.emits and self._shape.reordering:
                self._reorder(size.z, emitted - graph.columns + parity, parity)
        self._idle = time + _ADDING
        left = max(self._unloaded, self._reordered) - 1 + _PACKING
        return Encoded(planned + 1, left + _PACKING * bool(self._shape.reordering))

    def _reorder(self, z: int, column: int, parity: int) -> None:
        """`column` counts the parity columns from 1. A full strip is turned before the next."""
        items, lanes = self._spec.beat_items, self._shape.lanes
        # A column's last bits take a beat of their own if they spill.
        self._unloaded += 0 < z % items < (min(z, lanes) - 1) % items + 1
        if 0 < column <= parity and (column % items == 0 or column == parity):
            self._unloaded += z + _STRIP_TURN - 3
        if parity and column == parity:
            self._reordered = self._unloaded + z * rounded_up(parity, items) + _PIECE_TURN


def transmitter_cycles(shape: EncoderShape, works: Sequence[Work]) -> list[int]:
    """Return when the last beat of each block leaves a transmitter around this encoder."""
    encoder, replies = EncoderTiming(shape), []
    control = scheduler = writer = selector = 0
    for work in works:
        settings = work.settings
        assert settings
        planned = max(control + PLANNING_CYCLES, scheduler)
        begins, control = planned + _SCHEDULING + work.selection.layers, planned + TO_NEXT_CONTROL

        def opens(taken: int, writer: int = writer) -> int:
            return max(taken + 5, writer)

        # The packet's last word and the CRC go bit by bit, unless the block ends before.
        block_bits = settings.fillers.stop + len(PUNCTURED_COLUMNS) * settings.z
        words = rounded_up(block_bits, WORD) - (settings.k - settings.crc_bits - 1) // WORD
        pause = WORD * min(words, SERIAL_WORDS)
        taken, left = encoder.encode(work.selection, begins + 1, begins + _INTAKE, pause, opens)
        selects = max(left + _WRITING, selector)
        scheduler, writer = taken + 2, selects + 2
        selector = selects + _SELECTING + settings.qm + rounded_up(settings.e, WORD)
        replies.append(selector + 3)
    return replies

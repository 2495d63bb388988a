"""The cycles of a decoder core: its loader, ledger, sequencer and finisher.

Each unit is followed as in `hdl/core/`, but from event to event. The sequencer sets the pace:
before each of its moves, the ledger deals with every task that has begun by then.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import BANKS, SLOTS
from ibldpc.hdl.core.shifts import ROW_CYCLES, shift_cycles
from ibldpc.hdl.datapaths.lane import WRITE_STAGE
from ibldpc.hdl.engine.sizes import datapath_of
from ibldpc.hdl.options import MAX_INTERLEAVE
from ibldpc.hdl.outputs.counter import counting_cycles
from ibldpc.hdl.outputs.soft import turning_steps
from ibldpc.sim.timing.blocks import Job, Sizes
from ibldpc.sim.timing.pipeline import Pipeline
from ibldpc.sim.timing.ports import TO_NEXT_CONTROL, TO_REPORT, first_row
from ibldpc.sim.timing.work import Work

# The stages after an edge's shift is known, in the fetcher and the tracker; and in the finisher.
_FETCHING, _FINISHING = 7, 5
# From the ledger's choice of a task to its state PREPARE, and to the finisher's first step.
_TO_PREPARE = 2
_TO_FIRST_STEP = _TO_PREPARE + 2 + ROW_CYCLES
# The most stages in which the soft output makes LLRs of a chunk.
_TO_LLRS = 2
_NEVER = math.inf


class Source(Protocol):
    """What feeds the decoder. By default every beat is there when it is wanted."""

    def order(self, work: Work) -> tuple[int, int]:
        """Return when the next block's control word is offered, and its first beat."""

    def taken(self, work: Work, time: int) -> None:
        """Note when that block's last beat was taken."""


@dataclass
class _Block:
    """A block in a slot. `pending` has when each iteration is closed, and when it is checked."""

    work: Work
    slot: int
    slots: int
    is_alone: bool
    offered: int
    jobs: Iterator[Job]
    job: Job
    free: list[int]
    pending: deque[list[float]] = field(default_factory=deque)
    checkable: deque[tuple[int, int, list[float]]] = field(default_factory=deque)
    waits: bool = False
    is_counted: bool = False
    decided: float = _NEVER
    retired: float = _NEVER
    read_channel: float = _NEVER
    settled: float = 0

    def unchecked(self, time: int) -> int:
        pending = self.pending
        while pending and pending[0][1] <= time:
            pending.popleft()
        return sum(each[0] <= time for each in pending) if pending else 0


class DecoderTiming:
    def __init__(self, shape: CoreShape) -> None:
        self._shape, self._sizes, program = shape, Sizes(shape), Program(shape)
        self._depth = shift_cycles(shape, program, program.edge_shifts) + _FETCHING
        self._finishing = shift_cycles(shape, program, program.step_shifts) + _FINISHING

    def reply_cycles(self, works: Sequence[Work], source: Source | None = None) -> list[int]:
        """Return when the last beat of each block leaves an idle core that is never held up."""
        pipeline = Pipeline(self._depth, datapath_of(self._shape.design).push_stage)
        ledger = _Ledger(self._shape, self._sizes, self._finishing, works, source)
        _sequence(self._shape, ledger, pipeline)
        return ledger.replies


class _Ledger:
    """Loads the blocks, and gives the finisher its tasks.

    Attributes:
        due: When the next task begins, as far as is known.
    """

    def __init__(
        self,
        shape: CoreShape,
        sizes: Sizes,
        finishing: int,
        works: Sequence[Work],
        source: Source | None,
    ) -> None:
        self._shape, self._sizes, self._finishing, self._source = shape, sizes, finishing, source
        self._coming = deque(works)
        self._held: deque[_Block] = deque()
        self._latest: _Block | None = None
        # When each slot that has ever been taken is free again, in the order of the ring.
        self._slots_free = [0] * SLOTS
        self._loading = self._next_control = self._chooses = self._current = 0
        self._chosen: _Block | None = None
        self._usual: deque[tuple[int, int]] = deque([(0, 0)])
        self.offers: deque[_Block] = deque()
        self.replies: list[int] = []
        self.due = _NEVER
        self.load()

    @property
    def is_done(self) -> bool:
        return not self._held and not self._coming

    def usual_iterations(self, time: int) -> int:
        while len(self._usual) > 1 and self._usual[1][0] <= time:
            self._usual.popleft()
        return self._usual[0][1]

    def load(self) -> None:
        """Load each block for which it is known when there is room."""
        shape, sizes = self._shape, self._sizes
        while self._coming:
            work, latest = self._coming[0], self._latest
            size = shape.spec.size_of(work.selection)
            slots = 1 + shape.sharing.is_wide(size)
            needs_channel = shape.has_one_channel and latest
            channel = (
                min(latest.read_channel, latest.decided) + 1 if needs_channel and latest else 0
            )
            if len(self._slots_free) < self._loading + slots or channel == _NEVER:
                return
            ordered, fed = self._source.order(work) if self._source else (0, 0)
            room = max(self._slots_free[self._loading + slots - 1], int(channel))
            start = max(first_row(max(ordered, self._next_control), room), fed - 1)
            planned, stored = sizes.load(work.selection, start)
            if self._source:
                self._source.taken(work, planned + 1)
            self._next_control = stored + TO_REPORT + TO_NEXT_CONTROL
            jobs, free = sizes.jobs(work), [0] * sizes.running_words(work.selection)
            where = self._loading % SLOTS, slots, shape.sharing.is_alone(size)
            self._latest = _Block(work, *where, stored + TO_REPORT + 2, jobs, next(jobs), free)
            self._held.append(self._latest)
            self.offers.append(self._latest)
            self._loading += slots
            self._coming.popleft()

    def plan(self) -> None:
        """Find the next task. The ledger looks at one slot a cycle, and unloading goes first."""
        self.due, self._chosen = _NEVER, None
        for block in self._held:
            if block.checkable:
                time = max(block.checkable[0][0], self._chooses)
                time += (block.slot - self._current - time + self._chooses) % SLOTS
                if time < self.due:
                    self.due, self._chosen = time, block
        oldest = self._held[0] if self._held else None
        if oldest and not oldest.checkable:
            leaves = max(oldest.decided, oldest.retired, oldest.settled, self._chooses) + 1
            if leaves <= self.due:
                self.due, self._chosen = leaves, None

    def work_until(self, time: float) -> None:
        while self.due <= time and self.due != _NEVER:
            if self._chosen:
                self._check(self._chosen, int(self.due))
            elif self._shape.spec.count_corrections and not self._held[0].is_counted:
                self._count(self._held[0], int(self.due))
            else:
                self._unload(self._held.popleft(), int(self.due))
            self.load()
            self.plan()

    def _check(self, block: _Block, time: int) -> None:
        _, iteration, pending = block.checkable.popleft()
        work, is_needless = block.work, block.decided <= time + 1
        finished = time + _TO_PREPARE
        if not is_needless:
            passes = work.converged and iteration >= work.iterations
            steps = self._sizes.check_steps(work.selection, passes)
            finished = time + _TO_FIRST_STEP + steps + self._finishing + 1
            if iteration >= work.iterations:
                block.decided = finished + 1
        pending[1] = block.settled = self._chooses = finished + 1
        self._current = block.slot + (not is_needless)

    def _count(self, block: _Block, time: int) -> None:
        words = self._sizes.output_words(block.work.selection)
        finished = time + _TO_FIRST_STEP + words + self._finishing + counting_cycles(self._shape)
        block.is_counted, self._chooses, self._current = True, finished + 1, block.slot + 1

    def _unload(self, block: _Block, time: int) -> None:
        start = time + _TO_FIRST_STEP + self._finishing + 1
        taken, left = self._sizes.unload(block.work.selection, start)
        if self._shape.spec.soft_output:
            steps = turning_steps(self._shape)
            start = time + _TO_FIRST_STEP + ROW_CYCLES + _FINISHING + 1 + steps
            soft_taken, soft_left = self._sizes.unload(block.work.selection, start, steps)
            taken, left = max(taken, soft_taken + 1), max(left, soft_left + _TO_LLRS)
        self._usual.append((time + _TO_PREPARE + 1, block.work.iterations))
        self._chooses, self._current = taken + 2, block.slot + 1
        self._slots_free += [taken + 3] * block.slots
        self.replies.append(left)


def _sequence(shape: CoreShape, ledger: _Ledger, pipeline: Pipeline) -> None:
    """Move the sequencer's circle of blocks until all have left."""
    head = middle = tail = None
    # The jobs between the sequencer and the unroller, each with its block.
    given = visiting = None
    time = context = offer_known = 0
    has_all = False
    asks_first = shape.sharing.contexts > 1 and any(map(shape.sharing.is_alone, shape.sizes))
    while not ledger.is_done:
        if not (head or middle or tail or given or visiting):
            offered = ledger.offers[0].offered if ledger.offers else _NEVER
            idle = max(int(min(offered, ledger.due)) - time, 0)
            time, context = time + idle, (context + idle) % MAX_INTERLEAVE
        if ledger.due <= time:
            ledger.work_until(time)

        following, giving = head, None
        if head is None:
            offer = ledger.offers[0] if ledger.offers else None
            if offer and context < shape.sharing.contexts:
                is_crowded = asks_first and (middle or tail) and (offer.is_alone or has_all)
                if max(offer.offered, offer_known) + asks_first <= time and not is_crowded:
                    following, has_all = ledger.offers.popleft(), offer.is_alone
                    offer_known = time + 2
        elif head.decided <= time or (head.job.is_last and not head.waits):
            following, head.retired = None, time + 2
        if head and head.decided > time and not head.waits:
            pending = [time + 2, _NEVER]
            giving = (head, head.job, pending) if head.job.passes else None
            if head.job.closes:
                head.pending.append(pending)
                # The block cannot leave before this job has been checked.
                head.settled = _NEVER
            head.job = next(head.jobs, head.job)
        if head and not following:
            ledger.plan()

        if middle:
            unchecked = middle.unchecked(time)
            middle.waits = bool(unchecked) and (
                (middle.job.begins and unchecked == BANKS)
                or bool(head and tail and middle.job.iteration >= ledger.usual_iterations(time))
            )
        head, middle, tail = middle, tail, following
        time, context = time + 1, (context + 1) % MAX_INTERLEAVE
        if visiting:
            block, job, pending = visiting
            time = pipeline.run(time, job.passes, block.free) + 1
            if job.closes:
                block.checkable.append((pipeline.popped + WRITE_STAGE + 2, job.iteration, pending))
                ledger.plan()
            if job.iteration > 1 and block.read_channel == _NEVER:
                block.read_channel = pipeline.first_edge
                ledger.load()
        given, visiting = giving, given

"""The `lookup` decoder: layered, with labels for all state and a table for every operation.

Labels cannot be subtracted, so the layers are swept down, then up, then down. At an edge, the
column's knowledge is split in two: what lies *behind* the sweep, gathered so far in `running`,
and what lies *ahead*, which the previous sweep left in `saved` as it came the other way. The
channel counts as lying above the first layer.

`_plan` says which layers a sweep runs, `_Decoder` updates one layer, and `_Alphabets` moves words
from one alphabet to another.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from ibldpc.codes.qc import Code
from ibldpc.design.file.record import Table
from ibldpc.design.file.schedule import Schedule
from ibldpc.design.file.tables import LookupSet, LookupTables
from ibldpc.golden.nodes import Grid, align, check_grid, check_node, look_up, variable_grid
from ibldpc.golden.words import Step, Tracer, Word, rotate


def sweeps(
    code: Code,
    tables: LookupTables,
    soft_sizes: Sequence[Table],
    schedule: Schedule,
    received: Sequence[Word],
    trace: Tracer | None,
) -> Iterator[list[Word]]:
    """Yield the beliefs of the core columns after each sweep."""
    decoder = _Decoder(code, soft_sizes, received, trace)
    for index in count():
        sweep, stage = _plan(code, schedule, index), schedule.stage(index)
        alphabets = _Alphabets(tables, stage, schedule.table_set(stage))
        decisions: list[Word] = [None] * code.core_columns
        for layer in sweep.layers:
            decoder.update(layer, sweep, alphabets, decisions)
        yield decisions


class _Sweep(NamedTuple):
    """The schedule of one sweep.

    Attributes:
        iteration: Counted from 1.
        first: For each column, the layer in which the sweep meets it first, run or skipped.
        deciding: For each column, the layer that takes its decisions.
        turning: The last layer, if the next sweep does not run it again.
    """

    iteration: int
    is_down: bool
    layers: Sequence[int]
    first: dict[int, int]
    deciding: dict[int, int]
    turning: int | None


def _plan(code: Code, schedule: Schedule, index: int) -> _Sweep:
    turns = schedule.turns
    order = schedule.order if turns.is_down(index) else schedule.order[::-1]
    may_decide = [layer for layer in order if layer < schedule.deciding_layers]
    return _Sweep(
        iteration=index + 1,
        is_down=turns.is_down(index),
        layers=order[1:] if turns.skips_before(index) else order,
        first={column: layer for layer in order[::-1] for column, _ in code.rows[layer]},
        deciding={column: layer for layer in may_decide for column, _ in code.rows[layer]},
        turning=order[-1] if turns.skips_after(index) else None,
    )


class _Stored(NamedTuple):
    """A word, and the table set whose running alphabet it is written in."""

    word: Word = None
    table_set: int = 0


class _Alphabets(NamedTuple):
    """Alignment: how words reach the running alphabet of one stage."""

    tables: LookupTables
    stage: int
    table_set: int

    @property
    def roms(self) -> LookupSet:
        return self.tables.sets[self.table_set]

    def from_channel(self, word: Word) -> Word:
        if self.tables.channel_maps and self.stage > 0:
            return align(self.tables.channel_maps[self.stage - 1], word)
        return self.from_store(_Stored(word, table_set=0))

    def from_store(self, stored: _Stored) -> Word:
        if stored.table_set == self.table_set:
            return stored.word
        return align(self.roms.from_earlier[stored.table_set], stored.word)


class _Decoder:
    """The state of a block: `running` for each column, and `saved` for each (layer, column)."""

    def __init__(
        self,
        code: Code,
        soft_sizes: Sequence[Table],
        received: Sequence[Word],
        trace: Tracer | None,
    ) -> None:
        self._soft_sizes = soft_sizes
        self._code, self._received, self._trace = code, received, trace
        self._running: dict[int, _Stored] = {}
        self._saved: dict[tuple[int, int], _Stored] = {}

    def update(
        self, layer: int, sweep: _Sweep, alphabets: _Alphabets, decisions: list[Word]
    ) -> None:
        """Run one layer, and enter the decisions that it takes."""
        code, roms, row = self._code, alphabets.roms, self._code.rows[layer]
        magnitudes = len(roms.running_to_check)
        behinds = [rotate(self._behind(layer, c, sweep, alphabets), shift) for c, shift in row]
        aheads = [alphabets.from_store(self._saved.get((layer, c), _Stored())) for c, _ in row]
        to_check = [_extrinsic(roms, *sides) for sides in zip(behinds, aheads, strict=True)]
        grid, lacks = check_grid(roms.check, magnitudes), (layer, row[-1].column) in code.lacking
        replies = check_node(grid, magnitudes - 1, code.z, to_check, lacks)

        for (column, shift), behind, ahead, sent, reply in zip(
            row, behinds, aheads, to_check, replies, strict=True
        ):
            updated = None
            if column < code.core_columns:
                # A skipped turn gathers for the next sweep, whose `behind` is this one's `ahead`.
                updated = _gather(roms, ahead if layer == sweep.turning else behind, reply)
                self._running[column] = _Stored(rotate(updated, -shift), alphabets.table_set)
                if layer != sweep.turning:
                    self._saved[layer, column] = _Stored(behind, alphabets.table_set)
                if layer == sweep.deciding[column]:
                    beliefs = _decide(self._soft_sizes[alphabets.stage], magnitudes, sent, reply)
                    decisions[column] = rotate(beliefs, -shift)
            if self._trace:
                self._trace(Step(sweep.iteration, layer, column, sent, reply, updated))

    def _behind(self, layer: int, column: int, sweep: _Sweep, alphabets: _Alphabets) -> Word:
        is_leaf, is_first = column >= self._code.core_columns, layer == sweep.first[column]
        if is_leaf or (is_first and sweep.is_down):
            return alphabets.from_channel(self._received[column])
        return None if is_first else alphabets.from_store(self._running[column])


# The puncturing rule. An empty word says nothing about its bits, so a node that gets one has one
# input fewer: the other input passes on alone, and only changes its alphabet. If both are empty,
# so is the output. `check_node` has the other half of the rule.


def _extrinsic(roms: LookupSet, behind: Word, ahead: Word) -> Word:
    """Return all that is known of the bits but for this edge's own check."""
    if behind is None:
        return align(roms.running_to_check, ahead)
    if ahead is None:
        return align(roms.running_to_check, behind)
    return look_up(variable_grid(roms.extrinsic, len(roms.running_to_check)), behind, ahead)


def _gather(roms: LookupSet, gathered: Word, reply: Word) -> Word:
    """Add a check's reply to what has been gathered."""
    if gathered is None:
        return align(roms.check_to_running, reply)
    if reply is None:
        return gathered
    return look_up(variable_grid(roms.gather, len(roms.check_to_running)), gathered, reply)


def _decide(sizes: Table, magnitudes: int, sent: Word, reply: Word) -> Word:
    """An edge's two messages hold all that is known of a bit, so they give its belief.

    An empty message counts as the weakest one that agrees with the other.
    """
    either = sent or reply
    if either is None:
        return None
    weakest = [label & magnitudes for label in either]
    return look_up(_belief_grid(sizes, magnitudes), sent or weakest, reply or weakest)


@lru_cache(maxsize=32)
def _belief_grid(sizes: Table, magnitudes: int) -> Grid:
    """The stronger message decides the bit, and the sent one if they are level."""

    def belief(sent: int, reply: int) -> int:
        (sign, first), (other, second) = divmod(sent, magnitudes), divmod(reply, magnitudes)
        size = sizes[((sign ^ other) * magnitudes + first) * magnitudes + second]
        return -size if (other if second > first else sign) else size

    labels = range(2 * magnitudes)
    return [[belief(sent, reply) for reply in labels] for sent in labels]

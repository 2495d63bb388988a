"""Turns a layered schedule into the plan that the C kernels follow (see csrc/plan.h).

Which words are empty, and which table set wrote them, never depends on the data. So each sweep is
worked out once, as a list of memory offsets and flags, and the kernels only move and look up.
A frame with further empty columns needs no plan of its own: csrc/empty.h clears their flags.

A vector holds lanes of one block column, so Z = 43 fills 43 of 64. When Z is half a vector or less,
several frames share it and run until the slowest ends.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.qc import Code
from ibldpc.design.file.schedule import Schedule
from ibldpc.montecarlo.kernels.native import int32s

HAS_SOURCE, HAS_SAVED, HAS_REPLY, WRITES, DECIDES, TURNS = (1 << bit for bit in range(6))
PLAIN_READ, PLAIN_WRITE, LACKS = 64, 128, 256

# In place of a table set, for a word that holds nothing.
_EMPTY = -1


class Layout:
    """Where a kernel with vectors of `width` lanes keeps each word. Offset 0 is a word of zeros.

    A column has two words and writes them in turn, since a layer reads the old one, rotated,
    while it writes the new one.

    Attributes:
        pack: Frames that share a vector, and are decoded together.
        first_check: A word that marks the lanes of a layer's check 0.
        slots: How many words csrc/empty.h keeps track of. See `Slots` in csrc/plan.h.
    """

    def __init__(self, code: Code, width: int, value_bytes: int) -> None:
        self.pack = max(1, width // code.z)
        self.lanes = code.z * self.pack
        self.plain = -(-self.lanes // width) * width
        self.value_bytes = value_bytes
        self.rotatable = 2 * self.plain * value_bytes
        self.size = self.rotatable
        self.channel = self._take(code.columns, self.rotatable)
        self.aligned_channel = self._take(code.columns, self.rotatable)
        self.running = self._take(2 * code.core_columns, self.rotatable)
        decisions = self._take(2 * code.core_columns, self.rotatable)
        self.decision_distance = decisions[0] - self.running[0]
        self.saved = self._take(code.circulants, self.plain)
        self.aligned_saved = self._take(max(map(len, code.rows)), self.plain)
        (self.first_check,) = self._take(1, self.plain)
        soft = self._take(4 * code.core_columns, self.rotatable)
        self.soft_distance = soft[0] - self.running[0]
        self.first_running_slot = len(code.sent_columns)
        self.first_saved_slot = self.first_running_slot + code.core_columns
        self.slots = self.first_saved_slot + code.circulants

    def memory(self) -> NDArray[np.uint8]:
        """Return a kernel's memory, ready for its first use."""
        room = np.zeros(self.size + 64, dtype=np.uint8)
        aligned = room[-room.ctypes.data % 64 :]
        aligned[self.first_check : self.first_check + self.pack] = 255
        return aligned

    def _take(self, words: int, stride: int) -> range:
        start = self.size
        self.size += words * stride
        return range(start, self.size, stride)


class Sweep(NamedTuple):
    alignments: NDArray[np.int32]
    degrees: NDArray[np.int32]
    edges: NDArray[np.int32]
    decisions: NDArray[np.int32]
    slots: NDArray[np.int32]
    stage: int
    deciding_layers: int

    def decides(self, columns: int) -> bool:
        """Whether each of the first `columns` core columns gets its decisions."""
        return bool(self.decisions[:columns, 0].all())


class _Word(NamedTuple):
    offset: int
    rotation: int
    table_set: int
    slot: int = 0


class _State(NamedTuple):
    """What one sweep leaves for the next."""

    columns: tuple[_Word, ...]
    saved_sets: tuple[int, ...]
    stage: int


class _Course(NamedTuple):
    """All that sets one sweep apart, but for the words that it finds."""

    stage: int
    down: bool
    skips_first: bool
    turns_last: bool


@lru_cache(maxsize=16)
def plan_sweeps(
    code: Code, schedule: Schedule, limit: int, width: int, value_bytes: int, empty: frozenset[int]
) -> list[Sweep]:
    """Return a sweep for each iteration, given the block columns whose channel word is empty."""
    layout = Layout(code, width, value_bytes)
    channel = [_Word(0, 0, _EMPTY)] * code.columns
    for slot, column in enumerate(code.sent_columns):
        if column not in empty:
            channel[column] = _Word(layout.channel[column], 0, 0, slot)
    state = _State(tuple(channel[: code.core_columns]), (_EMPTY,) * code.circulants, 0)
    known: dict[tuple[_State, _Course], tuple[Sweep, _State]] = {}
    sweeps = []
    for index in range(limit):
        stage, turns = schedule.stage(index), schedule.turns
        skips = turns.skips_before(index), turns.skips_after(index)
        kind = _Course(stage, turns.is_down(index), *skips)
        key = (state, kind)
        if key not in known:
            known[key] = _SweepPlanner(code, layout, schedule, channel, state, stage).plan(kind)
        sweep, state = known[key]
        sweeps.append(sweep)
    return sweeps


class _SweepPlanner:
    def __init__(
        self,
        code: Code,
        layout: Layout,
        schedule: Schedule,
        channel: Sequence[_Word],
        state: _State,
        stage: int,
    ) -> None:
        self.code, self.layout, self.schedule = code, layout, schedule
        self.table_set = schedule.table_set(stage)
        self.columns, self.saved_sets = list(state.columns), list(state.saved_sets)
        self.alignments: list[tuple[int, int, int, int]] = []
        self.decisions = [(0, 0)] * code.core_columns
        self.slots: list[tuple[int, int, int]] = []
        self.channel = list(channel)
        if schedule.turns.both_ways and stage > 0:
            for column, word in enumerate(channel):
                if word.table_set != _EMPTY:
                    copy = layout.aligned_channel[column]
                    self.channel[column] = _Word(copy, 0, self.table_set, word.slot)
                    if state.stage != stage:
                        self.alignments.append((word.offset, copy, layout.rotatable, 0))

    def plan(self, kind: _Course) -> tuple[Sweep, _State]:
        rows, down = self.code.rows, kind.down
        order = self.schedule.order[:: 1 if down else -1]
        first = {column: layer for layer in reversed(order) for column, _ in rows[layer]}
        order = order[kind.skips_first :]
        deciders = [layer for layer in order if layer < self.schedule.deciding_layers]
        last = {column: layer for layer in deciders for column, _ in rows[layer]}
        starts = np.cumsum([0, *map(len, rows)]).tolist()
        edges: list[tuple[int, int, int, int]] = []
        for layer in order:
            sources = [self._source(c, down, first[c] == layer) for c, _ in rows[layer]]
            deciding = [last.get(column) == layer for column, _ in rows[layer]]
            turns = kind.turns_last and layer == order[-1]
            edges += self._layer(layer, starts[layer], sources, deciding, turns)
        sweep = Sweep(
            int32s(self.alignments),
            int32s([len(rows[layer]) for layer in order]),
            int32s(edges),
            int32s(self.decisions),
            int32s(self.slots),
            kind.stage,
            order.index(deciders[-1]) + 1,
        )
        return sweep, _State(tuple(self.columns), tuple(self.saved_sets), kind.stage)

    def _source(self, column: int, down: bool, is_first_edge: bool) -> _Word:
        if column >= self.code.core_columns:
            return self.channel[column]
        if self.schedule.turns.both_ways and is_first_edge:
            return self.channel[column] if down else _Word(0, 0, _EMPTY)
        word = self.columns[column]
        self._align(word.offset, word.offset, self.layout.rotatable, word.table_set)
        return word

    def _align(self, source: int, target: int, lanes: int, written_in: int) -> int:
        """Have a word brought into this sweep's alphabet, and return where it then is."""
        if not self.schedule.turns.both_ways or written_in in (_EMPTY, self.table_set):
            return source
        self.alignments.append((source, target, lanes, written_in))
        return target

    def _layer(
        self, layer: int, start: int, sources: list[_Word], deciding: list[bool], turns: bool
    ) -> Iterator[tuple[int, int, int, int]]:
        layout = self.layout
        inputs = [
            (source.table_set != _EMPTY) * HAS_SOURCE
            | (self.saved_sets[start + place] != _EMPTY) * HAS_SAVED
            for place, source in enumerate(sources)
        ]
        silent = inputs.count(0)
        for place, (column, shift) in enumerate(self.code.rows[layer]):
            source, flags, edge = sources[place], inputs[place], start + place
            rotation = shift * layout.pack
            read = source.offset + (rotation - source.rotation) % layout.lanes * layout.value_bytes
            self.slots.append((source.slot, layout.first_saved_slot + edge, column))
            if silent == (flags == 0):
                flags |= HAS_REPLY
            if column >= self.code.core_columns:
                yield read, 0, 0, flags
                continue
            # A turn leaves its saved words as they are, so it aligns copies of them.
            own = layout.saved[edge]
            aligned = layout.aligned_saved[place] if turns else own
            saved = self._align(own, aligned, layout.plain, self.saved_sets[edge])
            if not turns:
                kept = flags & (HAS_SOURCE if self.schedule.turns.both_ways else HAS_REPLY)
                self.saved_sets[edge] = self.table_set if kept else _EMPTY
            target = layout.running[2 * column + (source.offset == layout.running[2 * column])]
            gathered = flags & (HAS_REPLY | (HAS_SAVED if turns else HAS_SOURCE))
            written_in = self.table_set if gathered else _EMPTY
            slot = layout.first_running_slot + column
            self.columns[column] = _Word(target, rotation, written_in, slot)
            if deciding[place] and flags:
                self.decisions[column] = (target + layout.decision_distance, rotation)
                flags |= DECIDES
            flags |= ((layer, column) in self.code.lacking) * LACKS
            yield read, saved, target, _with_shortcuts(flags | WRITES | turns * TURNS)


def _with_shortcuts(flags: int) -> int:
    """Mark the commonest cases, so that a kernel tells them by one test."""
    plain_read = flags & ~(HAS_REPLY | DECIDES) == HAS_SOURCE | HAS_SAVED | WRITES
    plain_write = flags & ~HAS_SAVED == HAS_SOURCE | HAS_REPLY | WRITES
    return flags | plain_read * PLAIN_READ | plain_write * PLAIN_WRITE

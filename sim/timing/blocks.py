"""What one block asks of a decoder's units."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from ibldpc.design.file.model import Selection
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.sim.timing.pipeline import NO_WORD, Passes
from ibldpc.sim.timing.ports import CUTTING, Transposer, rounded_up
from ibldpc.sim.timing.work import Work

_QUANTIZING = 2
# The reorderer's cycles between a strip's last piece in and its first piece out, and between the
# parity's last piece and the first strip.
_STRIP_TURN, _PIECE_TURN = 5, 2
# From a row to the packer's beat.
_PACKING = 2


class Job(NamedTuple):
    """One layer. `passes` is empty for a layer that is skipped."""

    passes: Passes
    iteration: int
    begins: bool
    closes: bool
    is_last: bool


class Sizes:
    """The jobs of a core's blocks, and their cycles at the ports and in the finisher."""

    def __init__(self, shape: CoreShape) -> None:
        self._shape, self._spec = shape, shape.spec
        self._layers = cache(self._passes_of_layers)

    def running_words(self, selection: Selection) -> int:
        graph = self._shape.graphs[selection.graph]
        return 1 + graph.core_columns * self._spec.size_of(selection).passes

    def jobs(self, work: Work) -> Iterator[Job]:
        design, graph = self._shape.design, self._shape.graphs[work.selection.graph]
        order, turns, *_ = design.schedule(work.selection, work.limit)
        layers = self._layers(*work.selection[:2])
        skipped = {
            layer
            for layer in order[self._shape.runs_top_layer :]
            if self._shape.skips_empty_layers
            and any(column in work.empty_columns for column, _ in graph.layers[layer])
        }
        checks_going_up = order[-graph.core_layers if graph.decides_in_core else 0]
        for index in range(work.limit):
            sweep = (order if turns.is_down(index) else order[::-1])[turns.skips_before(index) :]
            for layer in sweep:
                checks = layer == (order[-1] if turns.is_down(index) else checks_going_up)
                is_last = checks and index + 1 == work.limit
                closes = is_last or (checks and work.early_stop)
                passes = () if layer in skipped else layers[layer]
                yield Job(passes, index + 1, layer == sweep[0], closes, is_last)

    def check_steps(self, selection: Selection, passes: bool) -> int:
        """A check that fails is taken to fail at its first row, as most do."""
        graph = self._shape.checked[selection.graph]
        if not passes:
            return len(graph.layers[0])
        return sum(map(len, graph.layers[: graph.core_layers])) * self._size(selection)[0]

    def output_words(self, selection: Selection) -> int:
        columns = self._spec.design.graphs[selection.graph].information_columns
        return len(columns) * self._size(selection)[1]

    def load(self, selection: Selection, start: int) -> tuple[int, int]:
        """Given when a block's first row is planned, return when its last is, and is stored."""
        spec, graph = self._spec, self._spec.design.graphs[selection.graph]
        rows, reads = self._pieces(selection)
        delay = (CUTTING if spec.beat else 2) + _QUANTIZING * spec.has_quantizer
        transposer = Transposer() if any(size.parts > 1 for size in spec.sizes) else None

        def columns(count: int, time: int, delay: int) -> tuple[int, int]:
            if transposer is None:
                return time + count * rows, time + count * rows - 1 + delay
            for _ in range(count):
                time = max(time, transposer.room) + rows
                stored = transposer.turn(time - 1 + delay, reads)
            return time, stored

        sent = graph.columns - len(graph.layers) + selection.layers - len(graph.punctured)
        parity = selection.layers * graph.interleaved
        time, stored = columns(sent - parity, start, delay)
        planned = time = time + selection.z * rounded_up(parity, spec.beat_items)
        time += delay + _PIECE_TURN
        for first in range(0, parity, spec.beat_items):
            count = min(parity - first, spec.beat_items)
            time, stored = columns(count, time + selection.z + _STRIP_TURN, 0)
            time -= _PACKING + 1
        return planned - 1, stored

    def unload(self, selection: Selection, start: int, steps: int = 1) -> tuple[int, int]:
        """Given when a block's first word is offered, return when its last is taken, and leaves.

        `steps` are the cycles in which a word is made.
        """
        spec, (_, parts) = self._spec, self._size(selection)
        columns = len(spec.design.graphs[selection.graph].information_columns)
        rows, reads = self._pieces(selection)
        # The finisher pauses for a cycle after each word.
        column_cycles = max(reads, parts * steps) + parts
        if not any(size.parts > 1 for size in spec.sizes):
            taken = start + columns * column_cycles - 2
            return taken, taken + _PACKING * bool(spec.beat)
        transposer, time = Transposer(), start
        for _ in range(columns):
            time = max(time, transposer.room) + column_cycles
            given = transposer.turn(time - 2, rows)
        return time - 2, given + _PACKING

    def _size(self, selection: Selection) -> tuple[int, int]:
        size = self._spec.size_of(selection)
        return size.passes, size.parts

    def _pieces(self, selection: Selection) -> tuple[int, int]:
        """Return a column's rows, and the chunks of all its parts."""
        rows, parts = rounded_up(selection.z, self._spec.beat_items), self._size(selection)[1]
        return rows, parts * rounded_up(rows, parts)

    def _passes_of_layers(self, index: int, z: int) -> list[Passes]:
        graph, size = self._shape.graphs[index], self._spec.size_of(Selection(index, z, 0))
        own_set, count = graph.lifting_set(z // size.fold), size.passes

        def word(column: int, part: int) -> int:
            return 1 + column * count + part % count if column < graph.core_columns else NO_WORD

        return [
            [[word(c, shifts[own_set] + n) for c, shifts in layer] for n in range(count)]
            for layer in graph.layers
        ]

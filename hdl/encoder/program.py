"""The encoder's program for all codes of a design, and the ROMs that hold it."""

from itertools import accumulate

from ibldpc.design.file.model import Selection
from ibldpc.hdl.encoder.compiler import Routine, compile_routine
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.tables import Table
from ibldpc.hdl.passes import Size
from ibldpc.hdl.ports.framer import SHORTENING_MEANINGS, shortening

_MEANINGS = {
    "source": "the column to read",
    "from_input": "that is an information column, and not a work column",
    "shift": "bit t of the sum gets bit (t + shift) mod Z",
    "takes_unwrapped": "it does so where t + shift is below Z",
    "takes_wrapped": "it does so for the other t",
    "ends": "the last step of a sum",
    "stores": "the sum is stored",
    "target": "the work column that it is stored in",
    "emits": "the sum is the next column of the output",
    "start": "its first step",
    "last_core_step": "the last step of its highest rate",
    "z": "the bits of a column",
    "lanes": "the bits of a word",
    "last_part": "a column's words less one",
    "leaf_steps": "the steps that it takes beyond those of the highest rate",
    "last_word": "the words of a block's input less one",
    "last_chunk": "a word's chunks less one",
    "last_item": "the last bit of a word's last chunk",
    "shortened": "its first bits, which the ports leave out",
    "interleaved": "its parity bits leave in DVB's order",
    "last_plain": "the last column before those",
    "column_end": "the last bit of a column's last beat, if that column begins a beat",
    **SHORTENING_MEANINGS,
}


class Program:
    """A column is stored as *words* of consecutive bits, one for each pass of a step.

    A word crosses the ports in *chunks* of up to a beat.

    Attributes:
        routines: By graph and lifting size. A routine also serves each size of its lifting set
            that divides its own, with the shifts taken modulo that size.
    """

    def __init__(self, spec: CoreSpec) -> None:
        self._spec, design = spec, spec.design
        self._interleaves = any(graph.interleaved for graph in design.graphs)
        self.routines = {
            (graph, z): compile_routine(
                design.code(Selection(graph, z, len(design.graphs[graph].layers)))
            )
            for graph, z in dict.fromkeys(map(self.routine_key, spec.sizes))
        }
        lengths = (len(routine.steps) for routine in self.routines.values())
        self._starts = dict(zip(self.routines, accumulate(lengths, initial=0), strict=False))
        steps = (step._asdict() for routine in self.routines.values() for step in routine.steps)
        self.steps = Table("program", "a step", steps, _MEANINGS, registered=True)
        self.sizes = Table("size", "a lifting size", map(self._size, spec.sizes), _MEANINGS)
        self.forms = Table("form", "a lifting size", map(self._form, spec.sizes), _MEANINGS)
        rates = ({"leaf_steps": self._leaf_steps(*rate)} for rate in spec.rates)
        self.rates = Table("rate", "a rate", rates, _MEANINGS)

    def tables(self) -> list[Table]:
        return [self.steps, self.sizes, self.forms, self.rates]

    def routine_key(self, size: Size) -> tuple[int, int]:
        graph = self._spec.design.graphs[size.graph]
        sizes = graph.lifting_sets[graph.lifting_set(size.z)]
        return size.graph, max(z for z in sizes if z % size.z == 0)

    def routine(self, size: Size) -> Routine:
        return self.routines[self.routine_key(size)]

    def cycles(self, selection: Selection) -> int:
        """Return the cycles of a block's steps, without stalls."""
        size = self._spec.size_of(selection)
        return self.routine(size).lengths[selection.layers] * size.passes

    def most_wraps(self) -> int:
        """Return how often a lifting size fits at most into a shift of its routine."""
        largest = {key: max(s.shift for s in each.steps) for key, each in self.routines.items()}
        return max(largest[self.routine_key(size)] // size.z for size in self._spec.sizes)

    def _size(self, size: Size) -> dict[str, int]:
        start = self._starts[self.routine_key(size)]
        return {
            "start": start,
            "last_core_step": start + min(self.routine(size).lengths.values()) - 1,
            "z": size.z,
            "lanes": size.lanes,
            "last_part": size.passes - 1,
        }

    def _form(self, size: Size) -> dict[str, int]:
        graph = self._spec.design.graphs[size.graph]
        columns = len(graph.information_columns)
        last_chunk, last_item = divmod(size.lanes - 1, self._spec.beat_items)
        return {
            "last_word": columns * size.passes - 1,
            "last_part": size.passes - 1,
            "last_chunk": last_chunk,
            "last_item": last_item,
            **shortening(self._spec, size.graph),
            "shortened": graph.shortened,
            "interleaved": graph.interleaved,
            "last_plain": (graph.columns - len(graph.layers) - 1) * graph.interleaved,
            "column_end": (size.z - 1) % self._spec.beat_items * self._interleaves,
        }

    def _leaf_steps(self, graph: int, layers: int) -> int:
        """These are the same at every lifting size."""
        lengths = next(each for key, each in self.routines.items() if key[0] == graph).lengths
        return lengths[layers] - min(lengths.values())

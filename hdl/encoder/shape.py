"""The sizes of an encoder core, and the records that its units hand to each other."""

from amaranth.lib.data import StructLayout

from ibldpc.hdl.encoder.program import Program
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import RamSize, choice_bits, index_bits
from ibldpc.hdl.ports.reorderer import reorder_sizes

# Blocks in the input RAM: one is loaded while the other is encoded.
HALVES = 2
# The output queue keeps room for this many words, which is more than the adder has stages.
QUEUE_SLACK = 12


class EncoderShape:
    """What all units of an encoder core are built from.

    Attributes:
        parts: The most words that a column takes. Each column has room for that many.
        chunk_bits: The bits that cross a port in a cycle.
        block: A loaded block. Its `rate` and `size` are rows of the program's tables.
        operation: One pass of a step. It reads word `part` of its source and moves it by `amount`,
            for word `index` of the sum.
        output: A word of the output, or with `blank` the one zero bit of a faulty block.
    """

    def __init__(self, spec: CoreSpec) -> None:
        self.spec, self.program = spec, Program(spec)
        self.lanes, self.parts = spec.lane_count, max(size.passes for size in spec.sizes)
        self.any_size = any(size.lanes < self.lanes for size in spec.sizes)
        self.chunk_bits = min(spec.beat_items, self.lanes)
        self.chunks = -(-self.lanes // self.chunk_bits)

        self.errors = StructLayout({"bad_control": 1, "too_short": 1, "too_long": 1})
        code = {"rate": choice_bits(len(spec.rates)), "size": choice_bits(len(spec.sizes))}
        self.block = StructLayout({"id": 8, **code, "errors": self.errors})
        self.status = StructLayout({"id": 8, **self.errors.members})
        step, part = self.program.steps.layout.members, choice_bits(self.parts)
        self.operation = StructLayout(
            {name: step[name] for name in ("source", "from_input", "target")}
            | {"part": part, "index": part, "amount": index_bits(self.lanes)}
            | dict.fromkeys(("takes_lowered", "takes_raised", "first_pass", "last_pass"), 1)
            | dict.fromkeys(("begins", "stores", "emits", "final"), 1)
        )
        form = self.program.forms.layout.members
        self.reordering = reorder_sizes(spec, 1)
        needed = ["last_chunk", "last_item", *["shortened"] * bool(spec.most_shortened)]
        needed += ["interleaved", "last_plain", "column_end"] * bool(self.reordering)
        self.output = StructLayout(
            {"bits": self.lanes, **{name: form[name] for name in needed}}
            | {"ends_column": int(bool(self.reordering)), "blank": 1, "last": 1}
        )
        self.rams = self._rams()

    def _rams(self) -> dict[str, RamSize]:
        graphs, parts, lanes = self.spec.design.graphs, self.parts, self.lanes
        inputs = max(len(graph.information_columns) for graph in graphs) * parts
        work = (max(step["target"] for step in self.program.steps.rows) + 1) * parts
        # The information columns wait here while the first parity column is being worked out.
        queued = 1 << index_bits(inputs + 2 * QUEUE_SLACK)
        rams = [
            RamSize("input_ram", HALVES * inputs, lanes, "The information bits of two blocks"),
            RamSize("work_ram", work, lanes, "Syndromes, and the parity bits that are read again"),
            RamSize("sum_ram", parts, lanes, "The accumulator", registered=False),
            RamSize("output_ram", queued, self.output.size, "The queue of output words"),
            *(self.reordering.rams if self.reordering else ()),
        ]
        return {ram.name: ram for ram in rams if ram.name != "sum_ram" or parts > 1}

"""The sizes of a core, and the records that its units hand to each other.

A *slot* holds a block's labels and decisions from its control word to its status. A *bay* holds
the messages of one part of its columns while it is being decoded. A *job* is one layer of a block.

A folded core has the RAM of its largest block, which is then decoded *alone* and is *wide*: it
takes two slots. Smaller blocks share the bays and take turns, as all blocks do in other cores.
"""

from typing import Any, NamedTuple

from amaranth import Const, Mux, Value
from amaranth.lib.data import StructLayout

from ibldpc.design.file.graph import Graph
from ibldpc.hdl.folding import Size
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import index_bits, interleaved

SLOTS = 4
# Decisions have two banks, so that one iteration is checked while the next one runs.
BANKS = 2


class Rate(NamedTuple):
    """One member of one graph. `layers` is as the control word gives it."""

    graph: int
    layers: int


def choice_bits(choices: int) -> int:
    """Return the width of a field; one that can have only one value has no bits."""
    return (choices - 1).bit_length()


class CoreShape:
    def __init__(self, spec: CoreSpec) -> None:
        design = self.design = spec.design
        graphs = self.graphs = [graph.folded() for graph in design.graphs]
        self.spec = spec
        self.lanes = spec.lane_count
        self.sizes = spec.sizes
        self.rates = [
            Rate(index, layers)
            for index, graph in enumerate(design.graphs)
            for layers in graph.layer_choices
        ]
        self.any_size = any(size.lanes < self.lanes for size in self.sizes)
        self.sweeps_both_ways = design.turns(graphs[0]).both_ways

        self.passes = max(size.passes for size in self.sizes)
        self.shared_bays = max(self.passes // spec.interleave, 1)
        sharing = [size for size in self.sizes if not self.is_alone(size)]
        self.contexts = spec.interleave if sharing else 1
        self.bays = max(self.passes, self.contexts * self.shared_bays)
        self.slot_parts = -(-self.passes // 2)

        self.core_columns = max(graph.core_columns for graph in graphs)
        self.sent_columns = max(graph.columns - len(graph.punctured) for graph in graphs)
        self.layers = max(len(graph.layers) for graph in graphs)
        degrees = [len(layer) for graph in graphs for layer in graph.layers]
        self.smallest_degree, self.largest_degree = min(degrees), max(degrees)
        self.edges = max(sum(map(len, graph.layers)) for graph in graphs)
        self.saved_edges = max(len(self.saving_edges(graph)) for graph in graphs)
        self.channel_words = self.sent_columns * self.slot_parts * SLOTS
        self.decision_words = self.core_columns * self.slot_parts * SLOTS * BANKS

        self.shift_bits = index_bits(self.lanes)
        self.z_bits = self.lanes.bit_length() if self.any_size else 0
        self.part_bits = choice_bits(self.passes)
        self.stage_bits = index_bits(design.stage_count)
        self.set_bits = choice_bits(design.tables.set_count)
        self.slot_bits = index_bits(SLOTS)
        self.iteration_bits = design.iterations.bit_length()
        self.wide_bits = int(self.passes > 1)
        self._declare_records()

    def _declare_records(self) -> None:
        # A block's code, as an index into `rates` and one into `sizes`.
        self.code = StructLayout(
            {"rate": choice_bits(len(self.rates)), "size": choice_bits(len(self.sizes))}
        )
        self.errors = StructLayout({"bad_control": 1, "too_short": 1, "too_long": 1})
        settings = {"limit": self.iteration_bits, "early_stop": 1, "code": self.code}
        self.block = StructLayout(
            {"id": 8, **settings, "wide": self.wide_bits, "errors": self.errors}
        )
        self.start = StructLayout({**settings, "slot": self.slot_bits})
        # A check of one bank, or its unloading. A faulty block is `blank`.
        self.task = StructLayout(
            {"unload": 1, "blank": 1, "slot": self.slot_bits, "bank": 1, "code": self.code}
        )
        # `closes` is set on the layer after which an iteration's decisions are to be checked.
        whose = {
            "slot": self.slot_bits,
            "bank": 1,
            "table_set": self.stage_bits,
            "turn": 1,
            "closes": 1,
        }
        # `step` is the layer's place in its rate's order.
        self.job = StructLayout(
            whose
            | {"bay": choice_bits(self.bays), "step": index_bits(self.layers)}
            | {"up": 1, "first_iteration": 1, "code": self.code}
        )
        keeps_layers = self.design.decoder == "min-sum"
        # All that is needed to write an edge's results back. The first four are addresses.
        self.destination = StructLayout(
            {
                "running": index_bits(self.core_columns * self.bays),
                "saved": index_bits(self.saved_edges * self.bays),
                "layer": index_bits(self.layers * self.bays) * keeps_layers,
                "decision": index_bits(self.core_columns * self.slot_parts),
                "next_slot": self.wide_bits,
                **whose,
                "leaf": 1,
                "decides": 1,
                "shift": self.shift_bits,
            }
        )
        # `amount` is how far the shifter turns the column's word.
        self.edge = StructLayout(
            {
                "to": self.destination,
                "channel": index_bits(self.channel_words),
                "from_channel": 1,
                "behind_empty": 1,
                "ahead_empty": 1,
                "z": self.z_bits,
                "amount": self.shift_bits,
                "first": 1,
                "last": 1,
            }
        )
        labels = self.lanes * self.design.channel_bits
        self.channel_word = StructLayout({"labels": labels, "empty": 1})
        self.decision_word = StructLayout(
            {"bits": self.lanes, "rotation": self.shift_bits, "empty": 1}
        )
        self.output_word = StructLayout({"bits": self.lanes, "last": 1})

    def is_alone(self, size: Size) -> bool:
        return size.passes > self.shared_bays

    def is_wide(self, size: Size) -> bool:
        return size.passes > self.slot_parts

    def saving_edges(self, graph: Graph) -> list[tuple[int, int]]:
        """List the (layer, column) pairs that keep a word from one iteration to the next."""
        ends = {graph.processed_layers(count)[-1] for count in graph.layer_choices}
        # A layer at which every down sweep turns has nothing ahead, and leaves nothing behind.
        turning = ends if self.design.turns(graph).skips_bottom and len(ends) == 1 else ()
        return [
            (index, column)
            for index, layer in enumerate(graph.layers)
            for column, _ in layer
            if column < graph.core_columns and index not in turning
        ]

    def slot_word(self, column: Value, part: Value, wide: Value) -> tuple[Value, Value]:
        """Return where in a slot one part of a column is, and whether that is the next slot."""
        if self.passes == 1:
            return column, Const(0, 0)
        return interleaved(column, Mux(wide, part[1:], part), self.slot_parts), wide & part[0]

    def z_of(self, record: Any) -> Any:
        """Return a record's lanes in use, which is a constant where all sizes use all lanes."""
        return record.z if self.any_size else self.lanes

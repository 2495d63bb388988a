"""The sizes of a core."""

from amaranth import Cat, Value
from amaranth.lib import data

from ibldpc.design.file.graph import Graph
from ibldpc.hdl.core.records import Counts, Records, Widths
from ibldpc.hdl.core.sharing import BANKS, SLOTS, Sharing
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import choice_bits, index_bits, interleaved

_LONG_ROM = 1024


class CoreShape:
    """What all units of a decoder core are built from.

    Attributes:
        graphs: The design's graphs as they are run. `checked` has them for the stop rule.
        any_size: Whether some lifting sizes leave lanes idle.
        has_one_channel: Whether the channel RAM holds one block, in place of one for each slot.
            Without leaves, a posterior is started in the first iteration, and the next block can
            then be loaded. That is done where the reorderer takes the RAM of another block.
        counts_addresses: Whether an edge's words follow from its index and its column, so that
            the ROM of edges need not hold them. That is done where that ROM is long.
        skips_empty_layers: Whether layers with an empty leaf are skipped. They must then take no
            decisions, so every graph has to decide in its core layers.
        runs_top_layer: Whether such a core runs step 0 even if its leaf is empty. With several
            table sets, a turn there aligns the channel labels twice, which is not the same as once.
        leaf_bits: The low bits of a sent column's number that tell the leaves apart.
    """

    def __init__(self, spec: CoreSpec) -> None:
        self.spec, self.design = spec, spec.design
        self.graphs = [graph.as_run() for graph in spec.design.graphs]
        self.checked = [graph.as_checked() for graph in spec.design.graphs]
        self.lanes, self.sizes, self.rates = spec.lane_count, spec.sizes, spec.rates
        self.any_size = any(size.lanes < self.lanes for size in self.sizes)
        self.sweeps_both_ways = spec.design.turns(self.graphs[0]).both_ways
        has_leaves = any(graph.columns > graph.core_columns for graph in self.graphs)
        self.has_one_channel = (
            any(graph.interleaved for graph in spec.design.graphs)
            and not self.sweeps_both_ways
            and not has_leaves
        )
        self.counts_addresses = sum(
            len(layer) for graph in self.graphs for layer in graph.layers
        ) > _LONG_ROM and all(graph.interleaved for graph in spec.design.graphs)
        self.skips_empty_layers = (
            spec.in_receiver
            and not spec.runs_empty_layers
            and has_leaves
            and all(graph.decides_in_core for graph in self.graphs)
        )
        self.runs_top_layer = self.design.tables.set_count > 1 and any(
            self.design.turns(graph).skips_top for graph in self.graphs
        )
        self.leaf_bits = index_bits(max(g.columns - g.core_columns for g in self.graphs))
        self.sharing = Sharing(self.sizes, spec.interleave)
        self.counts, self.widths = self._counts(), self._widths()
        self.records = Records(spec, self.sharing, self.counts, self.widths)

    def _counts(self) -> Counts:
        graphs, slot_words = self.graphs, self.sharing.slot_parts * SLOTS
        degrees = [len(layer) for graph in graphs for layer in graph.layers]
        core_columns = max(graph.core_columns for graph in graphs)
        sent_columns = max(graph.columns - len(graph.punctured) for graph in graphs)
        return Counts(
            core_columns=core_columns,
            sent_columns=sent_columns,
            layers=max(len(graph.layers) for graph in graphs),
            smallest_degree=min(degrees),
            largest_degree=max(degrees),
            edges=max(sum(map(len, graph.layers)) for graph in graphs),
            saved_edges=max(len(self.saving_edges(graph)) for graph in graphs),
            channel_words=sent_columns
            * (self.sharing.passes if self.has_one_channel else slot_words),
            decision_words=max(graph.core_columns for graph in self.checked) * slot_words * BANKS,
        )

    def _widths(self) -> Widths:
        edges = sum(len(layer) for graph in self.graphs for layer in graph.layers)
        return Widths(
            rate=choice_bits(len(self.rates)),
            size=choice_bits(len(self.sizes)),
            shift=index_bits(self.lanes),
            z=self.lanes.bit_length() if self.any_size else 0,
            part=choice_bits(self.sharing.passes),
            stage=index_bits(self.design.stage_count),
            table_set=choice_bits(self.design.tables.set_count),
            slot=index_bits(SLOTS),
            iteration=self.design.iterations.bit_length(),
            lacks=int(any(graph.lacking for graph in self.graphs)),
            wide=int(self.sharing.passes > 1),
            start=index_bits(edges) * self.skips_empty_layers,
        )

    def saving_edges(self, graph: Graph) -> list[tuple[int, int]]:
        """List the (layer, column) pairs that keep a word from one iteration to the next."""
        ends = {graph.processed_layers(count)[-1] for count in graph.layer_choices}
        # A layer at which every down sweep turns has nothing ahead, and leaves nothing behind.
        turning = ends if self.design.turns(graph).skips_bottom and len(ends) == 1 else ()
        turning = () if self.counts_addresses else turning
        return [
            (index, column)
            for index, layer in enumerate(graph.layers)
            for column, _ in layer
            if column < graph.core_columns and index not in turning
        ]

    def channel_address(self, slot: Value, column: Value, part: Value, wide: Value) -> Value:
        """Return where one part of a sent column is in the channel RAM."""
        if self.has_one_channel:
            return interleaved(column, part, self.sharing.passes)
        word, next_slot = self.sharing.slot_word(column, part, wide)
        return Cat((slot + next_slot)[: self.widths.slot], word)

    def z_of(self, record: data.View) -> Value | int:
        """Return a record's lanes in use, which is a constant where all sizes use all lanes."""
        return record.z if self.any_size else self.lanes

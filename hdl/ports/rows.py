"""The shape in which a column crosses between the ports and the lanes.

A column comes and goes in *rows* of a fixed number of items, the last of which may be short. The
lanes hold it as one word for each part, and a word is moved in *chunks* of as many items.
"""

from amaranth.lib.data import StructLayout

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.interface import Rate
from ibldpc.hdl.parts.tables import Table
from ibldpc.hdl.passes import Size
from ibldpc.hdl.ports.framer import SHORTENING_MEANINGS, shortening
from ibldpc.hdl.ports.reorderer import reorder_sizes

_MEANINGS = {
    "route": "its first step in the transposer's ROMs",
    "last_part": "a column's parts less one",
    "last_chunk": "a word's chunks less one",
    "final_row": "the last row within the last chunk",
    "last_item": "the last item of a column's last row",
    "last_row": "a column's rows less one",
    "last_pass": "its passes less one",
    "wide": "such a block takes two slots",
    "last_column": "its sent columns less one, with a column for each lane of interleaved bits",
    "last_plain": "the last column that is not interleaved",
    "last_tail_row": "the rows of one lane's interleaved bits, less one",
    "last_tail_item": "the last item of the last of those rows",
    "shortened": "its first bits, which the ports leave out",
    **SHORTENING_MEANINGS,
}


class Rows:
    """The sizes that the loader and the unloader share.

    Attributes:
        items: In a row: a beat, or without `--beat` the largest column.
        lanes: In a chunk.
        label_bits: Of an item on its way in. In a core that counts the corrections of LLRs, a
            flag stands above the label, which is set unless the bit is erased or a filler.
        routes: The first row of the transposer's tables, for each (fold, passes).
        forms: A record of last indices, so all zeros is a column of one item.
    """

    def __init__(self, shape: CoreShape) -> None:
        sizes, spec, graphs = shape.sizes, shape.spec, shape.design.graphs
        self.label_bits = spec.channel_lane_bits + (spec.count_corrections and spec.has_quantizer)
        self.reordering = reorder_sizes(spec, self.label_bits)
        self.items = shape.spec.beat_items
        self.lanes = min(self.items, shape.lanes)
        self.chunks = -(-shape.lanes // self.items)
        self.has_parts = any(size.parts > 1 for size in sizes)
        self.rows_a_chunk = max(min(size.parts, -(-size.z // self.items)) for size in sizes)
        self.routes: dict[tuple[int, int], int] = {}
        for fold, passes in sorted({(size.fold, size.passes) for size in sizes}):
            self.routes[fold, passes] = sum(each[0] * each[1] for each in self.routes)

        def form(size: Size) -> dict[str, int]:
            last_row, last_item = divmod(size.z - 1, self.items)
            last_chunk, final_row = divmod(last_row, size.parts)
            return {
                "route": self.routes[size.fold, size.passes],
                "last_part": size.parts - 1,
                "last_chunk": last_chunk,
                "final_row": final_row,
                "last_item": last_item,
            } | ({"shortened": graphs[size.graph].shortened} if spec.most_shortened else {})

        def loading(size: Size) -> dict[str, int]:
            last_row = (size.z - 1) // self.items
            return {
                "last_row": last_row,
                "last_pass": size.passes - 1,
                "wide": shape.sharing.is_wide(size),
                **shortening(spec, size.graph),
            }

        def length(rate: Rate) -> dict[str, int]:
            graph = graphs[rate.graph]
            sent = graph.columns - len(graph.layers) + rate.layers - len(graph.punctured)
            if not self.reordering:
                return {"last_column": sent - 1}
            plain = sent - rate.layers * graph.interleaved
            last_row, last_item = divmod(rate.layers * graph.interleaved - 1, self.items)
            return {
                "last_column": plain + graph.lifting_sizes[-1] * graph.interleaved - 1,
                "last_plain": plain - 1,
                "last_tail_row": max(last_row, 0),
                "last_tail_item": last_item,
            }

        self.forms = Table("form", "a lifting size", map(form, sizes), _MEANINGS)
        self.loads = Table("load", "a lifting size", map(loading, sizes), _MEANINGS)
        self.lengths = Table("length", "a rate", map(length, shape.rates), _MEANINGS)

    def piece(self, items: int, bits: int) -> StructLayout:
        """Return the record of a row or a chunk. `empty` and `final` count where a column ends.

        `final` marks the block's last column.
        """
        flags = dict.fromkeys(("ends_word", "ends_column", "empty", "final"), 1)
        return StructLayout({"items": items * bits, "form": self.forms.layout, **flags})

"""The records and RAMs of an engine."""

from amaranth.lib import data

from ibldpc.design.file.model import Design
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.datapaths.lane import Datapath
from ibldpc.hdl.datapaths.lookup import GeneralLookupDatapath, LeanLookupDatapath
from ibldpc.hdl.datapaths.posterior import MinSumDatapath, SumDatapath
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.parts.stack import stack_depth


def datapath_of(design: Design) -> Datapath:
    if isinstance(design.tables, SumTables):
        return SumDatapath(design, design.tables)
    if isinstance(design.tables, MinSumTables):
        return MinSumDatapath(design, design.tables)
    is_lean = isinstance(design.tables, LookupTables) and design.tables.is_lean
    return LeanLookupDatapath(design) if is_lean else GeneralLookupDatapath(design)


class EngineSizes:
    """The records and RAMs of an engine."""

    def __init__(self, shape: CoreShape) -> None:
        datapath = self.datapath = datapath_of(shape.design)
        self.stack_depth = stack_depth(shape.counts.largest_degree)
        # The edges in the engine that it has not reported as popped.
        self.most_unpopped = datapath.read_stages + self.stack_depth
        # `base` is the word that the check's reply is added to.
        flags = {"base_empty": 1, "sent_empty": 1}
        self.pushed = data.StructLayout(
            {"to": shape.records.destination, **flags, "prefix_empty": 1}
        )
        self.reading = data.StructLayout(
            shape.records.edge.members
            | {
                "valid": 1,
                "behind_set": shape.widths.table_set,
                "ahead_set": shape.widths.table_set,
            }
        )
        self.writing = data.StructLayout(
            {
                "to": shape.records.destination,
                **flags,
                "reply_empty": 1,
                "valid": 1,
                "begins": 1,
                "ends": 1,
            }
        )

        def tagged(bits: int) -> data.StructLayout:
            return data.StructLayout(
                {"lanes": shape.lanes * bits, "empty": 1, "table_set": shape.widths.table_set}
            )

        self.running, self.saved = tagged(datapath.running_bits), tagged(datapath.saved_bits)
        self.soft = data.StructLayout(
            {"bits": shape.lanes * datapath.soft_bits, "stage": shape.widths.stage}
        )
        lanes, regions, depth = shape.lanes, shape.sharing.regions, self.stack_depth
        rams = [
            (
                "running",
                shape.counts.core_columns * regions,
                self.running.size,
                "Each column's state",
            ),
            ("saved", shape.counts.saved_edges * regions, self.saved.size, "Each edge's state"),
            (
                "layer",
                shape.counts.layers * regions,
                lanes * datapath.layer_bits,
                "Each layer's minima",
            ),
            ("stack", depth, lanes * datapath.stack_bits, "Messages of the layers in hand"),
            (
                "held",
                1 << (depth // shape.counts.smallest_degree).bit_length(),
                lanes * datapath.held_bits,
                "Minima of the layers in hand",
            ),
            ("destination", depth, self.pushed.size, "Where those messages go"),
        ]
        self.rams = {
            name: RamSize(f"{name}_ram", words, bits, purpose)
            for name, words, bits, purpose in rams
            if bits
        }

"""The fetcher works out how to read and write each edge, and holds it until its column is free."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ROW_CYCLES, ShiftTable
from ibldpc.hdl.core.skipper import TopFinder
from ibldpc.hdl.core.tracker import Tracker
from ibldpc.hdl.core.unroller import Unroller
from ibldpc.hdl.parts.memories import index_bits, interleaved
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import struct, wire
from ibldpc.hdl.verilog.library import place


class Fetcher(wiring.Component):
    """Give one edge a cycle for as long as there are jobs, and no edge waits for its column.

    Attributes:
        popped: The engine has popped an edge, whose words an edge given two cycles later may read.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        super().__init__(
            {
                "job": In(stream.Signature(shape.records.fetched_job)),
                "popped": In(1),
                "valid": Out(1),
                "edge": Out(shape.records.edge),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, program = self._shape, self._program
        unroller = place(m, platform, "unroller", Unroller(shape, program))
        shifts = place(m, platform, "edge_shifts", ShiftTable(shape, program, program.edge_shifts))
        tracker = place(m, platform, "tracker", Tracker(shape))
        advance, counted = tracker.advance, unroller.edge
        wiring.connect(m, wiring.flipped(self.job), unroller.job)
        m.d.comb += [
            unroller.advance.eq(advance),
            shifts.enable.eq(advance),
            shifts.index.eq(counted.index),
            shifts.pass_index.eq(counted.pass_index),
            shifts.size.eq(counted.size),
        ]

        pipe = Pipeline(m, advance)
        carried = {"z": shape.widths.z, "wide": shape.widths.wide}
        own: tuple[str, ...] = ("job", "pass_index", "more", "first", "last")
        own += ("in_last_pass",) * shape.skips_empty_layers
        carried |= {name: counted.shape()[name].shape for name in own}
        saved = {}
        if shape.counts_addresses:
            carried["saved"] = index_bits(shape.counts.saved_edges)
            saved["saved"] = (counted.index - counted.size.first_edge)[: carried["saved"]]
        known = struct(
            data.StructLayout(carried), counted, counted.size, cut=("z", "wide"), **saved
        )
        known, index, valid = map(pipe.mark, (known, counted.index, unroller.valid))
        # The edge's row is looked up so late that it is there together with its shift.
        pipe.step(shifts.latency - ROW_CYCLES)
        entry = program.edges.read(m, platform, pipe.catch_up(index, "index"), advance)
        entry = pipe.register(entry, "entry", "Where the edge's words are.")
        pipe.step(ROW_CYCLES)

        known, top = pipe.catch_up(known, "known"), None
        if shape.skips_empty_layers:
            valid = pipe.mark(pipe.catch_up_flag(valid, "is_known"))
            finder = place(m, platform, "top_finder", TopFinder(shape))
            m.d.comb += [
                finder.notes.eq(advance & valid.value & known.in_last_pass),
                finder.edge.eq(struct(finder.edge.shape(), known, known.job, entry)),
            ]
            top = finder.top
        described = self._describe(m, known, entry, shifts, top)
        described = pipe.register(described, "described", "The edge with its flags.")
        pipe.step()
        edge = pipe.register(self._locate(m, described), "located", "The edge with its addresses.")
        pipe.step()
        m.d.comb += [
            tracker.arrives.eq(pipe.catch_up_flag(valid, "looking_up")),
            tracker.arriving.eq(edge),
            tracker.more.eq(pipe.register(described.more, "more")),
            tracker.fresh.eq(pipe.register(described.fresh, "fresh")),
            tracker.popped.eq(self.popped),
            self.valid.eq(tracker.valid),
            self.edge.eq(tracker.edge),
        ]
        return m

    def _describe(
        self, m: Module, known: data.View, entry: data.View, shifts: ShiftTable, top: Value | None
    ) -> data.View:
        """Return the edge with its flags, and beside it what its addresses are made of.

        `top` is given where the ROM cannot know which edge of a column is run first.
        """
        shape, job = self._shape, known.job

        def holds(name: str) -> Value:
            by_rank = name in self._program.by_rank
            return wire(m, job.rank < entry[name] if by_rank else entry[name], name)

        top, bottom = holds("top") if top is None else top, holds("bottom")
        if shape.sweeps_both_ways:
            from_channel = top & ~job.up
            nothing_behind = bottom & job.up & ~entry.leaf
            nothing_ahead = bottom & ~job.up
            decides = Mux(job.up, holds("decides_up"), bottom)
        else:
            from_channel = top & job.first_iteration
            nothing_behind = nothing_ahead = Const(0)
            decides = bottom
        from_channel = wire(
            m, from_channel | entry.leaf, "from_channel", "The column has no running word yet."
        )
        flags = {"leaf": entry.leaf, "decides": decides & ~entry.leaf & ~entry["copy"]}
        flags["shift"] = shifts.shift
        flags["lacks"] = (entry.lacks & (known.pass_index == 0))[: shape.widths.lacks]
        unknown = dict.fromkeys(("running", "saved", "layer", "decision", "next_slot"), 0)
        edge = struct(
            shape.records.edge,
            known,
            to=struct(shape.records.destination, job, **flags, **unknown),
            from_channel=from_channel,
            behind_empty=nothing_behind | from_channel & (entry.punctured | entry["copy"]),
            ahead_empty=nothing_ahead | entry.leaf | job.first_iteration,
            channel=0,
            amount=0,
        )
        parts = {name: entry[name] for name in ("column", "saved", "sent")}
        if shape.counts_addresses:
            parts |= {"saved": known.saved, "sent": entry.column}
        parts |= {"edge": edge, "step": job.step, "more": known.more, "wide": known.wide}
        parts |= {"part": shifts.part, "region": (job.region + shifts.part)[: len(job.region)]}
        parts["layer_region"] = (job.region + known.pass_index)[: len(job.region)]
        parts["fresh"] = entry.leaf | top & job.first_iteration
        return struct(data.StructLayout({name: v.shape() for name, v in parts.items()}), **parts)

    def _locate(self, m: Module, parts: data.View) -> data.View:
        shape = self._shape
        edge = Signal(shape.records.edge, name="addressed")
        decision, next_slot = shape.sharing.slot_word(parts.column, parts.part, parts.wide)
        m.d.comb += [
            edge.eq(parts.edge),
            edge.to.running.eq(interleaved(parts.column, parts.region, shape.sharing.regions)),
            edge.to.saved.eq(interleaved(parts.saved, parts.region, shape.sharing.regions)),
            edge.to.layer.eq(interleaved(parts.step, parts.layer_region, shape.sharing.regions)),
            edge.to.decision.eq(decision),
            edge.to.next_slot.eq(next_slot),
            edge.channel.eq(
                shape.channel_address(parts.edge.to.slot, parts.sent, parts.part, parts.wide)
            ),
        ]
        return edge

"""The fetcher works out how to read and write each edge, and holds it until its column is free."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ShiftTable
from ibldpc.hdl.core.tracker import Tracker
from ibldpc.hdl.core.unroller import Unroller
from ibldpc.hdl.parts.memories import interleaved
from ibldpc.hdl.parts.registers import delayed, staged, struct, wire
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
                "job": In(stream.Signature(shape.job)),
                "popped": In(1),
                "valid": Out(1),
                "edge": Out(shape.edge),
            }
        )

    def elaborate(self, platform: Any) -> Module:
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
            shifts.number.eq(counted.number),
            shifts.size.eq(counted.size),
        ]

        def later(value: Any, name: str, cycles: int) -> Any:
            return delayed(m, value, name, enable=advance, cycles=cycles)

        cycles = shifts.latency
        index = later(counted.index, "index", cycles - 2)
        entry = later(program.edges.read(m, platform, index, advance), "entry", 1)
        size = counted.size
        carried = {"z": shape.z_bits, "wide": shape.wide_bits}
        carried |= {
            name: counted.shape()[name].shape for name in ("job", "number", "more", "first", "last")
        }
        known = struct(data.StructLayout(carried), counted, size)
        known = later(known, "known", cycles)
        valid = staged(m, unroller.valid, "looking_up", enable=advance, cycles=cycles + 2)

        described = self._describe(m, known, entry, shifts)
        described = delayed(m, described, "described", enable=advance)
        edge = delayed(m, self._locate(m, described), "located", enable=advance)
        m.d.comb += [
            tracker.arrives.eq(valid),
            tracker.arriving.eq(edge),
            tracker.more.eq(delayed(m, described.more, "more", enable=advance)),
            tracker.fresh.eq(delayed(m, described.fresh, "fresh", enable=advance)),
            tracker.popped.eq(self.popped),
            self.valid.eq(tracker.valid),
            self.edge.eq(tracker.edge),
        ]
        return m

    def _describe(self, m: Module, known: Any, entry: Any, shifts: Any) -> Any:
        """Return the edge with its flags, and beside it what its addresses are made of."""
        shape, job = self._shape, known.job

        def holds(name: str) -> Value:
            by_rank = name in self._program.by_rank
            return wire(m, job.rank < entry[name] if by_rank else entry[name], name)

        top, bottom = holds("top"), holds("bottom")
        if shape.sweeps_both_ways:
            from_channel = top & ~job.up
            nothing_behind = bottom & job.up & ~entry.leaf
            nothing_ahead = bottom & ~job.up
            decides = Mux(job.up, holds("decides_up"), bottom)
        else:
            from_channel = top & job.first_iteration
            nothing_behind = nothing_ahead = Const(0)
            decides = bottom
        from_channel = wire(m, from_channel | entry.leaf, "from_channel")
        flags = {"leaf": entry.leaf, "decides": decides & ~entry.leaf, "shift": shifts.shift}
        unknown = dict.fromkeys(("running", "saved", "layer", "decision", "next_slot"), 0)
        edge = struct(
            shape.edge,
            known,
            to=struct(shape.destination, job, **flags, **unknown),
            from_channel=from_channel,
            behind_empty=nothing_behind | from_channel & entry.punctured,
            ahead_empty=nothing_ahead | entry.leaf | job.first_iteration,
            channel=0,
            amount=0,
        )
        parts = {name: entry[name] for name in ("column", "saved", "sent")}
        parts |= {"edge": edge, "step": job.step, "more": known.more, "wide": known.wide}
        parts |= {"part": shifts.part, "bay": (job.bay + shifts.part)[: len(job.bay)]}
        parts["layer_bay"] = (job.bay + known.number)[: len(job.bay)]
        parts["fresh"] = entry.leaf | top & job.first_iteration
        return struct(data.StructLayout({name: v.shape() for name, v in parts.items()}), **parts)

    def _locate(self, m: Module, parts: Any) -> Any:
        shape = self._shape
        edge = Signal(shape.edge, name="addressed")
        decision, next_slot = shape.slot_word(parts.column, parts.part, parts.wide)
        sent, _ = shape.slot_word(parts.sent, parts.part, parts.wide)
        m.d.comb += [
            edge.eq(parts.edge),
            edge.to.running.eq(interleaved(parts.column, parts.bay, shape.bays)),
            edge.to.saved.eq(interleaved(parts.saved, parts.bay, shape.bays)),
            edge.to.layer.eq(interleaved(parts.step, parts.layer_bay, shape.bays)),
            edge.to.decision.eq(decision),
            edge.to.next_slot.eq(next_slot),
            edge.channel.eq(Cat((parts.edge.to.slot + next_slot)[: shape.slot_bits], sent)),
        ]
        return edge

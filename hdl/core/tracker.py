"""The tracker knows how each column was last left: in which rotation, and by which write."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.registers import delayed, staged, struct, wire
from ibldpc.hdl.parts.shifter import distance
from ibldpc.hdl.verilog.library import place


def _window_bits(shape: CoreShape) -> int:
    """A write with a ticket this many bits old has been made."""
    return index_bits(EngineSizes(shape).most_pending)


def _record(shape: CoreShape) -> data.StructLayout:
    # A ticket that has wrapped round can cost a needless stall, so it outlasts two iterations.
    ticket = max(index_bits(2 * shape.edges * shape.bays), _window_bits(shape) + 2)
    return data.StructLayout({"rotation": shape.shift_bits, "ticket": ticket})


def tracker_ram(shape: CoreShape) -> RamSize:
    purpose = "How far each running word is rotated, and when it is written"
    return RamSize("tracker_ram", shape.core_columns * shape.bays, _record(shape).size, purpose)


class Tracker(wiring.Component):
    """Pass edges on, each as soon as the last write to its column is near enough to done.

    The engine writes layers in order, and a layer's edges in reverse, so an edge's place among all
    writes, its *ticket*, is known here. The next edge of that column waits until the engine's count
    of pops has passed it. Words are written back as the check saw them, so one shifter serves: that
    edge also turns the word from the rotation that it was left in.

    Attributes:
        advance: All stages move, here and before. It is a register, as it enables hundreds.
        more: The edges that follow `arriving` in its layer.
        fresh: The arriving edge reads nothing that its block has written.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "advance": Out(1, init=1),
                "arrives": In(1),
                "arriving": In(shape.edge),
                "more": In(index_bits(shape.largest_degree)),
                "fresh": In(1),
                "popped": In(1),
                "valid": Out(1),
                "edge": Out(shape.edge),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape, advance = self._shape, self.advance
        record, window = _record(shape), _window_bits(shape)
        ticket_bits = record["ticket"].width

        def later(value: Any, name: str, cycles: int = 1) -> Any:
            return delayed(m, value, name, enable=advance, cycles=cycles)

        def still(flag: Any, name: str, cycles: int = 1) -> Any:
            return staged(m, flag, name, advance, cycles)

        edges = Signal(ticket_bits, init=1)
        layer_start = Signal(ticket_bits)
        with m.If(advance & self.arrives):
            m.d.sync += edges.eq(edges + 1)
            with m.If(self.arriving.last):
                m.d.sync += layer_start.eq(edges)
        ticket = later((layer_start + self.more)[:ticket_bits], "ticket")
        valid, edge = still(self.arrives, "is_noted"), later(self.arriving, "noted")
        left = struct(record, rotation=edge.to.shift, ticket=ticket)
        found = self._swap(m, platform, valid & ~edge.to.leaf, edge.to.running, left)

        valid, edge = still(valid, "is_found"), later(edge, "found")
        unturned = edge.from_channel | edge.behind_empty
        rotation = later(Mux(unturned, 0, found.rotation), "rotation")
        awaited = later(found.ticket, "awaited")
        valid, edge = still(valid, "is_compared"), later(edge, "compared")
        # Counted from the layer's start, so that no wrapped ticket waits for the layer itself.
        age = wire(m, later(layer_start, "start", 3) + ~awaited, "age")
        recent = age[window:ticket_bits] == 0
        waits = still(valid & ~later(self.fresh, "is_fresh", 3) & recent, "next_waits")
        awaited = later(awaited[: window + 1], "next_awaits")
        amount = distance(m, edge.to.shift, rotation, shape.z_of(edge)) if shape.lanes > 1 else 0
        edge = later(struct(shape.edge, edge, amount=amount), "measured", 2)

        pops = Signal(window + 1)
        held = later(awaited, "awaits")
        next_due = wire(m, (awaited - pops)[window], "next_due")
        due = wire(m, (held - pops)[window], "due")
        m.d.sync += [pops.eq(pops + self.popped), advance.eq(Mux(advance, ~waits | next_due, due))]
        m.d.comb += [self.valid.eq(advance & still(valid, "is_measured", 2)), self.edge.eq(edge)]
        return m

    def _swap(self, m: Module, platform: Any, notes: Any, address: Any, record: Any) -> Any:
        """Store the record of the edge that has just arrived. Return the old one a cycle later."""
        size, arriving = tracker_ram(self._shape), self.arriving.to
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        # The word that the edge before is writing comes by a bypass.
        follows = notes & (arriving.running == address)
        reads = wire(m, self.arrives & ~self.fresh & ~follows, "reads")
        m.d.comb += [
            *ram.read(self.advance & reads, arriving.running),
            *ram.write(self.advance & notes, address, record),
        ]
        bypass = delayed(m, Cat(record, ~reads), "bypass", enable=self.advance)
        bypass = delayed(m, bypass, "bypassed", enable=self.advance)
        stored = delayed(m, ram.read_data, "stored", enable=self.advance)
        return record.shape()(wire(m, Mux(bypass[-1], bypass[:-1], stored), "old"))

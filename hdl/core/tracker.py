"""The tracker knows how each column was last left: in which rotation, and by which write."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import control, delayed, staged, struct, wire
from ibldpc.hdl.parts.shifter import distance
from ibldpc.hdl.verilog.library import place

# Stages from an edge's test for a pending write to the tracker's output.
_MEASURING_STAGES = 2
# The count of pops is a register.
_COUNTING_STAGES = 1


def _window_bits(shape: CoreShape) -> int:
    """A write with a ticket this many bits old has been made."""
    return index_bits(_MEASURING_STAGES + EngineSizes(shape).most_unpopped + _COUNTING_STAGES)


def _record(shape: CoreShape) -> data.StructLayout:
    # A ticket that has wrapped round can cost a needless stall, so it outlasts two iterations.
    ticket = max(
        index_bits(2 * shape.counts.edges * shape.sharing.regions), _window_bits(shape) + 2
    )
    return data.StructLayout({"rotation": shape.widths.shift, "ticket": ticket})


def tracker_ram(shape: CoreShape) -> RamSize:
    purpose = "How far each running word is rotated, and when it is written"
    return RamSize(
        "tracker_ram",
        shape.counts.core_columns * shape.sharing.regions,
        _record(shape).size,
        purpose,
    )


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
                "arriving": In(shape.records.edge),
                "more": In(index_bits(shape.counts.largest_degree)),
                "fresh": In(1),
                "popped": In(1),
                "valid": Out(1),
                "edge": Out(shape.records.edge),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, advance = self._shape, self.advance
        record, window = _record(shape), _window_bits(shape)
        ticket_bits = record["ticket"].width
        edges = control(ticket_bits, "edges", "The edges so far, with the next one.", init=1)
        layer_start = control(ticket_bits, "layer_start", "The edges before the arriving layer.")
        with m.If(advance & self.arrives):
            m.d.sync += edges.eq(edges + 1)
            with m.If(self.arriving.last):
                m.d.sync += layer_start.eq(edges)

        pipe = Pipeline(m, advance)
        valid, edge, start, fresh = map(
            pipe.mark, (self.arrives, self.arriving, layer_start, self.fresh)
        )
        ticket = pipe.register((layer_start + self.more)[:ticket_bits], "ticket")
        pipe.step()
        valid = pipe.mark(pipe.catch_up_flag(valid, "is_noted"))
        edge = pipe.mark(pipe.catch_up(edge, "noted"))
        to = edge.value.to
        left = struct(record, rotation=to.shift, ticket=ticket)
        found = self._swap(m, platform, valid.value & ~to.leaf, to.running, left)
        pipe.step()

        edge = pipe.mark(pipe.catch_up(edge, "found"))
        unturned = edge.value.from_channel | edge.value.behind_empty
        rotation = pipe.register(Mux(unturned, 0, found.rotation), "rotation")
        awaited = pipe.register(found.ticket, "awaited", "The last write to the edge's column.")
        pipe.step()

        valid = pipe.mark(pipe.catch_up_flag(valid, "is_compared"))
        compared = pipe.catch_up(edge, "compared")
        about = "Counted from the layer's start, so that no wrapped ticket waits for its own layer."
        age = wire(m, pipe.catch_up(start, "start") + ~awaited, "age", about)
        is_pending = (
            valid.value & ~pipe.catch_up(fresh, "is_fresh") & (age[window:ticket_bits] == 0)
        )
        waits = staged(m, is_pending, "next_waits", advance)
        awaited = pipe.register(awaited[: window + 1], "next_awaits")
        amount: Value | int = 0
        if shape.lanes > 1:
            amount = distance(m, compared.to.shift, rotation, shape.z_of(compared))
        edge = pipe.mark(struct(shape.records.edge, compared, amount=amount))
        pipe.step(_MEASURING_STAGES)

        pops = control(window + 1, "pops", "The engine's pops so far.")
        held = pipe.register(awaited, "awaits")
        next_due = wire(m, (awaited - pops)[window], "next_due")
        due = wire(m, (held - pops)[window], "due", "The awaited write has been popped.")
        m.d.sync += [pops.eq(pops + self.popped), advance.eq(Mux(advance, ~waits | next_due, due))]
        m.d.comb += [
            self.valid.eq(advance & pipe.catch_up_flag(valid, "is_measured")),
            self.edge.eq(pipe.catch_up(edge, "measured")),
        ]
        return m

    def _swap(
        self, m: Module, platform: object, notes: Value, address: Value, record: data.View
    ) -> data.View:
        """Store the record of the edge that has just arrived. Return the old one a cycle later."""
        size, arriving = tracker_ram(self._shape), self.arriving.to
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        follows = notes & (arriving.running == address)
        reads = wire(
            m,
            self.arrives & ~self.fresh & ~follows,
            "reads",
            "The word that the edge before is writing comes by a bypass.",
        )
        m.d.comb += [
            *ram.read(self.advance & reads, arriving.running),
            *ram.write(self.advance & notes, address, record),
        ]
        bypass = delayed(m, Cat(record, ~reads), "bypass", enable=self.advance)
        bypass = delayed(m, bypass, "bypassed", enable=self.advance)
        stored = delayed(m, ram.read_data, "stored", enable=self.advance)
        return record.shape()(wire(m, Mux(bypass[-1], bypass[:-1], stored), "old"))

"""From the soft buffer to the core, and to the user's HARQ memory."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.file.model import LLR8_LARGEST
from ibldpc.hdl.parts.memories import RamSize, index_bits
from ibldpc.hdl.parts.queues import Queue, piece
from ibldpc.hdl.parts.registers import control, delayed, register, selected, staged, struct, wire
from ibldpc.hdl.receiver.buffer import TAKING_CYCLES
from ibldpc.hdl.receiver.sizes import (
    LANE_BITS,
    LLR_BITS,
    WORD,
    ReceiverSizes,
    lanes_before,
    llrs_of,
)
from ibldpc.hdl.verilog.library import place

_WAYS = data.StructLayout({"to_core": 1, "to_harq": 1, "last": 1})
_FED = data.StructLayout({"bits": WORD * LLR_BITS, "fillers": WORD, "blank": 1, "ways": _WAYS})
FEED_RAM = RamSize("feed_ram", 16, _FED.size, "Soft bits on their way out of the buffer")


class Feeder(wiring.Component):
    """Choose the layers, then drain the buffer, which clears it. A reset starts such a drain too.

    A faulty block gets 0 layers, which the core refuses, and one word of zeros as its soft bits.

    Attributes:
        order: The fields of the core's control word.
        fillers: Those among `llrs`. Their values there mean nothing.
        blank: The word on `harq` is a faulty block's, so the user gets zeros for it.
        notes: A pulse with the block's `note`, after its last soft bit.
    """

    def __init__(self, sizes: ReceiverSizes) -> None:
        self._sizes = sizes
        fields = {name: sizes.plan[name].width for name in ("id", "iterations", "early_stop")}
        fields |= {"graph": sizes.plan["graph"].width, "z": sizes.z_bits}
        words = stream.Signature(piece(WORD * LLR_BITS))
        super().__init__(
            {
                "plan": In(sizes.plan),
                "errors": In(sizes.errors),
                "drains": In(1),
                "is_clear": Out(1),
                "reach": In(sizes.place_bits),
                "takes": Out(1),
                "address": Out(index_bits(sizes.words)),
                "taken": In(WORD * LLR_BITS),
                "emptied": Out(1),
                "order": Out(
                    stream.Signature(data.StructLayout(fields | {"layers": sizes.layer_bits}))
                ),
                "llrs": Out(words),
                "fillers": Out(WORD),
                "harq": Out(words),
                "blank": Out(1),
                "may_note": In(1),
                "notes": Out(1),
                "note": Out(sizes.note),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, plan = self._sizes, self.plan
        queue = place(m, platform, "feed_queue", Queue(_FED, FEED_RAM, slack=TAKING_CYCLES + 4))
        is_faulty = delayed(m, self.errors.as_value().any(), "is_faulty")
        draining = Signal(name="draining")
        has_block = control(1, "has_block", "This drain is of a block, and not of the reset.")
        layers = Signal(sizes.layer_bits, reset_less=True)
        length = control(sizes.place_bits, "length", "The soft bits that the core gets.")
        harq_length = control(sizes.place_bits, "harq_length", "Those that the user gets.")
        word = Signal(sizes.place_bits - LANE_BITS)

        ordered = register(self.order.payload.shape(), "ordered")
        m.d.comb += self.order.payload.eq(ordered)
        first = Cat(Const(0, LANE_BITS), word)
        to_core = wire(m, first < length, "to_core")
        to_harq = wire(m, first < harq_length, "to_harq")
        has_more = wire(m, to_core | to_harq | (first < self.reach), "has_more")
        takes = wire(m, draining & has_more & queue.has_room, "taking")
        suffices = self._suffices(m, layers, length >= self.reach)
        order = struct(self.order.payload.shape(), plan, layers=Mux(is_faulty, 0, layers))
        may_order = wire(m, ~self.order.valid & self.may_note, "may_order")
        with m.FSM(name="buffer", init="DRAIN") as fsm:
            with m.State("IDLE"), m.If(self.drains):
                m.d.sync += [has_block.eq(1), self.is_clear.eq(0)]
                m.d.sync += [layers.eq(0), length.eq(plan.parity_start), word.eq(0)]
                m.next = "CHOOSE_LAYERS"
            with m.State("CHOOSE_LAYERS"):
                with m.If(suffices):
                    m.next = "ORDER"
                with m.Else():
                    m.d.sync += [layers.eq(layers + 1), length.eq(length + plan.z)]
            with m.State("ORDER"), m.If(may_order):
                m.d.sync += ordered.eq(order)
                m.d.sync += harq_length.eq(Mux(plan.harq_out, Mux(is_faulty, 1, plan.ncb), 0))
                with m.If(is_faulty):
                    m.d.sync += length.eq(0)
                m.next = "DRAIN"
            with m.State("DRAIN"):
                with m.If(takes):
                    m.d.sync += word.eq(word + 1)
                with m.If(~has_more):
                    m.next = "IDLE"
        m.d.comb += draining.eq(fsm.ongoing("DRAIN"))
        orders = fsm.ongoing("ORDER") & may_order
        m.d.sync += self.order.valid.eq(orders | self.order.valid & ~self.order.ready)
        with m.If(self.emptied):
            m.d.sync += self.is_clear.eq(1)

        address = delayed(m, word, "taken_word")
        m.d.sync += self.takes.eq(takes)
        m.d.comb += self.address.eq(address)
        ways = struct(
            _WAYS,
            to_core=staged(m, takes & to_core, "for_core", cycles=TAKING_CYCLES + 2),
            to_harq=staged(m, takes & to_harq, "for_harq", cycles=TAKING_CYCLES + 2),
            # A cycle later, `to_harq` is that of the next word.
            last=delayed(m, ~to_harq, "is_last", cycles=TAKING_CYCLES + 1),
        )
        fillers = lanes_before(m, address, plan.parity_start, "systematic")
        fillers &= ~lanes_before(m, address, plan.gap_start, "sent")
        # Soft bits end at Ncb, even among the fillers. Beyond that, the buffer holds only zeros.
        kept = fillers & lanes_before(m, address, harq_length, "in_harq")
        kept = delayed(m, kept, "kept_fillers", cycles=TAKING_CYCLES)
        fillers = delayed(m, fillers, "filled", cycles=TAKING_CYCLES)
        llrs = Cat(Mux(kept[i], LLR8_LARGEST, llr) for i, llr in enumerate(llrs_of(self.taken)))
        fed = {"bits": delayed(m, llrs, "llrs_out"), "fillers": delayed(m, fillers, "fillers_out")}
        m.d.comb += [
            queue.push.eq(ways.to_core | ways.to_harq),
            queue.pushed.eq(struct(_FED, ways=ways, blank=is_faulty, **fed)),
        ]
        self._fork(m, queue.head)

        is_taken = delayed(m, self.takes, "is_taken", cycles=TAKING_CYCLES)
        says_zeros = self._says_zeros(m, Mux(is_taken, ~fillers, 0))
        ending = staged(m, draining & ~has_more, "ending", cycles=TAKING_CYCLES + 4)
        facts = {"k": Mux(is_faulty, 1, plan.k), "crc": Mux(is_faulty, 0, plan.crc)}
        facts |= {"layers": self.order.payload.layers, "errors": self.errors}
        m.d.comb += [
            self.emptied.eq(ending),
            self.notes.eq(ending & has_block),
            self.note.eq(struct(sizes.note, says_zeros=says_zeros, **facts)),
        ]
        return m

    def _suffices(self, m: Module, layers: Value, covers: Value) -> Value:
        """Return whether the block's graph has this count of layers, and needs or has no more."""
        spec, verdicts = self._sizes.spec, []
        own = set(spec.nr_graphs.values())
        for index in range(max(own) + 1):
            # A graph of another standard is never chosen.
            choices = spec.design.graphs[index if index in own else max(own)].layer_choices
            gaps = sorted(set(range(choices[0], choices[-1])).difference(choices))
            is_choice = (layers >= choices[0]) & ~layers.matches(*gaps)
            verdicts.append(is_choice & covers | (layers == choices[-1]))
        return wire(m, selected(self.plan.graph, verdicts), "suffices")

    def _says_zeros(self, m: Module, counted: Value) -> Value:
        """Return whether positive soft bits lead by K', three cycles after the last is taken."""
        llrs = llrs_of(self.taken)
        informed = delayed(m, Cat(llr != 0 for llr in llrs) & counted, "informed")
        negative = delayed(m, Cat(llr[-1] for llr in llrs) & counted, "negative")
        votes = Value.cast(sum(informed) - 2 * sum(negative))[: LANE_BITS + 2].as_signed()
        votes = delayed(m, votes, "votes")
        lead = Signal(range(-2 * self._sizes.places, self._sizes.places), reset_less=True)
        m.d.sync += lead.eq(Mux(self.drains, -self.plan.k, lead + votes))
        return ~lead[-1]

    def _fork(self, m: Module, head: stream.Interface) -> None:
        """Give each word to those that want it, once both can take it."""
        ways, bits = head.payload.ways, head.payload.bits
        core_agrees = wire(m, ~ways.to_core | self.llrs.ready, "core_agrees")
        harq_agrees = wire(m, ~ways.to_harq | self.harq.ready, "harq_agrees")
        m.d.comb += [
            head.ready.eq(core_agrees & harq_agrees),
            self.llrs.valid.eq(head.valid & ways.to_core & harq_agrees),
            self.llrs.payload.bits.eq(bits),
            self.harq.valid.eq(head.valid & ways.to_harq & core_agrees),
            self.harq.payload.eq(Cat(bits, ways.last)),
            self.fillers.eq(head.payload.fillers),
            self.blank.eq(head.payload.blank),
        ]

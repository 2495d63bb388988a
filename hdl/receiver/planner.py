"""From a control word to all that follows from it (3GPP TS 38.212, 5.4.2.1)."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.block import MODULATION_ORDERS
from ibldpc.codes.nr.transport import CRCS
from ibldpc.hdl.parts.registers import delayed, register, selected, struct, wire
from ibldpc.hdl.receiver.sizes import (
    BUFFER_COLUMNS,
    LANE_BITS,
    PARITY_START,
    VERSION_STARTS,
    WORD,
    CodeBlockSizes,
    add_around,
)

_STARTS = (*VERSION_STARTS[1], *VERSION_STARTS[2])
# Cycles in which a chain of registers follows its inputs: before the loops, and after them.
_SETTLING = 8
_CYCLES = _SETTLING + max(_STARTS) + _SETTLING
# From taking a control word to offering its plan.
PLANNING_CYCLES = _CYCLES + 2


class Planner(wiring.Component):
    """Check a control word, and work out the block's sizes and k0, a bit or a column a cycle.

    `plan` holds until it is accepted.
    """

    def __init__(self, sizes: CodeBlockSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "control": In(stream.Signature(sizes.control)),
                "plan": Out(stream.Signature(sizes.plan)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, bits = self._sizes, self._sizes.place_bits
        takes = wire(m, self.control.valid & self.control.ready, "takes")
        word = delayed(m, self.control.payload, "word", enable=takes)
        cycle = register(range(_CYCLES + 1), "cycle", "The cycles for which it has been planning.")
        with m.FSM(name="block") as fsm:
            with m.State("REST"):
                m.d.sync += [self.control.ready.eq(1), cycle.eq(0)]
                m.next = "AWAIT_CONTROL"
            with m.State("AWAIT_CONTROL"), m.If(self.control.valid):
                m.d.sync += self.control.ready.eq(0)
                m.next = "PLAN"
            with m.State("PLAN"):
                m.d.sync += cycle.eq(cycle + 1)
                with m.If(cycle == _CYCLES):
                    m.next = "OFFER"
            with m.State("OFFER"), m.If(self.plan.ready):
                m.next = "REST"
        m.d.comb += self.plan.valid.eq(fsm.ongoing("OFFER"))

        def held(value: Value, name: str) -> Value:
            return delayed(m, Cat(value, Const(0, bits))[:bits], name)

        z = word.z[: sizes.z_bits]
        whole, parity_start = (
            held(Mux(word.bg[1], z * columns[2], z * columns[1]), name)
            for name, columns in (("whole", BUFFER_COLUMNS), ("parity_start", PARITY_START))
        )
        ncb = held(Mux(word.ncb == 0, whole, word.ncb), "ncb")
        unpunctured = delayed(m, word.k - 2 * z, "unpunctured")
        gap_start = held(Mux(unpunctured[-1], 0, unpunctured), "gap_start")
        gap_end = held(Mux(ncb < parity_start, ncb, parity_start), "gap_end")
        gap = held(gap_end - gap_start, "gap")
        circle = held(ncb - gap, "circle")

        starting = wire(m, fsm.ongoing("PLAN") & (cycle < _SETTLING), "starting")
        k0 = self._k0(m, word, starting, ncb, whole)
        after_gap = held(Mux(k0 < gap_end, gap_start, k0 - gap), "after_gap")
        position = held(Mux(k0 < gap_start, k0, after_gap), "position")
        start = held(Mux(position == circle, 0, position), "start")
        tail, stride, remainder = self._divide(m, word, cycle, starting, circle)
        is_known, graph = self._graph(m, word)
        crc_bits = [Const(width, 5) for width in (0, *(crc.width for crc in CRCS.values()))]
        has_limit = (word.iterations != 0) & (word.iterations <= sizes.spec.design.iterations)
        rules = (
            is_known,
            *[has_limit] * ("iterations" in sizes.given),
            word.k > selected(word.crc, crc_bits),
            unpunctured <= parity_start,
            word.qm.matches(*MODULATION_ORDERS),
            (word.e != 0) & (remainder == 0),
            word.ncb <= whole,
            gap_start < ncb,
            circle >= WORD,
        )
        impossible = delayed(m, ~delayed(m, Cat(rules), "rules_kept").all(), "impossible")
        plan = {"impossible": impossible, "graph": graph, "ncb": ncb, "parity_start": parity_start}
        plan |= {"tail": tail, "start": start, "stride": stride, "circle": circle}
        m.d.comb += self.plan.payload.eq(
            struct(sizes.plan, word, cut=("z", "k"), gap_start=gap_start, gap=gap, **plan)
        )
        return m

    def _k0(self, m: Module, word: data.View, starting: Value, ncb: Value, whole: Value) -> Value:
        """Return Z floor(start Ncb / N): add Ncb `start` times, and Z whenever that passes N."""
        starts = [Const(start, 6) for start in _STARTS]
        turns = Signal(6, reset_less=True)
        share = Signal(len(ncb), reset_less=True)
        k0 = Signal(len(ncb), reset_less=True)
        cut_off = delayed(m, (whole - ncb)[: len(ncb)], "cut_off")
        total, passes = add_around(m, share, ncb, cut_off, "share")
        with m.If(delayed(m, passes & (turns != 0) & ~starting, "has_passed")):
            m.d.sync += k0.eq(k0 + word.z)
        with m.If(starting):
            m.d.sync += [
                turns.eq(selected(Cat(word.rv, word.bg[1]), starts)),
                share.eq(0),
                k0.eq(0),
            ]
        with m.Elif(turns != 0):
            m.d.sync += [turns.eq(turns - 1), share.eq(total)]
        return k0

    def _divide(
        self, m: Module, word: data.View, cycle: Value, starting: Value, circle: Value
    ) -> tuple[Value, Value, Value]:
        """Return the symbols E / Qm modulo a word and modulo the circle, and E modulo Qm."""
        digits = [*[Const(0)] * _SETTLING, *reversed(word.e)]
        digit = delayed(m, selected(cycle[: (len(digits) - 1).bit_length()], digits), "digit")
        dividing = delayed(m, (cycle >= _SETTLING) & (cycle < len(digits)), "dividing")
        remainder = Signal(len(word.qm), reset_less=True)
        stride = Signal(len(circle), reset_less=True)
        tail = Signal(LANE_BITS, reset_less=True)

        def shift_in(rest: Signal, bit: Value, divisor: Value, enable: Value) -> Value:
            """Make one step of a long division, and return the quotient's bit."""
            less = wire(m, Cat(bit, rest) - divisor, f"{rest.name}_less")
            with m.If(enable):
                m.d.sync += rest.eq(Mux(less[-1], Cat(bit, rest), less))
            return ~less[-1]

        quotient_bit = shift_in(remainder, digit, word.qm, dividing)
        shift_in(stride, tail[0], circle, delayed(m, dividing, "reducing"))
        with m.If(dividing):
            m.d.sync += tail.eq(Cat(quotient_bit, tail))
        with m.If(starting):
            m.d.sync += [remainder.eq(0), stride.eq(0)]
        return tail, stride, remainder

    def _graph(self, m: Module, word: data.View) -> tuple[Value, Value]:
        """Return whether the core has this base graph and size, and as which of its graphs."""
        graphs, bits = self._sizes.spec.nr_graphs, self._sizes.z_bits
        is_known = Signal()
        graph = Signal(self._sizes.plan["graph"].width, name="graph_found")
        with m.Switch(Cat(word.z[:bits], word.bg)):
            for index in sorted(set(graphs.values())):
                with m.Case(*(bg << bits | z for (bg, z), own in graphs.items() if own == index)):
                    m.d.comb += [is_known.eq(word.z[bits:] == 0), graph.eq(index)]
        return is_known, delayed(m, graph, "graph")

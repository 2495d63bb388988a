"""The order of a block's steps."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.registers import delayed, register, staged, struct, wire
from ibldpc.hdl.receiver.sizes import ReceiverSizes

# Cycles that the units get to derive their own constants from a route.
_SETTLING = 4


class Scheduler(wiring.Component):
    """Have a block's earlier soft bits added to the buffer, then its LLRs, then have it drained.

    Soft bits come like a transmission of one bit a symbol, that starts at 0 and skips no filler.

    Attributes:
        begins: A pulse before a packet. `packet` and `route` then hold until it is `added`.
        drains: A pulse when the buffer holds the whole block.
        is_clear: The buffer holds only zeros, and nothing reads the plan.
    """

    def __init__(self, sizes: ReceiverSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "plan": In(stream.Signature(sizes.plan)),
                "packet": Out(sizes.packet),
                "route": Out(sizes.route),
                "begins": Out(1),
                "added": In(1),
                "too_short": In(1),
                "too_long": In(1),
                "errors": Out(sizes.errors),
                "drains": Out(1),
                "is_clear": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, plan = self._sizes, self.plan.payload
        errors = register(sizes.errors, "found")
        admits = Signal(name="admits")
        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(admits):
                m.d.sync += [errors.eq(0), errors.bad_control.eq(plan.impossible)]
                with m.If(plan.harq_in):
                    m.next = "ADD_SOFT_BITS"
                with m.Else():
                    m.next = "ADD_LLRS"
            with m.State("ADD_SOFT_BITS"), m.If(self.added):
                m.d.sync += errors.bad_harq.eq(self.too_short | self.too_long)
                m.next = "ADD_LLRS"
            with m.State("ADD_LLRS"), m.If(self.added):
                m.d.sync += [errors.too_short.eq(self.too_short), errors.too_long.eq(self.too_long)]
                m.next = "BEGIN_DRAIN"
            with m.State("BEGIN_DRAIN"):
                m.next = "DRAIN"
            with m.State("DRAIN"), m.If(self.is_clear):
                m.next = "IDLE"

        is_harq = wire(m, fsm.ongoing("ADD_SOFT_BITS"), "is_harq")
        e = Mux(is_harq, plan.ncb, plan.e)
        straight = {"qm": 1, "tail": plan.ncb, "start": 0, "circle": plan.ncb, "gap": 0}
        harq_route = struct(sizes.route, plan, cut=("tail",), **straight)
        m.d.comb += [
            admits.eq(fsm.ongoing("IDLE") & self.plan.valid & self.is_clear),
            self.begins.eq(staged(m, admits | self.added & is_harq, "routing", cycles=_SETTLING)),
            self.packet.eq(delayed(m, struct(sizes.packet, plan, is_harq=is_harq, e=e), "due")),
            self.route.eq(delayed(m, Mux(is_harq, harq_route, struct(sizes.route, plan)), "way")),
            self.errors.eq(errors),
            self.drains.eq(fsm.ongoing("BEGIN_DRAIN")),
            self.plan.ready.eq(fsm.ongoing("DRAIN") & self.is_clear),
        ]
        return m

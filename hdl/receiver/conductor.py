"""The order of a block's steps."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.registers import delayed, register, staged, struct, wire
from ibldpc.hdl.receiver.sizes import ReceiverSizes

# Cycles that the units get to derive their own constants from a route.
_SETTLING = 4


class Conductor(wiring.Component):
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

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, plan = self._sizes, self.plan.payload
        errors = register(sizes.errors, "found")
        is_busy = Signal()
        is_harq = Signal(reset_less=True)
        is_draining = Signal()
        admits = wire(m, self.plan.valid & ~is_busy & self.is_clear, "admits")
        e = Mux(is_harq, plan.ncb, plan.e)
        harq_route = struct(sizes.route, plan, qm=1, tail=plan.ncb, start=0, circle=plan.ncb, gap=0)
        m.d.comb += [
            self.begins.eq(staged(m, admits | self.added & is_harq, "routing", cycles=_SETTLING)),
            self.packet.eq(delayed(m, struct(sizes.packet, plan, is_harq=is_harq, e=e), "due")),
            self.route.eq(delayed(m, Mux(is_harq, harq_route, struct(sizes.route, plan)), "way")),
            self.errors.eq(errors),
            self.plan.ready.eq(is_draining & self.is_clear),
        ]
        m.d.sync += [
            self.drains.eq(self.added & ~is_harq),
            is_busy.eq(admits | is_busy & ~self.plan.ready),
            is_draining.eq(self.drains | is_draining & ~self.is_clear),
        ]
        with m.If(admits):
            m.d.sync += [is_harq.eq(plan.harq_in), errors.eq(0)]
            m.d.sync += errors.bad_control.eq(plan.impossible)
        with m.Elif(self.added & is_harq):
            m.d.sync += [is_harq.eq(0), errors.bad_harq.eq(self.too_short | self.too_long)]
        with m.Elif(self.added):
            m.d.sync += [errors.too_short.eq(self.too_short), errors.too_long.eq(self.too_long)]
        return m

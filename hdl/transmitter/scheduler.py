"""The order of a block's steps in front of the encoder."""

from amaranth import Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.graphs import CORE_LAYERS
from ibldpc.codes.nr.transport import CRCS
from ibldpc.hdl.interface import CONTROL_BITS, CONTROL_FIELDS
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import delayed, register, selected, struct, wire
from ibldpc.hdl.ports.axi import packed
from ibldpc.hdl.transmitter.sizes import TransmitterSizes


class Scheduler(wiring.Component):
    """Count the layers that a transmission needs, have its bits encoded, and note the block.

    Attributes:
        block: Like `packet`, it holds from `begins` until the note is given.
        begins: A pulse before the packet. With `encodes`, the packet goes to the encoder.
        ends: A pulse after the packet.
        is_appending: The encoder has not had all of the block yet.
    """

    def __init__(self, sizes: TransmitterSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "plan": In(stream.Signature(sizes.plan)),
                "block": Out(sizes.plan),
                "order": Out(stream.Signature(CONTROL_BITS)),
                "packet": Out(sizes.packet),
                "begins": Out(1),
                "encodes": Out(1),
                "ends": In(1),
                "too_short": In(1),
                "too_long": In(1),
                "is_appending": In(1),
                "may_note": In(1),
                "notes": Out(1),
                "note": Out(sizes.note),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self._sizes
        takes = wire(m, self.plan.valid & self.plan.ready, "takes")
        plan = delayed(m, self.plan.payload, "planned", enable=takes)
        last_parity, cycles = self._last_parity_bit(m, plan)
        is_settled = delayed(m, takes, "settling", cycles=cycles + 1)
        uncovered = register(last_parity.shape(), "uncovered", "That, less Z for each layer.")
        layers = register(sizes.layer_bits, "layers")
        most = selected(plan.graph, [len(graph.layers) for graph in sizes.spec.design.graphs])
        is_bad = delayed(m, plan.impossible | (layers > most), "is_bad")

        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(self.plan.valid):
                m.next = "SETTLE"
            with m.State("SETTLE"), m.If(is_settled):
                m.d.sync += [uncovered.eq(last_parity), layers.eq(0)]
                m.next = "COUNT_LAYERS"
            with m.State("COUNT_LAYERS"):
                with m.If(plan.impossible | uncovered[-1] & (layers >= CORE_LAYERS)):
                    m.next = "AWAIT_ROOM"
                with m.Else():
                    m.d.sync += [uncovered.eq(uncovered - plan.z), layers.eq(layers + 1)]
            with m.State("AWAIT_ROOM"), m.If(self.may_note):
                m.next = "BEGIN"
            with m.State("BEGIN"):
                m.next = "TAKE_PACKET"
            with m.State("TAKE_PACKET"), m.If(self.ends):
                m.next = "APPEND"
            with m.State("APPEND"), m.If(~self.is_appending):
                m.next = "NOTE"
            with m.State("NOTE"):
                m.next = "IDLE"

        crc_bits = selected(plan.crc, [0, *(crc.width for crc in CRCS.values())])
        length = delayed(m, (plan.k - crc_bits)[: len(plan.k)], "length")
        wanted = {"id": 0, "iterations": 0, "early_stop": 0}
        order = data.StructLayout({field.name: field.width for field in CONTROL_FIELDS})
        errors = {"bad_control": is_bad, "too_short": self.too_short, "too_long": self.too_long}
        done = Mux(is_bad | self.too_short | self.too_long, 0, layers)
        m.d.sync += self.order.valid.eq(self.encodes | self.order.valid & ~self.order.ready)
        m.d.comb += [
            self.plan.ready.eq(fsm.ongoing("IDLE")),
            self.block.eq(plan),
            self.begins.eq(fsm.ongoing("BEGIN")),
            self.encodes.eq(self.begins & ~is_bad),
            self.packet.eq(struct(sizes.packet, is_harq=0, impossible=is_bad, e=length)),
            self.order.payload.eq(
                packed(CONTROL_FIELDS, struct(order, plan, layers=layers, **wanted))
            ),
            self.notes.eq(fsm.ongoing("NOTE")),
            self.note.eq(
                struct(sizes.note, plan, status=struct(sizes.status, plan, layers=done, **errors))
            ),
        ]
        return m

    def _last_parity_bit(self, m: Module, plan: data.View) -> tuple[Value, int]:
        """Return the highest place that is sent, counted from the first parity bit, and its delay.

        It is negative if no parity bit is sent.
        """
        pipe, bits = Pipeline(m, None), self._sizes.place_bits
        unwrapped = pipe.register(plan.start + plan.e, "unwrapped_end")
        pipe.step()
        wraps = pipe.register(unwrapped > plan.circle, "wraps")
        pipe.step()
        end = pipe.register(Mux(wraps, plan.circle, unwrapped)[:bits], "end_position")
        pipe.step()
        fillers = pipe.register(Mux(end > plan.gap_start, plan.gap, 0), "fillers_passed")
        pipe.step()
        end = pipe.register((end + fillers)[:bits], "end_place")
        pipe.step()
        last = pipe.register((end - plan.parity_start - 1)[: bits + 1], "last_parity_bit")
        pipe.step()
        return last, pipe.stage

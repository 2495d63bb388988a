"""The ledger follows each block from loading to its status, and keeps blocks in order."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import BANKS, SLOTS, CoreShape
from ibldpc.hdl.interface import STATUS_FIELDS
from ibldpc.hdl.parts.registers import delayed, register, selected, staged, struct, wire

_STATUS = data.StructLayout({field.name: field.width for field in STATUS_FIELDS})


class Ledger(wiring.Component):
    """Hand loaded blocks to the sequencer, and checks and unloading to the finisher.

    Members with `SLOTS` bits have one for each slot, and the inputs among them are pulses.

    Attributes:
        has_room: There are slots enough for `block`.
        decided: The block's result is fixed, so further iterations are of no use.
        bank_free: The block may begin an iteration without overwriting unchecked decisions.
        unchecked: The block awaits a check.
        usual_iterations: Those of the last block that left.
        closed: An iteration that needs a check has been issued.
        written: The decisions of such an iteration are all in their RAM.
        retired: The sequencer has let go of the block.
        finished: The finisher has done its task; `passed` is the verdict of a check.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "has_room": Out(1),
                "load_slot": Out(shape.slot_bits),
                "loaded": In(1),
                "block": In(shape.block),
                "start": Out(stream.Signature(shape.start)),
                "decided": Out(SLOTS),
                "bank_free": Out(SLOTS),
                "unchecked": Out(SLOTS),
                "usual_iterations": Out(shape.iteration_bits),
                "closed": In(SLOTS),
                "written": In(SLOTS),
                "retired": In(SLOTS),
                "task_begins": Out(1),
                "task": Out(shape.task),
                "finished": In(1),
                "passed": In(1),
                "status": Out(stream.Signature(_STATUS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape = self._shape
        slots = range(SLOTS)
        blocks = [register(shape.block, f"block_{slot}") for slot in slots]
        iterations = [register(shape.iteration_bits, f"iterations_{slot}") for slot in slots]
        converged = register(SLOTS, "converged")
        decoding = register(SLOTS, "decoding")
        # Iterations that are closed but unchecked, and those of them that are also written.
        pending = [Signal(range(BANKS + 1), name=f"pending_{slot}") for slot in slots]
        checkable = [Signal(range(BANKS + 1), name=f"checkable_{slot}") for slot in slots]
        # Slots are used in a ring. The extra bit tells a full ring from an empty one.
        loading, starting, leaving = (
            Signal(shape.slot_bits + 1, name=name) for name in ("loading", "starting", "leaving")
        )

        in_use = staged(m, (loading - leaving)[: len(loading)], "in_use")
        m.d.comb += [
            self.has_room.eq(in_use + self.block.wide < SLOTS),
            self.load_slot.eq(loading[:-1]),
            self.bank_free.eq(Cat(count != BANKS for count in pending)),
            self.unchecked.eq(Cat(count != 0 for count in pending)),
        ]
        with m.If(self.loaded):
            m.d.sync += loading.eq(loading + 1 + self.block.wide)

        # A faulty block is decided as it is loaded, so the sequencer drops it at once.
        offered = register(shape.start, "offered")
        next_block = wire(m, selected(starting[:-1], blocks), "next_block")
        m.d.comb += self.start.payload.eq(offered)
        with m.If(~self.start.valid):
            m.d.sync += [
                self.start.valid.eq(starting != loading),
                offered.eq(struct(shape.start, next_block, slot=starting)),
            ]
        with m.Elif(self.start.ready):
            m.d.sync += [self.start.valid.eq(0), starting.eq(starting + 1 + next_block.wide)]

        # A task is chosen, its block is looked up, it is prepared, and the finisher carries it out.
        chosen = Signal()
        preparing = staged(m, chosen, "preparing")
        working = Signal()
        unloading = Signal()
        current = Signal(shape.slot_bits)
        block = delayed(m, selected(current, blocks), "block")
        used = delayed(m, selected(current, iterations), "used")
        iteration = register(shape.iteration_bits, "iteration")
        at_limit = delayed(m, iteration == block.limit, "at_limit")
        settled = wire(m, self.decided & ~decoding & ~self.unchecked, "settled")
        has_check = wire(m, Cat(count != 0 for count in checkable), "has_check")
        # A task lasts for several cycles, so this is up to date whenever the next one is chosen.
        can_leave = (leaving != loading) & selected(leaving[:-1], settled) & ~self.status.valid
        can_leave = staged(m, can_leave & ~working, "can_leave")
        needless = staged(m, chosen & ~unloading & selected(current, self.decided), "needless")
        checked = wire(m, self.finished & ~unloading, "checked")

        task, status = register(shape.task, "next_task"), register(_STATUS, "report")
        m.d.comb += [self.task.eq(task), self.status.payload.eq(status)]
        m.d.sync += [chosen.eq(0), self.task_begins.eq(preparing & ~needless)]
        with m.If(self.status.ready):
            m.d.sync += self.status.valid.eq(0)

        concerned = Signal(shape.iteration_bits)
        m.d.comb += concerned.eq(Mux(unloading, used, Mux(block.early_stop, used + 1, block.limit)))
        with m.If(preparing):
            facts = {"unload": unloading, "blank": block.errors.as_value().any(), "slot": current}
            m.d.sync += [
                working.eq(~needless),
                iteration.eq(concerned),
                task.eq(struct(shape.task, block, bank=concerned[0], **facts)),
            ]
            with m.If(unloading):
                report = {"id": block.id, "iterations": used}
                report["converged"] = selected(current, converged)
                m.d.sync += [
                    self.usual_iterations.eq(used),
                    self.status.valid.eq(1),
                    status.eq(struct(_STATUS, block.errors, **report)),
                ]
        with m.Elif(working):
            with m.If(self.finished):
                m.d.sync += [working.eq(0), current.eq(current + 1)]
                with m.If(unloading):
                    m.d.sync += leaving.eq(leaving + 1 + block.wide)
        with m.Elif(~chosen):
            m.d.sync += [
                chosen.eq(can_leave | selected(current, has_check)),
                unloading.eq(can_leave),
            ]
            with m.If(can_leave):
                m.d.sync += current.eq(leaving[:-1])
            with m.Elif(~selected(current, has_check)):
                m.d.sync += current.eq(current + 1)

        for slot in slots:
            dealt_with = wire(m, (checked | needless) & (current == slot), f"dealt_with_{slot}")
            _count(m, pending[slot], self.closed[slot], dealt_with)
            _count(m, checkable[slot], self.written[slot], dealt_with)
            with m.If(self.loaded & (loading[:-1] == slot)):
                m.d.sync += [
                    blocks[slot].eq(self.block),
                    iterations[slot].eq(0),
                    converged[slot].eq(0),
                    decoding[slot].eq(1),
                    self.decided[slot].eq(self.block.errors.as_value().any()),
                ]
            with m.If(checked & (current == slot)):
                m.d.sync += [
                    iterations[slot].eq(iteration),
                    converged[slot].eq(self.passed),
                    self.decided[slot].eq(self.passed | at_limit),
                ]
            with m.If(self.retired[slot]):
                m.d.sync += decoding[slot].eq(0)
        return m


def _count(m: Module, counter: Signal, up: Value, down: Value) -> None:
    m.d.sync += counter.eq(counter + up - down)

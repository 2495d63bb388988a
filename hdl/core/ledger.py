"""The ledger follows each block from loading to its status, and keeps blocks in order."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import BANKS, SLOTS
from ibldpc.hdl.interface import CORRECTED
from ibldpc.hdl.parts.registers import control, delayed, register, selected, staged, struct, wire


class _Entry:
    """What the ledger keeps of the block in one slot."""

    def __init__(self, shape: CoreShape, slot: int) -> None:
        def count(name: str, about: str) -> Signal:
            return control(
                range(BANKS + 1), f"{name}_{slot}", f"Iterations of slot {slot} {about}."
            )

        self.block = register(shape.records.block, f"block_{slot}", f"The block in slot {slot}.")
        self.iterations = register(shape.widths.iteration, f"iterations_{slot}")
        self.pending = count("pending", "that are closed and not yet checked")
        self.checkable = count("checkable", "that are pending, and whose decisions are written")


class _Ring:
    """The slots that are next to be loaded, started and left."""

    def __init__(self, slot_bits: int) -> None:
        about = "Slots are used in a ring. The extra bit tells a full ring from an empty one."
        self.loading, self.starting, self.leaving = (
            control(slot_bits + 1, name, about) for name in ("loading", "starting", "leaving")
        )


class _Check(NamedTuple):
    """The check in hand. It either `ends` with a verdict, or is dropped as needless."""

    slot: Value
    iteration: Value
    at_limit: Value
    ends: Value
    is_needless: Value


class Ledger(wiring.Component):
    """Hand loaded blocks to the sequencer, and checks and unloading to the finisher.

    A port with a bit for each slot is a pulse if it is an input.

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
        outputs_busy: The soft output or the counter is still at the task.
        corrected: The counter's result, which holds until its next task.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape, spec = shape, shape.spec
        status = data.StructLayout({field.name: field.width for field in spec.status_fields})
        optional = {"outputs_busy": In(1)} if spec.soft_output or spec.count_corrections else {}
        optional |= {"corrected": In(CORRECTED.width)} if spec.count_corrections else {}
        super().__init__(
            {
                "has_room": Out(1),
                "load_slot": Out(shape.widths.slot),
                "loaded": In(1),
                "block": In(shape.records.block),
                "start": Out(stream.Signature(shape.records.start)),
                "decided": Out(SLOTS),
                "bank_free": Out(SLOTS),
                "unchecked": Out(SLOTS),
                "usual_iterations": Out(shape.widths.iteration),
                "closed": In(SLOTS),
                "written": In(SLOTS),
                "retired": In(SLOTS),
                "task_begins": Out(1),
                "task": Out(shape.records.task),
                "finished": In(1),
                "passed": In(1),
                "status": Out(stream.Signature(status)),
            }
            | optional
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entries = [_Entry(self._shape, slot) for slot in range(SLOTS)]
        ring = _Ring(self._shape.widths.slot)
        converged = register(SLOTS, "converged", "The last check of each slot's block has passed.")
        decoding = register(SLOTS, "decoding", "The sequencer has not let go of the slot's block.")
        in_use = staged(m, (ring.loading - ring.leaving)[: len(ring.loading)], "in_use")
        m.d.comb += [
            self.has_room.eq(in_use + self.block.wide < SLOTS),
            self.load_slot.eq(ring.loading[:-1]),
            self.bank_free.eq(Cat(entry.pending != BANKS for entry in entries)),
            self.unchecked.eq(Cat(entry.pending != 0 for entry in entries)),
        ]
        with m.If(self.loaded):
            m.d.sync += ring.loading.eq(ring.loading + 1 + self.block.wide)
        self._offer_blocks(m, entries, ring)
        check = self._give_tasks(m, entries, ring, converged, decoding)

        for slot, entry in enumerate(entries):
            is_own = check.slot == slot
            dealt_with = wire(m, (check.ends | check.is_needless) & is_own, f"dealt_with_{slot}")
            m.d.sync += [
                entry.pending.eq(entry.pending + self.closed[slot] - dealt_with),
                entry.checkable.eq(entry.checkable + self.written[slot] - dealt_with),
            ]
            # A faulty block is decided as it is loaded, so the sequencer drops it at once.
            with m.If(self.loaded & (ring.loading[:-1] == slot)):
                m.d.sync += [
                    entry.block.eq(self.block),
                    entry.iterations.eq(0),
                    converged[slot].eq(0),
                    decoding[slot].eq(1),
                    self.decided[slot].eq(self.block.errors.as_value().any()),
                ]
            with m.If(check.ends & is_own):
                m.d.sync += [
                    entry.iterations.eq(check.iteration),
                    converged[slot].eq(self.passed),
                    self.decided[slot].eq(self.passed | check.at_limit),
                ]
            with m.If(self.retired[slot]):
                m.d.sync += decoding[slot].eq(0)
        return m

    def _offer_blocks(self, m: Module, entries: list[_Entry], ring: _Ring) -> None:
        """Offer each loaded block to the sequencer, in order."""
        layout, slot = self._shape.records.start, ring.starting[:-1]
        offered = register(layout, "offered")
        next_block = wire(m, selected(slot, [entry.block for entry in entries]), "next_block")
        m.d.comb += self.start.payload.eq(offered)
        with m.If(~self.start.valid):
            m.d.sync += [
                self.start.valid.eq(ring.starting != ring.loading),
                offered.eq(struct(layout, next_block, slot=slot)),
            ]
        with m.Elif(self.start.ready):
            m.d.sync += self.start.valid.eq(0)
            m.d.sync += ring.starting.eq(ring.starting + 1 + next_block.wide)

    def _give_tasks(
        self, m: Module, entries: list[_Entry], ring: _Ring, converged: Value, decoding: Value
    ) -> _Check:
        """Keep the finisher at work. Unloading goes first, and the slots' checks take turns.

        The status must not wait for the data. So corrections are counted in a task of their own,
        which is an unloading that nothing leaves by, and comes before the real one.
        """
        widths, layout = self._shape.widths, self._shape.records.task
        has_outputs = "outputs_busy" in self.signature.members
        current = control(widths.slot, "current", "The slot of the task in hand.")
        unloading = control(1, "unloading", "The task sends its block out, and is no check.")
        about = "The oldest block is done. This is a cycle old, but a task lasts longer."
        can_leave = control(1, "can_leave", about)
        needless = control(1, "needless", "The chosen check is of a block that is decided already.")
        iteration = register(widths.iteration, "iteration", "The iteration that the task is about.")
        block = delayed(m, selected(current, [entry.block for entry in entries]), "chosen")
        used = delayed(m, selected(current, [entry.iterations for entry in entries]), "used")
        has_check = wire(m, Cat(entry.checkable != 0 for entry in entries), "has_check")
        due = Mux(unloading, used, Mux(block.early_stop, used + 1, block.limit))
        concerned = wire(m, due[: widths.iteration], "concerned")

        task, status = (
            register(layout, "next_task"),
            register(self.status.payload.shape(), "report"),
        )
        facts = {"unload": unloading, "blank": block.errors.as_value().any(), "slot": current}
        report = {"id": block.id, "iterations": used, "converged": selected(current, converged)}
        leaves = unloading
        if counts := self._shape.spec.count_corrections:
            counted = control(1, "counted", "The oldest block's corrections have been counted.")
            leaves = wire(m, unloading & counted, "leaves")
            facts["count"], report["corrected"] = unloading & ~counted, self.corrected

        def end_task() -> None:
            m.d.sync += current.eq(current + 1)
            with m.If(leaves):
                m.d.sync += ring.leaving.eq(ring.leaving + 1 + block.wide)
            if counts:
                m.d.sync += counted.eq(counted ^ unloading)
            m.next = "CHOOSE"

        m.d.comb += [self.task.eq(task), self.status.payload.eq(status)]
        with m.FSM(name="task") as fsm:
            with m.State("CHOOSE"):
                m.d.sync += unloading.eq(can_leave)
                with m.If(can_leave):
                    m.d.sync += current.eq(ring.leaving[:-1])
                    m.next = "LOOK_UP"
                with m.Elif(selected(current, has_check)):
                    m.next = "LOOK_UP"
                with m.Else():
                    m.d.sync += current.eq(current + 1)
            with m.State("LOOK_UP"):
                m.next = "PREPARE"
            with m.State("PREPARE"):
                m.d.sync += iteration.eq(concerned)
                m.d.sync += task.eq(struct(layout, block, bank=concerned[0], **facts))
                with m.If(unloading):
                    m.d.sync += self.usual_iterations.eq(used)
                    m.d.sync += status.eq(struct(status.shape(), block.errors, **report))
                with m.If(needless):
                    m.next = "CHOOSE"
                with m.Else():
                    m.next = "WORK"
            with m.State("WORK"), m.If(self.finished):
                if has_outputs:
                    with m.If(self.outputs_busy):
                        m.next = "AWAIT_OUTPUTS"
                    with m.Else():
                        end_task()
                else:
                    end_task()
            if has_outputs:
                with m.State("AWAIT_OUTPUTS"), m.If(~self.outputs_busy):
                    end_task()

        settled = wire(m, self.decided & ~decoding & ~self.unchecked, "settled")
        oldest_is_done = (ring.leaving != ring.loading) & selected(ring.leaving[:-1], settled)
        reports = fsm.ongoing("PREPARE") & leaves
        working = fsm.ongoing("WORK")
        if has_outputs:
            working |= fsm.ongoing("AWAIT_OUTPUTS")
        m.d.sync += [
            self.status.valid.eq(reports | self.status.valid & ~self.status.ready),
            can_leave.eq(oldest_is_done & ~self.status.valid & ~working),
            needless.eq(fsm.ongoing("LOOK_UP") & ~unloading & selected(current, self.decided)),
            self.task_begins.eq(fsm.ongoing("PREPARE") & ~needless),
        ]
        at_limit = delayed(m, iteration == block.limit, "at_limit")
        checked = wire(m, self.finished & ~unloading, "checked")
        return _Check(current, iteration, at_limit, checked, needless)

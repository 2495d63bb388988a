"""The finisher reads a bank of decisions, to check the stop rule or to send the block out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ShiftTable
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.registers import delayed, register, staged, wire
from ibldpc.hdl.parts.shifter import Shifter, distance, lanes_below
from ibldpc.hdl.verilog.library import place


class Finisher(wiring.Component):
    """XOR rotated decision words together, row by row, at one word a cycle.

    A check's rows are the core layers, and it ends at the first that is not zero. Unloading is
    the same work on rows of one information column each. It sends a word every other cycle, so
    that `words.ready` reaches no further than `words.valid`.

    Attributes:
        task: Must hold from `task_begins` to `finished`.
        word: The decision RAM's word, one enabled cycle after `read_address`.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        super().__init__(
            {
                "task_begins": In(1),
                "task": In(shape.task),
                "finished": Out(1),
                "passed": Out(1),
                "read_enable": Out(1),
                "read_address": Out(index_bits(shape.decision_words)),
                "word": In(shape.decision_word),
                "words": Out(stream.Signature(shape.output_word)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape, program, task = self._shape, self._program, self.task
        advance = wire(m, ~self.words.valid, "advance")
        size = program.sizes.held(m, platform, task.code.size, "size", cycles=2)

        def later(value: Any, name: str, cycles: int = 1) -> Any:
            return delayed(m, value, name, enable=advance, cycles=cycles)

        def still(flag: Value, name: str, cycles: int) -> Value:
            return staged(m, flag, name, enable=advance, cycles=cycles, clear=self.finished)

        counting, index, number, ends = self._walk(m, platform, advance, size)
        shifts = place(m, platform, "step_shifts", ShiftTable(shape, program, program.step_shifts))
        m.d.comb += [
            shifts.enable.eq(advance),
            shifts.index.eq(index),
            shifts.number.eq(number),
            shifts.size.eq(size),
        ]
        valid = still(counting, "looking_up", shifts.latency + 1)
        step = program.steps.read(m, platform, later(index, "index", shifts.latency - 2), advance)
        step = later(step, "step")
        word, next_slot = shape.slot_word(step.column, shifts.part, size.wide)
        address = Cat(task.bank, (task.slot + next_slot)[: shape.slot_bits], word)
        m.d.comb += [
            self.read_enable.eq(advance & valid & ~task.blank),
            self.read_address.eq(later(address[: len(self.read_address)], "address")),
        ]

        word = later(self.word, "decisions")
        amount = distance(m, later(shifts.shift, "shift", 3), word.rotation, shape.z_of(size))
        shifter = Shifter(lanes=shape.lanes, bits=1, any_size=shape.any_size)
        place(m, platform, "decision_shifter", shifter)
        m.d.comb += shifter.drive(
            advance, later(word.bits, "bits"), later(amount, "amount"), size.z
        )
        empty = later(word.empty | task.blank, "empty", 2)
        valid = still(valid, "rotating", 4)
        first, last = later(Cat(step.first, step.last), "row_ends", 5)
        ends = later(ends, "task_ends", shifts.latency + 5)

        rotated = shifter.rotated
        if shape.any_size:
            rotated &= delayed(m, lanes_below(m, size.z, shape.lanes), "in_use")
        parity = register(shape.lanes, "parity")
        undecided = register(1, "undecided")
        final = register(1, "final")
        moves = wire(m, advance & valid & ~self.finished, "moves")
        with m.If(moves):
            m.d.sync += [
                parity.eq(Mux(empty, 0, Mux(first, 0, parity) ^ rotated)),
                undecided.eq(empty | undecided & ~first),
                final.eq(ends | task.blank),
            ]

        m.d.comb += self.words.payload.eq(Cat(parity, final))
        m.d.sync += self.words.valid.eq(Mux(advance, moves & task.unload, ~self.words.ready))

        # An unloading lasts until its last word is taken, since the unloader reads the task too.
        row_done = staged(m, moves & last & ~task.unload, "row_done")
        fails = wire(m, undecided | parity.any(), "fails")
        sent = self.words.valid & self.words.ready
        m.d.sync += [
            self.finished.eq((row_done & (final | fails) | sent & final) & ~self.finished),
            self.passed.eq(~fails),
        ]
        return m

    def _walk(self, m: Module, platform: Any, advance: Value, size: Any) -> list[Value]:
        """Step through the task. Return whether it still does, step and pass, and if they end it.

        A check takes all rows in one pass and then the next; an unloading, each column's passes.
        """
        task, program = self.task, self._program
        routine = program.routines.held(
            m, platform, Cat(task.unload, task.code.size), "routine", cycles=2
        )
        counting = Signal()
        index = register(range(len(program.steps.rows)), "index")
        number = register(self._shape.part_bits, "number")
        last_step = wire(m, index == routine.stop, "last_step")
        last_pass = wire(m, number == size.last_pass, "last_pass")
        with m.If(staged(m, self.task_begins, "begins", cycles=2)):
            m.d.sync += [counting.eq(1), index.eq(routine.start), number.eq(0)]
        with m.Elif(self.finished):
            m.d.sync += counting.eq(0)
        with m.Elif(advance & counting):
            m.d.sync += counting.eq(~(last_step & last_pass))
            with m.If(~task.unload | last_pass):
                m.d.sync += index.eq(Mux(last_step, routine.start, index + 1))
            with m.If(task.unload | last_step):
                m.d.sync += number.eq(Mux(last_pass, 0, number + 1))
        return [counting, index, number, last_step & last_pass]

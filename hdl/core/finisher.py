"""The finisher reads a bank of decisions, to check the stop rule or to send the block out."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ROW_CYCLES, ShiftTable
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import delayed, register, staged, struct, wire
from ibldpc.hdl.parts.shifter import Shifter, distance, lanes_below
from ibldpc.hdl.verilog.library import place


class Finisher(wiring.Component):
    """XOR rotated decision words together, row by row, at one word a cycle.

    A check's rows are the core layers, and it ends at the first that is not zero. Unloading is
    the same work on rows of one information column each. It sends a word every other cycle, so
    that the output's ready reaches no further than its valid. Words that are only to be counted are
    not offered, and take a cycle each.

    Attributes:
        task: Must hold from `task_begins` to `finished`.
        word: The decision RAM's word, one enabled cycle after `read_address`.
        counted: The word that is to be counted, and is in the payload of `words` two cycles later.
        in_use: The lanes that the task's lifting size has.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        counting = {"counted": Out(shape.records.sent_word), "in_use": Out(shape.lanes)}
        super().__init__(
            {
                "task_begins": In(1),
                "task": In(shape.records.task),
                "finished": Out(1),
                "passed": Out(1),
                "read_enable": Out(1),
                "read_address": Out(index_bits(shape.counts.decision_words)),
                "word": In(shape.records.decision_word),
                "words": Out(stream.Signature(shape.records.output_word)),
            }
            | (counting if shape.spec.count_corrections else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, program, task = self._shape, self._program, self.task
        advance = wire(m, ~self.words.valid, "advance")
        size = program.sizes.held(m, platform, task.code.size, "size", cycles=ROW_CYCLES)
        pipe = Pipeline(m, advance, clear=self.finished)
        counting, index, pass_index, ends = walk(
            m, platform, program, self, task.unload, advance, size
        )
        shifts = place(m, platform, "step_shifts", ShiftTable(shape, program, program.step_shifts))
        m.d.comb += [
            shifts.enable.eq(advance),
            shifts.index.eq(index),
            shifts.pass_index.eq(pass_index),
            shifts.size.eq(size),
        ]
        counted, step_index, task_ends = map(pipe.mark, (counting, index, ends))
        first_pass = pipe.mark(pass_index == 0)
        # The step's row is looked up so late that it is there together with its shift.
        pipe.step(shifts.latency - ROW_CYCLES)
        step = program.steps.read(m, platform, pipe.catch_up(step_index, "index"), advance)
        step = pipe.register(
            step, "step", "The column to read, and whether it begins or ends a row."
        )
        pipe.step(ROW_CYCLES)

        shift, row_ends = pipe.mark(shifts.shift), pipe.mark(Cat(step.first, step.last))
        if shape.widths.lacks:
            in_first_pass = pipe.catch_up(first_pass, "first_pass")
            lacks = pipe.mark(step.lacks & in_first_pass)
        word, next_slot = shape.sharing.slot_word(step.column, shifts.part, size.wide)
        address = Cat(task.bank, (task.slot + next_slot)[: shape.widths.slot], word)
        if counts := shape.spec.count_corrections:
            where = {"valid": step.is_sent, "column": step.sent, "part": shifts.part}
            sent_word = pipe.mark(struct(self.counted.shape(), task, size, cut=("wide",), **where))
        address = pipe.register(address[: len(self.read_address)], "address")
        pipe.step()
        reading = pipe.mark(pipe.catch_up_flag(counted, "looking_up"))
        m.d.comb += [
            self.read_enable.eq(advance & reading.value & ~task.blank),
            self.read_address.eq(address),
        ]
        word = pipe.register(self.word, "decisions")
        pipe.step(ROW_CYCLES)

        no_decisions = pipe.mark(word.empty | task.blank)
        amount = distance(m, pipe.catch_up(shift, "shift"), word.rotation, shape.z_of(size))
        shifter = Shifter(lanes=shape.lanes, bits=1, any_size=shape.any_size)
        place(m, platform, "decision_shifter", shifter)
        bits, amount = pipe.register(word.bits, "bits"), pipe.register(amount, "amount")
        pipe.step()
        m.d.comb += shifter.drive(advance, bits, amount, size.z)
        if counts:
            reading = pipe.mark(pipe.catch_up_flag(reading, "is_read"))
            sent_word = pipe.catch_up(sent_word, "sent_word")
            is_due = reading.value & task["count"] & ~task.blank & sent_word.valid
            m.d.comb += self.counted.eq(struct(sent_word.shape(), sent_word, task, valid=is_due))
        pipe.step(shifter.latency)

        empty, ends = pipe.catch_up(no_decisions, "empty"), pipe.catch_up(task_ends, "task_ends")
        valid = pipe.catch_up_flag(reading, "rotating")
        first, last = pipe.catch_up(row_ends, "row_ends")
        rotated, in_use = shifter.rotated, Const(-1, shape.lanes)
        if shape.any_size:
            in_use = delayed(m, lanes_below(m, size.z, shape.lanes), "in_use")
            rotated &= in_use
        if shape.widths.lacks:
            rotated = Cat(rotated[0] & ~pipe.catch_up(lacks, "lacks"), rotated[1:])
        parity = register(shape.lanes, "parity", "The XOR of the row's words so far.")
        undecided = register(1, "undecided", "The row has a column with no decisions, so it fails.")
        final = register(1, "final")
        moves = wire(m, advance & valid & ~self.finished, "moves")
        with m.If(moves):
            m.d.sync += [
                parity.eq(Mux(empty, 0, Mux(first, 0, parity) ^ rotated)),
                undecided.eq(empty | undecided & ~first),
                final.eq(ends | task.blank),
            ]

        m.d.comb += self.words.payload.eq(Cat(parity, final))
        offers = task.unload & ~task["count"] if counts else task.unload
        m.d.sync += self.words.valid.eq(Mux(advance, moves & offers, ~self.words.ready))

        # An unloading lasts until its last word is taken, since the unloader reads the task too.
        row_done = staged(m, moves & last & ~offers, "row_done")
        fails = undecided | parity.any()
        fails = wire(m, fails & ~task["count"] if counts else fails, "fails")
        sent = self.words.valid & self.words.ready
        m.d.sync += [
            self.finished.eq((row_done & (final | fails) | sent & final) & ~self.finished),
            self.passed.eq(~fails),
        ]
        if counts:
            m.d.comb += self.in_use.eq(in_use)
        return m


def walk(
    m: Module,
    platform: object,
    program: Program,
    unit: wiring.Component,
    unload: Value,
    advance: Value,
    size: data.View,
) -> list[Value]:
    """Step through a unit's task. Return whether it still does, step and pass, and if they end it.

    A check takes all rows in one pass and then the next; an unloading, each column's passes.
    """
    routine = program.routines.held(
        m, platform, Cat(unload, unit.task.code.size), "routine", cycles=ROW_CYCLES
    )
    counting = Signal()
    index = register(range(len(program.steps.rows)), "index")
    pass_index = register(program.shape.widths.part, "pass_index")
    last_step = wire(m, index == routine.stop, "last_step")
    last_pass = wire(m, pass_index == size.last_pass, "last_pass")
    with m.If(staged(m, unit.task_begins, "begins", cycles=ROW_CYCLES)):
        m.d.sync += [counting.eq(1), index.eq(routine.start), pass_index.eq(0)]
    with m.Elif(unit.finished):
        m.d.sync += counting.eq(0)
    with m.Elif(advance & counting):
        m.d.sync += counting.eq(~(last_step & last_pass))
        with m.If(~unload | last_pass):
            m.d.sync += index.eq(Mux(last_step, routine.start, index + 1))
        with m.If(unload | last_step):
            m.d.sync += pass_index.eq(Mux(last_pass, 0, pass_index + 1))
    return [counting, index, pass_index, last_step & last_pass]

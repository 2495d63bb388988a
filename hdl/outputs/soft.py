"""The soft output: a second way from the lanes to a port, beside that of the decisions."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.finisher import walk
from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import BANKS, SLOTS
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.engine.sizes import EngineSizes, datapath_of
from ibldpc.hdl.interface import SOFT_BITS
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, items_of, selected, struct, wire
from ibldpc.hdl.parts.shifter import Shifter, distance
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Banks, Transposer
from ibldpc.hdl.ports.unloader import Unloader
from ibldpc.hdl.verilog.library import place


def _word(shape: CoreShape) -> data.StructLayout:
    """It is a word of decisions with wider lanes, and the stage that took them."""
    return data.StructLayout(shape.records.decision_word.members | EngineSizes(shape).soft.members)


def _turned_word(shape: CoreShape) -> data.StructLayout:
    return data.StructLayout(EngineSizes(shape).soft.members | {"empty": 1, "last": 1})


def _belief_ram(shape: CoreShape) -> RamSize:
    """It has the first words of the decision RAM's addresses, up to the last information column."""
    columns = 1 + max(graph.information_columns[-1] for graph in shape.checked)
    words = columns * shape.sharing.slot_parts * SLOTS * BANKS
    return RamSize("belief_ram", words, _word(shape).size, "Soft values of each slot's decisions")


def turning_steps(shape: CoreShape) -> int:
    """A word takes a cycle for each of its chunks to leave, so it may take as long to be turned."""
    bits, chunks = datapath_of(shape.design).soft_bits, -(-shape.lanes // shape.spec.beat_items)
    plane_bits = -(-bits // chunks)
    return -(-bits // plane_bits)


def soft_rams(shape: CoreShape, rows: Rows) -> list[RamSize]:
    if not shape.spec.soft_output:
        return []
    bits = datapath_of(shape.design).llr_bits
    banks = [Banks(rows, to_words=False, soft_bits=bits).ram] if rows.has_parts else []
    return [_belief_ram(shape), *banks]


class SoftReader(wiring.Component):
    """Read a bank's information columns, and turn each word back, as the finisher does to unload.

    A shifter for whole words would be the largest part of the soft output, and mostly idle. So a
    narrow one turns a word in several steps, each with a *plane*: a few bits of every lane.

    Attributes:
        task: Must hold from `task_begins` to `finished`, which follows the last word.
        word: The RAM's word, one enabled cycle after `read_address`.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program, word = shape, program, _word(shape)
        super().__init__(
            {
                "task_begins": In(1),
                "task": In(shape.records.task),
                "finished": Out(1),
                "read_enable": Out(1),
                "read_address": Out(index_bits(_belief_ram(shape).words)),
                "word": In(word),
                "words": Out(stream.Signature(_turned_word(shape))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, program, task, words = self._shape, self._program, self.task, self.words
        steps, bits = turning_steps(shape), len(self.word.bits) // shape.lanes
        plane_bits = -(-bits // steps)
        is_whole = control(1, "is_whole", "All planes of a word have been turned, and wait.")
        advance = wire(m, ~is_whole, "advance")
        size = program.sizes.held(m, platform, task.code.size, "size", cycles=ROW_CYCLES)
        pipe = Pipeline(m, advance, clear=self.finished)
        step = control(range(steps), "plane", "The plane of the word that is due.")
        moves = wire(m, advance & (step == steps - 1), "moves")
        walking, index, *rest = walk(m, platform, program, self, Const(1), moves, size)
        with m.If(moves | self.finished):
            m.d.sync += step.eq(0)
        with m.Elif(advance & walking):
            m.d.sync += step.eq(step + 1)
        valid, plane, part, ends = map(pipe.mark, (walking, step, *rest))
        column = pipe.register(program.steps.read(m, platform, index, advance).column, "column")
        pipe.step(ROW_CYCLES)

        word, next_slot = shape.sharing.slot_word(column, pipe.catch_up(part, "part"), size.wide)
        address = Cat(task.bank, (task.slot + next_slot)[: shape.widths.slot], word)
        m.d.comb += self.read_address.eq(pipe.register(address, "address"))
        pipe.step()
        valid = pipe.mark(pipe.catch_up_flag(valid, "looking_up"))
        m.d.comb += self.read_enable.eq(advance & valid.value & ~task.blank)
        word = pipe.register(self.word, "beliefs")
        pipe.step(ROW_CYCLES)

        plane = pipe.mark(pipe.catch_up(plane, "read_plane"))
        planes = _planes(word.bits, bits, plane_bits)
        facts = pipe.mark(Cat(word.stage, word.empty | task.blank))
        amount = distance(m, Const(0, shape.widths.shift), word.rotation, shape.z_of(size))
        amount = pipe.register(amount, "amount")
        shifter = Shifter(lanes=shape.lanes, bits=plane_bits, any_size=shape.any_size)
        place(m, platform, "soft_shifter", shifter)
        chosen = pipe.register(selected(plane.value, planes), "plane_bits")
        m.d.comb += shifter.drive(advance, chosen, amount, size.z)
        pipe.step(1 + shifter.latency)

        lanes = self._collect(pipe, shifter.rotated)
        last = pipe.catch_up(ends, "task_ends") | task.blank
        facts = pipe.register(Cat(pipe.catch_up(facts, "facts"), last), "word_facts")
        completes = pipe.catch_up_flag(valid, "turning")
        completes &= pipe.catch_up(plane, "step") == steps - 1
        # A faulty block is one word, and the walk's further words are dropped.
        is_done = wire(m, words.valid & words.payload.last | self.finished, "is_done")
        m.d.comb += words.payload.eq(delayed(m, Cat(lanes, facts), "offered", enable=~words.valid))
        m.d.sync += [
            is_whole.eq(Mux(is_whole, words.valid, completes) & ~is_done),
            words.valid.eq(Mux(words.valid, ~words.ready, is_whole)),
            self.finished.eq(words.valid & words.ready & words.payload.last),
        ]
        return m

    def _collect(self, pipe: Pipeline, plane: Value) -> Value:
        """Return, a stage later, the word that the latest planes make."""
        lanes, planes = self._shape.lanes, list[list[Value]]()
        for age in range(turning_steps(self._shape)):
            plane = pipe.register(plane, f"turned_{age}")
            planes.insert(0, items_of(plane, lanes))
        bits = len(self.word.bits) // lanes
        return Cat(Cat(pieces)[:bits] for pieces in zip(*planes, strict=True))


def _planes(word: Value, bits: int, plane_bits: int) -> list[Value]:
    """Cut each lane of `bits` bits into planes, the last of which is filled up with zeros."""
    lanes = items_of(word, len(word) // bits)
    return [
        Cat(Cat(lane[low : low + plane_bits], Const(0, plane_bits))[:plane_bits] for lane in lanes)
        for low in range(0, bits, plane_bits)
    ]


class SoftUnloader(Unloader):
    """Make LLRs of the reader's words, a chunk at a time, and pack them as the decisions are.

    Attributes:
        task: The reader's, which holds while it gives the task's words.
    """

    _port_bits = SOFT_BITS

    def _word(self) -> data.StructLayout:
        return _turned_word(self._shape)

    def _items(self, m: Module, platform: object, pipe: Pipeline, chunk: Value) -> Value:
        datapath, word = datapath_of(self._shape.design), self.words.payload
        kept = items_of(pipe.register(chunk, "kept"), self._rows.lanes)
        stage, is_empty = pipe.register(word.stage, "stage"), pipe.mark(word.empty)
        pipe.step()
        llrs = datapath.soft_llrs(m, platform, pipe, kept, stage)
        return Mux(pipe.catch_up(is_empty, "is_empty"), 0, llrs)

    def _transposer(self, m: Module, platform: object) -> Transposer:
        bits = datapath_of(self._shape.design).llr_bits
        transposer = Transposer(self._rows, to_words=False, soft_bits=bits)
        place(m, platform, "soft_transposer", transposer)
        return transposer


class SoftOutput(wiring.Component):
    """Keep a soft value beside each decision, and send those of a block that is unloaded.

    Both are written in one cycle to the same bank, and that bank is read for both, so they belong
    to the same iteration. Each has its own RAM and reader, so neither stream waits for the other.

    Attributes:
        decides: The engine writes `decisions` to `address`, and `soft` has their soft values.
        task: Must hold from `task_begins` for as long as this unit is `busy`.
    """

    def __init__(self, shape: CoreShape, program: Program, rows: Rows) -> None:
        self._shape, self._program, self._rows = shape, program, rows
        super().__init__(
            {
                "decides": In(1),
                "address": In(index_bits(shape.counts.decision_words)),
                "decisions": In(shape.records.decision_word),
                "soft": In(EngineSizes(shape).soft),
                "task_begins": In(1),
                "task": In(shape.records.task),
                "busy": Out(1),
                "beats": Out(stream.Signature(piece(rows.items * SOFT_BITS))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, task, size = self._shape, self.task, _belief_ram(self._shape)
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        reader = place(m, platform, "soft_reader", SoftReader(shape, self._program))
        unloader = place(m, platform, "soft_unloader", SoftUnloader(shape, self._rows))
        wiring.connect(m, reader.words, unloader.words)
        wiring.connect(m, unloader.beats, wiring.flipped(self.beats))

        word = struct(_word(shape), self.decisions, bits=self.soft.bits, stage=self.soft.stage)
        leaves = task.unload & ~task["count"] if shape.spec.count_corrections else task.unload
        m.d.comb += [
            *ram.write(self.decides & (self.address < size.words), self.address, word),
            *ram.read(reader.read_enable, reader.read_address),
            reader.word.eq(ram.read_data),
            reader.task_begins.eq(self.task_begins & leaves),
            reader.task.eq(task),
            unloader.task.eq(task),
        ]
        m.d.sync += self.busy.eq(reader.task_begins | self.busy & ~reader.finished)
        return m

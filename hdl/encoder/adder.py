"""The encoder's datapath: a shifter and an accumulator, between the RAMs."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.encoder.shape import QUEUE_SLACK, EncoderShape
from ibldpc.hdl.parts.memories import Ram, index_bits, interleaved
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import control, delayed, register, staged, wire
from ibldpc.hdl.parts.shifter import Shifter, lanes_below, moved
from ibldpc.hdl.verilog.library import place

# The queue's level, and then its flag, follow a word by a cycle each.
_ROOM_CYCLES = 2


class Adder(wiring.Component):
    """Read a word for each operation, move it, and add it to the sum. Nothing stalls inside.

    Attributes:
        lanes: The bits of a word that are in use. The others may hold anything.
        input_word: The input RAM's word, one cycle after `input_address`.
        is_storing: A sum is on its way to the work RAM.
        emits: `word` is the next of the output, and with `finished` the block's last.
    """

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "valid": In(1),
                "operation": In(shape.operation),
                "half": In(1),
                "lanes": In(shape.lanes.bit_length()),
                "input_enable": Out(1),
                "input_address": Out(index_bits(shape.rams["input_ram"].words)),
                "input_word": In(shape.lanes),
                "is_storing": Out(1),
                "emits": Out(1),
                "word": Out(shape.lanes),
                "ends_column": Out(1),
                "finished": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, size = self._shape, self._shape.rams["work_ram"]
        work = place(m, platform, size.name, Ram(size.bits, size.words))
        pipe = Pipeline(m, None)
        address = interleaved(self.operation.source, self.operation.part, shape.parts)
        address = pipe.register(address, "address")
        valid, operation = staged(m, self.valid, "is_read"), pipe.register(self.operation, "read")
        pipe.step()
        m.d.comb += [
            self.input_enable.eq(valid & operation.from_input),
            self.input_address.eq(Cat(self.half, address)),
            *work.read(valid & ~operation.from_input, address),
        ]
        reading, tags = pipe.mark(valid), pipe.mark(operation)
        word = Mux(pipe.register(operation.from_input, "is_input"), self.input_word, work.read_data)
        if shape.any_size:
            word &= delayed(m, lanes_below(m, self.lanes, shape.lanes), "in_use")
        word = pipe.register(word, "source_word")
        amount = pipe.register(operation.amount, "early_amount")
        rest = pipe.register((self.lanes + ~amount)[: len(amount)], "rest")
        amount = pipe.register(amount, "amount")
        pipe.step(ROW_CYCLES)

        # Raising by one lane and then by the rest leaves nothing of a word whose amount is 0.
        lowered = moved(m, platform, "lowered", word, amount, Value.shift_right)
        raised = moved(m, platform, "raised", Cat(0, word)[: len(word)], rest, Value.shift_left)
        pipe.step(Shifter.latency)
        operation = pipe.catch_up(tags, "moved")
        lowered = pipe.register(Mux(operation.takes_lowered, lowered, 0), "lowered_word")
        raised = pipe.register(Mux(operation.takes_raised, raised, 0), "raised_word")
        operation = pipe.register(operation, "taken")
        pipe.step()

        valid = pipe.catch_up_flag(reading, "moving")
        valid, operation, term = self._join(m, pipe, valid, operation, lowered, raised)
        total = pipe.register(self._add(m, platform, valid, operation, term), "total")
        address = pipe.register(interleaved(operation.target, operation.index, shape.parts), "to")
        ends = Cat(operation.stores, operation.emits, operation.final & operation.last_pass)
        stores, emits, finished = staged(m, Mux(valid, ends, 0), "ending")
        pipe.step()
        if pipe.stage + _ROOM_CYCLES > QUEUE_SLACK:
            raise ValueError("the output queue keeps too little room for the adder's stages")

        about = "A bit for each stage that holds a pass whose sum is to be stored."
        storing = control(pipe.stage, "storing", about)
        m.d.sync += storing.eq(Cat(self.valid & self.operation.stores, storing))
        m.d.sync += self.is_storing.eq(self.valid & self.operation.stores | storing[:-1].any())
        m.d.comb += [
            *work.write(stores, address, total),
            self.emits.eq(emits),
            self.word.eq(total),
            self.ends_column.eq(delayed(m, operation.last_pass, "column_ends")),
            self.finished.eq(finished),
        ]
        return m

    def _join(
        self,
        m: Module,
        pipe: Pipeline,
        valid: Value,
        operation: data.View,
        lowered: Value,
        raised: Value,
    ) -> tuple[Value, data.View, Value]:
        """Return each word of the moved column: one pass's lowered bits, and the next one's raised.

        The last word takes what the first pass raised. It goes on in the cycle after the last pass,
        which is free, since a first pass completes no word.
        """
        held, own = (
            delayed(m, value, name, enable=valid)
            for name, value in (("held_word", lowered), ("held", operation))
        )
        first = delayed(m, raised, "first_raised", enable=valid & operation.first_pass)
        closes = staged(m, valid & operation.last_pass, "closes")
        pipe.step()
        joins = staged(m, closes | valid & ~operation.first_pass, "is_joined")
        term = pipe.register(held ^ Mux(closes, first, raised), "term")
        own = pipe.register(own, "joined")
        pipe.step()
        return joins, own, term

    def _add(
        self, m: Module, platform: object, valid: Value, operation: data.View, term: Value
    ) -> Value:
        nothing = Const(0, len(term))
        if size := self._shape.rams.get("sum_ram"):
            ram = place(m, platform, size.name, Ram(size.bits, size.words, registered=False))
            total = wire(m, Mux(operation.begins, nothing, ram.read_data) ^ term, "added")
            m.d.comb += [ram.read_address.eq(operation.index)]
            m.d.comb += ram.write(valid, operation.index, total)
            return total
        accumulator = register(len(term), "accumulator")
        total = wire(m, Mux(operation.begins, nothing, accumulator) ^ term, "added")
        with m.If(valid):
            m.d.sync += accumulator.eq(total)
        return total

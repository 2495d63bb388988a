"""The encoder's input side: from a block's beats to its words in the input RAM."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.encoder.shape import HALVES, EncoderShape
from ibldpc.hdl.parts.memories import choice_bits, index_bits, interleaved
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct
from ibldpc.hdl.ports.framer import CONTROL, Extent, Framer, cut_row
from ibldpc.hdl.verilog.library import place


# To this framer each word is a column, and each chunk a row.
class _Framer(Framer):
    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        super().__init__(shape.spec, shape.block, {"last_part": Out(choice_bits(shape.parts))})

    def _settings(self, m: Module, word: data.View) -> data.View:
        known, rate, size = self._code_of(m, word)
        errors = struct(self._shape.errors, bad_control=~known, too_short=0, too_long=0)
        return struct(self._shape.block, word, rate=rate, size=size, errors=errors)

    def _describe(self, m: Module, platform: object, block: data.View) -> Extent:
        form = self._shape.program.forms.held(m, platform, block.size, "form", cycles=ROW_CYCLES)
        m.d.comb += [self.block.eq(block), self.last_part.eq(form.last_part)]
        last_row = form.last_chunk if self._shape.chunks > 1 else None
        return Extent(form.last_word, last_row, form.last_item).shortened_by(form)


class Loader(wiring.Component):
    """Cut a block's beats into words, fill one half of the input RAM with them, and offer it.

    The next block is loaded once this one is taken, since the other half is then free.

    Attributes:
        half: Where the block on offer is, or the next will be.
    """

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "control": In(stream.Signature(CONTROL)),
                "beats": In(stream.Signature(piece(shape.spec.beat_items))),
                "block": Out(stream.Signature(shape.block)),
                "half": Out(1),
                "write_enable": Out(1),
                "write_address": Out(index_bits(shape.rams["input_ram"].words)),
                "write_data": Out(shape.lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, beat = self._shape, self.beats.payload
        framer = place(m, platform, "framer", _Framer(shape))
        wiring.connect(m, wiring.flipped(self.control), framer.control)
        m.d.comb += [
            framer.valid.eq(self.beats.valid),
            framer.last.eq(beat.last),
            framer.has_room.eq(~self.block.valid),
            self.beats.ready.eq(framer.ready),
            self.block.payload.eq(delayed(m, framer.block, "loaded_block", enable=framer.loaded)),
        ]
        m.d.sync += self.block.valid.eq(framer.loaded | self.block.valid & ~self.block.ready)
        with m.If(self.block.valid & self.block.ready):
            m.d.sync += self.half.eq(~self.half)

        bits, cycles = cut_row(m, platform, framer, beat.bits, Const(0, 1))
        row = delayed(m, framer.row, "row", cycles=cycles)
        valid = staged(m, framer.moves, "moving", cycles=cycles)
        chunk = control(range(shape.chunks), "chunk", "The chunk's place in its word.")
        with m.If(valid):
            m.d.sync += chunk.eq(Mux(row.ends_column, 0, chunk + 1))
        word = Cat(
            delayed(m, bits[: shape.chunk_bits], f"chunk_{index}", enable=chunk == index)
            for index in range(shape.chunks)
        )

        column = register(index_bits(shape.rams["input_ram"].words // HALVES), "column")
        part = Signal(choice_bits(shape.parts))
        with m.If(framer.begins):
            m.d.sync += column.eq(0)
        with m.Elif(valid & row.ends_column & (part == framer.last_part)):
            m.d.sync += [column.eq(column + 1), part.eq(0)]
        with m.Elif(valid & row.ends_column):
            m.d.sync += part.eq(part + 1)
        address = Cat(self.half, interleaved(column, part, shape.parts))[: len(self.write_address)]
        m.d.comb += [
            self.write_enable.eq(staged(m, valid & row.ends_column, "writing")),
            self.write_address.eq(delayed(m, address, "address")),
            self.write_data.eq(word),
            framer.stored.eq(valid & row.final),
        ]
        return m

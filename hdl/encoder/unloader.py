"""The encoder's output side: from words to beats."""

from amaranth import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.encoder.shape import EncoderShape
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, selected, staged, wire
from ibldpc.hdl.ports.unloader import Packer, give_row
from ibldpc.hdl.verilog.library import place


class Unloader(wiring.Component):
    """Split words into chunks, and pack those into beats with no gaps."""

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        beats = stream.Signature(piece(shape.spec.beat_items))
        super().__init__({"words": In(stream.Signature(shape.output)), "beats": Out(beats)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, width = self._shape, self._shape.chunk_bits
        packer = place(m, platform, "packer", Packer(shape.spec.beat_items))
        wiring.connect(m, packer.beats, wiring.flipped(self.beats))
        advance = wire(m, ~packer.rows.valid | packer.rows.ready, "advance")

        word = delayed(m, self.words.payload, "word", enable=self.words.ready)
        is_held = staged(m, self.words.valid, "is_held", self.words.ready)
        chunk = control(range(shape.chunks), "chunk", "The place in the word of the next chunk.")
        ends = wire(m, word.blank | (chunk == word.last_chunk), "ends_word")
        m.d.comb += self.words.ready.eq(~is_held | advance & ends)
        with m.If(is_held & advance):
            m.d.sync += chunk.eq(Mux(ends, 0, chunk + 1))
        bits = selected(chunk, [word.bits[at : at + width] for at in range(0, shape.lanes, width)])
        last_item = Mux(word.blank, 0, Mux(ends, word.last_item, width - 1))
        last_item = wire(m, last_item, "last_item")
        give_row(m, packer, advance, is_held, Mux(word.blank, 0, bits), last_item, ends & word.last)
        return m

"""The encoder's output side: from words to beats."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.encoder.shape import EncoderShape
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, selected, staged, struct, wire
from ibldpc.hdl.ports.packer import Packer, give_row, pack_beats
from ibldpc.hdl.ports.reorderer import Reorderer, ReorderSizes
from ibldpc.hdl.verilog.library import place

# The other fields of an output word are the same for its whole column, or count at its end.
_OF_A_WORD = ("bits", "last_chunk", "last_item", "ends_column", "blank")


class Unloader(wiring.Component):
    """Split words into chunks, and pack those into beats with no gaps."""

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        beats = stream.Signature(piece(shape.spec.beat_items))
        super().__init__({"words": In(stream.Signature(shape.output)), "beats": Out(beats)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, width = self._shape, self._shape.chunk_bits
        rows = pack_beats(m, platform, self.beats, shape.spec.most_shortened)
        advance = Signal(name="advance")
        word = delayed(m, self.words.payload, "word", enable=self.words.ready)
        is_held = staged(m, self.words.valid, "is_held", self.words.ready)
        chunk = control(range(shape.chunks), "chunk", "The place in the word of the next chunk.")
        ends = wire(m, chunk == word.last_chunk, "ends_word")
        m.d.comb += self.words.ready.eq(~is_held | advance & ends)
        with m.If(is_held & advance):
            m.d.sync += chunk.eq(Mux(ends, 0, chunk + 1))
        bits = selected(chunk, [word.bits[at : at + width] for at in range(0, shape.lanes, width)])
        bits = Mux(word.blank, 0, bits)
        last_item = wire(m, Mux(ends, word.last_item, width - 1), "last_item")
        if not shape.reordering:
            given = give_row(
                m, rows, "masked", is_held, bits, last_item, word, last=ends & word.last
            )
        else:
            # The reorderer wants each column to begin a piece, so the columns are packed apart.
            about = [name for name, _ in shape.output if name not in _OF_A_WORD]
            tag = struct(data.StructLayout({n: shape.output[n].width for n in about}), word)
            aligner = Packer(shape.spec.beat_items, tag.shape().size)
            place(m, platform, "column_packer", aligner)
            fields = {"last": ends & word.ends_column, "tag": tag}
            given = give_row(m, aligner.rows, "masked", is_held, bits, last_item, **fields)
            self._reorder(m, platform, shape.reordering, aligner.beats, tag.shape(), rows)
        m.d.comb += advance.eq(given)
        return m

    def _reorder(
        self,
        m: Module,
        platform: object,
        sizes: ReorderSizes,
        pieces: stream.Interface,
        tag_layout: data.StructLayout,
        rows: stream.Interface,
    ) -> None:
        """Pass the plain columns on. The others go through the reorderer, before the next block."""
        reorderer = place(m, platform, "reorderer", Reorderer(sizes, to_columns=False))
        piece, tag = pieces.payload, tag_layout(pieces.payload.tag)
        final = wire(m, piece.last & tag.last, "final")
        column = control(len(tag.last_plain), "column", "The block's plain columns so far.")
        in_tail = control(1, "in_tail", "The plain columns have passed.")
        in_strip = control(range(sizes.items), "in_strip", "The column's place in its strip.")
        is_reordering = control(1, "is_reordering", "A block's last bits are in the reorderer.")
        given, strip_is_full = reorderer.given, in_strip == sizes.items - 1
        with m.If(given.valid & given.ready & given.payload.final):
            m.d.sync += is_reordering.eq(0)
        with m.If(pieces.valid & pieces.ready & final):
            m.d.sync += [column.eq(0), in_tail.eq(0), in_strip.eq(0), is_reordering.eq(in_tail)]
        with m.Elif(pieces.valid & pieces.ready & piece.last & in_tail):
            m.d.sync += in_strip.eq(Mux(strip_is_full, 0, in_strip + 1))
        with m.Elif(pieces.valid & pieces.ready & piece.last):
            m.d.sync += column.eq(column + 1)
            m.d.sync += in_tail.eq(tag.interleaved & (column == tag.last_plain))

        last_item = Mux(piece.last, tag.column_end, sizes.items - 1)
        flags = {"ends_row": piece.last, "ends_strip": final | piece.last & strip_is_full}
        own = struct(sizes.piece, items=piece.bits, last_item=last_item, final=final, **flags)
        due = sizes.piece(wire(m, Mux(is_reordering, given.payload, own), "due"))
        valid = Mux(is_reordering, given.valid, pieces.valid & ~in_tail)
        advance = give_row(
            m, rows, "ordered", valid, due["items"], due.last_item, tag, last=due.final
        )
        m.d.comb += [
            reorderer.taken.payload.eq(own),
            reorderer.taken.valid.eq(pieces.valid & in_tail),
            given.ready.eq(advance),
            pieces.ready.eq(Mux(in_tail, reorderer.taken.ready, advance & ~is_reordering)),
        ]

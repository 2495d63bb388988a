"""The output side of a core whose beats are not its words."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.datapaths.lane import Datapath
from ibldpc.hdl.interface import SOFT_BITS
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import delayed, selected, struct, wire
from ibldpc.hdl.ports.packer import give_row, pack_beats
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Transposer
from ibldpc.hdl.verilog.library import place


class Unloader(wiring.Component):
    """Split the finisher's words into chunks, turn them into rows, and pack those into beats.

    Attributes:
        task: The finisher's, which holds while it gives the task's words.
    """

    def __init__(self, shape: CoreShape, rows: Rows, soft: Datapath | None = None) -> None:
        """With `soft`, the words hold what that datapath keeps of each bit, and the beats LLRs."""
        self._shape, self._rows, self._soft = shape, rows, soft
        self._soft_bits, self._item_bits = (soft.soft_bits, SOFT_BITS) if soft else (0, 1)
        word = piece(shape.lanes * (self._soft_bits or 1))
        super().__init__(
            {
                "task": In(shape.records.task),
                "words": In(stream.Signature(word)),
                "beats": Out(stream.Signature(piece(rows.items * self._item_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, spec, packed = self._rows, self._shape.spec, self.beats
        if spec.beat:
            packed = pack_beats(m, platform, self.beats, spec.most_shortened, self._item_bits)
        advance = Signal(name="advance")
        if rows.has_parts:
            transposer = Transposer(rows, to_words=False, soft_bits=self._soft_bits)
            place(m, platform, f"{'soft' if self._soft else 'output'}_transposer", transposer)
            m.d.comb += [
                transposer.taken.valid.eq(self.words.valid),
                transposer.taken.payload.eq(self._split(m, platform, transposer.taken.ready)),
                transposer.given.ready.eq(advance),
            ]
            valid, row = transposer.given.valid, transposer.given.payload
        else:
            valid, row = self.words.valid, self._split(m, platform, advance)

        last_item = wire(m, Mux(row.ends_column, row.form.last_item, rows.items - 1), "last_item")
        fields = {"last": row.ends_column & row.final}
        bits = self._given(m, platform, row["items"])
        m.d.comb += advance.eq(
            give_row(
                m,
                packed,
                "masked",
                valid,
                bits,
                last_item,
                row.form,
                item_bits=self._item_bits,
                **fields,
            )
        )
        return m

    def _given(self, m: Module, platform: object, items: Value) -> Value:
        """A row has fewer items than a word, so this is the cheap place to make the LLRs."""
        if not self._soft:
            return items
        llrs = [Signal(signed(SOFT_BITS), name=f"llr_{item}") for item in range(self._rows.items)]
        for item, llr in enumerate(llrs):
            kept = items.word_select(item, self._soft_bits)
            m.d.comb += llr.eq(self._soft.soft_llr(m, platform, kept, f"table_{item}"))
        return Cat(llrs)

    def _split(self, m: Module, platform: object, ready: Value) -> data.View:
        """Return the chunk of the finisher's word that is due. A faulty block is one zero."""
        rows, word = self._rows, self.words.payload
        form = rows.forms.read(m, platform, self.task.code.size)
        form = form.shape()(delayed(m, Mux(self.task.blank, 0, form), "form", cycles=2))
        chunk = Signal(range(rows.chunks))
        ends = wire(m, chunk == form.last_chunk, "ends_word")
        m.d.comb += self.words.ready.eq(ready & ends)
        with m.If(self.words.valid & ready):
            m.d.sync += chunk.eq(Mux(ends, 0, chunk + 1))
        layout = rows.piece(rows.lanes, self._soft_bits or 1)
        width = layout["items"].width
        starts = range(0, len(word.bits), width)
        bits = selected(chunk, [word.bits[start : start + width] for start in starts])
        flags = {"ends_word": ends, "ends_column": ends, "empty": 0, "final": word.last}
        return struct(layout, items=bits, form=form, **flags)

"""The output side of a core whose beats are not its words."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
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

    def __init__(self, shape: CoreShape, rows: Rows) -> None:
        self._shape, self._rows = shape, rows
        beat = data.StructLayout({"bits": rows.items, "last": 1})
        super().__init__(
            {
                "task": In(shape.records.task),
                "words": In(stream.Signature(shape.records.output_word)),
                "beats": Out(stream.Signature(beat)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows = self._rows
        packed = pack_beats(m, platform, self.beats, self._shape.spec.most_shortened)
        advance = Signal(name="advance")
        if rows.has_parts:
            transposer = place(m, platform, "output_transposer", Transposer(rows, to_words=False))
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
        fields |= {} if self._shape.spec.beat else {"count": rows.items}
        bits = row["items"]
        m.d.comb += advance.eq(
            give_row(m, packed, "masked", valid, bits, last_item, row.form, **fields)
        )
        return m

    def _split(self, m: Module, platform: object, ready: Value) -> data.View:
        """Return the chunk of the finisher's word that is due. A faulty block is one zero bit."""
        rows, word = self._rows, self.words.payload
        form = rows.forms.read(m, platform, self.task.code.size)
        form = form.shape()(delayed(m, Mux(self.task.blank, 0, form), "form", cycles=2))
        chunk = Signal(range(rows.chunks))
        ends = wire(m, chunk == form.last_chunk, "ends_word")
        m.d.comb += self.words.ready.eq(ready & ends)
        with m.If(self.words.valid & ready):
            m.d.sync += chunk.eq(Mux(ends, 0, chunk + 1))
        starts = range(0, len(word.bits), rows.lanes)
        bits = selected(chunk, [word.bits[start : start + rows.lanes] for start in starts])
        flags = {"ends_word": ends, "ends_column": ends, "empty": 0, "final": word.last}
        return struct(rows.piece(rows.lanes, 1), items=bits, form=form, **flags)

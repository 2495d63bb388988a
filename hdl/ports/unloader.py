"""The output side of a core whose beats are not its words."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import delayed, items_of, selected, staged, struct, wire
from ibldpc.hdl.ports.packer import give_row, pack_beats
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Transposer
from ibldpc.hdl.verilog.library import place


class Unloader(wiring.Component):
    """Split the finisher's words into chunks, turn them into rows, and pack those into beats.

    Attributes:
        task: The finisher's, which holds while it gives the task's words.
    """

    _port_bits = 1

    def __init__(self, shape: CoreShape, rows: Rows) -> None:
        self._shape, self._rows = shape, rows
        super().__init__(
            {
                "task": In(shape.records.task),
                "words": In(stream.Signature(self._word())),
                "beats": Out(stream.Signature(piece(rows.items * self._port_bits))),
            }
        )

    def _word(self) -> data.StructLayout:
        return self._shape.records.output_word

    def _items(self, m: Module, platform: object, pipe: Pipeline, chunk: Value) -> Value:
        """Return the items for a chunk of the word's lanes. It may step `pipe`."""
        return chunk

    def _transposer(self, m: Module, platform: object) -> Transposer:
        transposer = Transposer(self._rows, to_words=False)
        place(m, platform, "output_transposer", transposer)
        return transposer

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, spec, packed, port_bits = self._rows, self._shape.spec, self.beats, self._port_bits
        if spec.beat:
            packed = pack_beats(m, platform, self.beats, spec.most_shortened, port_bits)
        advance = Signal(name="advance")
        if rows.has_parts:
            transposer = self._transposer(m, platform)
            valid, chunk = self._split(m, platform, transposer.taken.ready)
            m.d.comb += [
                transposer.taken.valid.eq(valid),
                transposer.taken.payload.eq(chunk),
                transposer.given.ready.eq(advance),
            ]
            valid, row = transposer.given.valid, transposer.given.payload
        else:
            valid, row = self._split(m, platform, advance)

        last_item = wire(m, Mux(row.ends_column, row.form.last_item, rows.items - 1), "last_item")
        items = Cat(
            Cat(item, item[-1].replicate(port_bits - len(item)))
            for item in items_of(row["items"], rows.items if rows.has_parts else rows.lanes)
        )
        fields = {"last": row.ends_column & row.final, "item_bits": port_bits}
        m.d.comb += advance.eq(
            give_row(m, packed, "masked", valid, items, last_item, row.form, **fields)
        )
        return m

    def _split(self, m: Module, platform: object, ready: Value) -> tuple[Value, data.View]:
        """Return whether a chunk is due, and that chunk. A faulty block is one zero."""
        rows, word = self._rows, self.words.payload
        form = rows.forms.read(m, platform, self.task.code.size)
        form = form.shape()(delayed(m, Mux(self.task.blank, 0, form), "form", cycles=2))
        chunk = Signal(range(rows.chunks))
        ends = wire(m, chunk == form.last_chunk, "ends_word")
        m.d.comb += self.words.ready.eq(ready & ends)
        with m.If(self.words.valid & ready):
            m.d.sync += chunk.eq(Mux(ends, 0, chunk + 1))
        width = len(word.bits) // self._shape.lanes * rows.lanes
        bits = selected(
            chunk, [word.bits[at : at + width] for at in range(0, len(word.bits), width)]
        )
        flags = {"ends_word": ends, "ends_column": ends, "empty": 0, "final": word.last}
        pipe = Pipeline(m, ready)
        tags = pipe.mark(struct(rows.piece(0, 0), items=0, form=form, **flags))
        items = self._items(m, platform, pipe, bits)
        valid = self.words.valid
        if pipe.stage:
            valid = staged(m, valid, "has_chunk", ready, pipe.stage)
        layout = rows.piece(rows.lanes, len(items) // rows.lanes)
        return valid, struct(layout, pipe.catch_up(tags, "tags"), items=items)

"""The output side of a core whose beats are not its words."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.parts.registers import control, delayed, selected, staged, struct, wire
from ibldpc.hdl.parts.shifter import lanes_below
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Transposer
from ibldpc.hdl.verilog.library import place


class Packer(wiring.Component):
    """Pack rows into beats with no gaps. A row holds `count` bits, and zeros above them."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        row = data.StructLayout({"bits": bits, "count": bits.bit_length(), "last": 1})
        beat = data.StructLayout({"bits": bits, "last": 1})
        super().__init__({"rows": In(stream.Signature(row)), "beats": Out(stream.Signature(beat))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, row, beat = self._bits, self.rows.payload, self.beats.payload
        rest = control(bits, "rest", "The bits that wait for the next beat.")
        filled = Signal(range(bits))
        flushing = control(1, "flushing", "The last row has spilled into one more beat.")
        free = wire(m, ~self.beats.valid | self.beats.ready, "free")
        joined = wire(m, ((row.bits << filled) | rest)[: 2 * bits], "joined")
        total = wire(m, filled + row.count, "total")
        spills = wire(m, total > bits, "spills")
        m.d.comb += self.rows.ready.eq(free & ~flushing)
        with m.If(free):
            m.d.sync += self.beats.valid.eq(0)
            with m.If(flushing):
                m.d.sync += [self.beats.valid.eq(1), beat.eq(Cat(rest, 1))]
                m.d.sync += [rest.eq(0), filled.eq(0), flushing.eq(0)]
            with m.Elif(self.rows.valid & ((total >= bits) | row.last)):
                m.d.sync += [
                    self.beats.valid.eq(1),
                    beat.eq(Cat(joined[:bits], row.last & ~spills)),
                ]
                m.d.sync += [rest.eq(joined[bits:]), filled.eq(Mux(spills, total - bits, 0))]
                m.d.sync += flushing.eq(row.last & spills)
            with m.Elif(self.rows.valid):
                m.d.sync += [rest.eq(joined), filled.eq(total)]
        return m


def give_row(
    m: Module,
    packer: Packer,
    advance: Value,
    valid: Value,
    bits: Value,
    last_item: Value,
    last: Value,
    count: int | None = None,
) -> None:
    """Hand a packer the bits up to `last_item`, through a register. `count` pads them."""
    row = struct(
        packer.rows.payload.shape(),
        bits=bits & Cat(1, lanes_below(m, last_item, len(bits))),
        count=count or last_item + 1,
        last=last,
        cut=("bits", "count"),
    )
    m.d.comb += [
        packer.rows.valid.eq(staged(m, valid, "is_masked", advance)),
        packer.rows.payload.eq(delayed(m, row, "masked", enable=advance)),
    ]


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
        packer = place(m, platform, "packer", Packer(rows.items))
        wiring.connect(m, packer.beats, wiring.flipped(self.beats))
        advance = wire(m, ~packer.rows.valid | packer.rows.ready, "advance")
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
        last = row.ends_column & row.final
        count = None if self._shape.spec.beat else rows.items
        give_row(m, packer, advance, valid, row["items"], last_item, last, count)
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

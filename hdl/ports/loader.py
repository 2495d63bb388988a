"""The input side: from a block's beats to its words in the channel RAM."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.file.model import LLR8_LARGEST
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.datapaths.roms import channel_rom
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.registers import delayed, items_of, register, staged, struct, wire
from ibldpc.hdl.parts.shifter import lanes_below
from ibldpc.hdl.ports.framer import CONTROL, Extent, Framer, Tail, cut_row
from ibldpc.hdl.ports.quantizer import ChannelQuantizer
from ibldpc.hdl.ports.reorderer import Reorderer, ReorderSizes
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import HALVES, Transposer
from ibldpc.hdl.verilog.library import place, place_lanes


class _Framer(Framer):
    def __init__(self, shape: CoreShape, rows: Rows) -> None:
        self._shape, self._rows = shape, rows
        ports = {"form": Out(rows.forms.layout), "load": Out(rows.loads.layout), "freed": In(1)}
        ports |= {"length": Out(rows.lengths.layout)} if rows.reordering else {}
        super().__init__(shape.spec, shape.records.block, ports)

    def _settings(self, m: Module, word: data.View) -> data.View:
        shape = self._shape
        known, rate, size = self._code_of(m, word)
        known &= (word.iterations != 0) & (word.iterations <= shape.design.iterations)
        return struct(
            shape.records.block,
            word,
            cut=("limit",),
            limit=word.iterations,
            code=struct(shape.records.code, rate=rate, size=size),
            wide=0,
            errors=struct(shape.records.errors, bad_control=~known, too_short=0, too_long=0),
        )

    def _describe(self, m: Module, platform: object, block: data.View) -> Extent:
        rows, size = self._rows, block.code.size
        length = rows.lengths.held(m, platform, block.code.rate, "length")
        wide = self.load.wide & ~block.errors.bad_control
        m.d.comb += [
            self.form.eq(rows.forms.held(m, platform, size, "block_form", cycles=ROW_CYCLES)),
            self.load.eq(rows.loads.held(m, platform, size, "block_load", cycles=ROW_CYCLES)),
            self.block.eq(struct(block.shape(), block, wide=wide, cut=("wide",))),
        ]
        has_rows = any(each["last_row"] for each in rows.loads.rows)
        last_row = self.load.last_row if has_rows else None
        extent = Extent(length.last_column, last_row, self.form.last_item)
        if rows.reordering:
            m.d.comb += self.length.eq(length)
            tail = Tail(length.last_plain, length.last_tail_row, length.last_tail_item)
            extent = extent._replace(tail=tail)
        return extent.shortened_by(self.load)

    def _plans(self, m: Module, may_plan: Value, begins_column: Value) -> Value:
        if not self._rows.has_parts:
            return super()._plans(m, may_plan, begins_column)
        room = Signal(range(HALVES + 1), init=HALVES)
        plans = super()._plans(m, may_plan & (~begins_column | (room != 0)), begins_column)
        # The reorderer's columns are freed too, when all of the framer's have been.
        freed = self.freed & (room != HALVES) if self._rows.reordering else self.freed
        m.d.sync += room.eq(room + freed - (plans & begins_column))
        return plans


class Loader(wiring.Component):
    """Fill `slot` once it `has_room` for `block`, then pulse `loaded`.

    Beats are cut into the rows of each column, which are quantized, parted, and joined into words.
    Nothing stalls on that way, since the framer plans a row only when there is room for it.
    """

    def __init__(self, shape: CoreShape, rows: Rows) -> None:
        self._shape, self._rows = shape, rows
        items = rows.items * shape.spec.input_lane_bits
        fillers = {"fillers": rows.items} if shape.spec.in_receiver else {}
        beat = data.StructLayout({"items": items, "empty": 1, "last": 1, **fillers})
        signs = {"written": Out(shape.records.sent_word), "signs": Out(shape.records.sign_word)}
        super().__init__(
            {
                "control": In(stream.Signature(CONTROL)),
                "beats": In(stream.Signature(beat)),
                "has_room": In(1),
                "slot": In(shape.widths.slot),
                "loaded": Out(1),
                "block": Out(shape.records.block),
                "write_enable": Out(1),
                "write_address": Out(index_bits(shape.counts.channel_words)),
                "write_data": Out(shape.records.channel_word),
            }
            | ({"write_column": Out(shape.leaf_bits)} if shape.skips_empty_layers else {})
            | (signs if shape.spec.count_corrections else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, rows, beat = self._shape, self._rows, self.beats.payload
        framer = place(m, platform, "framer", _Framer(shape, rows))
        wiring.connect(m, wiring.flipped(self.control), framer.control)
        m.d.comb += [
            framer.valid.eq(self.beats.valid),
            framer.last.eq(beat.last),
            framer.has_room.eq(self.has_room),
            self.beats.ready.eq(framer.ready),
            self.block.eq(framer.block),
            self.loaded.eq(framer.loaded),
        ]

        if shape.spec.beat:
            items, cycles = self._cut(m, platform, framer)
        else:
            items, cycles = delayed(m, beat["items"], "items"), 1
        row, empty = delayed(m, framer.row, "row", cycles=cycles), delayed(m, beat.empty, "flagged")
        valid = staged(m, framer.moves, "moving", cycles=cycles)
        if shape.spec.has_quantizer:
            items, erased = self._quantize(m, platform, items, valid, row, framer.form.last_item)
            row = delayed(m, row, "labelled_row", cycles=2)
            valid = staged(m, valid, "is_labelled", cycles=2)
            empty = erased if shape.spec.beat else erased | delayed(m, empty, "empty", cycles=2)
        layout = rows.piece(rows.items, rows.label_bits)
        piece = struct(
            layout, row, items=items, form=framer.form, empty=empty, ends_word=row.ends_column
        )

        has_room = Signal(init=1, name="has_column_room")
        if sizes := rows.reordering:
            valid, piece = self._reorder(m, platform, sizes, framer, has_room, valid, row, piece)
        if rows.has_parts:
            transposer = place(m, platform, "input_transposer", Transposer(rows, to_words=True))
            m.d.comb += [
                has_room.eq(transposer.taken.ready),
                transposer.taken.valid.eq(valid),
                transposer.taken.payload.eq(piece),
                transposer.given.ready.eq(1),
                framer.freed.eq(transposer.freed),
            ]
            valid, piece = transposer.given.valid, transposer.given.payload
        self._store(m, framer, valid, piece)
        return m

    def _cut(self, m: Module, platform: object, framer: Framer) -> tuple[Value, int]:
        """Return a row, and its cycles. To be left uncounted, a filler has a ninth bit set."""
        spec, beat = self._shape.spec, self.beats.payload
        marks = int(spec.in_receiver and spec.count_corrections)
        items = Cat(
            Cat(item, Const(0, marks)) for item in items_of(beat["items"], self._rows.items)
        )
        known_zero = Const(LLR8_LARGEST | marks << 8, 8 + marks) if spec.has_quantizer else Const(0)
        fillers = beat.fillers if spec.in_receiver else None
        return cut_row(m, platform, framer, items, known_zero, fillers)

    def _reorder(
        self,
        m: Module,
        platform: object,
        sizes: ReorderSizes,
        framer: Framer,
        has_room: Value,
        valid: Value,
        row: data.View,
        piece: data.View,
    ) -> tuple[Value, data.View]:
        """Pass the plain rows on, and after them the tail's, which have been put into columns."""
        reorderer = place(m, platform, "reorderer", Reorderer(sizes, to_columns=True))
        flags = {"ends_row": row.ends_column, "ends_strip": 0}
        taken = struct(sizes.piece, piece, last_item=framer.length.last_tail_item, **flags)
        m.d.comb += [
            reorderer.taken.valid.eq(valid & row.in_tail),
            reorderer.taken.payload.eq(taken),
            reorderer.given.ready.eq(has_room),
        ]
        given, layout = reorderer.given.payload, piece.shape()
        ends = {"ends_word": given.ends_row, "ends_column": given.ends_row}
        ordered = struct(layout, given, form=framer.form, empty=0, **ends)
        either = layout(wire(m, Mux(reorderer.given.valid, ordered, piece), "ordered"))
        return wire(m, reorderer.given.valid | valid & ~row.in_tail, "is_ordered"), either

    def _quantize(
        self,
        m: Module,
        platform: object,
        items: Value,
        valid: Value,
        row: data.View,
        last_item: Value,
    ) -> tuple[Value, Value]:
        """Return a row's labels two cycles later, and whether its column is all 0 so far."""
        count, rom = self._rows.items, channel_rom(self._shape.spec)
        units = place_lanes(m, platform, "quantizer", lambda: ChannelQuantizer(rom), count, {})
        signs = wire(m, Cat(row.odd_column, ~row.odd_column), "signs")
        m.d.comb += [
            units["llr"].eq(Cat(item[:8] for item in items_of(items, count))),
            units["erased_sign"].eq(signs.replicate(count // 2 + 1)),
        ]
        informed = ~units["erased"]
        if any(form["last_item"] < count - 1 for form in self._rows.forms.rows):
            in_last_row = delayed(
                m, Cat(1, lanes_below(m, last_item, count))[:count], "in_last_row"
            )
            informed &= Mux(row.ends_column, in_last_row, (1 << count) - 1)
        informed = delayed(m, informed, "informed")
        erased = register(1, "erased", "All of the column's LLRs so far are 0.")
        begins = delayed(m, row.begins_column, "begins_column")
        with m.If(staged(m, valid, "is_informed")):
            m.d.sync += erased.eq((erased | begins) & (informed == 0))
        labels = units["label"]
        if self._shape.spec.count_corrections:
            each = zip(
                items_of(labels, count), units["erased"], items_of(items, count), strict=True
            )
            labels = Cat(Cat(label, ~is_zero & ~item[8:].any()) for label, is_zero, item in each)
        return delayed(m, labels, "labels", cycles=2), erased

    def _store(self, m: Module, framer: Framer, valid: Value, piece: data.View) -> None:
        """Join chunks into words, and write those to the slot."""
        shape, rows = self._shape, self._rows
        labels = piece["items"][: rows.lanes * rows.label_bits]
        empty, writes = piece.empty, valid & piece.ends_word
        stored = valid & piece.ends_column & piece.final
        if rows.chunks > 1:
            chunk = Signal(range(rows.chunks))
            with m.If(valid):
                m.d.sync += chunk.eq(Mux(piece.ends_word, 0, chunk + 1))
            labels = Cat(
                delayed(m, labels, f"chunk_{index}", enable=chunk == index)
                for index in range(rows.chunks)
            )
            empty, writes = delayed(m, empty, "word_empty"), staged(m, writes, "writing")
        column = register(index_bits(shape.counts.sent_columns), "column")
        part = Signal(shape.widths.part)
        with m.If(framer.begins):
            m.d.sync += column.eq(0)
        with m.Elif(writes & (part == framer.load.last_pass if shape.sharing.passes > 1 else 1)):
            m.d.sync += [column.eq(column + 1), part.eq(0)]
        with m.Elif(writes):
            m.d.sync += part.eq(part + 1)
        items = items_of(labels, len(labels) // rows.label_bits)[: shape.lanes]
        label_bits = shape.spec.channel_lane_bits
        labels = Cat(item[:label_bits] for item in items)
        m.d.comb += [
            self.write_enable.eq(writes),
            self.write_address.eq(shape.channel_address(self.slot, column, part, framer.load.wide)),
            self.write_data.eq(struct(shape.records.channel_word, labels=labels, empty=empty)),
            framer.stored.eq(stored),
        ]
        if shape.skips_empty_layers:
            m.d.comb += self.write_column.eq(column[: shape.leaf_bits])
        if shape.spec.count_corrections:
            where = {"valid": writes, "slot": self.slot, "column": column, "part": part}
            informed = Cat(item[-1] for item in items) if shape.spec.has_quantizer else Const(1)
            if not shape.spec.beat:
                # Under tuser the items mean nothing.
                informed = Mux(empty, 0, informed)
            m.d.comb += [
                self.written.eq(struct(self.written.shape(), framer.load, cut=("wide",), **where)),
                self.signs.negative.eq(Cat(item[label_bits - 1] for item in items)),
                self.signs.informed.eq(informed),
            ]

"""The transposer turns a column's rows into the words of its parts, or back."""

from collections.abc import Sequence
from math import gcd, lcm
from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.memories import Ram, RamSize, choice_bits
from ibldpc.hdl.parts.registers import control, delayed, register, selected, staged, struct, wire
from ibldpc.hdl.parts.tables import Table
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.verilog.library import place

# Columns in the banks at once: one is written while the other is read.
HALVES = 2


class _Cell(NamedTuple):
    """Where an item is kept within its chunk."""

    bank: int
    row: int


def cell_of(position: int, parts: int, banks: int) -> _Cell:
    """Skew the rows so that neither a row nor every `parts`-th item meets a bank twice."""
    skew = position // lcm(parts, banks) % gcd(parts, banks)
    return _Cell((position + skew) % banks, position // banks)


class _Side:
    """The wiring of the rows' or the words' side: for each step of each route, its items' cells.

    Attributes:
        choices: For each bank that is written, or item that is read, all that it is ever wired to.
    """

    def __init__(self, rows: Rows, name: str, *, of_words: bool, writes: bool) -> None:
        self.of_words = of_words
        self.items = rows.lanes if of_words else rows.items
        self.steps: list[dict[int, _Cell]] = []
        for fold, passes in rows.routes:
            parts = fold * passes
            for step in range(parts):
                start = step // passes + step % passes * fold if of_words else step * rows.items
                positions = range(start, parts * rows.items, parts if of_words else 1)
                cells = enumerate(cell_of(p, parts, rows.items) for p in positions[: self.items])
                self.steps.append({i: cell for i, cell in cells if cell.row < rows.rows_a_chunk})

        self.choices: dict[int, list[int]] = {}
        settings: dict[tuple[str, int], list[int]] = {}

        def note(kind: str, index: int, step: int, value: int) -> None:
            settings.setdefault((kind, index), [0] * len(self.steps))[step] = value

        for step, cells_of in enumerate(self.steps):
            for item, (bank, row) in cells_of.items():
                target, source = (bank, item) if writes else (item, bank)
                known = self.choices.setdefault(target, [])
                known += [source] * (source not in known)
                note("choice", target, step, known.index(source))
                note("row", bank, step, row)
                note("used", bank, step, writes)
        # Many settings are alike in every step, and then share a field.
        names: dict[tuple[int, ...], str] = {}
        self._fields = {
            key: names.setdefault(tuple(values), f"{key[0]}_{key[1]}")
            for key, values in settings.items()
        }
        entries = ({n: values[s] for values, n in names.items()} for s in range(len(self.steps)))
        meanings = {
            "choice": "which item bank {} takes" if writes else "which bank item {} comes from",
            "row": "the row of bank {}",
            "used": "bank {} is written",
        }
        self.table = Table(
            name, "a step of a route; settings that are alike share a field", entries, meanings
        )
        self.banks = {cell.bank for cells_of in self.steps for cell in cells_of.values()}

    def setting(self, entry: data.View, kind: str, index: int) -> Value:
        return entry[self._fields[kind, index]]


class Banks:
    """The RAMs of a transposer, and their wiring. `to_words` holds labels, the other way bits.

    With `soft_bits`, that other way holds LLRs of that width.
    """

    def __init__(self, rows: Rows, *, to_words: bool, soft_bits: int = 0) -> None:
        name = "folding" if to_words else "unfolding"
        self.writer = _Side(rows, f"{name}_write", of_words=not to_words, writes=True)
        self.reader = _Side(rows, f"{name}_read", of_words=to_words, writes=False)
        self.numbers = sorted(self.writer.banks & self.reader.banks)
        self.row_bits, self.chunk_bits = map(choice_bits, (rows.rows_a_chunk, rows.chunks))
        words = HALVES << self.row_bits + self.chunk_bits
        bits = rows.label_bits if to_words else soft_bits or 1
        name = f"soft_{name}" if soft_bits else name
        purpose = f"A bank of the {name} transposer"
        self.ram = RamSize(f"{name}_ram", words, bits, purpose, count=len(self.numbers))


class Transposer(wiring.Component):
    """Take a column as rows and give it as chunks of words, or the other way round.

    There is a bank for each item of a row, so a row or a chunk moves in one cycle.

    Attributes:
        freed: A pulse when the banks have room for one more column.
    """

    def __init__(self, rows: Rows, *, to_words: bool, soft_bits: int = 0) -> None:
        self._rows, self._banks = rows, Banks(rows, to_words=to_words, soft_bits=soft_bits)
        self._writer, self._reader = self._banks.writer, self._banks.reader
        self._bits = bits = self._banks.ram.bits
        super().__init__(
            {
                "taken": In(stream.Signature(rows.piece(self._writer.items, bits))),
                "given": Out(stream.Signature(rows.piece(self._reader.items, bits))),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self._banks.ram
        banks = {
            bank: place(m, platform, size.name, Ram(size.bits, size.words), f"bank_{bank}")
            for bank in self._banks.numbers
        }
        text = "Columns so far. The low bit is the half, and the other tells full from empty."
        written, read, freed = (control(2, name, text) for name in ("written", "read", "left"))
        about = data.StructLayout({"form": self._rows.forms.layout, "empty": 1, "final": 1})
        columns = [register(about, f"column_{half}") for half in range(HALVES)]
        m.d.comb += self.taken.ready.eq((written ^ freed) != HALVES)
        m.d.sync += freed.eq(freed + self.freed)
        with m.If(self._write(m, platform, banks, written[0])):
            m.d.sync += written.eq(written + 1)
            for half, column in enumerate(columns):
                with m.If(written[0] == half):
                    m.d.sync += column.eq(struct(about, self.taken.payload))

        advance = wire(m, ~self.given.valid | self.given.ready, "advance")
        reading = Signal()
        column = register(about, "column")
        moves = wire(m, advance & reading, "reads")
        step, chunk, ends_word, ends = self._count(m, self._reader, column.form, moves, "read")
        with m.If(~reading):
            m.d.sync += [reading.eq(written != read), column.eq(selected(read[:1], columns))]
        with m.Elif(advance & ends):
            m.d.sync += [reading.eq(0), read.eq(read + 1)]
        piece = struct(
            self.given.payload.shape(), column, items=0, ends_word=ends_word, ends_column=ends
        )
        entry = self._reader.table.held(m, platform, column.form.route + step, "route", advance, 2)
        where = delayed(m, Cat(chunk, read[0]), "read_place", enable=advance, cycles=2)
        piece, valid = (
            delayed(m, piece, "routed", enable=advance, cycles=2),
            staged(m, reading, "is_routed", advance, 2),
        )
        m.d.comb += self.freed.eq(advance & valid & piece.ends_column)
        for bank, ram in banks.items():
            m.d.comb += ram.read(advance & valid, self._address(self._reader, entry, bank, where))

        outputs = {bank: ram.read_data for bank, ram in banks.items()}
        entry = delayed(m, entry, "read_route", enable=advance)
        items = (self._chosen(self._reader, entry, i, outputs) for i in range(self._reader.items))
        items_read = delayed(m, Cat(items), "items_read", enable=advance)
        piece = delayed(m, piece, "piece", enable=advance, cycles=2)
        m.d.comb += [
            self.given.payload.eq(struct(piece.shape(), piece, items=items_read)),
            self.given.valid.eq(staged(m, valid, "is_read", advance, 2)),
        ]
        return m

    def _write(self, m: Module, platform: object, banks: dict[int, Ram], half: Value) -> Value:
        """Write each piece three cycles after it is taken. Return whether it ends its column."""
        side, piece = self._writer, self.taken.payload
        moves = wire(m, self.taken.valid & self.taken.ready, "writes")
        step, chunk, _, ends = self._count(m, side, piece.form, moves, "write")
        entry = side.table.held(m, platform, piece.form.route + step, "write_route", cycles=2)
        items = delayed(m, piece["items"], "items_taken", cycles=2)
        inputs = {item: items.word_select(item, self._bits) for item in range(side.items)}
        wired = {b: delayed(m, self._chosen(side, entry, b, inputs), f"wired_{b}") for b in banks}
        entry, valid = delayed(m, entry, "wired_route"), staged(m, moves, "is_wired", cycles=3)
        where = delayed(m, Cat(chunk, half), "write_place", cycles=3)
        for bank, ram in banks.items():
            enable = valid & side.setting(entry, "used", bank)
            m.d.comb += ram.write(enable, self._address(side, entry, bank, where), wired[bank])
        return moves & ends

    def _count(
        self, m: Module, side: _Side, form: data.View, moves: Value, name: str
    ) -> Sequence[Value]:
        """Return the step within the route, the chunk, and whether they end a word and a column."""
        step = Signal(len(form.last_part), name=f"{name}_step")
        chunk = Signal(self._banks.chunk_bits, name=f"{name}_chunk")
        last_step, last_chunk = step == form.last_part, chunk == form.last_chunk
        last_chunk = wire(m, last_chunk, f"{name}_last_chunk")
        ends = last_chunk & (last_step if side.of_words else step == form.final_row)
        ends = wire(m, ends, f"{name}_ends")
        inner, outer = (chunk, step) if side.of_words else (step, chunk)
        with m.If(moves & ends):
            m.d.sync += [inner.eq(0), outer.eq(0)]
        with m.Elif(moves & (last_chunk if side.of_words else last_step)):
            m.d.sync += [inner.eq(0), outer.eq(outer + 1)]
        with m.Elif(moves):
            m.d.sync += inner.eq(inner + 1)
        return step, chunk, last_chunk, ends

    def _address(self, side: _Side, entry: data.View, bank: int, where: Value) -> Value:
        row = Cat(side.setting(entry, "row", bank), Const(0, self._banks.row_bits))
        return Cat(row[: self._banks.row_bits], where)

    def _chosen(
        self, side: _Side, entry: data.View, target: int, sources: dict[int, Value]
    ) -> Value:
        nothing = Const(0, self._bits)
        options = [sources.get(source, nothing) for source in side.choices.get(target, ())]
        return selected(side.setting(entry, "choice", target), options) if options else nothing

"""Between DVB's order of the parity bits and block columns.

The parity bits are a matrix with a row for each of Z lanes and a column for each of q layers. The
standard sends it row by row, and the cores work column by column. Both sides move a *piece* of up
to W items in a cycle, where W is the beat.

Banks that give any W items of a row or of a column in one cycle would be W narrow RAMs, which fill
block RAMs badly. So the matrix is turned in two steps. It is cut into *strips* of W columns. One
wide RAM holds every piece of every row, and orders them by strip or by row. The narrow banks then
need to hold only one strip.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire
from ibldpc.hdl.parts.shifter import Shifter
from ibldpc.hdl.verilog.library import place


class ReorderSizes(NamedTuple):
    """`tiles` are the pieces of the longest column, and `pieces` those of the largest matrix."""

    items: int
    bits: int
    tiles: int
    pieces: int

    @property
    def piece(self) -> data.StructLayout:
        """`final` marks the matrix's last piece. The items after `last_item` mean nothing."""
        flags = dict.fromkeys(("ends_row", "ends_strip", "final"), 1)
        last_item = index_bits(self.items)
        return data.StructLayout({"items": self.items * self.bits, "last_item": last_item, **flags})

    @property
    def rams(self) -> list[RamSize]:
        bank = self.tiles << index_bits(self.items)
        return [
            RamSize("parity_ram", self.pieces, self.items * self.bits, "A frame's parity part"),
            RamSize("strip_ram", bank, self.bits, "A bank of one strip of it", count=self.items),
        ]


def reorder_sizes(spec: CoreSpec, bits: int) -> ReorderSizes | None:
    """Return None for a core with no interleaved code."""
    items = spec.beat_items
    shapes = [(g.lifting_sizes[-1], len(g.layers)) for g in spec.design.graphs if g.interleaved]
    if not shapes:
        return None
    tiles, pieces = (
        max(-(-z // items) for z, _ in shapes),
        max(z * -(-q // items) for z, q in shapes),
    )
    return ReorderSizes(items, bits, tiles, pieces)


class _Turner(wiring.Component):
    def __init__(self, sizes: ReorderSizes, *, to_columns: bool) -> None:
        self._sizes, self._to_columns = sizes, to_columns
        pieces = stream.Signature(sizes.piece)
        super().__init__({"taken": In(pieces), "given": Out(pieces)})


class PieceTurner(_Turner):
    """Take rows of pieces. Give all their first pieces as a row, then their second, and so on."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, piece, size = self._sizes, self.taken.payload, self._sizes.rams[0]
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        bits = len(ram.read_address)
        address = control(bits, "address", "The word that is written or read next.")
        row, column = (
            control(bits, name, "Of the pieces as they came.") for name in ("row", "place")
        )
        last_row, last_column = register(bits, "last_row"), register(bits, "last_place")
        advance = wire(m, ~self.given.valid | self.given.ready, "advance")
        ends_row, in_last = (
            wire(m, row == last_row, "ends_row"),
            wire(m, column == last_column, "last"),
        )

        with m.FSM(name="phase") as fsm:
            with m.State("FILL"), m.If(self.taken.valid):
                m.d.sync += [address.eq(address + 1), last_row.eq(row), last_column.eq(column)]
                m.d.sync += [row.eq(row + piece.ends_row), column.eq(column + 1)]
                with m.If(piece.ends_row):
                    m.d.sync += column.eq(0)
                with m.If(piece.final):
                    m.d.sync += [address.eq(0), row.eq(0)]
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(advance):
                m.d.sync += [address.eq(address + last_column + 1), row.eq(row + 1)]
                with m.If(ends_row):
                    m.d.sync += [address.eq(column + 1), row.eq(0), column.eq(column + 1)]
                with m.If(ends_row & in_last):
                    m.d.sync += [address.eq(0), column.eq(0)]
                    m.next = "FILL"

        fills, reads = fsm.ongoing("FILL"), fsm.ongoing("DRAIN")
        # The last strip is the narrow one.
        is_short = in_last if self._to_columns else ends_row
        narrow = delayed(m, piece.last_item, "narrow", enable=fills)
        flags = {"ends_row": ends_row, "ends_strip": ends_row, "final": ends_row & in_last}
        tags = struct(
            sizes.piece, items=0, last_item=Mux(is_short, narrow, sizes.items - 1), **flags
        )
        tags = delayed(m, tags, "tags", enable=advance)
        word = struct(sizes.piece, tags, items=ram.read_data)
        m.d.comb += [
            self.taken.ready.eq(fills),
            *ram.write(fills & self.taken.valid, address, piece["items"]),
            *ram.read(reads & advance, address),
            self.given.payload.eq(delayed(m, word, "word", enable=advance)),
            self.given.valid.eq(staged(m, reads, "reading", advance, cycles=2)),
        ]
        return m


class StripTurner(_Turner):
    """Take a strip row by row and give it column by column, or the other way round.

    The item in row r and column c is in bank (c - r) mod W, so neither a piece of a row nor a piece
    of a column meets a bank twice. A *tile* is W rows of the strip, and a *turn* is a row or column
    within that.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, piece, size = self._sizes, self.taken.payload, self._sizes.rams[1]
        count, last = sizes.items, sizes.items - 1
        turn = control(range(count), "turn", "The row that is taken, or the column that is given.")
        tile = control(range(sizes.tiles), "tile", "The tile that is written or read.")
        rows = [
            control(range(count), f"row_{bank}", "The row that a bank reads.", init=-bank % count)
            for bank in range(count)
        ]
        takes = wire(m, self.taken.valid & self.taken.ready, "takes")
        latest = {"turn": turn, "tile": tile, "item": piece.last_item, "is_final": piece.final}
        last_turn, last_tile, last_item, final = (
            delayed(m, value, f"last_{name}", enable=takes) for name, value in latest.items()
        )
        advance = wire(m, ~self.given.valid | self.given.ready, "advance")
        at_last_tile = wire(m, tile == last_tile, "at_last_tile")
        ends = wire(m, at_last_tile & (turn == last_item), "ends")
        ends_row = at_last_tile if self._to_columns else Const(1)

        banks = [
            place(m, platform, size.name, Ram(size.bits, size.words), f"bank_{bank}")
            for bank in range(count)
        ]
        pipe = Pipeline(m, None)
        writes, where, ending = map(pipe.mark, (takes, Cat(turn, tile), takes & piece.ends_strip))
        skewed = self._rotated(m, platform, pipe, "skewed", piece["items"], turn, 1)
        writes, where = pipe.catch_up_flag(writes, "writing"), pipe.catch_up(where, "where")
        is_filled = pipe.catch_up_flag(ending, "ending")

        def step(is_long: bool, ends_row: Value) -> None:
            """A long row is a piece in each tile. Any other row is one piece."""
            onward = turn.eq(Mux(turn == last, 0, turn + 1))
            if is_long:
                m.d.sync += tile.eq(Mux(ends_row, 0, tile + 1))
                with m.If(ends_row):
                    m.d.sync += onward
            else:
                m.d.sync += [onward, tile.eq(tile + (turn == last))]

        with m.FSM(name="phase") as fsm:
            with m.State("FILL"), m.If(self.taken.valid):
                step(not self._to_columns, piece.ends_row)
                with m.If(piece.ends_strip):
                    m.next = "SETTLE"
            with m.State("SETTLE"), m.If(is_filled):
                m.d.sync += [turn.eq(0), tile.eq(0), *(row.eq(row.init) for row in rows)]
                m.next = "DRAIN"
            with m.State("DRAIN"), m.If(advance):
                step(self._to_columns, ends_row)
                with m.If(ends_row):
                    m.d.sync += [row.eq(rows[bank - 1]) for bank, row in enumerate(rows)]
                with m.If(ends):
                    m.d.sync += [turn.eq(0), tile.eq(0)]
                    m.next = "FILL"

        reads = fsm.ongoing("DRAIN")
        for bank, ram in enumerate(banks):
            m.d.comb += ram.write(writes, where, skewed.word_select(bank, sizes.bits))
            m.d.comb += ram.read(reads & advance, Cat(rows[bank], tile))
        flags = {"ends_row": ends_row, "ends_strip": ends, "final": ends & final}
        tags = struct(sizes.piece, items=0, last_item=Mux(ends_row, last_turn, last), **flags)
        self._give(m, platform, advance, reads, tags, turn, Cat(ram.read_data for ram in banks))
        m.d.comb += self.taken.ready.eq(fsm.ongoing("FILL"))
        return m

    def _give(
        self,
        m: Module,
        platform: object,
        advance: Value,
        reads: Value,
        tags: data.View,
        turn: Signal,
        read: Value,
    ) -> None:
        """Row r of column c is in bank c - r, so the banks are rotated by c and then reversed."""
        sizes, pipe = self._sizes, Pipeline(m, advance)
        valid, own = pipe.mark(reads), pipe.mark(tags)
        amount = pipe.register(turn, "read_turn")
        pipe.step()
        rotated = self._rotated(m, platform, pipe, "unskewed", read, amount, advance)
        items = Cat(
            rotated.word_select(-row % sizes.items, sizes.bits) for row in range(sizes.items)
        )
        m.d.comb += [
            self.given.payload.eq(struct(sizes.piece, pipe.catch_up(own, "tags"), items=items)),
            self.given.valid.eq(pipe.catch_up_flag(valid, "reading")),
        ]

    def _rotated(
        self,
        m: Module,
        platform: object,
        pipe: Pipeline,
        name: str,
        items: Value,
        amount: Value,
        enable: Value | int,
    ) -> Value:
        shifter = Shifter(lanes=self._sizes.items, bits=self._sizes.bits, any_size=False)
        place(m, platform, "strip_shifter", shifter, f"{name}_shifter")
        m.d.comb += shifter.drive(enable, items, amount, self._sizes.items)
        pipe.step(shifter.latency + 1)
        return pipe.register(shifter.rotated, name)


class Reorderer(_Turner):
    """Take a frame's parity part in the standard's order and give it by columns, or the reverse.

    A row of pieces is one lane's items on the standard's side, and one column on the other.
    """

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, way = self._sizes, {"to_columns": self._to_columns}
        pieces = place(m, platform, "piece_turner", PieceTurner(sizes, **way))
        strips = place(m, platform, "strip_turner", StripTurner(sizes, **way))
        first, second = (pieces, strips) if self._to_columns else (strips, pieces)
        wiring.connect(m, wiring.flipped(self.taken), first.taken)
        wiring.connect(m, second.given, wiring.flipped(self.given))
        between = first.given.payload
        m.d.comb += [
            second.taken.valid.eq(first.given.valid),
            second.taken.payload.eq(struct(sizes.piece, between, ends_row=between.ends_strip)),
            first.given.ready.eq(second.taken.ready),
        ]
        return m

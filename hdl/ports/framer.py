"""The framer checks a control word, and counts the block's beats and rows."""

from itertools import pairwise

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.interface import CONTROL_BITS, CONTROL_FIELDS
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import HALVES

CONTROL = data.FlexibleLayout(
    CONTROL_BITS, {field.name: data.Field(field.width, field.offset) for field in CONTROL_FIELDS}
)


class Framer(wiring.Component):
    """Plan a block's rows a cycle ahead, so that `ready` is a register. `valid` is the data port's.

    A block that ends early still gets all its rows, so that no later unit is left halfway.

    Attributes:
        begins: A pulse before a block's first row. `block`, `form` and `load` then hold to its end.
        moves: The row `row` is there. It starts within the last beat, or within this one.
        freed: The transposer has room for one more column.
        stored: A pulse when the block's last word is written.
    """

    def __init__(self, shape: CoreShape, rows: Rows) -> None:
        self._shape, self._rows = shape, rows
        used = rows.items.bit_length() if shape.spec.beat else 0
        row = {"used": used, "begins_column": 1, "ends_column": 1, "odd_column": 1, "final": 1}
        super().__init__(
            {
                "control": In(stream.Signature(CONTROL)),
                "valid": In(1),
                "last": In(1),
                "ready": Out(1),
                "has_room": In(1),
                "begins": Out(1),
                "block": Out(shape.records.block),
                "form": Out(rows.forms.layout),
                "load": Out(rows.loads.layout),
                "moves": Out(1),
                "row": Out(data.StructLayout(row)),
                "freed": In(1),
                "stored": In(1),
                "loaded": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows, by_tlast = self._rows, self._shape.spec.framing == "tlast"
        block = register(self._shape.records.block, "settings", "The block that is being loaded.")
        is_stored = control(1, "is_stored", "The block's last word has been written.")
        has_ended = control(1, "has_ended", "The packet's last beat has been taken.")
        counting, draining = Signal(name="counting"), Signal(name="draining")
        word = delayed(m, self.control.payload, "word", enable=self.control.ready)
        settings, bad = self._settings(m, word), block.errors.bad_control
        length = rows.lengths.held(m, platform, block.code.rate, "length")
        size = block.code.size
        m.d.comb += [
            self.form.eq(rows.forms.held(m, platform, size, "block_form", cycles=ROW_CYCLES)),
            self.load.eq(rows.loads.held(m, platform, size, "block_load", cycles=ROW_CYCLES)),
            self.block.eq(struct(block.shape(), block, wide=self.load.wide & ~bad, cut=("wide",))),
        ]

        ended = has_ended | self.ready & self.valid & self.last if by_tlast else draining
        ended = wire(m, ended, "ended")
        advance = wire(m, ~self.ready | self.valid, "advance", "No beat is being waited for.")
        row, needs_beat, plans = self._plan(m, counting & advance, length.last_column)
        m.d.sync += [
            has_ended.eq(ended & ~self.begins),
            is_stored.eq(Mux(self.begins, bad, is_stored | self.stored)),
        ]
        m.d.comb += [
            self.row.eq(delayed(m, row, "planned", enable=advance)),
            self.moves.eq(advance & staged(m, plans, "is_planned", advance)),
        ]
        with m.If(advance):
            m.d.sync += self.ready.eq((plans & needs_beat | draining) & ~ended)

        # The tables of the block's size take a state for each of their cycles.
        lookups = [f"LOOK_UP_{cycle}" for cycle in range(ROW_CYCLES)]
        with m.FSM(name="block") as fsm:
            with m.State("REST"):
                m.d.sync += self.control.ready.eq(1)
                m.next = "AWAIT_CONTROL"
            with m.State("AWAIT_CONTROL"), m.If(self.control.valid):
                m.d.sync += self.control.ready.eq(0)
                m.next = "CHECK"
            with m.State("CHECK"):
                m.d.sync += block.eq(settings)
                m.next = lookups[0]
            for state, following in pairwise([*lookups, "AWAIT_ROOM"]):
                with m.State(state):
                    m.next = following
            with m.State("AWAIT_ROOM"), m.If(self.has_room):
                m.next = "BEGIN"
            with m.State("BEGIN"):
                with m.If(bad):
                    m.next = "DRAIN"
                with m.Else():
                    m.next = "COUNT"
            with m.State("COUNT"), m.If(plans):
                with m.If(needs_beat & ended):
                    m.d.sync += block.errors.too_short.eq(1)
                with m.If(row.final):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(advance):
                with m.If(ended):
                    m.next = "AWAIT_STORE"
                with m.Elif(~bad):
                    m.d.sync += block.errors.too_long.eq(1)
            with m.State("AWAIT_STORE"), m.If(is_stored):
                m.next = "REPORT"
            with m.State("REPORT"):
                m.next = "REST"
        m.d.comb += [
            counting.eq(fsm.ongoing("COUNT")),
            draining.eq(fsm.ongoing("DRAIN")),
            self.begins.eq(fsm.ongoing("BEGIN")),
            self.loaded.eq(fsm.ongoing("REPORT")),
        ]
        return m

    def _plan(
        self, m: Module, may_plan: Value, last_column: Value
    ) -> tuple[data.View, Value, Value]:
        """Return the next row, whether it needs another beat, and whether it is planned now."""
        rows, layout = self._rows, self.row.shape()
        column = Signal(len(last_column))
        number: Value = Const(0)
        begins = ends = Const(1)
        if any(each["last_row"] for each in rows.loads.rows):
            number = Signal(len(self.load.last_row), name="row_number")
            begins, ends = number == 0, wire(m, number == self.load.last_row, "ends_column")
        if rows.has_parts:
            room = Signal(range(HALVES + 1), init=HALVES)
            may_plan &= ~begins | (room != 0)
        plans = wire(m, may_plan, "plans")
        final = wire(m, ends & (column == last_column), "final")
        if rows.has_parts:
            m.d.sync += room.eq(room + self.freed - (plans & begins))
        with m.If(plans):
            m.d.sync += column.eq(Mux(final, 0, column + ends))
            if isinstance(number, Signal):
                m.d.sync += number.eq(Mux(ends, 0, number + 1))

        used, needs_beat = Const(0, 0), Const(1)
        if self._shape.spec.beat:
            used = Signal(layout["used"].width, init=rows.items, name="used")
            reach = wire(m, used + self.form.last_item, "reach")
            spills = wire(m, reach >= rows.items, "spills")
            needs_beat = ~ends | spills
            with m.If(plans & ends):
                m.d.sync += used.eq(Mux(final, rows.items, reach + Mux(spills, 1 - rows.items, 1)))
        flags = {"begins_column": begins, "ends_column": ends, "odd_column": column[0]}
        return struct(layout, used=used, final=final, **flags), needs_beat, plans

    def _settings(self, m: Module, word: data.View) -> data.View:
        shape = self._shape
        many = shape.design.has_runtime_lifting

        def index_of(name: str, keys: list[tuple[int, int]]) -> tuple[Value, Value]:
            """Find (graph, field `name`) among `keys`. Return whether it is there, and where."""
            graph_bits, bits = (max(each).bit_length() for each in zip(*keys, strict=True))
            known, index = (
                Signal(name=f"known_{name}"),
                Signal(range(len(keys)), name=f"{name}_index"),
            )
            with m.Switch(Cat(word[name][:bits], word.graph[:graph_bits])):
                for number, (graph, value) in enumerate(keys):
                    with m.Case(graph << bits | value):
                        m.d.comb += [known.eq(1), index.eq(number)]
            return known & (Cat(word[name][bits:], word.graph[graph_bits:][: 7 * many]) == 0), index

        known, rate = index_of("layers", list(shape.rates))
        size: Value = Const(0)
        if many:
            known_size, size = index_of("z", [(each.graph, each.z) for each in shape.sizes])
            known &= known_size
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

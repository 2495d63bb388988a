"""The framer checks a control word, and counts the block's beats and rows."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.interface import CONTROL_BITS, CONTROL_FIELDS, CoreSpec
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire
from ibldpc.hdl.parts.shifter import Shifter, lanes_below
from ibldpc.hdl.verilog.library import place

CONTROL = data.FlexibleLayout(
    CONTROL_BITS, {field.name: data.Field(field.width, field.offset) for field in CONTROL_FIELDS}
)


class Extent(NamedTuple):
    """The last column of a block, the last row of a column, and the last item of that row.

    `last_row` is None where every column is one row.
    """

    last_column: Value
    last_row: Value | None
    last_item: Value


class Framer(wiring.Component):
    """Plan a block's rows a cycle ahead, so that `ready` is a register. `valid` is the data port's.

    A block that ends early still gets all its rows, so that no later unit is left halfway.

    Attributes:
        begins: A pulse before a block's first row. All that describes it then holds to its end.
        moves: The row `row` is there. It starts within the last beat, or within this one.
        freed: The transposer has room for one more column.
        stored: A pulse when the block's last word is written.
    """

    def __init__(self, spec: CoreSpec, block: data.StructLayout, ports: Mapping[str, Any]) -> None:
        self._spec = spec
        used = spec.beat_items.bit_length() if spec.beat else 0
        row = {"used": used, "begins_column": 1, "ends_column": 1, "odd_column": 1, "final": 1}
        super().__init__(
            {
                "control": In(stream.Signature(CONTROL)),
                "valid": In(1),
                "last": In(1),
                "ready": Out(1),
                "has_room": In(1),
                "begins": Out(1),
                "block": Out(block),
                **ports,
                "moves": Out(1),
                "row": Out(data.StructLayout(row)),
                "stored": In(1),
                "loaded": Out(1),
            }
        )

    @abstractmethod
    def _settings(self, m: Module, word: data.View) -> data.View:
        """Return the record of the block that a control word asks for. It has `errors`."""

    @abstractmethod
    def _describe(self, m: Module, platform: object, block: data.View) -> Extent:
        """Drive `block` and the further ports, within `ROW_CYCLES` cycles."""

    def _plans(self, m: Module, may_plan: Value, begins_column: Value) -> Value:
        """Return whether a row is planned now."""
        return wire(m, may_plan, "plans")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        by_tlast = self._spec.framing == "tlast"
        block = register(self.block.shape(), "settings", "The block that is being loaded.")
        is_stored = control(1, "is_stored", "The block's last word has been written.")
        has_ended = control(1, "has_ended", "The packet's last beat has been taken.")
        counting, draining = Signal(name="counting"), Signal(name="draining")
        word = delayed(m, self.control.payload, "word", enable=self.control.ready)
        settings, bad = self._settings(m, word), block.errors.bad_control
        extent = self._describe(m, platform, block)

        ended = has_ended | self.ready & self.valid & self.last if by_tlast else draining
        ended = wire(m, ended, "ended")
        advance = wire(m, ~self.ready | self.valid, "advance", "No beat is being waited for.")
        row, needs_beat, plans = self._plan(m, counting & advance, extent)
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

    def _plan(self, m: Module, may_plan: Value, extent: Extent) -> tuple[data.View, Value, Value]:
        """Return the next row, whether it needs another beat, and whether it is planned now."""
        items, layout = self._spec.beat_items, self.row.shape()
        column = Signal(len(extent.last_column))
        number: Value = Const(0)
        begins = ends = Const(1)
        if extent.last_row is not None:
            number = Signal(len(extent.last_row), name="row_number")
            begins, ends = number == 0, wire(m, number == extent.last_row, "ends_column")
        plans = self._plans(m, may_plan, begins)
        final = wire(m, ends & (column == extent.last_column), "final")
        with m.If(plans):
            m.d.sync += column.eq(Mux(final, 0, column + ends))
            if isinstance(number, Signal):
                m.d.sync += number.eq(Mux(ends, 0, number + 1))

        used, needs_beat = Const(0, 0), Const(1)
        if self._spec.beat:
            used = Signal(layout["used"].width, init=items, name="used")
            reach = wire(m, used + extent.last_item, "reach")
            spills = wire(m, reach >= items, "spills")
            needs_beat = ~ends | spills
            with m.If(plans & ends):
                m.d.sync += used.eq(Mux(final, items, reach + Mux(spills, 1 - items, 1)))
        flags = {"begins_column": begins, "ends_column": ends, "odd_column": column[0]}
        return struct(layout, used=used, final=final, **flags), needs_beat, plans

    def _code_of(self, m: Module, word: data.View) -> tuple[Value, Value, Value]:
        """Return whether a control word names a code, and the indices of its rate and size."""
        spec = self._spec
        many = spec.design.has_runtime_lifting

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

        known, rate = index_of("layers", list(spec.rates))
        size: Value = Const(0)
        if many:
            known_size, size = index_of("z", [(each.graph, each.z) for each in spec.sizes])
            known &= known_size
        return known, rate, size


def cut_row(
    m: Module, platform: object, beat: Value, takes: Value, used: Value, bits: int
) -> tuple[Value, int]:
    """Return the row that begins at item `used` of the last beat, and the cycles that it takes."""
    count = len(beat) // bits
    old = delayed(m, beat, "last_beat", enable=takes)
    is_new = wire(m, lanes_below(m, used, count), "is_new")
    merged = (
        Mux(is_new[i], beat.word_select(i, bits), old.word_select(i, bits)) for i in range(count)
    )
    shifter = place(m, platform, "beat_shifter", Shifter(lanes=count, bits=bits, any_size=False))
    amount = delayed(m, Mux(used == count, 0, used), "amount")
    m.d.comb += shifter.drive(1, delayed(m, Cat(merged), "merged"), amount, count)
    return delayed(m, shifter.rotated, "items"), 1 + shifter.latency + 1

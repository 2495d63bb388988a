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


class Tail(NamedTuple):
    """The columns after `last_plain` have another length. They are DVB's lanes of parity bits."""

    last_plain: Value
    last_row: Value
    last_item: Value


class Extent(NamedTuple):
    """The last column of a block, the last row of a column, and the last item of that row.

    `last_row` is None where every column is one row. A shortened block begins with items that do
    not come through the port. They fill the beat before the first from `first_used` on, and then
    `filled_beats` whole beats.
    """

    last_column: Value
    last_row: Value | None
    last_item: Value
    tail: Tail | None = None
    first_used: Value | None = None
    filled_beats: Value | None = None

    def shortened_by(self, row: data.View) -> "Extent":
        """Add those fields of a table's row that `shortening` gave."""
        own = {name: row[name] for name, _ in row.shape() if name in SHORTENING_MEANINGS}
        return self._replace(**own)


def shortening(spec: CoreSpec, graph: int) -> dict[str, int]:
    """Return a graph's part of `Extent`, as fields of a table; none if the core has no use."""
    beats, items = divmod(spec.design.graphs[graph].shortened, spec.beat_items)
    return (
        {"first_used": spec.beat_items - items, "filled_beats": beats}
        if spec.most_shortened
        else {}
    )


SHORTENING_MEANINGS = {
    "first_used": "the items of a beat that are not left for its shortened bits",
    "filled_beats": "the further beats that those bits fill",
}


class Framer(wiring.Component):
    """Plan a block's rows a cycle ahead, so that `ready` is a register. `valid` is the data port's.

    A block that ends early still gets all its rows, so that no later unit is left halfway.

    Attributes:
        begins: A pulse before a block's first row. All that describes it then holds to its end.
        moves: The row `row` is there. It starts within the last beat, or within this one.
        fills: The beat is one of shortened bits, in place of the port's.
        freed: The transposer has room for one more column.
        stored: A pulse when the block's last word is written.
    """

    def __init__(self, spec: CoreSpec, block: data.StructLayout, ports: Mapping[str, Any]) -> None:
        self._spec = spec
        used = spec.beat_items.bit_length() if spec.beat else 0
        row = {"used": used, "begins_column": 1, "ends_column": 1, "odd_column": 1, "final": 1}
        row["in_tail"] = int(any(graph.interleaved for graph in spec.design.graphs))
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
                **({"fills": Out(1)} if spec.most_shortened else {}),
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
        """Return whether a row is planned now. `begins_column` is low in the tail."""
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
        last_row, last_item, in_tail = extent.last_row, extent.last_item, Const(0)
        if tail := extent.tail:
            in_tail = control(1, "in_tail", "The plain columns have been planned.")
            last_row = Mux(in_tail, tail.last_row, 0 if last_row is None else last_row)
            last_item = Mux(in_tail, tail.last_item, last_item)
        number: Value = Const(0)
        begins = ends = Const(1)
        if last_row is not None:
            number = Signal(len(last_row), name="row_number")
            begins, ends = number == 0, wire(m, number == last_row, "ends_column")
        plans = self._plans(m, may_plan, begins & ~in_tail)
        final = wire(m, ends & (column == extent.last_column), "final")
        with m.If(plans):
            m.d.sync += column.eq(Mux(final, 0, column + ends))
            if isinstance(number, Signal):
                m.d.sync += number.eq(Mux(ends, 0, number + 1))
            if tail:
                m.d.sync += in_tail.eq((in_tail | ends & (column == tail.last_plain)) & ~final)

        used, needs_beat = Const(0, 0), Const(1)
        if self._spec.beat:
            used = Signal(layout["used"].width, init=items, name="used")
            reach = wire(m, used + last_item, "reach")
            spills = wire(m, reach >= items, "spills")
            needs_beat = ~ends | spills
            with m.If(plans & ends):
                m.d.sync += used.eq(Mux(final, items, reach + Mux(spills, 1 - items, 1)))
        if extent.filled_beats is not None:
            needs_beat = self._fill(m, extent, used, needs_beat, plans)
        flags = {"begins_column": begins, "ends_column": ends, "odd_column": column[0]}
        return struct(layout, used=used, final=final, in_tail=in_tail, **flags), needs_beat, plans

    def _fill(self, m: Module, extent: Extent, used: Value, spills: Value, plans: Value) -> Value:
        """Put the shortened bits before the packet. Return whether a row needs the port's beat."""
        left = register(Value.cast(extent.filled_beats).shape(), "filled_beats_left")
        is_filled = wire(m, plans & spills & (left != 0), "is_filled")
        with m.If(self.begins):
            m.d.sync += [used.eq(extent.first_used), left.eq(extent.filled_beats)]
        with m.Elif(is_filled):
            m.d.sync += left.eq(left - 1)
        m.d.comb += self.fills.eq(self.begins | staged(m, is_filled, "filling"))
        return spills & (left == 0)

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
    m: Module,
    platform: object,
    framer: Framer,
    beat: Value,
    known_zero: Const,
    fillers: Value | None = None,
) -> tuple[Value, int]:
    """Return the framer's row, and the cycles that it takes.

    `known_zero` takes the place of a shortened item, and of each that `fillers` marks in the beat.
    """
    bits, used, takes = len(known_zero), framer.row.used, framer.ready & framer.valid
    count = len(beat) // bits
    if "fills" in framer.signature.members:
        beat = wire(m, Mux(framer.fills, known_zero.replicate(count), beat), "filled_beat")
        takes |= framer.fills
    old = delayed(m, beat, "last_beat", enable=takes)
    is_new = wire(m, lanes_below(m, used, count), "is_new")
    merged = [
        Mux(is_new[i], beat.word_select(i, bits), old.word_select(i, bits)) for i in range(count)
    ]
    if fillers is not None:
        were_fillers = delayed(m, fillers, "last_fillers", enable=takes)
        fillers = wire(m, fillers & is_new | were_fillers & ~is_new, "is_filler")
        merged = [Mux(fillers[i], known_zero, item) for i, item in enumerate(merged)]
    shifter = place(m, platform, "beat_shifter", Shifter(lanes=count, bits=bits, any_size=False))
    amount = delayed(m, Mux(used == count, 0, used), "amount")
    m.d.comb += shifter.drive(1, delayed(m, Cat(merged), "merged"), amount, count)
    return delayed(m, shifter.rotated, "items"), 1 + shifter.latency + 1

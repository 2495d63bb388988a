"""The node units. Each is combinational, and takes the table set as an input."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.datapaths.roms import RomContents
from ibldpc.hdl.parts.memories import Rom, index_bits
from ibldpc.hdl.parts.registers import wire
from ibldpc.hdl.verilog.library import place

# An input of a variable node: a label or a part of one, and whether its word is empty.
Side = tuple[Value, Value]


def look_up(
    m: Module, platform: Any, rom: RomContents, address: Value, name: str | None = None
) -> Value:
    """Place a ROM in `m` and return its entry at `address`."""
    unit = place(m, platform, rom.name, Rom(rom.bits, rom.entries), name)
    m.d.comb += unit.address.eq(address)
    return unit.data


def exceeds(first: Value, second: Value) -> Value:
    """Compare two short numbers in gates, where `>` would take a carry chain and more LUTs."""
    greater = Const(0)
    for mine, other in zip(first, second, strict=True):
        greater = Mux(mine ^ other, mine, greater)
    return greater


class CheckNode(wiring.Component):
    """Combine two labels as a parity check does: signs by XOR, magnitudes by a ROM."""

    def __init__(self, rom: RomContents) -> None:
        self._rom = rom
        bits = rom.bits + 1
        sets = len(rom.entries) >> 2 * rom.bits
        inputs = {"table_set": In(index_bits(sets)), "first": In(bits), "second": In(bits)}
        super().__init__(inputs | {"label": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        address = Cat(self.second[:-1], self.first[:-1], self.table_set)
        magnitude = look_up(m, platform, self._rom, address)
        m.d.comb += self.label.eq(Cat(magnitude, self.first[-1] ^ self.second[-1]))
        return m


class Aligner(wiring.Component):
    """Move a label to another alphabet through one of a ROM's maps, keeping its sign."""

    def __init__(self, rom: RomContents) -> None:
        self._rom = rom
        bits = rom.bits + 1
        maps = len(rom.entries) >> rom.bits
        super().__init__({"map": In(index_bits(maps)), "source": In(bits), "label": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        magnitude = look_up(m, platform, self._rom, Cat(self.source[:-1], self.map))
        m.d.comb += self.label.eq(Cat(magnitude, self.source[-1]))
        return m


class VariableNode(wiring.Component):
    """Combine two labels of one bit by a ROM. If one is empty, the other passes on.

    A lone label goes through `alignment` into the output's alphabet. With `aligns_first=False`
    the first input is in that alphabet already. Two empty inputs give no meaningful output.

    Lean tables need no `alignment`, given that an empty input's magnitude is 0.

    The node sees only magnitudes, so that a lane can deal with the signs in the stages before and
    after it, where they share LUTs with other logic.

    Attributes:
        differ: The signs differ. An empty word has its partner's sign.
        flips: For `sign`: the result's sign is not the first's. With lean tables: if they differ.
    """

    def __init__(
        self, rom: RomContents, alignment: RomContents | None, *, aligns_first: bool
    ) -> None:
        self._rom, self._alignment, self._aligns_first = rom, alignment, aligns_first
        bits = rom.bits - 1
        sets = len(rom.entries) >> 2 * bits + 1
        super().__init__(
            {
                "table_set": In(index_bits(sets)),
                "first": In(bits),
                "first_empty": In(1),
                "second": In(bits),
                "second_empty": In(1),
                "differ": In(1),
                "magnitude": Out(bits),
                "flips": Out(1),
            }
        )

    def drive(self, table_set: Value, differ: Value, first: Side, second: Side) -> list[Any]:
        """Return the statements that drive the inputs, given (magnitude, empty) for each side."""
        ports = (self.first, self.first_empty, self.second, self.second_empty)
        pairs = zip(
            (self.table_set, self.differ, *ports), (table_set, differ, *first, *second), strict=True
        )
        return [port.eq(value) for port, value in pairs]

    def sign(self, flips: Value, first: Side, second: Side) -> Value:
        """Return the result's sign, given (sign, empty) for each side."""
        flipped = second[0] if self._alignment is None else ~first[0]
        return Mux(first[1], second[0], Mux(flips & ~second[1], flipped, first[0]))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        first, second = self.first, self.second
        entry = look_up(m, platform, self._rom, Cat(second, first, self.differ, self.table_set))
        if self._alignment is None:
            opposed = look_up(m, platform, self._rom, Cat(second, first, 1), "opposed")
            m.d.comb += [self.magnitude.eq(entry[:-1]), self.flips.eq(opposed[-1])]
            return m

        lone = (
            wire(m, Mux(self.first_empty, second, first), "lone") if self._aligns_first else second
        )
        aligned = look_up(m, platform, self._alignment, Cat(lone, self.table_set))
        if not self._aligns_first:
            aligned = Mux(self.first_empty, aligned, first)
        m.d.comb += [
            self.magnitude.eq(Mux(self.first_empty | self.second_empty, aligned, entry[:-1])),
            self.flips.eq(entry[-1]),
        ]
        return m

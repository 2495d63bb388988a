"""The node units. Each is combinational, and takes the table set as an input."""

from abc import abstractmethod
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import Rom, index_bits
from ibldpc.hdl.parts.registers import wire
from ibldpc.hdl.verilog.library import place

# An input of a variable node: a label or a part of one, and whether its word is empty.
Side = tuple[Value, Value]


def look_up(
    m: Module, platform: object, rom: RomContents, address: Value, name: str | None = None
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

    def elaborate(self, platform: object) -> Module:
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

    def elaborate(self, platform: object) -> Module:
        m = Module()
        magnitude = look_up(m, platform, self._rom, Cat(self.source[:-1], self.map))
        m.d.comb += self.label.eq(Cat(magnitude, self.source[-1]))
        return m


class VariableNode(wiring.Component):
    """Combine two labels of one bit by a ROM. If one is empty, the other passes on.

    The node sees only magnitudes, so that a lane can deal with the signs in the stages before and
    after it, where they share LUTs with other logic. Two empty inputs give no meaningful output.
    """

    def __init__(self, rom: RomContents) -> None:
        self._rom = rom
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
        flipped = self._flipped(first[0], second[0])
        return Mux(first[1], second[0], Mux(flips & ~second[1], flipped, first[0]))

    @abstractmethod
    def _flipped(self, first: Value, second: Value) -> Value:
        """Return the result's sign where `flips` is set."""

    def _entry(self, m: Module, platform: object) -> Value:
        address = Cat(self.second, self.first, self.differ, self.table_set)
        return look_up(m, platform, self._rom, address)


class LeanVariableNode(VariableNode):
    """Combine the magnitudes of two labels of one bit by a ROM. An empty input has magnitude 0.

    Attributes:
        differ: The signs differ. An empty word has its partner's sign.
        flips: Should the signs differ, the result has the second one.
    """

    def _flipped(self, first: Value, second: Value) -> Value:
        return second

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry = self._entry(m, platform)
        opposed = look_up(m, platform, self._rom, Cat(self.second, self.first, 1), "opposed")
        m.d.comb += [self.magnitude.eq(entry[:-1]), self.flips.eq(opposed[-1])]
        return m


class GeneralVariableNode(VariableNode):
    """Combine the magnitudes of two labels of one bit by a ROM.

    If one input is empty, the other passes on, through a second ROM if it is in another alphabet.

    Attributes:
        differ: The signs differ. An empty word has its partner's sign.
        flips: The result's sign is not the first input's.
    """

    def __init__(self, rom: RomContents, alignment: RomContents, *, aligns_first: bool) -> None:
        """With `aligns_first=False`, the first input is in the output's alphabet already."""
        self._alignment, self._aligns_first = alignment, aligns_first
        super().__init__(rom)

    def _flipped(self, first: Value, second: Value) -> Value:
        return ~first

    def elaborate(self, platform: object) -> Module:
        m = Module()
        first, lone, entry = self.first, self.second, self._entry(m, platform)
        if self._aligns_first:
            lone = wire(m, Mux(self.first_empty, self.second, first), "lone")
        aligned = look_up(m, platform, self._alignment, Cat(lone, self.table_set))
        if not self._aligns_first:
            aligned = Mux(self.first_empty, aligned, first)
        m.d.comb += [
            self.magnitude.eq(Mux(self.first_empty | self.second_empty, aligned, entry[:-1])),
            self.flips.eq(entry[-1]),
        ]
        return m

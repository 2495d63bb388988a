"""A ROM of records, with fields that are as wide as their values need."""

from collections.abc import Iterable, Mapping

from amaranth import Module, Value
from amaranth.lib import data

from ibldpc.hdl.parts.legends import RomContents, RomField
from ibldpc.hdl.parts.memories import Rom, index_bits
from ibldpc.hdl.parts.registers import delayed, struct
from ibldpc.hdl.verilog.library import place


class Table:
    """A field that is the same in all rows is a constant, and takes no room in the ROM.

    Args:
        address: What a row's number is.
        meanings: Of each field, for the ROM's legend. Fields such as row_3 share the entry "row",
            in which {} stands for their number.
    """

    def __init__(
        self,
        name: str,
        address: str,
        rows: Iterable[Mapping[str, int]],
        meanings: Mapping[str, str],
        *,
        registered: bool = False,
    ) -> None:
        self.rows = list(rows)
        values = {field: {int(row[field]) for row in self.rows} for field in self.rows[0]}
        widths = {field: max(max(seen).bit_length(), 1) for field, seen in values.items()}
        self.layout = data.StructLayout(widths)
        self._constants = {field: min(seen) for field, seen in values.items() if len(seen) == 1}
        self._stored = data.StructLayout(
            {field: bits for field, bits in widths.items() if field not in self._constants}
        )
        entries = tuple(
            sum(int(row[name]) << field.offset for name, field in self._stored) for row in self.rows
        )
        row_number = RomField(index_bits(len(entries)), address)
        fields = tuple(RomField(f.width, _meaning(key, meanings)) for key, f in self._stored)
        self.contents = RomContents(f"{name}_rom", entries, (row_number,), fields, registered)

    def read(
        self, m: Module, platform: object, address: Value, enable: Value | int = 1
    ) -> data.View:
        """Place the ROM in `m`, and return a row: at once, or if registered after `enable`."""
        return struct(self.layout, *self._place(m, platform, address, enable), **self._constants)

    def held(
        self,
        m: Module,
        platform: object,
        address: Value,
        name: str,
        enable: Value | None = None,
        cycles: int = 1,
    ) -> data.View:
        """Return a row of a table that is not registered, some enabled cycles later.

        A large table needs two: synthesis puts the first into a block RAM, whose word comes late.
        """
        stored = self._place(m, platform, address, 1)
        row = [delayed(m, each, name, enable=enable, cycles=cycles) for each in stored]
        return struct(self.layout, *row, **self._constants)

    def _place(
        self, m: Module, platform: object, address: Value, enable: Value | int
    ) -> list[data.View]:
        contents = self.contents
        if not contents.bits:
            return []
        rom = Rom(self._stored, contents.entries, registered=contents.registered)
        place(m, platform, contents.name, rom)
        m.d.comb += rom.address.eq(address)
        if contents.registered:
            m.d.comb += rom.enable.eq(enable)
        return [rom.data]


def _meaning(field: str, meanings: Mapping[str, str]) -> str:
    stem, _, number = field.rpartition("_")
    return f"{field}, {meanings[stem].format(number) if number.isdigit() else meanings[field]}"

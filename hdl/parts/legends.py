"""The contents of a ROM, with what its address and its data mean."""

from typing import NamedTuple


class RomField(NamedTuple):
    """Some bits of a ROM's address or data. A field of no bits does not exist in this core."""

    bits: int
    meaning: str


class RomContents(NamedTuple):
    """A ROM with ports `address` and `data`, and if `registered` also `clk` and `enable`.

    `name` is its module, without the core's prefix. Fields are listed from the lowest bit.
    """

    name: str
    entries: tuple[int, ...]
    address: tuple[RomField, ...]
    data: tuple[RomField, ...]
    registered: bool = False

    @property
    def bits(self) -> int:
        return sum(field.bits for field in self.data)

    def legend(self, port: str) -> list[str]:
        """Return a line for each field of "address" or "data", from the highest."""
        lines, lowest = [], 0
        for bits, meaning in getattr(self, port):
            if bits:
                top = f"{lowest + bits - 1}:" * (bits > 1)
                lines.append(f"{port}[{top}{lowest}]: {meaning}")
            lowest += bits
        return lines[::-1]

    @property
    def purpose(self) -> str:
        return "\n".join(f"  {line}" for port in ("address", "data") for line in self.legend(port))

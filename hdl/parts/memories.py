"""RAMs and ROMs, each in a module of its own that tools infer and an ASIC flow can replace."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Shape, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

# All that the core may rely on in a RAM, by whether its read is registered.
RAM_CONTRACTS = {
    True: "`read_data` follows `read_address` a cycle after `read_enable`, and holds while that is "
    "low. A read of the word that is being written may give anything, but the write must succeed.",
    False: "`read_data` follows `read_address` at once. A word that is being written must read as "
    "its old value until the clock edge, and as the new one after it.",
}


def index_bits(count: int) -> int:
    """Return the width of an index below `count`; at least 1, as Verilog has no empty vector."""
    return max(1, (count - 1).bit_length())


def choice_bits(choices: int) -> int:
    """Return the width of a field; one that can have only one value has no bits."""
    return (choices - 1).bit_length()


def interleaved(address: Value, owner: Value, owners: int) -> Value:
    """Return the address of one owner's word in a RAM that several share."""
    if owners & (owners - 1):
        return address * owners + owner
    return Cat(owner[: owners.bit_length() - 1], address)


@dataclass(frozen=True)
class RamSize:
    """A RAM of the core. `name` is its module, without the core's prefix, placed `count` times."""

    name: str
    words: int
    bits: int
    purpose: str
    registered: bool = True
    count: int = 1


class Ram(wiring.Component):
    """One write port and one read port. `RAM_CONTRACTS` says what its users may rely on."""

    def __init__(self, shape: ShapeLike, words: int, *, registered: bool = True) -> None:
        self.bits, self.words, self.registered = Shape.cast(shape).width, words, registered
        address = index_bits(words)
        ports = {"write_enable": In(1), "write_address": In(address), "write_data": In(shape)}
        if registered:
            ports["read_enable"] = In(1)
        super().__init__(ports | {"read_address": In(address), "read_data": Out(shape)})

    def write(self, enable: Value, address: Value, data: Value) -> list[Any]:
        """Return the statements that drive the write port."""
        return [
            self.write_enable.eq(enable),
            self.write_address.eq(address),
            self.write_data.eq(data),
        ]

    def read(self, enable: Value, address: Value) -> list[Any]:
        """Return the statements that drive a registered read port."""
        return [self.read_enable.eq(enable), self.read_address.eq(address)]

    def description(self, purpose: str | None) -> str:
        size = f"A RAM of {self.words} words of {self.bits} bits, which needs no start values."
        return f"{purpose}.\n\n" * bool(purpose) + f"{size}\n{RAM_CONTRACTS[self.registered]}"

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = Memory(shape=self.bits, depth=max(2, self.words), init=[])
        m.submodules.words = words
        write = words.write_port()
        read = words.read_port(domain="sync" if self.registered else "comb")
        m.d.comb += [
            write.en.eq(self.write_enable),
            write.addr.eq(self.write_address),
            write.data.eq(self.write_data),
            read.addr.eq(self.read_address),
            self.read_data.eq(read.data),
        ]
        if self.registered:
            m.d.comb += read.en.eq(self.read_enable)
        return m


class Rom(wiring.Component):
    """`data` follows `address` at once, or with `registered=True` a cycle after `enable`."""

    def __init__(
        self, shape: ShapeLike, entries: Sequence[int], *, registered: bool = False
    ) -> None:
        self.bits, self.entries, self.registered = Shape.cast(shape).width, entries, registered
        ports = {"address": In(index_bits(len(entries))), "data": Out(shape)}
        super().__init__(ports | ({"enable": In(1)} if registered else {}))

    def description(self, purpose: str | None) -> str:
        delay = "a cycle after `enable`" if self.registered else "at once"
        text = f"A ROM of {len(self.entries)} entries: `data` follows `address` {delay}."
        return text + f"\n\n{purpose}" * bool(purpose)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = max(2, len(self.entries))
        m.submodules.entries = rom = Memory(shape=self.bits, depth=depth, init=self.entries)
        read = rom.read_port(domain="sync" if self.registered else "comb")
        m.d.comb += [read.addr.eq(self.address), self.data.eq(read.data)]
        if self.registered:
            m.d.comb += read.en.eq(self.enable)
        return m

"""Between Amaranth's streams and the AXI4-Stream signals of a top module."""

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.interface import BitField, CoreSpec


def axi_members(spec: CoreSpec) -> dict[str, wiring.Member]:
    """Return a top module's ports, without the clock and the reset."""
    return {p.name: (In if p.direction == "input" else Out)(p.width) for p in spec.ports()[2:]}


def _payload(owner: wiring.Component, port: str) -> Value:
    return Cat(getattr(owner, f"{port}_{signal}", Cat()) for signal in ("tdata", "tlast"))


def take(m: Module, owner: wiring.Component, port: str, inward: stream.Interface) -> None:
    m.d.comb += [
        inward.payload.eq(_payload(owner, port)),
        inward.valid.eq(getattr(owner, f"{port}_tvalid")),
        getattr(owner, f"{port}_tready").eq(inward.ready),
    ]


def give(
    m: Module,
    outward: stream.Interface,
    owner: wiring.Component,
    port: str,
    word: Value | None = None,
) -> None:
    m.d.comb += [
        _payload(owner, port).eq(outward.payload if word is None else word),
        getattr(owner, f"{port}_tvalid").eq(outward.valid),
        outward.ready.eq(getattr(owner, f"{port}_tready")),
    ]


def packed(fields: tuple[BitField, ...], record: data.View) -> Value:
    """Return a port's word, with each of a record's fields at its offset."""
    word = Cat()
    for field in fields:
        word = Cat(word, Const(0, field.offset - len(word)), record[field.name])
    return word

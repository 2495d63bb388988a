"""Pipeline registers and records. Control has a reset, and data has none."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data


def register(shape: ShapeLike, name: str) -> Any:
    return Signal(shape, name=name, reset_less=True)


def wire(m: Module, value: Any, name: str) -> Any:
    """Return `value` as a named signal. Amaranth repeats an unnamed one's logic at each use."""
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


def delayed(m: Module, value: Any, name: str, *, enable: Any = None, cycles: int = 1) -> Any:
    """Return `value` as it was some enabled cycles ago."""
    for cycle in range(cycles):
        later = register(value.shape(), f"{name}_{cycle}" if cycles > 1 else name)
        m.d.sync += later.eq(_when(enable, value, later))
        value = later
    return value


def staged(
    m: Module, value: Any, name: str, enable: Any = None, cycles: int = 1, clear: Any = None
) -> Any:
    """Delay control as `delayed` does data. Reset and `clear` make it 0 in all stages."""
    stages = Signal(cycles * len(value), name=name)
    moved = _when(enable, Cat(value, stages)[: len(stages)], stages)
    m.d.sync += stages.eq(moved if clear is None else Mux(clear, 0, moved))
    return stages[-len(value) :]


def _when(enable: Any, new: Any, old: Any) -> Any:
    return new if enable is None else Mux(enable, new, old)


def struct(layout: data.StructLayout, *sources: Any, **fields: Any) -> Any:
    """Build a value of `layout` from `fields`, and from the like-named fields of `sources`."""
    for source in sources:
        fields = {name: source[name] for name, _ in source.shape()} | fields
    padded = ((Cat(Value.cast(fields[name]), Const(0, f.width)), f.width) for name, f in layout)
    return data.View(layout, Cat(value[:width] for value, width in padded))


def selected(index: Any, options: Any) -> Any:
    """Return `options[index]` as a tree of multiplexers, which every linter takes as complete."""
    level = [Value.cast(option) for option in options]
    for bit in index:
        pairs = (level[start : start + 2] for start in range(0, len(level), 2))
        level = [Mux(bit, *pair[::-1]) if len(pair) == 2 else pair[0] for pair in pairs]
    first = options[0]
    return data.View(first.shape(), level[0]) if isinstance(first, data.View) else level[0]


def next_stage(m: Module, record: Any, name: str, *, enable: Any = None) -> Any:
    """Delay a record by a cycle. Only its `valid` has a reset."""
    valid = staged(m, record.valid, f"{name}_valid", enable)
    return struct(record.shape(), delayed(m, record, name, enable=enable), valid=valid)

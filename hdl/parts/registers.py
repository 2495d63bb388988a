"""Pipeline registers and records. Control has a reset, and data has none.

An `about` text becomes a comment in the Verilog, so it speaks of the hardware alone.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import data

# The attribute of a signal that holds its comment.
COMMENT = "comment"


def _commented(about: str) -> dict[str, str]:
    return {COMMENT: about} if about else {}


def register(shape: ShapeLike, name: str, about: str = "") -> Any:
    """Return a signal for data."""
    return Signal(shape, name=name, reset_less=True, attrs=_commented(about))


def control(shape: ShapeLike, name: str, about: str, *, init: int | None = None) -> Any:
    """Return a signal that a reset sets to `init`, or to 0."""
    return Signal(shape, name=name, init=init, attrs=_commented(about))


def wire(m: Module, value: Any, name: str, about: str = "") -> Any:
    """Return `value` as a named signal. Amaranth repeats an unnamed one's logic at each use."""
    signal = control(value.shape(), name, about)
    m.d.comb += signal.eq(value)
    return signal


def delayed(
    m: Module,
    value: Any,
    name: str,
    *,
    enable: ValueLike | None = None,
    cycles: int = 1,
    about: str = "",
) -> Any:
    """Return `value` as it was some enabled cycles ago."""
    for cycle in range(cycles):
        later = register(value.shape(), f"{name}_{cycle}" if cycles > 1 else name, about)
        m.d.sync += later.eq(_when(enable, value, later))
        value = later
    return value


def staged(
    m: Module,
    value: Value,
    name: str,
    enable: ValueLike | None = None,
    cycles: int = 1,
    clear: Value | None = None,
    about: str = "",
) -> Value:
    """Delay control as `delayed` does data. Reset and `clear` make it 0 in all stages."""
    stages = control(cycles * len(value), name, about)
    moved = _when(enable, Cat(value, stages)[: len(stages)], stages)
    m.d.sync += stages.eq(moved if clear is None else Mux(clear, 0, moved))
    return stages[-len(value) :]


def _when(enable: ValueLike | None, new: ValueLike, old: ValueLike) -> Value:
    return new if enable is None else Mux(enable, new, old)


def struct(
    layout: data.StructLayout, *sources: data.View, cut: Any = (), **fields: ValueLike
) -> data.View:
    """Build a value of `layout` from `fields`, and from the like-named fields of `sources`.

    Only the fields that are named in `cut` may lose high bits.
    """
    names = [name for name, _ in layout]
    if unknown := sorted({*fields, *cut} - set(names)):
        raise ValueError(f"the record has no field {unknown[0]}, only {', '.join(names)}")
    for source in sources:
        fields = {name: source[name] for name, _ in source.shape()} | fields
    parts = []
    for name, field in layout:
        if name not in fields:
            raise ValueError(f"field {name} of the record has no value")
        value = Value.cast(fields[name])
        is_number = isinstance(value, Const) and value.value >= 0
        bits = value.value.bit_length() if is_number else len(value)
        if bits > field.width and name not in cut:
            raise ValueError(f"field {name} has {field.width} bits, and its value has {bits}")
        parts.append(Cat(value, Const(0, field.width))[: field.width])
    return data.View(layout, Cat(parts))


def selected(index: Value, options: Sequence[ValueLike]) -> Any:
    """Return `options[index]` as a tree of multiplexers, which every linter takes as complete."""
    level = [Value.cast(option) for option in options]
    for bit in index:
        pairs = (level[start : start + 2] for start in range(0, len(level), 2))
        level = [Mux(bit, *pair[::-1]) if len(pair) == 2 else pair[0] for pair in pairs]
    first = options[0]
    return data.View(first.shape(), level[0]) if isinstance(first, data.View) else level[0]


def next_stage(
    m: Module, record: data.View, name: str, *, enable: Value | None = None
) -> data.View:
    """Delay a record by a cycle. Only its `valid` has a reset."""
    valid = staged(m, record.valid, f"{name}_valid", enable)
    return struct(record.shape(), delayed(m, record, name, enable=enable), valid=valid)


def items_of(word: Value, count: int) -> list[Value]:
    """Cut a word into so many items of equal width."""
    return [word.word_select(item, len(word) // count) for item in range(count)]

"""The cyclic shifter."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.hdl import ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.registers import delayed, selected, wire
from ibldpc.hdl.verilog.library import place


def lanes_below(m: Module, count: Value, lanes: int) -> Value:
    """Return a bit for each lane, set in the first `count`."""
    mask = Const(-1, lanes).as_unsigned()
    for power, bit in enumerate(count):
        mask = wire(m, Mux(bit, mask.shift_left(1 << power)[:lanes], mask), f"beyond_{power}")
    return ~mask


def distance(m: Module, shift: Value, rotation: Value, z: Value | int) -> Value:
    """Return how far a word that is already rotated must turn to reach `shift`."""
    difference = wire(m, shift - rotation, "difference")
    return Mux(difference[-1], difference + z, difference)[: len(shift)]


class Selector(wiring.Component):
    """One step of a shifter: a choice of up to four words, which is one six-input LUT a bit.

    As a module of its own it keeps that shape, where synthesis would merge steps and grow them.
    """

    def __init__(self, width: int, choice_bits: int) -> None:
        options = In(width).array(1 << choice_bits)
        super().__init__({"choice": In(choice_bits), "options": options, "chosen": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.chosen.eq(selected(self.choice, self.options))
        return m


class Shifter(wiring.Component):
    """Bring lane (t + amount) mod z to lane t, for `amount` below z, in one enabled cycle.

    Where z is an input, the lanes from z up neither affect the others nor mean anything. The
    register is halfway, so `rotated` follows some logic.
    """

    latency = 1

    def __init__(self, *, lanes: int, bits: int, any_size: bool) -> None:
        self._lanes, self._bits, self._any_size = lanes, bits, any_size
        ports = {"enable": In(1), "word": In(lanes * bits), "amount": In(index_bits(lanes))}
        if any_size:
            ports["z"] = In(lanes.bit_length())
        super().__init__(ports | {"rotated": Out(lanes * bits)})

    def drive(self, enable: ValueLike, word: Value, amount: Value, z: Value) -> list[Any]:
        """Return the statements that drive the inputs."""
        statements = [self.enable.eq(enable), self.word.eq(word), self.amount.eq(amount)]
        return [*statements, self.z.eq(z)] if self._any_size else statements

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def move(name: str, amount: Value, way: Callable[[Value, int], Value]) -> Value:
            return moved(
                m, platform, name, self.word, amount, way, bits=self._bits, enable=self.enable
            )

        if not self._any_size:
            m.d.comb += self.rotated.eq(move("turned", self.amount, Value.rotate_right))
            return m

        about = "Lanes below this come from above them, and the others wrap round from the bottom."
        rest = wire(m, (self.z - self.amount)[: len(self.z)], "rest", about)
        lowered = move("lowered", self.amount, Value.shift_right)
        # With an amount of 0 no lane wraps, so the top bit of `rest` may be dropped.
        raised = move("raised", rest[: len(self.amount)], Value.shift_left)
        unwrapped = delayed(m, lanes_below(m, rest, self._lanes), "unwrapped", enable=self.enable)
        mask = wire(m, Cat(bit.replicate(self._bits) for bit in unwrapped), "mask")
        m.d.comb += self.rotated.eq(lowered & mask | raised & ~mask)
        return m


def moved(
    m: Module,
    platform: object,
    name: str,
    word: Value,
    amount: Value,
    move: Callable[[Value, int], Value],
    *,
    bits: int = 1,
    enable: Value | None = None,
) -> Value:
    """Move a word by `amount` lanes, two of its bits at a time, in `Shifter.latency` cycles."""

    def steps(word: Value, select: Value, first: int) -> Value:
        for start in range(0, len(select), 2):
            choice, stride = select[start : start + 2], 1 << (first + start)
            unit = Selector(len(word), len(choice))
            kind = f"select_{len(unit.options)}_by_{len(word)}"
            place(m, platform, kind, unit, f"{name}_by_{stride}")
            m.d.comb += unit.choice.eq(choice)
            for count, option in enumerate(unit.options):
                m.d.comb += option.eq(move(word, count * stride * bits))
            word = unit.chosen
        return word

    early = 2 * ((len(amount) + 1) // 4)
    halfway = delayed(m, steps(word, amount[:early], 0), name, enable=enable)
    remainder = delayed(m, amount[early:], f"{name}_remainder", enable=enable)
    return steps(halfway, remainder, early)

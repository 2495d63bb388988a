"""Pipelined long division."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Value

from ibldpc.hdl.parts.registers import delayed, wire


def divide(
    m: Module, name: str, rest: Value, divisors: Sequence[Value], enable: Value
) -> tuple[Value, Value]:
    """Return the quotient and the remainder, with an enabled cycle for each bit of the quotient.

    `divisors` has the divisor as each of those cycles sees it.
    """
    steps = len(divisors)
    quotient: Value = Const(0, 0)
    rest = Cat(rest, Const(0, steps))[: max(len(rest), steps)]
    for step, divisor in zip(reversed(range(steps)), divisors, strict=True):
        upper = rest[step : step + len(divisor) + 1]
        difference = wire(m, upper - divisor, f"{name}_difference_{step}")
        reduced = Mux(difference[-1], upper, difference)[: min(len(upper), len(divisor))]
        rest = delayed(m, Cat(rest[:step], reduced), f"{name}_rest_{step}", enable=enable)
        quotient = Cat(~difference[-1], quotient)
        quotient = delayed(m, quotient, f"{name}_quotient_{step}", enable=enable)
    return quotient, rest

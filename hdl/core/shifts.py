"""The shift of a circulant at the size of the block in hand, and the part that a pass meets."""

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.parts.division import divide
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.registers import delayed
from ibldpc.hdl.parts.tables import Table

# A block RAM's word takes a cycle. It comes late, so it takes another in a register.
ROW_CYCLES = 2


def _division_steps(shape: CoreShape, program: Program, shifts: Table) -> tuple[int, int]:
    """Return the quotient bits of the division by Z, and of that by the passes."""
    pass_steps = (shape.lanes - 1).bit_length() * (shape.sharing.passes > 1)
    return program.most_wraps(shifts).bit_length(), pass_steps


def shift_cycles(shape: CoreShape, program: Program, shifts: Table) -> int:
    return ROW_CYCLES + sum(_division_steps(shape, program, shifts))


class ShiftTable(wiring.Component):
    """Give the part and the shift of row `index` in one pass, a fixed number of cycles later.

    With F passes, (the circulant's shift + the pass) mod Z is F * shift + part. A ROM holds one
    shift for each lifting set, and two pipelined divisions do the rest. That is a sixth of the bits
    of a table for all 51 sizes of 5G NR.
    """

    def __init__(self, shape: CoreShape, program: Program, shifts: Table) -> None:
        self._shape, self._program, self._shifts = shape, program, shifts
        self._wrap_steps, self._pass_steps = _division_steps(shape, program, shifts)
        self.latency = shift_cycles(shape, program, shifts)
        super().__init__(
            {
                "enable": In(1),
                "index": In(index_bits(len(shifts.rows) >> program.set_bits)),
                "pass_index": In(shape.widths.part),
                "size": In(program.sizes.layout),
                "part": Out(shape.widths.part),
                "shift": Out(shape.widths.shift),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, size = self._shape, self.size
        address = Cat(size.shift_set[: self._program.set_bits], self.index)
        shift = self._shifts.read(m, platform, address, self.enable).shift
        if shape.sharing.passes > 1:
            shift += self._later(m, self.pass_index, "late_pass")
        shift = self._later(m, shift, "unreduced")
        if self._wrap_steps:
            bits = self._later(m, size.column_bits, "column_bits")
            _, shift = self._divide(m, "wrap", shift, bits, self._wrap_steps)
        if shape.sharing.passes > 1:
            passes = self._later(m, size.passes, "passes", 1 + self._wrap_steps)
            shift, part = self._divide(m, "parting", shift, passes, self._pass_steps)
            m.d.comb += self.part.eq(part)
        m.d.comb += self.shift.eq(shift)
        return m

    def _later(self, m: Module, value: Value, name: str, cycles: int = 1) -> Value:
        return delayed(m, value, name, enable=self.enable, cycles=cycles)

    def _divide(
        self, m: Module, name: str, rest: Value, divisor: Value, steps: int
    ) -> tuple[Value, Value]:
        """The divisor comes a cycle early, and goes along with its dividend."""
        divisors = []
        for step in reversed(range(steps)):
            divisor = self._later(m, divisor, f"{name}_divisor_{step}")
            divisors.append(divisor)
        return divide(m, name, rest, divisors, self.enable)

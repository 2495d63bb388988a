"""The body of a module: assignments, clocked blocks and instances."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from ibldpc.hdl.verilog.circuit import Circuit, Placement
from ibldpc.hdl.verilog.expressions import Expressions, Reader
from ibldpc.hdl.verilog.layout import Declaration, commented, indented
from ibldpc.hdl.verilog.logic import CHOICES, Bits, index_of, node_of, runs
from ibldpc.hdl.verilog.wires import Wire, Wires


class _Update(NamedTuple):
    """The next value of a register's bits from `start` on."""

    register: Wire
    start: int
    bits: Bits

    @property
    def reader(self) -> Reader:
        return Reader(self.register.name, self.start)


class Body:
    """The statements of a circuit, in paragraphs of lines."""

    def __init__(self, circuit: Circuit) -> None:
        self._logic, self.wires = circuit.logic, Wires(circuit)
        while True:
            self._expressions = Expressions(circuit.logic, self.wires)
            self.paragraphs = self._write(circuit.placements)
            if not self._expressions.shared:
                break
            for node, name in self._expressions.shared.items():
                self.wires.share(node, name)

    def state_names(self) -> list[str]:
        """Return the declarations of the states' names."""
        values = self._expressions.states
        return [
            f"localparam [{len(wire.bits) - 1}:0] {name} = {values[name]};"
            for wire in self.wires.all
            for name in wire.states
            if name in values
        ]

    def is_used(self, wire: Wire) -> bool:
        is_driven = wire in self.wires.kept or wire.kind == "instance"
        return is_driven or wire in self._expressions.read

    def declaration(self, wire: Wire) -> Declaration:
        unread = set(range(len(wire.bits))) - self._expressions.read.get(wire, set())
        parts = () if wire.direction == "output" else runs(sorted(unread))
        return Declaration(
            wire.name,
            len(wire.bits),
            wire.direction,
            is_register=wire.kind == "register",
            lowest=wire.lowest,
            unread=tuple(wire.part(run[0], run[-1] + 1) for run in parts),
            # The comment on a wire of logic stands at its assignment.
            comment=wire.comment if wire.direction or wire.kind != "logic" else "",
        )

    def _write(self, placements: list[Placement]) -> list[list[str]]:
        instances = list(map(self._instance, placements, self.wires.instances))
        updates = [self._update(wire) for wire in self.wires.all if wire.kind == "register"]
        clocked = [line for lines in self._clocked(updates) for line in lines]
        if clocked:
            clocked = ["always @(posedge clk) begin", *indented(clocked), "end"]
            self._expressions.read[self.wires.clock].add(0)
        driven = [wire for wire in self.wires.all if wire.kind in ("logic", "copy")]
        values: dict[Wire, str] = {}
        while new := [wire for wire in driven if wire not in values and self.is_used(wire)]:
            values |= {wire: self._expressions.definition(wire).text for wire in new}
        inner: list[str] = []
        outer: list[str] = []
        for wire in filter(values.__contains__, driven):
            line = f"assign {wire.name} = {values[wire]};"
            if wire.direction:
                outer.append(line)
            else:
                inner += [*commented(wire.comment), line]
        return [inner, clocked, *instances, outer]

    def _instance(self, placement: Placement, name: str) -> list[str]:
        pins = [
            f".{port}({self._expressions.value(bits, Reader(f'{name}_{port}')).text})"
            for port, bits in placement.inputs.items()
        ]
        pins += [f".{port}({self._target(bits)})" for port, bits in placement.outputs.items()]
        listed = [f"{pin}," for pin in pins[:-1]] + pins[-1:]
        return [f"{placement.module} {name} (", *indented(listed), ");"]

    def _target(self, bits: Bits) -> str:
        parts = []
        for wire, group in groupby(map(self.wires.homes.__getitem__, bits), lambda home: home[0]):
            parts += [wire.part(run[0], run[-1] + 1) for run in runs(at for _, at in group)]
        return parts[0] if len(parts) == 1 else "{" + ", ".join(reversed(parts)) + "}"

    def _update(self, register: Wire) -> _Update:
        nodes, needed = self._logic.nodes, self.wires.needed
        bits = (
            nodes[node_of(b)].inputs[0][index_of(b)] if b in needed else 0 for b in register.bits
        )
        return _Update(register, 0, tuple(bits))

    def _clocked(self, updates: Iterable[_Update]) -> list[list[str]]:
        """Return the plain assignments, and an `if` for each condition that registers share."""
        plain = []
        branches: dict[Bits, tuple[list[_Update], list[_Update]]] = defaultdict(lambda: ([], []))
        for update, arms in (part for whole in updates for part in self._split(whole)):
            if arms:
                for side, bits in zip(branches[arms[0]], arms[1:], strict=True):
                    side.append(update._replace(bits=bits))
            else:
                target = update.register.part(update.start, update.start + len(update.bits))
                value = self._expressions.value_of(update.register, update.bits, update.reader)
                plain.append(f"{target} <= {value.text};")
        conditional = [self._conditional(test, *sides) for test, sides in branches.items()]
        return [lines for lines in (plain, *conditional) if lines]

    def _split(self, update: _Update) -> Iterator[tuple[_Update, list[Bits] | None]]:
        """Yield the parts that change. One that reads best as an `if` has its test and arms."""
        held = update.register.bits[update.start :]

        def form(at: int) -> int | str:
            bit = update.bits[at]
            if bit == held[at]:
                return "held"
            if self._logic.kind(bit) == "logic" and bit not in self.wires.homes:
                node = self._logic.nodes[node_of(bit)]
                if node.operator in CHOICES:
                    arms = node.operands(index_of(bit), index_of(bit) + 1)[1:]
                    if node.operator == "if" or (held[at],) in arms:
                        return bit - at
            return "plain"

        for kind, group in groupby(range(len(update.bits)), form):
            places = list(group)
            bits = update.bits[places[0] : places[-1] + 1]
            part = _Update(update.register, update.start + places[0], bits)
            if kind == "plain":
                yield part, None
            elif kind != "held" and self._expressions.may_inline(bits, part.reader):
                start = index_of(bits[0])
                yield part, self._logic.nodes[node_of(bits[0])].operands(start, start + len(bits))

    def _conditional(self, test: Bits, chosen: list[_Update], other: list[_Update]) -> list[str]:
        condition = self._expressions.value(test, chosen[0].reader)
        first, second = self._clocked(chosen), self._clocked(other)
        text = condition.text
        if not first:
            first, second = second, []
            text = text[1:] if condition.operator == "~" else f"~{condition.operand}"
        lines = [f"if ({text}) begin", *indented(line for each in first for line in each)]
        if len(second) == 1 and second[0][0].startswith("if ("):
            return [*lines, f"end else {second[0][0]}", *second[0][1:]]
        if second:
            lines += ["end else begin", *indented(line for each in second for line in each)]
        return [*lines, "end"]

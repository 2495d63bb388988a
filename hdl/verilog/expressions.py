"""Bits as Verilog expressions.

All values are unsigned, and the operands of an operator are as wide as its result. So Verilog's
rules for widths and signs never come into play.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ibldpc.hdl.verilog.logic import (
    BITWISE,
    CARRYING,
    CHOICES,
    Bits,
    Logic,
    Node,
    index_of,
    node_of,
    number,
    runs,
)
from ibldpc.hdl.verilog.wires import Wire, Wires

_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_CHAINS = {"&", "|", "^", "+"}
# A shared value without a name of its own is called after its first reader and its role there.
_ROLES = {"+": "sum", "-": "difference", "*": "product", "m": "choice", "if": "choice"}


class Expression(NamedTuple):
    """`operator` is the outermost one, if the text needs parentheses to be an operand."""

    text: str
    operator: str = ""

    @property
    def operand(self) -> str:
        return f"({self.text})" if self.operator not in ("", "~") else self.text


class Reader(NamedTuple):
    """The statement that an expression is part of."""

    name: str
    start: int = 0


def literal(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 1 << 10 else f"{width}'h{value:x}"


class Expressions:
    """One attempt to write a module. It holds if `shared` stays empty.

    Attributes:
        read: The places that are read of each wire.
        states: The names of states that are used, with their values.
        shared: The nodes that turned out to need a wire, with a name for each.
    """

    def __init__(self, logic: Logic, wires: Wires) -> None:
        self._logic, self._wires = logic, wires
        self._inlined: dict[int, set[int | Reader]] = defaultdict(set)
        self.read: dict[Wire, set[int]] = defaultdict(set)
        self.shared: dict[int, str] = {}
        self.states: dict[str, str] = {}

    def value(self, bits: Bits, reader: Reader) -> Expression:
        if bundle := self._wires.bundles.get(bits):
            return self._part(bundle, 0, len(bits))
        return _joined(list(self._pieces(bits, reader)))

    def value_of(self, wire: Wire, bits: Bits, reader: Reader) -> Expression:
        """Return a value that `wire` takes or is compared with. A state goes by its name."""
        value = number(bits)
        if value is None or len(bits) != len(wire.bits) or value >= len(wire.states):
            return self.value(bits, reader)
        self.states[wire.states[value]] = literal(value, len(bits))
        return Expression(wire.states[value])

    def definition(self, wire: Wire) -> Expression:
        """Return what drives a wire of logic, or a copy."""
        reader = Reader(wire.name)
        if wire.kind == "copy":
            return _joined(list(self._pieces(wire.bits, reader)))
        parts = runs(bit if bit in self._wires.needed else 0 for bit in wire.bits)
        return _joined([self._operation(r, reader) if r[0] else Expression("1'b0") for r in parts])

    def may_inline(self, run: Bits, reader: Reader) -> bool:
        """Claim some outputs of a node for one reader, or note that the node needs a wire."""
        key = node_of(run[0])
        node, claims = self._logic.nodes[key], self._inlined[key]
        is_inverter = node.operator == "~" and len(run) == 1
        if is_inverter and node.inputs[0][index_of(run[0])] in self._wires.homes:
            return True
        if self._tested_state(node):
            return True
        if node.operator in BITWISE:
            fits = claims.isdisjoint((*run, reader))
        else:
            is_enough = node.operator in CARRYING or len(run) == node.width
            fits = not claims and index_of(run[0]) == 0 and is_enough
        claims.update((*run, reader))
        if not fits:
            role = "condition" if node.width == 1 else _ROLES.get(node.operator, "term")
            first = min(claim.name for claim in claims if isinstance(claim, Reader))
            self.shared.setdefault(key, f"{first}_{role}")
        return fits

    def _tested_state(self, node: Node) -> Wire | None:
        """Return the state register that a node compares with a constant."""
        if node.operator != "==" or number(node.inputs[1]) is None:
            return None
        wire, _ = self._wires.homes.get(node.inputs[0][0], (None, 0))
        return wire if wire and wire.states and wire.bits == node.inputs[0] else None

    def _part(self, wire: Wire, start: int, stop: int) -> Expression:
        self.read[wire].update(range(start, stop))
        return Expression(wire.part(start, stop))

    def _pieces(self, bits: Bits, reader: Reader) -> Iterator[Expression]:
        start = 0
        while start < len(bits):
            stop = start + 1
            while stop < len(bits) and self._follows(bits[stop - 1], bits[stop]):
                stop += 1
            run, copies = bits[start:stop], 1
            if (value := number(run)) is not None:
                piece = Expression(literal(value, len(run)))
            elif home := self._wires.homes.get(run[0]):
                piece = self._part(home[0], home[1], home[1] + len(run))
            else:
                inline = self.may_inline(run, reader)
                piece = self._operation(run, reader) if inline else Expression("")
            while bits[stop : stop + len(run)] == run:
                stop, copies = stop + len(run), copies + 1
            yield piece if copies == 1 else Expression(f"{{{copies}{{{piece.text}}}}}")
            start = stop

    def _follows(self, lower: int, upper: int) -> bool:
        homes = self._wires.homes
        if lower <= 1 or upper <= 1:
            return lower <= 1 and upper <= 1
        if lower in homes:
            return homes.get(upper) == (homes[lower][0], homes[lower][1] + 1)
        return upper == lower + 1 and upper not in homes

    def _operation(self, run: Bits, reader: Reader) -> Expression:
        node, start = self._logic.nodes[node_of(run[0])], index_of(run[0])
        name = node.operator
        if state := self._tested_state(node):
            named = self.value_of(state, node.inputs[1], reader)
            return Expression(f"{self.value(state.bits, reader).text} == {named.text}", name)
        is_partial = name in BITWISE | CARRYING
        inputs = node.operands(start, start + len(run)) if is_partial else node.inputs
        first, *others = (self.value(bits, reader) for bits in inputs)
        if name in CHOICES:
            chosen, other = others
            rest = other.text if other.operator == "?" != chosen.operator else other.operand
            return Expression(f"{first.operand} ? {chosen.operand} : {rest}", "?")
        if not others:
            sign = _REDUCTIONS.get(name, name)
            operand = f"({first.text})" if first.operator else first.text
            return Expression(sign + operand, "~" if sign == "~" else "unary")
        (second,) = others
        if name == "s>>":
            return Expression(f"$unsigned($signed({first.text}) >>> {second.operand})")
        if name[0] == "s":
            return Expression(f"$signed({first.text}) {name[1:]} $signed({second.text})", name)
        sign = name.removeprefix("u").replace("//", "/")
        left = first.text if first.operator == sign and sign in _CHAINS else first.operand
        return Expression(f"{left} {sign} {second.operand}", sign)


def _joined(pieces: list[Expression]) -> Expression:
    if len(pieces) == 1:
        return pieces[0]
    return Expression("{" + ", ".join(piece.text for piece in reversed(pieces)) + "}")

"""One component as `Logic` with named signals. Only this file knows Amaranth's netlist."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from amaranth import ClockDomain, Fragment, Signal, Value
from amaranth.hdl import _ir, _nir
from amaranth.lib import wiring

from ibldpc.hdl.parts.registers import COMMENT
from ibldpc.hdl.verilog.logic import Bits, Logic, Node, constant, index_of, node_of, outputs

# Joins the parts of a path, into a signature or into a struct.
SEPARATOR = "__"


class Field(NamedTuple):
    """A signal, or one field of a struct, which begins at bit `offset` of `signal`.

    Attributes:
        direction: "input" or "output" for a port.
        own: For each bit, whether it is computed for this signal and not copied from another.
        comment: What the source says of the whole signal.
        states: The names of its values, if it is the state of an `m.FSM`.
    """

    name: str
    bits: Bits
    signal: str
    offset: int
    direction: str | None
    own: tuple[bool, ...]
    comment: str
    states: tuple[str, ...]


class Placement(NamedTuple):
    """An instance of another module."""

    name: str
    module: str
    inputs: dict[str, Bits]
    outputs: dict[str, Bits]


class _Assignment(NamedTuple):
    """`path` has a branch of each `If` or `Switch` around it, from the outside in."""

    path: Bits
    start: int
    bits: Bits


def port_values(component: wiring.Component) -> dict[str, tuple[Any, Value]]:
    """Return the signature member and the value of each port."""
    return {
        SEPARATOR.join(map(str, path)): (member, Value.cast(value))
        for path, member, value in component.signature.flatten(component)
    }


class Circuit:
    """A component with one clock, `clk`, and a synchronous reset, `rst` or `rst_n`."""

    def __init__(self, component: wiring.Component, platform: object, reset: str = "rst") -> None:
        netlist, ports = _netlist(component, platform, reset)
        self._cells = netlist.cells
        self._clock = tuple(netlist.signals[ports["clk"][0]])
        self.logic = Logic(reserved=len(netlist.cells))
        for key, cell in enumerate(netlist.cells):
            self._translate(key, cell)
        self.logic.fold()
        self.placements = [
            self._placement(key, cell)
            for key, cell in enumerate(netlist.cells)
            if isinstance(cell, _nir.Instance)
        ]
        self.fields = list(self._fields(netlist, ports))

    def _translate(self, key: int, cell: Any) -> None:
        logic = self.logic
        match cell:
            case _nir.Top() | _nir.Instance():
                logic.nodes[key] = Node("instance" if key else "input", (), 0)
            case _nir.FlipFlop():
                self._require_clock(cell, (cell.clk,), cell.clk_edge == "pos" and cell.arst == 0)
                logic.nodes[key] = Node("register", (tuple(cell.data),), len(cell.data))
            case _nir.Operator(operator="u//" | "u%"):
                dividend, divisor = map(tuple, cell.inputs)
                result = logic.add(cell.operator, dividend, divisor, width=cell.width)
                defined, zero = logic.add("r|", divisor), constant(0, cell.width)
                logic.replace(key, logic.add("m", defined, result, zero, width=cell.width))
            case _nir.Operator() if cell.operator not in ("s//", "s%"):
                logic.nodes[key] = Node(cell.operator, tuple(map(tuple, cell.inputs)), cell.width)
            case _nir.Part():
                logic.replace(key, self._part(cell))
            case _nir.Matches():
                logic.replace(key, self._matches(cell))
            case _nir.AssignmentList():
                assignments = [
                    _Assignment(self._path(each.cond), each.start, tuple(each.value))
                    for each in cell.assignments
                ]
                logic.replace(key, self._assigned(tuple(cell.default), assignments))
            case _nir.PriorityMatch():
                pass
            case _:
                raise NotImplementedError(
                    f"{cell.src_loc}: no Verilog is written for {cell!r}; "
                    "a memory must be a placed `Ram` or `Rom`"
                )

    def _require_clock(self, cell: Any, clock: Bits, is_plain: bool = True) -> None:
        if clock != self._clock or not is_plain:
            raise NotImplementedError(
                f"{cell.src_loc}: the Verilog has only the rising edge of `clk` and a synchronous "
                "reset, but this is on another clock, edge or reset"
            )

    def _part(self, cell: Any) -> Bits:
        """Select by one bit of the offset at a time, which leaves no bit unread."""
        bits: Bits = tuple(cell.value)
        fill = (bits[-1] if cell.value_signed else 0,)
        for power in reversed(range(len(cell.offset))):
            step = cell.stride << power
            width = min(max(len(bits), cell.width), step - cell.stride + cell.width)
            moved, kept = ((part + fill * width)[:width] for part in (bits[step:], bits))
            bits = self.logic.add("m", (cell.offset[power],), moved, kept, width=width)
        return tuple(bits + fill * cell.width)[: int(cell.width)]

    def _matches(self, cell: Any) -> Bits:
        found: Bits = (0,)
        for pattern in cell.patterns:
            pairs = zip(cell.value, reversed(pattern), strict=True)
            fixed = [(bit, int(digit)) for bit, digit in pairs if digit != "-"]
            bits, digits = tuple(bit for bit, _ in fixed), tuple(digit for _, digit in fixed)
            if len(bits) == 1:
                equal = bits if digits[0] else self.logic.add("~", bits)
            else:
                equal = self.logic.add("==", bits, digits)
            found = self.logic.add("|", found, equal)
        return found

    def _path(self, branch: int) -> Bits:
        return () if branch == 1 else (*self._path(self._cells[node_of(branch)].en), branch)

    def _assigned(self, bits: Bits, assignments: Sequence[_Assignment]) -> Bits:
        """Return what `bits` become, with a choice for each branch that changes them."""
        for switch, group in groupby(assignments, lambda each: each.path and node_of(each.path[0])):
            members = list(group)
            if not switch:
                for _, start, new in members:
                    bits = (bits[:start] + new + bits[start + len(new) :])[: len(bits)]
                continue
            before = bits
            for index, test in reversed(list(enumerate(self._cells[switch].inputs))):
                inside = [
                    each._replace(path=each.path[1:])
                    for each in members
                    if index_of(each.path[0]) == index
                ]
                bits = self._choice(test, self._assigned(before, inside), bits)
        return bits

    def _choice(self, test: int, chosen: Bits, other: Bits) -> Bits:
        bits: Bits = ()
        pairs = zip(chosen, other, strict=True)
        for same, group in groupby(
            pairs, lambda pair: pair[0] == pair[1] and pair[0] not in (0, 1)
        ):
            yes, no = zip(*group, strict=True)
            bits += yes if same else self._branch((test,), yes, no)
        return bits

    def _branch(self, test: Bits, yes: Bits, no: Bits) -> Bits:
        """Merge nested choices that fall back on the same logic, which would need a wire."""
        for nested, fallback in ((yes, no), (no, yes)):
            if node_of(min(nested[0], fallback[0])) >= len(self._cells):
                inner = self.logic.nodes[node_of(nested[0])]
                is_whole = nested == outputs(node_of(nested[0]), 0, inner.width)
                if is_whole and inner.operator == "if" and inner.inputs[2] == fallback:
                    outer = test if nested is yes else self.logic.add("~", test)
                    both = self.logic.add("&", outer, inner.inputs[0])
                    return self.logic.add("if", both, *inner.inputs[1:], width=len(yes))
        return self.logic.add("if", test, yes, no, width=len(yes))

    def _placement(self, key: int, cell: Any) -> Placement:
        self._require_clock(cell, tuple(cell.ports_i.get("clk", self._clock)))
        return Placement(
            cell.name.partition("$")[0],
            cell.type,
            {port: self.logic.resolved(bits) for port, bits in cell.ports_i.items()},
            {port: outputs(key, at, at + width) for port, (at, width) in cell.ports_o.items()},
        )

    def _fields(self, netlist: Any, ports: dict[str, tuple[Signal, Any]]) -> Iterator[Field]:
        """Yield the ports, and then all other signals."""
        computed = {
            (id(signal), index)
            for late, (signal, index) in netlist.late_to_signal.items()
            if not netlist.connections[late].is_late
        }
        signals = [(name, signal, way.value) for name, (signal, way) in ports.items()]
        outer = {id(signal) for signal, _ in ports.values()}
        signals += [(each.name, each, None) for each in netlist.signals if id(each) not in outer]
        for name, signal, direction in signals:
            bits, offset = self.logic.resolved(netlist.signals[signal]), 0
            comment, states = signal.attrs.get(COMMENT, ""), _states(signal)
            for path, width in _leaves(netlist.signal_fields.get(signal, {}), (), len(bits)):
                own = tuple((id(signal), offset + at) in computed for at in range(width))
                if width:
                    part = bits[offset : offset + width]
                    full_name = SEPARATOR.join((name, *path))
                    yield Field(full_name, part, name, offset, direction, own, comment, states)
                offset += width


def _states(signal: Signal) -> tuple[str, ...]:
    """Amaranth gives an FSM's state a decoder, which says "NAME/number" of each of its values."""
    names: list[str] = []
    if signal.name.endswith("_state") and callable(signal.decoder):
        with suppress(KeyError):
            for value in range(1 << len(signal)):
                names.append(signal.decoder(value).rpartition("/")[0])
    return tuple(names)


def _netlist(
    component: wiring.Component, platform: object, reset: str
) -> tuple[Any, dict[str, tuple[Signal, Any]]]:
    inward, outward = _ir.PortDirection.Input, _ir.PortDirection.Output
    fragment, domain = Fragment.get(component, platform), ClockDomain("sync")
    fragment.add_domains(domain)
    ports = {"clk": (domain.clk, inward), reset: (Signal(name=reset), inward)}
    for name, (member, value) in port_values(component).items():
        ports[name] = (value, inward if member.flow == wiring.In else outward)
    level = ports[reset][0]
    fragment.add_statements("comb", domain.rst.eq(level if reset == "rst" else ~level))
    return _ir.build_netlist(fragment, ports), ports


def _leaves(
    fields: dict[tuple[Any, ...], Any], path: tuple[str, ...], width: int
) -> Iterator[tuple[tuple[str, ...], int]]:
    """Yield the path and the width of each field of a struct. Arrays and unions stay whole."""
    inner = {
        key: field.value
        for key, field in fields.items()
        if key and key[:-1] == path and isinstance(key[-1], str)
    }
    if not inner or sum(map(tuple, inner.values()), ()) != fields[path].value:
        yield path, width
        return
    for key, bits in inner.items():
        yield from _leaves(fields, key, len(bits))

"""Which bits of a circuit get a declaration, and under what name.

A bit is declared once, under the name of the signal that it was computed for. So copies of it
vanish, and so do the bits that nothing needs.
"""

from dataclasses import dataclass
from itertools import groupby

from ibldpc.hdl.verilog.circuit import Circuit, Field
from ibldpc.hdl.verilog.identifiers import Names
from ibldpc.hdl.verilog.logic import BITWISE, Bits, index_of, node_of, outputs, runs

# Signals with this prefix are kept for benches, though they drive nothing.
PROBE = "probe_"


@dataclass(eq=False)
class Wire:
    """A declaration. `kind` is that of its bits, or "copy" if they are declared elsewhere."""

    name: str
    bits: Bits
    kind: str
    direction: str | None = None
    lowest: int = 0
    comment: str = ""
    states: tuple[str, ...] = ()

    def part(self, start: int, stop: int) -> str:
        if stop - start == len(self.bits):
            return self.name
        top = f"{self.lowest + stop - 1}:" * (stop - start > 1)
        return f"{self.name}[{top}{self.lowest + start}]"


class Wires:
    """The declarations of a module.

    Attributes:
        homes: The wire that declares a bit, and the bit's place in it.
        bundles: Signals that only gather other bits. They are declared if they are read whole.
        kept: The outputs and the probes.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._logic = circuit.logic
        self._names = Names()
        self.all: list[Wire] = []
        self.homes: dict[int, tuple[Wire, int]] = {}
        self.bundles: dict[Bits, Wire] = {}
        self.kept: list[Wire] = []

        outer = [f for f in circuit.fields if f.direction or f.name.startswith(PROBE)]
        roots = [field.bits for field in outer if field.direction != "input"]
        roots += [bits for each in circuit.placements for bits in each.inputs.values()]
        self.needed = self._logic.needed_for(bit for bits in roots for bit in bits)
        self.needed.update(
            bit for each in circuit.placements for bits in each.outputs.values() for bit in bits
        )
        self.ports = {field: self._add_outer(field) for field in outer}
        self.clock = next(wire for wire in self.all if wire.name == "clk")
        self.instances = [self._names.claim(each.name) for each in circuit.placements]
        # What drives an instance's input stands in its port list.
        pins = {f"{each.name}_{port}" for each in circuit.placements for port in each.inputs}
        for field in circuit.fields:
            if field not in self.ports and field.name not in pins:
                self._add_inner(field)

    def share(self, node: int, name: str) -> None:
        """Declare what is needed of a node that cannot stand inline."""
        bits = outputs(node, 0, self._logic.nodes[node].width)
        for run in runs(bit for bit in bits if bit in self.needed and bit not in self.homes):
            self._add(name, run, "logic")

    def _add(self, name: str, bits: Bits, kind: str, lowest: int = 0) -> Wire:
        wire = Wire(self._names.claim(name), bits, kind, lowest=lowest if len(bits) > 1 else 0)
        self.all.append(wire)
        if kind != "copy":
            self.homes.update((bit, (wire, index)) for index, bit in enumerate(bits))
        return wire

    def _add_outer(self, field: Field) -> Wire:
        kind = self._logic.kind(field.bits[0])
        is_home = all(field.own) and (kind != "input" or field.direction == "input")
        is_home = (is_home or kind == "instance") and self._can_declare(field.bits)
        wire = self._add(field.name, field.bits, kind if is_home else "copy")
        wire.direction, wire.comment = field.direction, field.comment
        if field.direction != "input":
            self.kept.append(wire)
        return wire

    def _add_inner(self, field: Field) -> None:
        # Amaranth finds no name for some signals, such as the first of `a, b = Signal(), Signal()`.
        is_named = field.signal[:1] not in ("", "$")
        name = field.name if is_named else "unnamed"
        places = [at for at, bit in enumerate(field.bits) if bit in self.needed]
        if not places:
            return
        span = slice(places[0], places[-1] + 1)
        bits, kind = field.bits[span], self._logic.kind(field.bits[places[0]])
        is_whole = all(field.own[span]) and 1 not in field.bits
        if is_whole and (is_named or kind != "logic") and self._can_declare(bits):
            wire = self._add(name, bits, kind, span.start)
            wire.comment, wire.states = field.comment, field.states
            return

        def stored(index: int) -> str | None:
            bit = field.bits[index]
            is_free = field.own[index] and bit in self.needed and bit not in self.homes
            return self._logic.kind(bit) if is_free else None

        for source, group in groupby(range(len(field.bits)), stored):
            if source in ("register", "instance"):
                indices = list(group)
                self._add(f"{name}_{indices[0]}", tuple(field.bits[at] for at in indices), source)
        if is_named and len(list(runs(bit for bit in field.bits if bit > 1))) > 1:
            self.bundles.setdefault(field.bits, self._add(name, field.bits, "copy"))

    def _can_declare(self, bits: Bits) -> bool:
        kinds = set(map(self._logic.kind, bits))
        if len(kinds) > 1 or "constant" in kinds or len(set(bits) - self.homes.keys()) < len(bits):
            return False
        if kinds != {"logic"}:
            return True
        parts = list(runs(bits))
        for run in parts:
            is_all = index_of(run[0]) == 0 and run[-1] + 1 not in self.needed
            if self._logic.nodes[node_of(run[0])].operator not in BITWISE and not is_all:
                return False
        return len(parts) == 1 or not self._feeds_itself(bits)

    def _feeds_itself(self, bits: Bits) -> bool:
        """Whether some of the bits come from others. As one vector they would look like a loop."""
        own = set(map(node_of, bits))
        seen: set[int] = set()
        waiting = list(own)
        while waiting:
            inputs = self._logic.nodes[waiting.pop()].inputs
            found = {node_of(b) for each in inputs for b in each if self._logic.kind(b) == "logic"}
            waiting += found - seen
            seen |= found
        return bool(own & seen)

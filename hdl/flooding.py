"""The check and variable node units of a flooding design.

A unit walks one chain, an input a clock, so the nodes of every degree share its tables. A ROM
word is a whole table, with entry 0 in the low bits. Each iteration of each rate has a *page* of
words in the chain ROM and the alignment ROM: word n serves step n and depth n.
"""

from collections.abc import Sequence
from typing import Any, Literal

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.file.flooding_tables import (
    FloodingTables,
    IterationTables,
    NodeTables,
    as_bytes,
    item_or_last,
)
from ibldpc.design.file.model import Design
from ibldpc.hdl.datapaths.nodes import look_up
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.legends import RomContents, RomField
from ibldpc.hdl.parts.memories import choice_bits, index_bits
from ibldpc.hdl.verilog.library import Library

NodeKind = Literal["check", "variable"]
NODE_KINDS: tuple[NodeKind, ...] = ("check", "variable")


def verilog_files(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file by its name. There is one module in each."""
    roms = [rom for kind in NODE_KINDS for rom in unit_roms(spec.design, kind).values()]
    library = Library(spec.name, {rom.name: rom.purpose for rom in roms})
    library.define(f"{spec.name}_check_unit", CheckUnit(spec.design))
    library.define(f"{spec.name}_variable_unit", VariableUnit(spec.design))
    return {f"{name}.v": text for name, text in sorted(library.modules().items())}


def member_tables(design: Design) -> list[tuple[IterationTables, ...]]:
    """Return the tables of each value of a unit's `member` input."""
    assert isinstance(design.tables, FloodingTables)
    return [design.tables.of_member(layers) for layers in design.graphs[0].layer_choices]


def input_widths(design: Design) -> dict[str, int]:
    """Return the inputs that both units have, beside `clk`."""
    return {
        "member": index_bits(len(design.graphs[0].members)),
        "iteration": index_bits(design.iterations),
        "start": 1,
        "valid": 1,
        "in_label": design.bits,
        "in_empty": 1,
    }


def unit_roms(design: Design, kind: NodeKind) -> dict[str, RomContents]:
    """Return a unit's ROMs by role: page, chain, alignment, and punctured for a variable node."""
    members, widths = member_tables(design), input_widths(design)
    pages, alignments, punctured = [], [], []
    chains: list[str] = []
    for iterations in members:
        own = []
        for tables in iterations:
            node: NodeTables = getattr(tables, kind)
            words = max(len(node.chain), len(node.alignment))
            own.append((len(chains), len(chains) + words - 1))
            chains += [item_or_last(node.chain, word) for word in range(words)]
            alignments += [item_or_last(node.alignment, word) for word in range(words)]
        for iteration in range(1 << widths["iteration"]):
            pages.append(item_or_last(own, iteration))
            punctured.append(item_or_last(iterations, iteration).punctured)

    def rom(role: str, tables: Sequence[str], bits: int, table: str, *by: RomField) -> RomContents:
        data = RomField(
            bits * len(tables[0]), f"{table}, with {bits} bits an entry from the lowest"
        )
        return RomContents(f"{kind}_{role}_rom", tuple(_word(t, bits) for t in tables), by, (data,))

    address_bits, magnitude_bits = index_bits(len(chains)), design.bits - 1
    word = RomField(address_bits, "a word of a page")
    when = (
        RomField(widths["iteration"], "the iteration, from 0"),
        RomField(choice_bits(len(members)), "the member"),
    )
    ends = tuple(RomField(address_bits, f"the {end} word of its page") for end in ("first", "last"))
    page_words = tuple(last << address_bits | first for first, last in pages)
    label_bits = magnitude_bits + (kind == "variable")
    roms = {
        "page": RomContents(f"{kind}_page_rom", page_words, when, ends),
        "chain": rom("chain", chains, label_bits, "that step's table", word),
        "alignment": rom("alignment", alignments, magnitude_bits, "that depth's map", word),
    }
    if kind == "variable":
        table = "the first step's map for a punctured node"
        roms["punctured"] = rom("punctured", punctured, magnitude_bits, table, *when)
    return roms


def _word(table: str, bits: int) -> int:
    return int("".join(f"{entry:0{bits}b}" for entry in reversed(as_bytes(table))), 2)


class _Unit(wiring.Component):
    """What both units share.

    Hold `member` (the rate's place in the design, from the highest) and `iteration` (from 0) for a
    whole chain. A clock with `start` begins it, and each later clock with `valid` takes one input.
    After any of these clocks `out_label` and `out_empty` are the message for the inputs so far.
    """

    def __init__(self, design: Design, kind: NodeKind) -> None:
        self._roms = unit_roms(design, kind)
        self._bits = design.bits
        inputs = {name: In(width) for name, width in input_widths(design).items()}
        super().__init__(inputs | {"out_label": Out(design.bits), "out_empty": Out(1)})

    def _page(self, m: Module, platform: object) -> tuple[Signal, Any, Any]:
        """Return the register that holds the current word, and its first and next values."""
        page = look_up(m, platform, self._roms["page"], Cat(self.iteration, self.member))
        first, last = page[: len(page) // 2], page[len(page) // 2 :]
        word = Signal(len(first), reset_less=True)
        return word, first, Mux(word == last, word, (word + 1)[: len(word)])

    def _entry(self, m: Module, platform: object, role: str, word: Value, index: Value) -> Value:
        """Return one entry of the table at a ROM's `word`."""
        entries = look_up(m, platform, self._roms[role], word)
        for bit in reversed(range(len(index))):
            half = Signal(len(entries) // 2, name=f"{role}_half{bit}")
            m.d.comb += half.eq(Mux(index[bit], entries[len(half) :], entries[: len(half)]))
            entries = half
        return entries


class CheckUnit(_Unit):
    """A check node. Feed it the messages of the other edges; `start` takes no input."""

    def __init__(self, design: Design) -> None:
        super().__init__(design, "check")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, first, following = self._page(m, platform)
        label = Signal(self._bits, reset_less=True)
        taken = self.in_label
        begun = Signal(reset_less=True)
        empty = Signal(reset_less=True)
        magnitude = self._entry(m, platform, "chain", word, Cat(taken[:-1], label[:-1]))
        with m.If(self.start):
            m.d.sync += [word.eq(first), begun.eq(0), empty.eq(0)]
        with m.Elif(self.valid):
            m.d.sync += [begun.eq(1), empty.eq(empty | self.in_empty)]
            with m.If(begun):
                m.d.sync += [word.eq(following), label.eq(Cat(magnitude, label[-1] ^ taken[-1]))]
            with m.Else():
                m.d.sync += label.eq(taken)

        aligned = Cat(self._entry(m, platform, "alignment", word, label[:-1]), label[-1])
        m.d.comb += self.out_empty.eq(empty)
        # With no other edge, the check says that the bit is 0.
        m.d.comb += self.out_label.eq((1 << (self._bits - 1)) - 1)
        with m.If(begun):
            m.d.comb += self.out_label.eq(aligned)
        return m


class VariableUnit(_Unit):
    """A variable node. `start` takes the channel label, and each later input is a message.

    After all of a bit's edges, the output's sign decides it.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, "variable")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, first, following = self._page(m, platform)
        label = Signal(self._bits, reset_less=True)
        taken = self.in_label
        empty = Signal(reset_less=True)
        index = Cat(taken[:-1], label[:-1], label[-1] ^ taken[-1])
        entry = self._entry(m, platform, "chain", word, index)
        alone = self._entry(m, platform, "punctured", Cat(self.iteration, self.member), taken[:-1])
        with m.If(self.start):
            m.d.sync += [word.eq(first), label.eq(taken), empty.eq(self.in_empty)]
        with m.Elif(self.valid & ~self.in_empty):
            combined = Cat(entry[:-1], entry[-1] ^ label[-1])
            m.d.sync += label.eq(Mux(empty, Cat(alone, taken[-1]), combined))
            m.d.sync += [word.eq(following), empty.eq(0)]

        aligned = Cat(self._entry(m, platform, "alignment", word, label[:-1]), label[-1])
        m.d.comb += [self.out_label.eq(aligned), self.out_empty.eq(empty)]
        return m

"""The sizes of a receiver, and the records that its units hand to each other.

A *word* is eight LLRs or bits. A *place* counts the bits of the buffer, and a *position* those
of the *circle*, which is the buffer up to Ncb without the *gap* of the fillers. A *run* is a word
whose LLRs go to consecutive places. Each packet is added to the buffer along a *route*.
"""

from typing import ClassVar

from amaranth import Cat, Module, Mux, Value
from amaranth.lib.data import Field, FlexibleLayout, StructLayout

from ibldpc.codes.nr.block import CodeBlock
from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS, SYSTEMATIC_COLUMNS, base_graph
from ibldpc.hdl.interface import BitField, CoreSpec
from ibldpc.hdl.parts.memories import choice_bits
from ibldpc.hdl.parts.registers import items_of, wire
from ibldpc.hdl.receiver.interface import RECEIVER_WORD

WORD = RECEIVER_WORD
LANE_BITS = choice_bits(WORD)
LLR_BITS = 8
# By base graph, in block columns: where the parity bits begin in the buffer, its length, and
# where each redundancy version starts if it is whole.
PARITY_START = {bg: count - len(PUNCTURED_COLUMNS) for bg, count in SYSTEMATIC_COLUMNS.items()}
BUFFER_COLUMNS = {bg: start + len(base_graph(bg)) for bg, start in PARITY_START.items()}
VERSION_STARTS = {bg: [CodeBlock(bg, 1, z=2).start(rv) // 2 for rv in range(4)] for bg in (1, 2)}


def layout_of(fields: tuple[BitField, ...], bits: int) -> FlexibleLayout:
    return FlexibleLayout(bits, {each.name: Field(each.width, each.offset) for each in fields})


def llrs_of(word: Value) -> list[Value]:
    return items_of(word, WORD)


def lanes_before(m: Module, address: Value, limit: Value, name: str) -> Value:
    """Return a bit for each item of word `address`, set if its place is below `limit`."""
    whole = wire(m, address < limit[LANE_BITS:], f"{name}_whole")
    partly = wire(m, address == limit[LANE_BITS:], f"{name}_partly")
    return wire(m, Cat(whole | partly & (limit[:LANE_BITS] > lane) for lane in range(WORD)), name)


def add_around(m: Module, value: Value, step: Value, step_back: Value, name: str) -> Value:
    """Return a sum modulo n, and whether it wrapped. `step_back` is n - `step`."""
    wrapped = wire(m, value - step_back, f"{name}_wrapped")
    return Mux(wrapped[-1], value + step, wrapped)[: len(value)], ~wrapped[-1]


class CodeBlockSizes:
    """What the planner and the intake need. The transmitter has those two units as well.

    Attributes:
        item_bits: Of what comes in: an LLR or a bit.
        sources: The intake's streams. A packet comes on the second if it `is_harq`.
        given: Those fields of the control word that only this end needs.
    """

    item_bits: ClassVar[int]
    sources: ClassVar[tuple[str, ...]]
    given: ClassVar[tuple[str, ...]]

    def __init__(self, spec: CoreSpec) -> None:
        self.spec = spec
        self.beat_words = spec.beat_items // WORD
        self.places = max(BUFFER_COLUMNS[bg] * z for bg, z in spec.nr_graphs)
        self.words = -(-self.places // WORD)
        self.most_bits = max(SYSTEMATIC_COLUMNS[bg] * z for bg, z in spec.nr_graphs)
        self.place_bits = place = (self.words * WORD).bit_length()
        self.z_bits = max(z for _, z in spec.nr_graphs).bit_length()
        self.layer_bits = max(len(base_graph(bg)) for bg, _ in spec.nr_graphs).bit_length()

        self.control = layout_of(spec.control_fields, spec.streams()["s_axis_ctrl"]["tdata"])
        # `tail` is the symbols modulo a word, and `stride` the positions from one row to the next.
        self.way = {"tail": LANE_BITS} | dict.fromkeys(
            ("start", "stride", "circle", "gap_start", "gap"), place
        )
        self.plan = StructLayout(
            {name: self.control[name].width for name in ("id", *self.given, "crc", "e", "qm")}
            | {"impossible": 1, "graph": choice_bits(len(spec.design.graphs)), "z": self.z_bits}
            | {"k": self.most_bits.bit_length(), "ncb": place, "parity_start": place}
            | self.way
        )
        self.packet = StructLayout({"is_harq": 1, "impossible": 1, "e": self.control["e"].width})


class ReceiverSizes(CodeBlockSizes):
    item_bits, sources = LLR_BITS, ("llrs", "harq")
    given = ("iterations", "early_stop", "harq_in", "harq_out")

    def __init__(self, spec: CoreSpec) -> None:
        super().__init__(spec)
        place = self.place_bits
        self.route = StructLayout({"qm": self.control["qm"].width, **self.way})
        self.run = StructLayout({"place": place, "llrs": WORD * LLR_BITS})
        self.errors = StructLayout({"bad_control": 1, "too_short": 1, "too_long": 1, "bad_harq": 1})
        # What the checker must know of a block that is in the core.
        self.note = StructLayout(
            {"k": self.plan["k"].width, "crc": 2, "says_zeros": 1}
            | {"layers": self.layer_bits, "errors": self.errors}
        )

"""The regression's blocks and rounds. Each depends only on the core, the seed and its number.

A *round* is blocks sent back to back under one kind of traffic. Clean, late and hopeless blocks are
random codewords above, in and below the code's waterfall, as estimated from capacity and length.
"""

import random
from collections.abc import Collection, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.qc import Code
from ibldpc.design.file.model import MAX_GRAPHS, Selection
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import (
    control_word,
    in_beats,
    input_lanes,
    pack_lanes,
    port_llrs,
    selection_of,
)
from ibldpc.sim.checks import noise
from ibldpc.sim.packets import AnyBlock, Block, Round, Traffic

Choice = TypeVar("Choice")

# An odd number, so that each of the core's slots has its turn to hold the last block of a round.
ROUND_BLOCKS = 11
MALFORMED = ("bad control", "too short", "too long")
# The kinds of block, in turn. Their number shares no factor with the length of a round.
_KINDS = (
    *("late", "clean", "hopeless", "late", "one iteration", "gaps", "bad control", "late"),
    *("saturated", "too short", "no early stop", "random", "clean", "too long", "late"),
    *("erased", "low limit", "late", "gaps", "bad control", "bad control", "undecided"),
    *("low limit", "no early stop", "one iteration"),
)
_LONGEST_STALL = 20_000


def kind_of(number: int) -> str:
    return _KINDS[number % len(_KINDS)]


class Stimulus:
    """Blocks of every kind over all codes of a core, with traffic that changes by the round."""

    kinds: tuple[str, ...] = _KINDS
    slowest_kind = "hopeless"

    def __init__(self, spec: CoreSpec, seed: int) -> None:
        self._spec, self._design, self._seed = spec, spec.design, seed
        # The cores of version 1 files may have one bit for the graph, and the next ones reserved.
        self._graph_values = 2 if spec.design.version == 1 else MAX_GRAPHS
        self._sizes = sorted(
            (z, index)
            for index, graph in enumerate(spec.design.graphs)
            for z in graph.lifting_sizes
        )

    def kind(self, number: int) -> str:
        return self.kinds[number % len(self.kinds)]

    def turn(self, number: int, ignored: Collection[str]) -> int:
        """Count the blocks before this one, without those of some kinds."""
        passes, place = divmod(number, len(self.kinds))
        counted = [kind not in ignored for kind in self.kinds]
        return passes * sum(counted) + sum(counted[:place])

    def describe(self, number: int, block: AnyBlock) -> str:
        control = unpack(CONTROL_FIELDS, block.control)
        facts = [self.kind(number), f"id {control['id']}", f"{control['layers']} layers"]
        if self._design.has_runtime_lifting:
            facts.append(f"graph field {control['graph']}, Z={control['z']}")
        if self._is_valid(block.control):
            facts.append(f"limit {control['iterations']}")
        else:
            facts.append(f"control word {block.control:#x}")
        return f"block {number} ({', '.join(facts)})"

    def showcase(self) -> list[AnyBlock]:
        """Return a block of each kind. The first is of the highest rate, and runs to the limit."""
        numbers = {kind: self.kinds.index(kind) for kind in self.kinds}
        highest_rate = self._design.select(layers=self._design.graphs[0].layer_choices[0])
        longest = self.block(numbers.pop(self.slowest_kind), highest_rate)
        return [longest, *map(self.block, numbers.values())]

    def round(self, numbers: range) -> Round:
        """Return a round, or a part of one, given its blocks' numbers."""
        index = numbers[0] // ROUND_BLOCKS
        rng = random.Random(f"{self._seed} round {index}")
        blocks = tuple(map(self.block, numbers))
        # Long enough for a few blocks to finish behind a sink that refuses.
        stall = min(1100 + 3 * self._cycles(self.selection(index * ROUND_BLOCKS)), _LONGEST_STALL)
        traffics = self._traffics(stall)
        traffic = traffics[index % len(traffics)]._replace(seed=rng.getrandbits(32))
        # A reset rewinds the slots, so four rounds on end must go without another.
        resets = index % 5 in (1, 2)
        doomed = [self.block(rng.randrange(1 << 20)) for _ in range(5 * resets)]
        # Evenly on a log scale, to land in loading, decoding and unloading alike.
        reset_after = round(3 * (stall / 6) ** rng.random())
        patience = self._spec.core_kind.patience(blocks)
        patience += traffic.data_stall + traffic.status_stall + traffic.soft_stall
        # Each slot must also finish a block with no help from the blocks around it.
        lone = SLOTS * (index % 3 == 1)
        return Round(blocks, patience, traffic, tuple(doomed), reset_after, lone=lone)

    def selection(self, number: int) -> Selection:
        """Return a block's code. Well-formed blocks visit every size, and every rate, in turn."""
        turn = self.turn(number, MALFORMED)
        z, index = self._deal("size", self._sizes, turn)
        return Selection(
            index, z, self._deal("rate", self._design.graphs[index].layer_choices, turn)
        )

    def block(self, number: int, selection: Selection | None = None) -> AnyBlock:
        rng = np.random.default_rng([self._seed, number])
        kind, selection = self.kind(number), selection or self.selection(number)
        beats, empty = self._packet(kind, selection, rng)
        control = self._control(kind, selection, number, rng)
        length = len(beats)
        if kind == "bad control":
            control = self._spoil(control, number, rng)
            length = rng.choice([1, length, length, length + 1])
        elif kind == "too short":
            length = max(1, rng.choice([1, length - 1, int(rng.integers(length))]))
        elif kind == "too long":
            # The last of these ends where a counter that wraps would see a whole block.
            length += rng.choice([1, length, 1 << length.bit_length()])
        if self._spec.framing == "count":
            length = len(beats) * (kind != "bad control")
        places = [place % len(beats) for place in range(length)]
        return Block(control, tuple(beats[p] for p in places), tuple(empty[p] for p in places))

    def _traffics(self, stall: int) -> Sequence[Traffic]:
        """Return the traffic of each round in turn. Their number shares no factor with 3 or 5."""
        usual = (
            Traffic(0.3, 0.3, 0.4),
            Traffic(),
            Traffic(back_pressure=0.2, data_stall=stall),
            Traffic(control_idle=0.95, first="status"),
            Traffic(data_idle=0.2, status_stall=stall),
            Traffic(data_idle=0.8, first="data"),
            Traffic(back_pressure=0.9),
        )
        if not (self._spec.soft_output or self._spec.count_corrections):
            return usual
        # With an optional output each sink is also held up alone, and early enough for a short run.
        data = Traffic(back_pressure=0.7, pressed="data", data_stall=stall)
        status = Traffic(back_pressure=0.7, pressed="status", status_stall=stall)
        if not self._spec.soft_output:
            return usual[0], data, status, usual[1], usual[3], *usual[5:]
        soft = Traffic(back_pressure=0.7, pressed="soft", soft_stall=stall)
        return usual[0], soft, data, Traffic(first="soft"), status, *usual[:0:-1]

    def _cycles(self, selection: Selection) -> int:
        """Return about the most that a block takes."""
        circulants = self._design.code(selection).circulants
        return self._design.iterations * circulants * self._spec.size_of(selection).parts

    def _deal(self, topic: str, choices: Sequence[Choice], turn: int) -> Choice:
        """Go through ascending choices in a new order each time; at first the two ends lead."""
        lap, place = divmod(turn, len(choices))
        order = list(range(len(choices)))
        random.Random(f"{self._seed} {topic} {lap}").shuffle(order)
        if lap == 0:
            order.sort(key=lambda index: (index != len(choices) - 1, index != 0))
        return choices[order[place]]

    def _packet(
        self, kind: str, selection: Selection, rng: np.random.Generator
    ) -> tuple[tuple[int, ...], list[int]]:
        """Return beats and their tuser, with noise in every bit that the core must ignore."""
        llr8 = _channel_output(kind, self._spec, self._design.code(selection), rng)
        if self._spec.input_format == "hard":
            llr8 = _without_single_erasures(self._spec, selection, llr8)
        lanes, empty = input_lanes(self._spec, selection, llr8)
        if self._spec.input_format == "llr8" and not self._spec.beat:
            empty = ~lanes.any(axis=1) & (rng.random(len(lanes)) < 0.5)
        bits = self._spec.input_lane_bits
        noisy = rng.integers(
            1 << bits, size=(len(lanes), self._spec.beat_items + 7), dtype=np.uint8
        )
        is_sent = in_beats(self._spec, selection, np.ones(len(llr8), dtype=bool)) & ~empty[:, None]
        np.copyto(noisy[:, : lanes.shape[1]], lanes, where=is_sent)
        width = next(port.width for port in self._spec.ports() if port.name == "s_axis_data_tdata")
        return tuple(w % (1 << width) for w in pack_lanes(noisy, bits)), list(map(int, empty))

    def _control(
        self, kind: str, selection: Selection, number: int, rng: np.random.Generator
    ) -> int:
        limit, early_stop = self._design.iterations, kind != "no early stop"
        if kind in ("one iteration", "undecided"):
            limit, early_stop = 1, bool(rng.integers(2))
        elif kind in ("low limit", "no early stop", "random", "erased"):
            limit = round((limit + 0.49) ** rng.uniform(0.2, 1))
        if not self._design.has_runtime_lifting:
            selection = selection._replace(
                graph=int(rng.integers(self._graph_values)), z=int(rng.integers(1 << 16))
            )
        # An odd step gives neighbours ids that differ in many bits.
        return control_word(selection, limit, early_stop, 73 * number)

    def _spoil(self, control: int, number: int, rng: np.random.Generator) -> int:
        """Make one field of a control word wrong: just out of range, or in one high bit."""
        design, fields = self._design, unpack(CONTROL_FIELDS, control)
        layers = design.graphs[fields["graph"] * design.has_runtime_lifting].layer_choices
        gaps = set(range(layers[0], layers[-1])).difference(layers)
        sizes = {z for z, _ in self._sizes}
        wrong = {
            "iterations": [0, design.iterations + 1, 1 + (1 << int(rng.integers(4, 8)))],
            "layers": [0, layers[0] - 1, layers[-1] + 1, min(gaps, default=0)],
            "z": [0, 1, max(sizes) + 1, min(set(range(2, max(sizes) + 2)) - sizes)],
            "graph": [
                value % self._graph_values
                for value in (fields["graph"] ^ 1, len(design.graphs), fields["graph"] | 64)
            ],
        }
        for name in ("layers", "z"):
            wrong[name].append(fields[name] | 1 << int(rng.integers(fields[name].bit_length(), 17)))
        words = [
            pack(CONTROL_FIELDS, **{**fields, field.name: value % (1 << field.width)})
            for field in CONTROL_FIELDS
            for value in wrong.get(field.name, ())
        ]
        refused = [word for word in words if not self._is_valid(word)]
        return self._deal("control", refused, self.turn(number, {*self.kinds} - {"bad control"}))

    def _is_valid(self, control: int) -> bool:
        return selection_of(self._design, control) is not None


def _without_single_erasures(
    spec: CoreSpec, selection: Selection, llr8: NDArray[np.int8]
) -> NDArray[np.int8]:
    """A core with hard input can be told only of whole columns that are erased, by `tuser`."""
    beats = llr8.reshape(-1, 1 if spec.beat else selection.z)
    is_sent = beats.any(axis=1, keepdims=True) | bool(spec.beat)
    return np.where(is_sent, beats | 1, 0).astype(np.int8).ravel()


def _channel_output(
    kind: str, spec: CoreSpec, code: Code, rng: np.random.Generator
) -> NDArray[np.int8]:
    # Each sent bit's place among the sent columns, as if the parity bits were not interleaved.
    column_of = (np.arange(code.sent_bits) + code.shortened) // code.z % len(code.sent_columns)
    if kind == "random":
        return rng.integers(-128, 128, size=code.sent_bits, dtype=np.int8)
    if kind == "erased":
        return np.zeros(code.sent_bits, dtype=np.int8)
    if kind == "undecided":
        # Zeros satisfy every check, so only a column with no decision keeps this from converging.
        erased = rng.random(len(code.sent_columns)) < rng.uniform(0.2, 0.6)
        return np.where(erased[column_of], 0, 127).astype(np.int8)
    symbols = noise.random_codeword(code, rng).symbols
    if kind == "saturated":
        flipped = rng.random(len(symbols)) < rng.choice([0, 0.01, 0.05])
        return np.where((symbols < 0) != flipped, -128, 127).astype(np.int8)
    above_waterfall = {
        "clean": 9.0,
        "hopeless": -6.0,
        "gaps": rng.uniform(1, 5),
        "no early stop": rng.uniform(0, 5),
        "one iteration": rng.uniform(0, 9),
    }.get(kind, rng.uniform(-0.3, 0.7))
    ebn0 = noise.waterfall_ebn0(code, spec.design.channel) + above_waterfall
    llrs = noise.noisy_llrs(code, symbols, ebn0, rng)
    if kind == "clean" and spec.count_corrections and spec.design.channel != "bsc":
        # Noise seldom spoils many neighbours, so large counts need a column that is faintly wrong.
        is_wrong = (column_of == 0) & (rng.random(len(llrs)) < rng.uniform(0.5, 1.2))
        llrs[is_wrong] = -1e-3 * symbols[is_wrong]
    if kind == "gaps":
        # Known bits, single erased bits, columns that were never sent, and a partly sent end.
        start = rng.integers(len(llrs))
        llrs[start : start + code.z] = np.inf * symbols[start : start + code.z]
        llrs[rng.random(len(llrs)) < 0.03] = 0
        count = len(code.sent_columns)
        llrs[np.isin(column_of, rng.integers(count, size=rng.integers(1, 2 + count // 6)))] = 0
        llrs[len(llrs) - code.z + rng.integers(code.z) :] = 0
    return port_llrs(spec, llrs)

"""The receiver's blocks. Like the core's, each depends only on the seed and its number.

The blocks of a HARQ *sequence* share a codeword, and each brings the soft bits that the one before
must have given.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.nr.block import MODULATION_ORDERS, CodeBlock, Transmission
from ibldpc.codes.nr.graphs import SYSTEMATIC_COLUMNS
from ibldpc.codes.nr.transport import CRCS, Bits
from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import TILE_SYMBOLS, Settings, combine
from ibldpc.hdl.interface import pack, unpack
from ibldpc.sim.blocks import port_llrs
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.packets import AnyBlock
from ibldpc.sim.receiver.blocks import beats_of, settings_of
from ibldpc.sim.receiver.packets import HarqBlock

_SEQUENCE = ("first", "second", "third", "fourth")
_CRCS = (None, *CRCS.values())
_MALFORMED = ("bad control", "too short", "too long", "short harq", "long harq")
# The kinds whose decoded bits are to meet the CRC.
_CHECKED = ("clean", "wrong crc", "erased", "zeros", "faint zeros")
# Which layers a block of the kind "empty layers" leaves without a leaf, in the order they are run.
EMPTIED = ("some", "all", "first", "most", "last", "all but the first")


class CodeBlockStimulus(Stimulus):
    """What the receiver's and the transmitter's blocks share: the choice of their fields."""

    def selection(self, number: int) -> Selection:
        """Return a block's graph and size, at the lowest rate."""
        bg, z = self._size(number)
        index = self._spec.nr_graphs[bg, z]
        return Selection(index, z, len(self._design.graphs[index].layers))

    def describe(self, number: int, block: AnyBlock) -> str:
        fields = unpack(self._spec.control_fields, block.control)
        facts = ", ".join(f"{name} {value}" for name, value in fields.items())
        return f"block {number} ({self.kind(number)}, {facts})"

    def showcase(self) -> list[AnyBlock]:
        """Return a block of each kind, of the smallest lifting size."""
        return [self.block(n, smallest=True) for n in sorted({*map(self.kinds.index, self.kinds)})]

    @abstractmethod
    def block(
        self, number: int, selection: Selection | None = None, *, smallest: bool = False
    ) -> AnyBlock: ...

    def _first(self, number: int) -> int:
        """Return the first block that has the same codeword."""
        return number

    def _size(self, number: int) -> tuple[int, int]:
        sizes = sorted(self._spec.nr_graphs, key=lambda size: size[1])
        return self._deal("size", sizes, self.turn(self._first(number), _MALFORMED + _SEQUENCE[1:]))

    def _smallest_size(self) -> tuple[int, int]:
        return min(self._spec.nr_graphs, key=lambda size: size[1])

    def _transmission_of(self, kind: str, settings: Settings, rng: np.random.Generator) -> Settings:
        """Choose E, the version and the modulation."""
        lap, k = len(settings.circle()), settings.k
        qm, rv = int(rng.choice(MODULATION_ORDERS)), int(rng.integers(4))
        e = lap ** rng.random() * rng.uniform(1, 3)
        if kind in _SEQUENCE:
            e, rv = k * rng.uniform(0.7, 2.2), rv * bool(settings.e)
        elif kind == "faint zeros":
            e, qm = lap, 1
        elif kind in _CHECKED:
            e, rv = rng.uniform(min(lap, 1.6 * k), lap), rv * (rng.random() < 0.2)
        elif kind in ("repeated", "tiny buffer"):
            # Rows that start a few positions apart meet in the buffer's pipeline.
            e = qm * (lap + rng.integers(-20, 20)) if lap < 2000 else lap * rng.uniform(1, 3)
        return settings._replace(e=max(1, round(e / qm)) * qm, rv=rv, qm=qm)

    def _impossible(
        self, fields: dict[str, int], number: int, rng: np.random.Generator
    ) -> dict[str, int]:
        """Make one field wrong: just out of range, or in one high bit."""
        spec = self._spec
        own = Settings(**{name: fields[name] for name in Settings._fields})
        high, fillers = 1 << int(rng.integers(9, 16)), own.fillers
        wrong = {
            "iterations": [0, self._design.iterations + 1],
            "crc": [*range(len(_CRCS))],
            "k": [SYSTEMATIC_COLUMNS[own.bg] * own.z + 1, own.k | high],
            "z": [own.z + 1 + int(rng.integers(400)), own.z | high],
            "bg": [3 * int(rng.integers(2))],
            "e": [0, own.e + int(rng.integers(1, 10)), own.e + (high << 8)],
            "qm": [int(rng.choice([0, 3, 5, 7, 9, 11, 12, 13, 14, 15]))],
            "ncb": [own.whole_buffer + 1, own.buffer | high, fillers.start, TILE_SYMBOLS - 1],
        }
        changes = [(name, value) for name, values in wrong.items() for value in values]
        turn = self.turn(number, {*self.kinds} - {"bad control"})
        while True:
            name, value = self._deal("control", changes, turn)
            spoilt = fields | {name: value}
            if name == "crc":
                spoilt["k"] = crc.width if (crc := _CRCS[value]) else 0
            if name == "qm":
                spoilt["e"] = own.e // own.qm * max(value, 1)
            if not self._is_valid(pack(spec.control_fields, **spoilt)):
                return spoilt
            turn += 1


class ReceiverStimulus(CodeBlockStimulus):
    """Code blocks and HARQ sequences over all fields of the control word."""

    kinds = (
        *_SEQUENCE,
        *("bad control", "clean", "repeated", "too short", "zeros", "random", "wrong crc"),
        *("bad control", "too long", "erased", "short harq", "faint zeros", "tiny buffer"),
        *("bad control", "sparse", "long harq", "empty layers", *_SEQUENCE[:2]),
    )

    def block(
        self, number: int, selection: Selection | None = None, *, smallest: bool = False
    ) -> AnyBlock:
        spec, kind, first = self._spec, self.kind(number), self._first(number)
        rng = np.random.default_rng([self._seed, first])
        size = self._smallest_size() if smallest else self._size(number)
        settings = code_block(kind, *size, rng)
        bits, earlier = _information(kind, settings, rng), list[int]()
        for _ in range(first, number):
            settings, llrs = self._transmission(kind, settings, bits, rng)
            earlier = combine(settings, llrs.tolist(), earlier).harq()
        settings, llrs = self._transmission(kind, settings, bits, rng)
        if kind.endswith("harq") or (kind in ("random", "sparse", *_MALFORMED) and rng.integers(2)):
            earlier = _arbitrary(kind, settings.buffer, rng).tolist()
        elif kind == "erased" and rng.integers(2):
            earlier = combine(settings, llrs.tolist()).harq()
        elif kind == "empty layers":
            settings, llrs, earlier = self._with_empty_layers(number, settings, rng)

        most, is_cheap = self._design.iterations, kind not in (*_SEQUENCE, *_CHECKED)
        fields = settings._asdict() | {
            "id": 73 * number % 256,
            "iterations": round((most + 0.49) ** rng.random()) if is_cheap else most,
            "early_stop": int(not is_cheap or rng.integers(2)),
            "harq_in": int(bool(earlier)),
            "harq_out": int(kind in _SEQUENCE[:3] or rng.random() < 0.7),
        }
        if kind == "empty layers":
            # Three sweeps meet both turns, and the fourth shows what the second turn left.
            fields["iterations"] = max(fields["iterations"], min(most, 4))
        beats, harq = self._padded(llrs, rng), self._padded(np.array(earlier, np.int8), rng)
        if kind == "bad control":
            fields = self._impossible(fields, number, rng)
        if spec.framing == "count":
            beats, harq = ((), ()) if kind == "bad control" else (beats, harq)
        elif kind.endswith("harq"):
            harq = resized(harq, kind, rng)
        elif kind == "too short" and rng.integers(2):
            # A counter that lacks one high bit would see a whole block.
            fields["e"] += settings.qm << int(rng.integers(9, 20))
        elif kind in _MALFORMED:
            beats = resized(beats, kind, rng)
        return HarqBlock(pack(spec.control_fields, **fields), beats, harq)

    def _first(self, number: int) -> int:
        kind = self.kind(number)
        return number - (_SEQUENCE.index(kind) if kind in _SEQUENCE else 0)

    def _transmission(
        self, kind: str, settings: Settings, bits: Bits, rng: np.random.Generator
    ) -> tuple[Settings, NDArray[np.int8]]:
        """Return the next transmission's settings and its LLRs."""
        settings = self._transmission_of(kind, settings, rng)
        lap, k, rv, qm = len(settings.circle()), settings.k, settings.rv, settings.qm
        if kind not in (*_SEQUENCE, *_CHECKED):
            return settings, _arbitrary(kind, settings.e, rng)
        if kind == "erased":
            return settings, np.zeros(settings.e, np.int8)
        if kind == "faint zeros":
            # Strong right signs lead weak wrong ones by just K', or by one less.
            wrong, erased = divmod(max(lap - k + int(rng.integers(2)), 0), 2)
            llrs = np.repeat([-1, 0, 127], [wrong, erased, lap - wrong - erased])
            return settings, rng.permutation(llrs).astype(np.int8)
        block = CodeBlock(settings.bg, k, z=settings.z, ncb=settings.buffer)
        sent = block.rate_match(block.encode(bits[None]), Transmission(settings.e, rv, qm))[0]
        mean = 2.5 if kind in _SEQUENCE else 12.0
        llrs = rng.normal(mean * (1.0 - 2.0 * sent), np.sqrt(2 * mean))
        return settings, port_llrs(self._spec, llrs)

    def _with_empty_layers(
        self, number: int, settings: Settings, rng: np.random.Generator
    ) -> tuple[Settings, NDArray[np.int8], list[int]]:
        """Return a transmission, and earlier soft bits that cancel it in some columns.

        Only so can the furthest leaf be empty, as the layers end where the last value arrived.
        """
        graph = self._design.graphs[self._spec.nr_graphs[settings.bg, settings.z]]
        layers, z = int(rng.choice(graph.layer_choices[1:] or graph.layer_choices)), settings.z
        order = [n for n in graph.order or range(layers) if graph.core_layers <= n < layers]
        which = EMPTIED[self.turn(number, {*self.kinds} - {"empty layers"}) % len(EMPTIED)]
        emptied = {
            "some": [layer for layer in order if rng.random() < 0.4],
            "all": order,
            "first": order[:1],
            "most": [layer for layer in order if rng.random() < 0.8],
            "last": order[-1:],
            "all but the first": order[1:],
        }[which]
        columns = [max(column for column, _ in graph.layers[layer]) for layer in emptied]
        columns += rng.integers(len(graph.punctured), graph.core_columns, rng.integers(2)).tolist()

        settings = settings._replace(ncb=0, rv=0, qm=1)
        reach = (graph.core_columns - len(graph.punctured) + layers - graph.core_layers) * z
        earlier, sums = np.zeros((2, settings.buffer), np.int8)
        earlier[:reach] = rng.choice([-2, -1, 1, 2], reach)
        sums[:reach] = rng.integers(-60, 60, reach) * (rng.random(reach) < rng.choice([0.7, 1]))
        sums.reshape(-1, z)[np.array(columns, int) - len(graph.punctured)] = 0
        places = [place for place in settings.circle() if place < reach]
        return settings._replace(e=len(places)), (sums - earlier)[places], earlier.tolist()

    def _is_valid(self, control: int) -> bool:
        return settings_of(self._spec, control) is not None

    def _padded(self, llrs: NDArray[np.int8], rng: np.random.Generator) -> tuple[int, ...]:
        """Return a packet, with noise in the rest of its last beat."""
        rest = _arbitrary("random", -len(llrs) % self._spec.beat_items, rng)
        return beats_of(self._spec, np.concatenate([llrs, rest]))


def code_block(kind: str, bg: int, z: int, rng: np.random.Generator) -> Settings:
    """Choose K', the CRC and Ncb. E is left 0."""
    most = SYSTEMATIC_COLUMNS[bg] * z
    while True:
        crc = int(rng.integers(kind in _CHECKED, len(_CRCS)))
        k = most - int(rng.integers(rng.choice([1, 2 * z, most])))
        if kind == "tiny buffer":
            crc, k = 0, int(rng.integers(1, 2 * z + 12))
        whole = Settings(bg, z, k, 1, crc=crc)
        limits: list[Any] = [0, whole.whole_buffer, rng.integers(most + 2 * z, whole.whole_buffer)]
        if kind not in (*_SEQUENCE, *_CHECKED):
            among_fillers = rng.integers(whole.fillers.start, whole.fillers.stop + 1)
            limits += [rng.integers(whole.whole_buffer), rng.integers(most), among_fillers]
        if kind == "tiny buffer":
            limits = [whole.fillers.stop + rng.integers(-4, 12)]
        settings = whole._replace(ncb=int(rng.choice(limits)))
        if settings.is_possible():
            return settings._replace(e=0)


def _information(kind: str, settings: Settings, rng: np.random.Generator) -> Bits:
    crc = _CRCS[settings.crc]
    bits = rng.integers(2, size=settings.k - (crc.width if crc else 0), dtype=np.uint8)
    bits = crc.attach(bits * (kind != "zeros")) if crc else bits
    bits[rng.choice([0, -1, int(rng.integers(len(bits)))])] ^= kind == "wrong crc"
    return bits


def _arbitrary(kind: str, count: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """Return LLRs of no codeword. Small ones add up without saturating."""
    size = 128 if kind == "random" else int(rng.choice([2, 16, 128]))
    llrs = rng.integers(-size, size, size=count, dtype=np.int8)
    if kind == "sparse":
        # The last value that is not 0 sets the layers.
        llrs[rng.random(count) < 0.7] = 0
        llrs[rng.integers(count + 1) :] = 0
    return llrs


def resized(beats: tuple[int, ...], kind: str, rng: np.random.Generator) -> tuple[int, ...]:
    count = len(beats)
    shorter, longer = [1, count - 1, int(rng.integers(count))], [count + 1, 2 * count]
    lengths = shorter * ("long" not in kind) + longer * ("short" not in kind)
    return (beats * 2)[: max(1, int(rng.choice(lengths)))]

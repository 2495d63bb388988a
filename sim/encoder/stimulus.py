"""The blocks of an encoder and of a transmitter. Each depends only on the seed and its number."""

import numpy as np
from numpy.typing import NDArray

from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import TILE_SYMBOLS, Settings
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import information_places
from ibldpc.sim.checks.stimulus import MALFORMED, Stimulus
from ibldpc.sim.encoder.blocks import encoded_selection, transmitted_settings
from ibldpc.sim.packets import AnyBlock, Block
from ibldpc.sim.receiver.blocks import beats_of
from ibldpc.sim.receiver.stimulus import CodeBlockStimulus, code_block, resized


class EncoderStimulus(Stimulus):
    """Random bits for all codes of a core, and every kind of faulty block."""

    kinds = (
        *("random", "random", "bad control", "random", "ones", "too short", "random"),
        *("random", "too long", "bad control", "random", "random", "random"),
    )
    slowest_kind = "random"

    def _cycles(self, selection: Selection) -> int:
        code, passes = self._design.code(selection), self._spec.size_of(selection).passes
        return code.circulants * passes + code.n // self._spec.beat_items

    def _packet(
        self, kind: str, selection: Selection, rng: np.random.Generator
    ) -> tuple[tuple[int, ...], list[int]]:
        beats = _beats(self._spec, kind, len(information_places(self._design, selection)), rng)
        return beats, [0] * len(beats)

    def _control(
        self, kind: str, selection: Selection, number: int, rng: np.random.Generator
    ) -> int:
        fields = unpack(CONTROL_FIELDS, super()._control(kind, selection, number, rng))
        return pack(CONTROL_FIELDS, **fields | _ignored_fields(rng))

    def _is_valid(self, control: int) -> bool:
        return encoded_selection(self._spec, control) is not None


class TransmitterStimulus(CodeBlockStimulus):
    """Code blocks over all fields of the control word."""

    kinds = (
        *("random", "bad control", "repeated", "edge", "too short", "tiny buffer", "random"),
        *("bad control", "edge", "too long", "ones", "bad control", "random"),
    )

    def block(
        self, number: int, selection: Selection | None = None, *, smallest: bool = False
    ) -> AnyBlock:
        spec, kind = self._spec, self.kind(number)
        rng = np.random.default_rng([self._seed, number])
        size = self._smallest_size() if smallest else self._size(number)
        settings = self._settings(kind, size, rng)
        fields = settings._asdict() | _ignored_fields(rng) | {"id": 73 * number % 256}
        beats = _beats(spec, kind, settings.k - settings.crc_bits, rng)
        if kind == "bad control":
            fields = self._impossible(fields, number, rng)
        if spec.framing == "count":
            beats *= kind != "bad control"
        elif kind in MALFORMED:
            whole, beats = len(beats), resized(beats, kind, rng)
            if len(beats) != whole and kind != "bad control":
                # Such a block gives no bits, so it can show that the largest E is understood.
                symbols = int(rng.integers(1, (1 << 24) // settings.qm))
                fields["e"] = symbols * settings.qm
        return Block(pack(spec.control_fields, **fields), beats, ())

    def _cycles(self, selection: Selection) -> int:
        code, passes = self._design.code(selection), self._spec.size_of(selection).passes
        return code.circulants * passes + code.n // TILE_SYMBOLS

    def _settings(self, kind: str, size: tuple[int, int], rng: np.random.Generator) -> Settings:
        """A design without its lowest rates refuses some transmissions, which are drawn again."""
        while True:
            settings = self._transmission_of(kind, code_block(kind, *size, rng), rng)
            if kind == "edge":
                # It ends with a column or a lap, or a bit after: the layers change there.
                places = settings.circle()
                ends = [n for n, place in enumerate(places) if place % settings.z == 0]
                e = int(rng.choice([*ends, len(places)]) + rng.integers(2))
                settings = settings._replace(e=max(e, 1), qm=1)
            if self._is_valid(pack(self._spec.control_fields, **settings._asdict())):
                return settings

    def _is_valid(self, control: int) -> bool:
        return transmitted_settings(self._spec, control) is not None


def _ignored_fields(rng: np.random.Generator) -> dict[str, int]:
    return {
        "iterations": int(rng.integers(256) * rng.integers(2)),
        "early_stop": int(rng.integers(2)),
    }


def _beats(spec: CoreSpec, kind: str, count: int, rng: np.random.Generator) -> tuple[int, ...]:
    """The rest of the last beat, which the core must ignore, is noise too."""
    bits: NDArray[np.uint8] = rng.integers(2, size=count + -count % spec.beat_items, dtype=np.uint8)
    return beats_of(spec, bits | (kind == "ones"), 1)

"""What is simulated: a decoder, a code and a way of sending it. One problem is one curve."""

import hashlib
import json
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.codes.qc import Code
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import design_hash
from ibldpc.montecarlo.channels.modulation import CHANNELS, SYMBOL_BITS
from ibldpc.montecarlo.kernels.references import ReferenceDecoder

# Part of every key. Raise it when a seed comes to mean other frames, or a count something else.
_METHOD = 1


class Designed(NamedTuple):
    """A design's decoder, and the largest of its codes that a frame may use."""

    design: Design
    selection: Selection


class Reference(NamedTuple):
    kind: str
    code: Code


class RateMatching(NamedTuple):
    """A 5G NR code block, sent as `e` bits of each redundancy version until it is right."""

    block: CodeBlock
    e: int
    versions: tuple[int, ...] = (0,)


@dataclass(frozen=True)
class Problem:
    """Frames through a channel and a decoder.

    Attributes:
        iterations: The limit; None means the decoder's own.
        outer_errors: How many wrong information bits of a frame an outer code corrects.
    """

    decoder: Designed | Reference
    iterations: int | None = None
    early_stop: bool = True
    modulation: str = "bpsk"
    all_zero: bool = False
    matching: RateMatching | None = None
    channel: str = "awgn"
    outer_errors: int = 0

    def __post_init__(self) -> None:
        if self.channel not in CHANNELS:
            raise InputError(f"there is no channel {self.channel!r}; choose awgn, rayleigh or bsc")
        if self.channel == "bsc" and SYMBOL_BITS[self.modulation] > 2:
            raise InputError(
                f"the bits of {self.modulation} have no one crossover probability, so the channel "
                "bsc takes bpsk or qpsk; with --channel awgn, a design for bsc decodes the signs "
                "of any modulation's LLRs"
            )
        if self.all_zero and SYMBOL_BITS[self.modulation] > 2:
            raise InputError(f"the all-zero codeword is one symbol of {self.modulation}; use bpsk")
        if isinstance(self.decoder, Reference) and not self.early_stop:
            raise InputError(f"{self.decoder.kind} always stops early; leave out --no-early-stop")
        if self.k == 0:
            raise InputError(f"{self.code.name} has no information bits")
        if self.outer_errors not in range(self.k):
            raise InputError(
                f"--outer-errors {self.outer_errors} must be a whole number from 0 to "
                f"{self.k - 1}, as a frame has {self.k} information bits"
            )
        # Working these out checks the iteration limit and the transmissions.
        _ = self.iteration_limit, self.attempt_layers

    @cached_property
    def code(self) -> Code:
        decoder = self.decoder
        if isinstance(decoder, Reference):
            return decoder.code
        return decoder.design.code(decoder.selection)

    @cached_property
    def k(self) -> int:
        if self.matching:
            return self.matching.block.k
        return len(self.code.information or encoder_for(self.code).information_bits)

    @cached_property
    def rate(self) -> Fraction:
        """Information bits in each bit of one transmission."""
        return Fraction(self.k, self.matching.e if self.matching else self.code.sent_bits)

    @cached_property
    def transmissions(self) -> tuple[Transmission, ...]:
        if self.matching is None:
            return ()
        e, qm = self.matching.e, SYMBOL_BITS[self.modulation]
        return tuple(Transmission(e, rv, qm) for rv in self.matching.versions)

    @cached_property
    def attempt_layers(self) -> tuple[int, ...]:
        """The layers decoded after each transmission: the fewest that cover all that was sent."""
        if self.matching is None:
            return (self.code.layers,)
        if self.code.sent_bits != self.matching.block.fillers.stop + self.code.m:
            raise InputError(f"code blocks need a 5G code, and {self.code.name} is not one")
        layers = []
        for count in range(1, len(self.transmissions) + 1):
            reached = self.matching.block.layers(*self.transmissions[:count])
            if reached > self.code.layers:
                raise InputError(
                    f"these transmissions reach {reached} layers, and the design has only "
                    f"{self.code.layers}; design it for a lower rate"
                )
            layers.append(min(c for c in self.code.layer_choices if c >= reached))
        return tuple(layers)

    @cached_property
    def iteration_limit(self) -> int:
        if isinstance(self.decoder, Designed):
            return self.decoder.design.iteration_limit(self.iterations)
        return self._reference.iterations

    @cached_property
    def batch_frames(self) -> int:
        """Frames that share a random stream. A run checks its errors after each such batch."""
        is_fast = isinstance(self.decoder, Designed) and self.decoder.design.decoder != "flooding"
        bits = max(self.code.n, self.matching.e * len(self.transmissions) if self.matching else 0)
        frames = max((1 << 21 if is_fast else 1 << 19) // bits, min(64, (1 << 23) // bits), 1)
        return min(1024, 1 << (frames.bit_length() - 1))

    @cached_property
    def curve(self) -> str:
        """A hash of all that decides the counts, but for Eb/N0 and the seed."""
        decoder: object
        if isinstance(self.decoder, Designed):
            decoder = [design_hash(self.decoder.design), self.decoder.selection]
        else:
            code = self.code
            information = encoder_for(code).information_bits.tolist()
            matrix = [code.z, code.rows, code.punctured, code.core_layers, information]
            frame = [
                code.lacking,
                code.interleaved,
                code.shortened,
                code.padding,
                code.even_columns,
            ]
            if any(frame):
                matrix.append(frame)
            decoder = [self._reference.parameters, matrix]
        matching = None
        if self.matching:
            matching = [self.k, self.matching.block.ncb, self.matching.e, self.matching.versions]
        options = [self.iteration_limit, self.early_stop, self.modulation, self.all_zero]
        if self.channel != "awgn":
            options.append(self.channel)
        if self.outer_errors:
            options.append(f"outer-errors={self.outer_errors:.0f}")
        return _digest([_METHOD, decoder, options, matching])

    def key(self, ebn0: float) -> str:
        return point_key(self.curve, ebn0)

    @cached_property
    def _reference(self) -> ReferenceDecoder:
        assert isinstance(self.decoder, Reference)
        return ReferenceDecoder(self.code, self.decoder.kind, self.iterations)


def point_key(curve: str, ebn0: float) -> str:
    return _digest([curve, microdecibels(ebn0)])


def microdecibels(ebn0: float) -> int:
    return round(ebn0 * 1e6)


def _digest(value: object) -> str:
    # A NumPy integer counts as the plain one.
    text = json.dumps(value, sort_keys=True, default=int)
    return hashlib.sha256(text.encode()).hexdigest()[:16]

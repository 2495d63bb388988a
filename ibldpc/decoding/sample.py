"""Trial decodings of a sample of a user's frames.

The compiled decoder does the trials, so that the engines of a design all get the same verdict.
"""

import warnings
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes import scale
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import frames_of, sent_positions
from ibldpc.codes.llrs import Floats, scaled
from ibldpc.codes.matrix import Indices
from ibldpc.decoding.frames import Frames, Verdicts
from ibldpc.design.file.channel import quantize
from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR
from ibldpc.montecarlo.kernels.decoded import Decoded
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

# The LLRs and the least frames of a sample. A fit learns from every bit, and a count of blocks
# only from every frame.
TO_FIT, TO_COUNT = (1 << 17, 4), (1 << 20, 32)
# Multiples of the least scale at which the LLRs could decode. Most channels are near the first.
TRIALS = (1.3, 2.0, 4.0)
_NEAR = 1.15


class Sample:
    """Frames from all over the input. Its *words* are the margins of those that decode.

    Attributes:
        is_flipped: Whether a search has found that only the other sign decodes.
    """

    def __init__(self, frames: Frames, numbers: Indices, size: tuple[int, int] = TO_FIT) -> None:
        self.design, self._selection = frames.design, frames.selection
        self._code = code = frames.design.code(frames.selection)
        self.k = len(code.information or ())
        self._sent = sent_positions(code)
        count = min(len(numbers), max(size[1], size[0] // code.sent_bits))
        self.rows = np.arange(count) * len(numbers) // count
        self.llrs = frames.llrs(numbers[self.rows])
        # No decoder reads the padding, so it may hold anything.
        self.llrs[:, len(self._sent) :] = 0
        self.is_flipped = False

    @cached_property
    def least(self) -> float | None:
        return scale.least_factor(self.llrs, self.k)

    @cached_property
    def sizes(self) -> Floats:
        """The sizes of the LLRs, but for those of erased and of known bits."""
        return np.asarray(np.abs(self.llrs[np.isfinite(self.llrs) & (self.llrs != 0)]))

    @cached_property
    def most(self) -> float:
        """The factor that takes half of the LLRs to the largest input of any design."""
        typical = float(np.median(self.sizes)) if self.sizes.size else 1.0
        return LLR8_LARGEST / LLR8_PER_LLR / typical

    def looks_true(self, decoded: Decoded) -> bool:
        """Judge by the information bits alone, which spares most calls the encoder's set-up."""
        whole = np.zeros((len(self.llrs), self._code.n))
        whole[:, self._sent] = self.llrs[:, : len(self._sent)]
        margins = scale.margins(whole.take(self._code.information or (), axis=1), decoded.bits)
        return 1 / _NEAR < scale.likeliest_factor(margins) < _NEAR and bool(margins.min() < 0)

    def search(self, words: Floats | None = None) -> Floats:
        """Try scales until half of the frames decode. If none does, try the other sign."""
        best = self.llrs[:0] if words is None else words
        if self.least is None:
            return best
        for factor in (*(trial * self.least for trial in TRIALS), self.most):
            if 2 * len(best) < len(self.llrs):
                best = max(best, self.words_at(factor), key=len)
        if not len(best) and len(self.words_at(-TRIALS[0] * self.least)):
            self.is_flipped = True
            warnings.warn(
                "the LLRs decode only with the other sign; add or leave out --flip-sign",
                stacklevel=4,
            )
        return best

    def words_at(self, factor: float) -> Floats:
        return self.words(self._decode(scaled(self.llrs, factor)), np.sign(factor))

    def words(self, decoded: Decoded, sign: float = 1) -> Floats:
        if not decoded.converged.any():
            return self.llrs[:0]
        margins = self._margins(decoded, sign)
        return margins[scale.believable(margins, self.k)]

    def successes(self, factor: float, true: float, iterations: int | None) -> Verdicts:
        """Return which frames give a believable word at `factor`, if `true` makes the LLRs true."""
        decoded = self._decode(scaled(self.llrs, factor), iterations)
        good = decoded.converged.copy()
        if good.any():
            good[decoded.converged] = scale.believable(self._margins(decoded), self.k, true)
        return good

    def promised_successes(self, iterations: int | None) -> Verdicts:
        """Return which frames would decode, if each sign were wrong as often as its LLR claims."""
        rng, sizes = np.random.default_rng(0), np.abs(self.llrs)
        bits = rng.integers(2, size=(len(sizes), self.k), dtype=np.uint8)
        signs = self._codewords(bits) ^ (rng.random(sizes.shape) < scale.chance_wrong(sizes))
        decoded = self._decode(np.where(signs, -sizes, sizes), iterations)
        return np.asarray(decoded.converged & (decoded.bits == bits).all(axis=1))

    def _decode(self, llrs: Floats, iterations: int | None = None) -> Decoded:
        return self._decoder.decode(quantize(self.design, self._selection, llrs), iterations)

    def _codewords(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return frames_of(self._code, encoder_for(self._code).encode(bits))

    def _margins(self, decoded: Decoded, sign: float = 1) -> Floats:
        codewords = self._codewords(decoded.bits[decoded.converged])
        return scale.margins(sign * self.llrs[decoded.converged], codewords)

    @cached_property
    def _decoder(self) -> CompiledDecoder:
        return CompiledDecoder(self.design, self._selection)

"""Finding the scale of a user's LLRs: decode a sample at a few scales, and fit to the words.

The compiled decoder does the trials, so that every engine gets the same scale.
"""

import warnings
from functools import cached_property

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.codes import scale
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.llrs import Floats, scaled
from ibldpc.codes.matrix import Indices
from ibldpc.decoding.frames import Frames
from ibldpc.design.file.channel import quantize
from ibldpc.montecarlo.kernels.decoded import Decoded
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

_SAMPLE_LLRS = 1 << 17
_LEAST_FRAMES = 4
# Multiples of the least scale at which the LLRs could decode. Most channels are near the first.
_TRIALS = (1.3, 2.0, 4.0)
_NEAR = 1.15


def find_factor(frames: Frames) -> tuple[float, bool]:
    """Return what makes the LLRs true, and whether any frame decoded; if not, it is a guess."""
    sample = _Sample(frames, np.arange(len(frames)))
    words = sample.search()
    if not len(words):
        return _TRIALS[0] * sample.least if sample.least else 1.0, False
    # More frames decode at the fitted scale, so they are less a choice of the lucky ones.
    if len(words) < len(sample.llrs):
        words = max(words, sample.words_at(scale.likeliest_factor(words)), key=len)
    return scale.likeliest_factor(words), True


def warn_of_scale(frames: Frames, numbers: Indices, decoded: Decoded, used: float) -> float:
    """Warn if these frames' results show that the scale `used` is wrong, and return by what."""
    sample = _Sample(frames, numbers)
    own = Decoded._make(field[sample.rows] for field in decoded)
    if own.converged.all() and sample.looks_true(own):
        return 1.0
    try:
        words = sample.search(sample.words(own))
    except InputError:
        # The code is past the encoder's limits, and decodes all the same.
        return 1.0
    if not len(words):
        return 1.0
    factor, is_off = scale.fit(words, sample.k, len(sample.llrs))
    # Without noise any larger scale fits better, and helps only where blocks fail.
    if is_off and not (own.converged.all() and words.min() >= 0):
        warnings.warn(
            f"the LLRs are too {'small' if factor > 1 else 'large'} to be true, by a factor of "
            f"{max(factor, 1 / factor):.3g}, which costs errors; use --llr-scale "
            f"{used * factor:.3g}, or auto",
            stacklevel=3,
        )
    return factor


class _Sample:
    """Frames from all over the input. Its *words* are the margins of those that decode."""

    def __init__(self, frames: Frames, numbers: Indices) -> None:
        self._design, self._selection = frames.design, frames.selection
        self._code = code = frames.design.code(frames.selection)
        self.k = len(code.information or ())
        self._sent = (np.array(code.sent_columns)[:, None] * code.z + np.arange(code.z)).ravel()
        count = min(len(numbers), max(_LEAST_FRAMES, _SAMPLE_LLRS // code.sent_bits))
        self.rows = np.arange(count) * len(numbers) // count
        self.llrs = frames.llrs(numbers[self.rows])

    @cached_property
    def least(self) -> float | None:
        return scale.least_factor(self.llrs, self.k)

    def looks_true(self, decoded: Decoded) -> bool:
        """Judge by the information bits alone, which spares most calls the encoder's set-up."""
        whole = np.zeros((len(self.llrs), self._code.n))
        whole[:, self._sent] = self.llrs
        margins = scale.margins(whole.take(self._code.information or (), axis=1), decoded.bits)
        return 1 / _NEAR < scale.likeliest_factor(margins) < _NEAR and bool(margins.min() < 0)

    def search(self, words: Floats | None = None) -> Floats:
        """Try scales until half of the frames decode. If none does, try the other sign."""
        best = self.llrs[:0] if words is None else words
        if self.least is None:
            return best
        for trial in _TRIALS:
            if 2 * len(best) < len(self.llrs):
                best = max(best, self.words_at(trial * self.least), key=len)
        if not len(best) and len(self.words_at(-_TRIALS[0] * self.least)):
            warnings.warn(
                "the LLRs decode only with the other sign; add or leave out --flip-sign",
                stacklevel=4,
            )
        return best

    def words_at(self, factor: float) -> Floats:
        received = quantize(self._design, self._selection, scaled(self.llrs, factor))
        return self.words(self._decoder.decode(received), np.sign(factor))

    def words(self, decoded: Decoded, sign: float = 1) -> Floats:
        if not decoded.converged.any():
            return self.llrs[:0]
        codewords = encoder_for(self._code).encode(decoded.bits[decoded.converged])
        margins = scale.margins(sign * self.llrs[decoded.converged], codewords[:, self._sent])
        return margins[scale.believable(margins, self.k)]

    @cached_property
    def _decoder(self) -> CompiledDecoder:
        return CompiledDecoder(self._design, self._selection)

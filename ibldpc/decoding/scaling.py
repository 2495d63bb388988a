"""Finding the scale of a user's LLRs: decode a sample at a few scales, and fit to the words.

The fit makes the LLRs true, but a decoder may do better with others, as min-sum can with hard
decisions. So a scale is used or advised only after it has been tried against its rivals.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.codes import scale
from ibldpc.codes.llrs import Floats
from ibldpc.codes.matrix import Indices
from ibldpc.decoding import saturation
from ibldpc.decoding.engines import Engine
from ibldpc.decoding.frames import Frames, Verdicts
from ibldpc.decoding.sample import TO_COUNT, TRIALS, Sample
from ibldpc.montecarlo.kernels.decoded import Decoded

# The rivals, as shares of the factor that saturates: typical LLRs from 16 down to 1.
_LADDER = tuple(2 ** (-rung / 2) for rung in range(9))


class Found(NamedTuple):
    """Factors for the LLRs.

    Attributes:
        best: The one to decode with.
        true: The one that makes them true.
        is_fitted: Whether any frame decoded. If not, both are a guess.
    """

    best: float
    true: float
    is_fitted: bool


def find_factor(frames: Frames, engine: Engine) -> Found:
    numbers = np.arange(len(frames))
    sample = Sample(frames, numbers)
    words = sample.search()
    if not len(words) and len(sample.llrs) < len(frames) and not sample.is_flipped:
        sample = Sample(frames, numbers, TO_COUNT)
        words = sample.search()
    if not len(words):
        guess = TRIALS[0] * sample.least if sample.least else 1.0
        contest = _Contest(frames, numbers, engine, guess)
        best = contest.winner()
        return Found(best, guess, not engine.is_reference and bool(contest.successes(best).any()))
    # More frames decode at the fitted scale, so they are less a choice of the lucky ones.
    if len(words) < len(sample.llrs):
        words = max(words, sample.words_at(scale.likeliest_factor(words)), key=len)
    if clipping := saturation.harmful_clipping(sample, words):
        warnings.warn(clipping, stacklevel=3)
    true = scale.likeliest_factor(words)
    return Found(_Contest(frames, numbers, engine, true).winner(), true, True)


def warn_of_scale(
    frames: Frames, engine: Engine, numbers: Indices, decoded: Decoded, used: float
) -> float:
    """Warn of a wrong scale or of saturation, and return what would make the LLRs true."""
    sample = Sample(frames, numbers)
    own = Decoded._make(field[sample.rows] for field in decoded)
    if own.converged.all() and not saturation.is_clipped(sample) and sample.looks_true(own):
        return 1.0
    try:
        words = sample.search(sample.words(own))
        true, is_off = scale.fit(words, sample.k, len(sample.llrs)) if len(words) else (1.0, False)
        advice, converged = None, int(own.converged.sum())
        # Without noise any larger scale fits better, and helps only where blocks fail.
        is_off = is_off and not (own.converged.all() and words.min() >= 0)
        if is_off or scale.is_clear_lead(len(words), converged):
            advice = _Contest(frames, numbers, engine, true).advice(used)
        doubts = _doubts(sample, engine, words, converged, advice, used)
    except InputError:
        # The code is past the encoder's limits, and decodes all the same.
        return 1.0
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return true


def _doubts(
    sample: Sample, engine: Engine, words: Floats, converged: int, advice: float | None, used: float
) -> list[str]:
    clipping = saturation.harmful_clipping(sample, words)
    if advice is None:
        doubt = clipping or saturation.harmful_saturation(sample, engine, converged)
        return [doubt] if doubt else []
    factor = advice / used
    doubt = (
        f"the LLRs are too {'small' if factor > 1 else 'large'} by a factor of "
        f"{max(factor, 1 / factor):.3g}, which costs errors; use --llr-scale {advice:.3g}, or auto"
    )
    if factor < 1 and (saturated := saturation.describe_saturation(sample, engine)):
        doubt += f". {saturated}"
    return [doubt, clipping] if clipping else [doubt]


class _Contest:
    """Counts the blocks that decode at rival factors. A floating reference wants true LLRs."""

    def __init__(self, frames: Frames, numbers: Indices, engine: Engine, true: float) -> None:
        self._sample = Sample(frames, numbers, TO_COUNT)
        self._engine, self._true = engine, true
        self._known: dict[float, Verdicts] = {}

    def successes(self, factor: float) -> Verdicts:
        if factor not in self._known:
            iterations = self._engine.iterations
            self._known[factor] = self._sample.successes(factor, self._true, iterations)
        return self._known[factor]

    def winner(self) -> float:
        """Return the true factor, unless the given scale or one on the ladder is clearly better."""
        if self._engine.is_reference:
            return self._true
        fitted = self.successes(self._true)

        def beats_fitted(rival: Verdicts) -> bool:
            gained, lost = int((rival & ~fitted).sum()), int((fitted & ~rival).sum())
            return scale.is_clear_lead(gained, lost) or bool(rival.sum() > 2 * fitted.sum())

        if not beats_fitted(np.ones_like(fitted)):
            return self._true
        rivals = [1.0, *(rung * self._sample.most for rung in _LADDER)]
        rivals = [factor for factor in rivals if 0 < factor < math.inf]
        rivals.sort(key=lambda factor: abs(math.log(factor / self._true)))
        better = (factor for factor in rivals if beats_fitted(self.successes(factor)))
        return max(better, key=lambda factor: self.successes(factor).sum(), default=self._true)

    def advice(self, used: float) -> float | None:
        """Return a scale that is far from the one `used` and, as it is printed, no worse."""
        winner = self.winner()
        advice = float(f"{used * winner:.3g}")
        factor = advice / used
        if 1 / scale.TOLERANCE < factor < scale.TOLERANCE:
            return None
        if self._engine.is_reference:
            return advice
        # A scale that is not the true one has nothing to speak for it but more blocks.
        lead = self.successes(factor).sum() - self.successes(1.0).sum()
        return advice if lead > 0 or (lead == 0 and winner == self._true) else None

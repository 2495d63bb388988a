"""The search for each member's design Eb/N0."""

import math
from collections.abc import Sequence

import numpy as np

from ibldpc.design.protograph import Protograph
from ibldpc.design.quantizer import Floats, channel_distribution, mutual_information

# Density evolution has converged once no more than this share of decisions is wrong.
CONVERGED = 1e-3

# At this Es/N0 in dB the channel alone meets CONVERGED, so more cannot help a decoder.
_HIGHEST_ESN0 = 7.0
_FIRST_GAP_DB = 0.9
_FIRST_STEP_DB = 0.32
_LAST_STEP_DB = 0.02


def shannon_limit(rate: float) -> float:
    """Return the Eb/N0 in dB at which BPSK on AWGN carries `rate` bits."""
    low, high = -2.0, 12.0
    while high - low > 0.01:
        middle = (low + high) / 2
        if mutual_information(channel_distribution(middle, rate)) < rate:
            low = middle
        else:
            high = middle
    return high


class ThresholdSearch:
    """Follows one member's threshold, which moves as the tables improve.

    Each outcome moves `ebn0` a step towards the threshold. The step grows until the threshold
    has been passed, and shrinks from then on.
    """

    def __init__(self, member: Protograph, fixed_ebn0: float | None) -> None:
        self._fixed = fixed_ebn0 is not None
        self._highest = _HIGHEST_ESN0 - 10 * math.log10(member.rate)
        self._step = _FIRST_STEP_DB
        self._outcomes: list[bool] = []
        self.ebn0 = shannon_limit(member.rate) + _FIRST_GAP_DB if fixed_ebn0 is None else fixed_ebn0

    @property
    def is_close(self) -> bool:
        return self._fixed or self._step <= 4 * _LAST_STEP_DB

    def update(self, converged: bool) -> None:
        if self._fixed:
            return
        self._outcomes.append(converged or self.ebn0 >= self._highest)
        if len(self._outcomes) >= 3 and len(set(self._outcomes[-3:])) == 1:
            self._step *= 2
        elif len(set(self._outcomes)) == 2:
            self._step = max(self._step / 2, _LAST_STEP_DB)
        self.ebn0 = min(
            self.ebn0 + (-self._step if self._outcomes[-1] else self._step), self._highest
        )

"""The search for each member's design Eb/N0."""

import math

import numpy as np

from ibldpc.design.evolution.protograph import Protograph
from ibldpc.design.evolution.quantizer import Floats, channel_distribution, mutual_information
from ibldpc.design.file.model import Channel

# A frame that fails had more noise than its LLRs allow for, and cycles count evidence twice. So
# tables are judged with true LLRs and with inflated ones, and both thresholds count.
OVERCONFIDENCES = (1.0, 1.3)

# Density evolution has converged once no more than this share of decisions is wrong. Every
# share here is weighted by `Protograph.error_weight`.
CONVERGED = 1e-3
# An iteration counts as half needed if it leaves this share wrong.
_HALF_DONE = 5e-3
# The design Eb/N0 is the one that needs this share of the iterations that are evolved.
_SHARE_NEEDED = 0.75

# At this Es/N0 in dB the channel alone has converged, so more cannot help a decoder. Each tenfold
# weight on the errors takes it higher.
_HIGHEST_ESN0, _DB_PER_DECADE = 7.0, 1.6
_LOWEST_EBN0 = -2.0
_FIRST_GAP_DB = 1.0
_FIRST_STEP_DB = 0.16
_CLOSE_DB = 0.08
_LAST_STEP_DB = 0.02


def speed(errors: Floats) -> Floats:
    """Return 1 / (1 + iterations needed), from the share of wrong decisions after each.

    Iterations, on the last axis, are counted smoothly. The result is close to linear in Eb/N0.
    """
    return np.asarray(1 / (1 + np.sum(errors / (errors + _HALF_DONE), axis=-1)))


def speed_slopes(errors: Floats) -> Floats:
    """Return the derivatives of `speed` by each of `errors`."""
    return -(speed(errors)[..., None] ** 2) * _HALF_DONE / (errors + _HALF_DONE) ** 2


def wanted_speed(iterations: int) -> float:
    return 1 / (1 + _SHARE_NEEDED * iterations)


def shannon_limit(rate: float, channel: Channel = "awgn") -> float:
    """Return the Eb/N0 in dB at which BPSK on this channel carries `rate` bits."""
    low, high = _LOWEST_EBN0, 12.0
    while high - low > 0.01:
        middle = (low + high) / 2
        if mutual_information(channel_distribution(middle, rate, channel=channel)) < rate:
            low = middle
        else:
            high = middle
    return high


class ThresholdSearch:
    """Follows the Eb/N0 at which one member has the wanted speed, as the tables improve.

    Each outcome moves `ebn0` a step. The step doubles until the threshold has been passed, and
    halves from then on.
    """

    def __init__(self, member: Protograph, iterations: int, fixed_ebn0: float | None) -> None:
        self._wanted = wanted_speed(iterations)
        highest_esn0 = _HIGHEST_ESN0 + _DB_PER_DECADE * math.log10(member.error_weight)
        self._highest = highest_esn0 - 10 * math.log10(member.rate)
        self._outcomes: set[bool] = set()
        if fixed_ebn0 is None:
            self.ebn0 = shannon_limit(member.rate, member.channel) + _FIRST_GAP_DB
            self._step = _FIRST_STEP_DB
        else:
            self.ebn0, self._step = fixed_ebn0, 0.0

    @property
    def is_close(self) -> bool:
        return self._step <= _CLOSE_DB

    def update(self, speed: float) -> None:
        if not self._step:
            return
        in_time = self.ebn0 >= self._highest or (speed >= self._wanted and self.ebn0 > _LOWEST_EBN0)
        if self._outcomes | {in_time} == {False, True}:
            self._step = max(self._step / 2, _LAST_STEP_DB)
        elif self._outcomes:
            self._step *= 2
        self._outcomes.add(in_time)
        self.ebn0 = min(self.ebn0 + (-self._step if in_time else self._step), self._highest)

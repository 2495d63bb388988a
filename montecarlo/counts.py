"""The counts of a simulation, and the rates and intervals that follow from them."""

from dataclasses import dataclass, fields, replace
from typing import Self

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Counts of some frames. Those of other frames add to them.

    Attributes:
        frame_errors: Frames with a wrong information bit, or more than an outer code corrects.
        bit_errors: The wrong information bits of those frames.
        squared_bit_errors: The sum of each frame's wrong bits squared, for the BER's interval.
        undetected_errors: Frame errors that the decoder reported as converged.
        transmissions: More than the frames only in a sequence of redundancy versions.
        seconds: By the wall clock.
        cpu_seconds: Of all jobs together.
    """

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    squared_bit_errors: int = 0
    undetected_errors: int = 0
    total_iterations: int = 0
    transmissions: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0

    def __add__(self, other: "Counts") -> Self:
        return replace(self, **{f: getattr(self, f) + getattr(other, f) for f in COUNT_NAMES})

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.frames, 1)

    @property
    def fer_interval(self) -> tuple[float, float]:
        return binomial_interval(self.frame_errors, self.frames)

    @property
    def mean_iterations(self) -> float:
        return self.total_iterations / max(self.frames, 1)

    @property
    def mean_transmissions(self) -> float:
        return self.transmissions / max(self.frames, 1)

    def reaches(self, min_errors: int, max_frames: int) -> bool:
        """Whether a run may stop here. With `min_errors` 0 only the frames count."""
        return self.frames >= max_frames or 0 < min_errors <= self.frame_errors


COUNT_NAMES = tuple(field.name for field in fields(Counts))


def binomial_interval(errors: float, trials: float) -> tuple[float, float]:
    """Return the two-sided 95% Clopper-Pearson interval."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors > 0 else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1.0
    return float(low), float(high)


def bit_error_interval(counts: Counts, k: int) -> tuple[float, float]:
    """Return the 95% interval of the BER, for `k` bits a frame.

    Wrong bits come in bursts, so bits are not independent trials. The number of trials is that
    which would give the variance seen from frame to frame.
    """
    frames, wrong = counts.frames, counts.bit_errors
    spread = frames * counts.squared_bit_errors - wrong**2
    if spread <= 0:
        return binomial_interval(wrong / k, frames)
    trials = min(frames * wrong * (frames * k - wrong) / spread, frames * k)
    return binomial_interval(trials * wrong / (frames * k), trials)

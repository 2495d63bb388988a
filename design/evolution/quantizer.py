"""The exact information-bottleneck quantizer of a symmetric binary channel.

A *distribution* here has shape (2, magnitudes): row 0 holds the probability of each magnitude with
the right sign, and row 1 with the wrong one. Flattened, it is P(label | bit 0).

The best quantizer for a binary relevant variable is contiguous in LLR (Kurkoski and Yagi,
"Quantization of binary-input discrete memoryless channels", 2014), so dynamic programming finds it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.hard import crossover_at, hard_llr
from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR, Channel
from ibldpc.design.file.record import Table

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_TINY = 1e-300


def meanings_of(distribution: Floats) -> Floats:
    """Return the LLR that each magnitude stands for."""
    right, wrong = np.log(np.maximum(distribution, _TINY))
    return np.asarray(right - wrong)


def equivocation(right: Floats, wrong: Floats) -> Floats:
    """Return each magnitude's share, in bits, of the doubt H(bit | label) that a label leaves."""
    right, wrong = np.maximum(right, _TINY), np.maximum(wrong, _TINY)
    return np.asarray(
        (right * np.log1p(wrong / right) + wrong * np.log1p(right / wrong)) / np.log(2)
    )


def mutual_information(distribution: Floats) -> float:
    """Return I(bit; label) in bits. What the distribution lacks of a sum of 1 is an erasure."""
    return float(distribution.sum() - equivocation(*distribution).sum())


def best_boundaries(distribution: Floats, magnitudes: int) -> Indices:
    """Split inputs that ascend in LLR into the `magnitudes` runs that keep the most information.

    Returns the index of the first input of each run but the first.
    """
    inputs = distribution.shape[1]
    if inputs < magnitudes:
        raise ValueError(f"cannot split {inputs} inputs into {magnitudes} magnitudes")
    # Each run is summed from its own start: a difference of running sums would lose the tails.
    within = np.triu(np.ones((inputs, inputs), dtype=bool))
    right, wrong = np.cumsum(within * distribution[:, None, :], axis=2)
    cost = np.where(within, equivocation(right, wrong), np.inf)  # [first, last] of one run

    best, choices = cost[0], []
    for _ in range(magnitudes - 1):
        candidates = best[:-1, None] + cost[1:]
        choices.append(candidates.argmin(axis=0) + 1)
        best = candidates.min(axis=0)
    boundaries = [inputs]
    for first in reversed(choices):
        boundaries.append(int(first[boundaries[-1] - 1]))
    return np.array(boundaries[:0:-1], dtype=np.intp)


def merge(distribution: Floats, boundaries: Indices) -> Floats:
    """Return the distribution of the runs that ascending `boundaries` mark."""
    runs = np.searchsorted(boundaries, np.arange(distribution.shape[1]), side="right")
    return np.array([np.bincount(runs, row, len(boundaries) + 1) for row in distribution])


def channel_distribution(
    ebn0: float, rate: float, overconfidence: float = 1.0, channel: Channel = "awgn"
) -> Floats:
    """Return the distribution of the 8-bit LLR, sizes 1 to 127, for BPSK (Eb/N0 in dB).

    The receiver's LLRs are `overconfidence` times the true ones.
    """
    if channel == "bsc":
        llr = overconfidence * hard_llr(crossover_at(ebn0, rate))
        return hard_distribution(ebn0, rate, int(to_llr8(llr)))
    mean = 4 * rate * 10 ** (ebn0 / 10)
    step = 1 / (LLR8_PER_LLR * overconfidence)
    edges = [0.0, *((size + 0.5) * step for size in range(1, LLR8_LARGEST)), math.inf]
    beyond = [
        [math.erfc((edge - sign * mean) / (2 * math.sqrt(mean))) / 2 for edge in edges]
        for sign in (1, -1)
    ]
    return -np.diff(beyond, axis=1)


def hard_distribution(ebn0: float, rate: float, size: int) -> Floats:
    """Return the distribution of hard decisions whose 8-bit LLRs have this size."""
    crossover, two_points = crossover_at(ebn0, rate), np.zeros((2, LLR8_LARGEST))
    two_points[:, size - 1] = 1 - crossover, crossover
    return two_points


def channel_thresholds(channel: Floats, magnitudes: int) -> Table:
    """Return a design's `channel_thresholds` for a `channel_distribution`, or a mix of several."""
    return tuple(int(index) + 1 for index in best_boundaries(channel, magnitudes))


def channel_labels(channel: Floats, thresholds: Table) -> Floats:
    """Return the distribution of the labels that `thresholds` make of a `channel_distribution`."""
    return merge(channel, np.array(thresholds, dtype=np.intp) - 1)

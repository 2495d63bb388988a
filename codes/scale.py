"""What decoded codewords say about the scale of their LLRs, with no model of the channel.

A *margin* is an LLR, negated where the codeword has a 1. True LLRs give a margin m with
probability 1 / (1 + exp(-m)) against -m, on any channel.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.llrs import Floats

# Halfway, on a logarithmic scale, between the true scale and one that is off by 2.
TOLERANCE = math.sqrt(2)
# In nats: chance gives this much evidence once in 20,000 times at most.
_SURE = 10.0
_CLEAR_DEVIATIONS = 2.5
_CERTAIN = 1e100
_LARGEST_EXPONENT = 500
_OCTAVES = 60.0
_BISECTIONS = 17

Bits = NDArray[np.uint8]


class Fit(NamedTuple):
    """What makes the LLRs true ones, and whether that is surely beyond `TOLERANCE`."""

    factor: float
    is_off: bool


def margins(llrs: Floats, bits: Bits) -> Floats:
    return np.where(bits, -llrs, llrs).clip(-_CERTAIN, _CERTAIN)


def support(margins: Floats) -> Floats:
    """Return by how many nats each row's LLRs favour its word over random bits."""
    return np.asarray((math.log(2) - np.logaddexp(0, -margins)).sum(axis=-1))


def speaks_against(llrs: Floats, bits: Bits) -> bool:
    """Whether some row of LLRs surely belongs to other bits."""
    return bool(support(margins(llrs, bits)).min() < -_SURE)


def least_factor(llrs: Floats, k: int) -> float | None:
    """Return the factor at which frames claim `k` bits each: true LLRs that decode claim more."""
    sizes = np.abs(llrs[llrs != 0]).clip(max=_CERTAIN)
    needed = k * np.count_nonzero(llrs.any(axis=1))
    if sizes.size <= needed:
        return None
    typical = np.quantile(sizes, (np.arange(256) + 0.5) / 256, method="nearest")

    def claims_less(factor: float) -> bool:
        size = (factor * typical).clip(max=_LARGEST_EXPONENT)
        lost = np.logaddexp(0, -size) + size * chance_wrong(size)
        return bool((1 - lost.mean() / math.log(2)) * sizes.size < needed)

    return _bisect(claims_less)


def likeliest_factor(margins: Floats) -> float:
    """Fit by logistic regression. One more wrong sign, of the least size, keeps it finite."""
    known = margins[(margins != 0) & (np.abs(margins) < _CERTAIN)]
    if not known.size:
        return 1.0
    known = np.append(known, -np.abs(known).min())
    return _bisect(lambda factor: bool((known * chance_wrong(factor * known)).sum() > 0))


def believable(margins: Floats, k: int, factor: float | None = None) -> NDArray[np.bool_]:
    """Return which words fit their LLRs better than the best of 2**k would by chance."""
    return support(margins * (factor or likeliest_factor(margins))) > (k + 4) * math.log(2)


def is_clear_lead(gained: int, lost: int) -> bool:
    """A sign test: whether one decoding wins more frames from another than luck explains."""
    return gained - lost > _CLEAR_DEVIATIONS * math.sqrt(gained + lost)


def fit(margins: Floats, k: int, tried: int) -> Fit:
    """Fit the words that decoded, of `tried` frames."""
    factor = likeliest_factor(margins)
    fitted = support(margins * factor)
    # A very short code finds a believable word in noise now and then.
    is_real = fitted.max() > k * math.log(2) + math.log(tried) + _SURE / 2
    # Frames that decode are the lucky ones, so the evidence must outweigh any choice of them.
    luck = math.log(math.comb(tried, len(margins)))
    is_sure = is_real and (fitted - support(margins)).sum() > _SURE + luck
    return Fit(factor, is_sure and not 1 / TOLERANCE < factor < TOLERANCE)


def chance_wrong(margins: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(margins.clip(max=_LARGEST_EXPONENT))))


def _bisect(is_below: Callable[[float], bool]) -> float:
    low, high = -_OCTAVES, _OCTAVES
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(2**middle) else (low, middle)
    return float(2 ** ((low + high) / 2))

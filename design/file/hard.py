"""The binary symmetric channel, as the hard decisions of BPSK on AWGN.

So an Eb/N0 names a point of either channel, and every search and every key counts in dB.
"""

import math
import re
from statistics import NormalDist

from ibldpc.design.file.model import NEVER, Channel
from ibldpc.design.file.record import Table

# Keeps a crossover probability's logarithm finite at any Eb/N0.
LEAST_CROSSOVER = 1e-300


def crossover_at(ebn0: float, rate: float) -> float:
    """Return the share of hard decisions that are wrong at this Eb/N0 in dB."""
    return max(math.erfc(math.sqrt(rate * 10 ** (ebn0 / 10))) / 2, LEAST_CROSSOVER)


def ebn0_at(crossover: float, rate: float) -> float:
    """Return the Eb/N0 in dB at which this share of the hard decisions is wrong."""
    return 10 * math.log10(NormalDist().inv_cdf(crossover) ** 2 / (2 * rate))


def hard_llr(crossover: float) -> float:
    """Return the size of a hard decision's true LLR."""
    return math.log1p(-crossover) - math.log(crossover)


def hard_thresholds(magnitude: int, magnitudes: int) -> Table:
    """Return the `channel_thresholds` that give this magnitude to every LLR but 0."""
    return (1,) * magnitude + (NEVER,) * (magnitudes - 1 - magnitude)


def describe_point(channel: Channel, ebn0: float, rate: float, decimals: int = 2) -> str:
    """Return a point of a channel in the unit that its users think in."""
    if channel == "bsc":
        return f"crossover {crossover_at(ebn0, rate):.3g}"
    return f"{ebn0:.{decimals}f} dB"


def describe_member_point(channel: Channel, ebn0: float, label: str) -> str:
    """Do so for a member of a design's provenance. The designer's labels end with their rate."""
    if rate := re.search(r"(?:^| )(\d{1,9})/([1-9]\d{0,8})$", label):
        return describe_point(channel, ebn0, int(rate[1]) / int(rate[2]))
    return f"{ebn0:.2f} dB"

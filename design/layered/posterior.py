"""What the designers of `sum` and `min-sum` share: the measure of merit, and the posterior's range.

Density evolution judges the waterfall. It knows no cycles, so the error floor is a matter of rules,
which were found on simulated frames; see docs/algorithm.md.
"""

from collections.abc import Callable, Sequence
from statistics import geometric_mean

import numpy as np

from ibldpc.design.evolution.alphabets import as_table
from ibldpc.design.evolution.posterior import Datapath, Statistics, evolve
from ibldpc.design.evolution.quantizer import channel_distribution, channel_labels
from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR
from ibldpc.design.file.record import Table
from ibldpc.design.layered.brief import Brief

# Tables are judged this far above the threshold, where all of them converge.
_MARGIN_DB = 0.2


def evolve_members(
    brief: Brief,
    datapath: Datapath,
    channel_thresholds: Table,
    ebn0s: Sequence[float],
    overconfidence: float = 1.0,
) -> list[Statistics]:
    outcomes = []
    for member, ebn0 in zip(brief.members, ebn0s, strict=True):
        channel = channel_distribution(ebn0, member.rate, overconfidence, brief.channel)
        labels = channel_labels(channel, channel_thresholds)
        outcomes.append(evolve(member, datapath, labels, brief.evolved_iterations))
    return outcomes


def design_ebn0s(brief: Brief, evolve_at: Callable[[list[float]], list[Statistics]]) -> list[float]:
    """Search for each member's design Eb/N0."""
    searches = brief.searches(brief.members)
    while not all(search.is_close for search in searches):
        ebn0s = [search.ebn0 for search in searches]
        brief.report("threshold", ebn0s)
        for search, outcome in zip(searches, evolve_at(ebn0s), strict=True):
            search.update(outcome.speed)
    return [search.ebn0 for search in searches]


def merit(
    brief: Brief, datapath: Datapath, channel_thresholds: Table, ebn0s: Sequence[float]
) -> float:
    """Return how fast the members converge, just above their design Eb/N0s."""
    raised = [ebn0 + _MARGIN_DB for ebn0 in ebn0s]
    outcomes = evolve_members(brief, datapath, channel_thresholds, raised, brief.overconfidence)
    return geometric_mean(outcome.speed for outcome in outcomes)


def largest_reply_in(posterior_bits: int) -> int:
    """Return the largest reply that a posterior has room for: 3/8 of its range."""
    return 3 << posterior_bits >> 4


def saturated_from(posterior_bits: int, largest_reply: int) -> int:
    """Return the largest value that leaves room for a reply, and that five bits can tell.

    A lane then finds a saturated posterior with one LUT.
    """
    grain = 1 << (posterior_bits - 5)
    return ((1 << (posterior_bits - 1)) - largest_reply) // grain * grain


def uniform_thresholds(magnitudes: int, steps_per_llr: float) -> Table:
    """Return the channel thresholds that round an LLR to a number of steps."""
    halfway = (np.arange(magnitudes - 1) + 0.5) / steps_per_llr
    return as_table(np.floor(halfway * LLR8_PER_LLR + 1).clip(1, LLR8_LARGEST))

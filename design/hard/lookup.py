"""The `lookup` decoder for hard decisions.

Alphabets that are aligned on the channel's two points cling to the few values of the first sweep,
and decode worse than those for AWGN. So the design starts from the tables for AWGN. A hard decision
gets a magnitude near its true LLR, and the entries are refined on the binary symmetric channel.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from ibldpc.design.evolution import alphabets
from ibldpc.design.evolution.quantizer import Floats, Indices, hard_distribution
from ibldpc.design.file.hard import hard_thresholds
from ibldpc.design.file.model import NEVER, Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.lookup import CHANNEL_SHRINKS, Alphabets, first_set, lookup_tables
from ibldpc.design.layered.refinement import State, Trial, refinements

# The channel maps for AWGN, and ones that begin a stage later.
_RIVAL_SHRINKS = (CHANNEL_SHRINKS, (1.0, CHANNEL_SHRINKS[0]))


class _HardTrial(Trial):
    """A member's true point has 8-bit LLRs of size 1, and its overconfident one of size 2."""

    moves_thresholds = False

    def channels(self, ebn0s: Floats) -> list[Floats]:
        points = enumerate(zip(ebn0s, self.members, strict=True))
        return [hard_distribution(e, member.rate, 1 + index % 2) for index, (e, member) in points]


def design_hard_lookup(brief: Brief) -> list[Draft]:
    on_awgn = [member._replace(channel="awgn") for member in brief.members]
    soft = brief._replace(members=on_awgn, design_ebn0=None)
    pair, start = first_set(soft, Trial(soft))

    trial, size = _HardTrial(brief), len(pair.running)
    llrs = brief.hard_llrs([search.ebn0 for search in brief.searches(brief.members)])
    typical, largest = alphabets.nearest_labels(np.array(llrs), pair.running).tolist()
    rivals: list[tuple[float, float, Sequence[Indices], int]] = []
    for low in sorted({min(max(each, 1), size - 2) for each in range(typical - 1, largest + 1)}):
        # Overconfidence is one magnitude more, so the tables are made to suit both magnitudes.
        thresholds = (*(1,) * low, 2, *(NEVER,) * (size - 2 - low))
        rough = _at_thresholds(brief, trial, start.grids, thresholds)
        for state in chain([rough], refinements(trial, rough, brief)):
            for more in (0, 1):
                rank = state.ebn0s[more::2].mean(), -state.speeds[more::2].mean()
                rivals.append((*rank, state.grids, low + more))
    rivals.sort(key=lambda rival: rival[:2])
    drafts = (each for *_, grids, m in rivals for each in _drafts(brief, trial, pair, grids, m))
    return list({(each.channel_thresholds, each.tables): each for each in drafts}.values())


def _at_thresholds(
    brief: Brief, trial: Trial, grids: Sequence[Indices], thresholds: Table
) -> State:
    """Search for the design Eb/N0s of these tables."""
    searches = brief.searches(trial.members)
    while True:
        state = trial.run(grids, thresholds, np.array([search.ebn0 for search in searches]))
        if all(search.is_close for search in searches):
            return state
        brief.report("threshold", state.ebn0s[::2].tolist())
        for search, speed in zip(searches, state.speeds, strict=True):
            search.update(speed)


def _drafts(
    brief: Brief, trial: Trial, pair: Alphabets, grids: Sequence[Indices], magnitude: int
) -> Iterator[Draft]:
    thresholds = hard_thresholds(magnitude, len(pair.running))

    def provenance() -> Provenance:
        state = _at_thresholds(brief, trial, grids, thresholds)
        return brief.provenance(state.ebn0s[::2].tolist(), trial.information(state))

    information_at = partial(trial.information_at, grids, thresholds)
    for shrinks in _RIVAL_SHRINKS:
        tables = lookup_tables(brief, pair, grids, shrinks)
        yield Draft(thresholds, tables, provenance, information_at)

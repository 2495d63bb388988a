"""The `sum` decoder for hard decisions.

The channel quantizer shrinks to one number, the *weight*: the steps that a hard decision adds to
the posterior. The tables are searched for as on AWGN, once for each of a few weights.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ibldpc.design.evolution.posterior import Statistics
from ibldpc.design.file.hard import hard_thresholds
from ibldpc.design.layered import posterior
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.grid import Grid, choose_grid
from ibldpc.design.layered.sum import SCALES, Bench, first_guess, search_tables

# The weights that are tried reach this factor beyond the true LLRs. A family gets one more.
_WEIGHT_SPREAD, _WEIGHTS = 1.15, 3
# The check table of a family may need to be nearer to a minimum, which is blind to the weight.
_FAMILY_SCALES = (1.0, 1.5, 2.5)


def design_hard_sum(brief: Brief) -> list[Draft]:
    def evolve_guess(ebn0s: list[float]) -> list[Statistics]:
        bench = _bench(brief, ebn0s, choose_grid(brief, ebn0s), brief.hard_llrs(ebn0s)[1])
        return bench.evolve(first_guess(brief, bench.grid))

    ebn0s = posterior.design_ebn0s(brief, evolve_guess)
    typical, largest = brief.hard_llrs(ebn0s)
    count = _WEIGHTS + (len(brief.members) > 1)
    llrs = np.geomspace(typical / _WEIGHT_SPREAD, largest * _WEIGHT_SPREAD, count).tolist()
    benches = map(partial(_bench, brief, ebn0s, choose_grid(brief, ebn0s)), llrs)
    distinct = {(each.channel_thresholds, each.channel_steps): each for each in benches}.values()
    rivals, scales = [], SCALES if len(brief.members) == 1 else _FAMILY_SCALES
    for bench in distinct:
        rivals += [
            (bench, tables)
            for tables in dict.fromkeys(search_tables(bench, scales, 1 / len(distinct)))
        ]
    rivals.sort(key=lambda rival: -rival[0].merit(rival[1]))
    return [bench.draft(tables) for bench, tables in rivals]


def _bench(brief: Brief, ebn0s: Sequence[float], grid: Grid, llr: float) -> Bench:
    weight = min(max(round(llr / grid.step), 1), grid.largest_reply)
    # Where it can be, the weight is the label's own magnitude, which needs no ROM.
    top = grid.channel_magnitudes - 1
    steps = (*range(top), max(weight, top))
    return Bench(brief, ebn0s, grid, hard_thresholds(min(weight, top), top + 1), steps)

"""The `sum` decoder for hard decisions.

The channel quantizer shrinks to one number, the *weight*: the steps that a hard decision adds to
the posterior. The tables are searched for as on AWGN, once for each of a few weights.
"""

from collections.abc import Sequence
from functools import partial

from ibldpc.design.evolution.posterior import Statistics
from ibldpc.design.file.hard import hard_thresholds
from ibldpc.design.layered import posterior
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.grid import Grid, choose_grid
from ibldpc.design.layered.sum import Bench, first_guess, search_tables

# The weights that are tried, as multiples of the true LLR.
_WEIGHT_FACTORS = (1.0, 0.87, 1.15)


def design_hard_sum(brief: Brief) -> list[Draft]:
    def evolve_guess(ebn0s: list[float]) -> list[Statistics]:
        bench = _bench(brief, ebn0s, choose_grid(brief, ebn0s), 1.0)
        return bench.evolve(first_guess(brief, bench.grid))

    ebn0s = posterior.design_ebn0s(brief, evolve_guess)
    benches = map(partial(_bench, brief, ebn0s, choose_grid(brief, ebn0s)), _WEIGHT_FACTORS)
    distinct = {(each.channel_thresholds, each.channel_steps): each for each in benches}.values()
    rivals = []
    for bench in distinct:
        rivals += [
            (bench, tables) for tables in dict.fromkeys(search_tables(bench, 1 / len(distinct)))
        ]
    rivals.sort(key=lambda rival: -rival[0].merit(rival[1]))
    return [bench.draft(tables) for bench, tables in rivals]


def _bench(brief: Brief, ebn0s: Sequence[float], grid: Grid, factor: float) -> Bench:
    weight = min(max(round(factor * brief.hard_llr(ebn0s) / grid.step), 1), grid.largest_reply)
    # Where it can be, the weight is the label's own magnitude, which needs no ROM.
    top = grid.channel_magnitudes - 1
    steps = (*range(top), max(weight, top))
    return Bench(brief, ebn0s, grid, hard_thresholds(min(weight, top), top + 1), steps)

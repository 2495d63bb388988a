"""The designer of the `sum` decoder's tables.

`grid.py` chooses the posterior's step, and the top label for the error floor. On that grid the
other labels are the information-bottleneck clusters of the values that density evolution sends to
the checks. `climbing.py` then settles what each reply is worth, and all the roundings.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ibldpc.design.evolution import alphabets
from ibldpc.design.evolution.posterior import Datapath, Statistics
from ibldpc.design.evolution.quantizer import (
    Floats,
    best_boundaries,
    channel_distribution,
    channel_labels,
    channel_thresholds,
    meanings_of,
)
from ibldpc.design.file.model import Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import SumSet, SumTables
from ibldpc.design.layered import posterior
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.climbing import climb
from ibldpc.design.layered.grid import LAST_SET_STRETCH, Grid, choose_grid

# Blocks of finite length are decoded about this far above the threshold.
_OPERATING_MARGIN_DB = 0.8
# A check's output follows its weakest input, so a value counts for less the larger it is. Its
# weight in the clustering falls by e for each of these LLRs in turn, and the best is kept.
_FADINGS = (1.0, 2.0, 4.0, 8.0)
# Cycles count evidence twice, and a chain of rounded lookups is worth less than its label says. So
# each alphabet is also tried with these factors on its check table's LLRs, and on its replies.
SCALES, _WORTHS = (0.7, 0.85, 1.0), (0.8, 0.9)
# The local search may evolve this many edges for one iteration. A finer grid takes longer, by about
# the root of its step, and so gets fewer.
_CLIMBING_WORK = 6e6
_MOST_TRIALS = 400
# Whole steps cannot make all replies a little bolder or more cautious, but the step itself can.
_STEP_TRIMS = (1.0, 0.96, 1.04)


class Bench(NamedTuple):
    """A grid and its channel quantizer, on which table sets are evolved at the design Eb/N0s."""

    brief: Brief
    ebn0s: Sequence[float]
    grid: Grid
    channel_thresholds: Table
    channel_steps: Table

    def evolve(self, tables: SumSet, ebn0s: Sequence[float] | None = None) -> list[Statistics]:
        return posterior.evolve_members(
            self.brief, self._datapath(tables), self.channel_thresholds, ebn0s or self.ebn0s
        )

    def merit(self, tables: SumSet) -> float:
        return posterior.merit(
            self.brief, self._datapath(tables), self.channel_thresholds, self.ebn0s
        )

    def draft(self, first: SumSet) -> Draft:
        """Return the design that has this first table set."""
        brief, grid, ebn0s = self.brief, self.grid, list(self.ebn0s)
        stretches = np.geomspace(1, LAST_SET_STRETCH, brief.table_sets)
        sets = tuple(_stretched(first, stretch) for stretch in stretches)
        finished = SumTables(
            posterior_bits=grid.posterior_bits,
            steps_per_llr=round(1 / grid.step, 3),
            saturated_from=posterior.saturated_from(grid.posterior_bits, sets[-1].steps[-1]),
            channel_steps=self.channel_steps,
            sets=sets,
        )

        def information_at(points: list[float]) -> list[Floats]:
            return [outcome.information for outcome in self.evolve(first, points)]

        def provenance() -> Provenance:
            return brief.provenance(ebn0s, information_at(ebn0s))

        return Draft(self.channel_thresholds, finished, provenance, information_at)

    def _datapath(self, tables: SumSet) -> Datapath:
        return Datapath(
            1 / self.grid.step, self.channel_steps, tables.thresholds, tables.check, tables.steps
        )


def design_sum(brief: Brief) -> Draft:
    def evolve_guess(ebn0s: list[float]) -> list[Statistics]:
        bench = _bench(brief, ebn0s, choose_grid(brief, ebn0s))
        return bench.evolve(first_guess(brief, bench.grid))

    ebn0s = posterior.design_ebn0s(brief, evolve_guess)
    grid = choose_grid(brief, ebn0s)
    best = search_tables(_bench(brief, ebn0s, grid))[0]
    grids = (grid._replace(step=grid.step * factor) for factor in _STEP_TRIMS)
    trimmed = max((_bench(brief, ebn0s, each) for each in grids), key=lambda b: b.merit(best))
    return trimmed.draft(best)


def search_tables(
    bench: Bench, scales: Sequence[float] = SCALES, share_of_work: float = 1.0
) -> list[SumSet]:
    """Return the table set that each start of the local search ends at, the best first."""
    brief, ebn0s = bench.brief, list(bench.ebn0s)
    grid, merit = bench.grid, cache(bench.merit)
    guess = first_guess(brief, grid)
    values = np.sum([outcome.values for outcome in bench.evolve(guess)], axis=0)
    starts = []
    for fading in _FADINGS:
        brief.report("alphabets", ebn0s)
        thresholds = _clustered(values, grid, fading, len(guess.steps))
        roundings = (_table_set(grid, thresholds, *each) for each in product(scales, _WORTHS))
        starts.append(max(roundings, key=merit))

    edges = sum(len(row) for member in brief.members for row in member.rows)
    work = share_of_work * _CLIMBING_WORK * math.sqrt(grid.step)
    trials = min(round(work / edges / brief.evolved_iterations), _MOST_TRIALS)
    peaks: list[SumSet] = []
    for start in sorted(dict.fromkeys(starts), key=merit, reverse=True):
        brief.report(f"local search {len(peaks) + 1}", ebn0s)
        peaks.append(climb(start, grid, merit, trials - merit.cache_info().currsize))
    return sorted(peaks, key=merit, reverse=True)


def _bench(brief: Brief, ebn0s: Sequence[float], grid: Grid) -> Bench:
    """Return the grid with a quantizer for the channel's LLRs."""
    magnitudes = grid.channel_magnitudes
    if grid.has_uniform_channel:
        thresholds = posterior.uniform_thresholds(magnitudes, 1 / grid.step)
        return Bench(brief, ebn0s, grid, thresholds, tuple(range(magnitudes)))
    points = zip(ebn0s, brief.members, strict=True)
    pooled = np.sum([channel_distribution(e + _OPERATING_MARGIN_DB, m.rate) for e, m in points], 0)
    thresholds = channel_thresholds(pooled, magnitudes)
    llrs = meanings_of(channel_labels(pooled, thresholds))
    steps = alphabets.as_table((llrs / grid.step).round().clip(0, grid.largest_reply))
    return Bench(brief, ebn0s, grid, thresholds, steps)


def first_guess(brief: Brief, grid: Grid) -> SumSet:
    """Return labels that widen in step with their own size."""
    meanings = np.geomspace(1, 1 + grid.largest_reply * grid.step, 1 << (brief.bits - 1)) - 1
    return _table_set(grid, alphabets.step_thresholds(meanings, 1 / grid.step), 1.0, 0.8)


def _clustered(values: Floats, grid: Grid, fading: float, magnitudes: int) -> Table:
    """Return the thresholds that keep the most information about the values below the top label."""
    sizes = np.arange(max(grid.top_threshold, magnitudes - 1))
    weighted = values[:, sizes] * np.exp(-sizes * grid.step / fading)
    return (*alphabets.as_table(best_boundaries(weighted, magnitudes - 1)), len(sizes))


def _table_set(grid: Grid, thresholds: Table, scale: float, worth: float) -> SumSet:
    """Complete a set under the grid's top label.

    A label stands for the middle of its values. The check table takes that times `scale` as its
    LLR, and a reply adds it times `worth`.
    """
    top = max(grid.top_threshold, len(thresholds))
    lowest = np.r_[0, np.minimum(thresholds, top - np.arange(len(thresholds))[::-1])[:-1], top]
    middles = np.r_[(lowest[:-1] + lowest[1:] - 1) / 2, max(grid.largest_reply, top)]
    steps = np.round(middles * worth).clip(0, grid.largest_reply)
    steps[-2:] = max(steps[-2], grid.least_below_top), grid.largest_reply
    return SumSet(
        thresholds=alphabets.as_table(lowest[1:]),
        check=alphabets.as_table(alphabets.check_square(middles * grid.step * scale)),
        steps=alphabets.as_table(steps),
    )


def _stretched(tables: SumSet, factor: float) -> SumSet:
    wider = {
        name: alphabets.as_table(np.floor(np.array(getattr(tables, name)) * factor + 1e-9))
        for name in ("thresholds", "steps")
    }
    return tables.model_copy(update=wider)

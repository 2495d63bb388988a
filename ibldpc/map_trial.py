"""Deciding on seeded frames whether a `lookup` design's channel maps help at low limits.

The maps clear the last errors of a block, but slow down one that is still far from done. Under a
low limit they may so cost more at a high error rate than they gain at a low one. Density evolution
shows neither effect, so both are simulated, on the same frames with and without the maps.
"""

import math
from collections.abc import Callable
from itertools import count, islice
from statistics import geometric_mean

from ibldpc.design.evolution.protograph import member_rate
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import Design, Selection
from ibldpc.montecarlo.trials import count_errors

_HIGHEST_TRIED_LIMIT = 12
# The two error rates that count: a first transmission under HARQ, and the foot of the waterfall.
_HIGH_FER, _LOW_FER = 0.2, 0.005
_ENOUGH_ERRORS = 200
# A smaller cost than this factor on the errors is within the doubt of the measurement.
_REAL_COST = 1.08
_STEP_DB, _WIDEST_GAP_DB = 0.2, 8.0
# These bound the time. A larger code keeps its maps untried.
_MOST_FRAMES, _MOST_SIMULATED_BITS = 8192, 24_000_000
_LARGEST_TRIED_Z, _MOST_BITS, _MOST_CIRCULANTS = 64, 20_000, 2000


class _Trial:
    """One code, whose Eb/N0 for each error rate is followed from one limit to the next lower."""

    def __init__(self, design: Design, selection: Selection) -> None:
        self._selection = selection
        self._frames = min(_MOST_SIMULATED_BITS // design.code(selection).n, _MOST_FRAMES)
        rate = member_rate(design.graphs[selection.graph], selection.layers)
        self._shannon = round(shannon_limit(float(rate), design.channel), 1)
        self._gaps = dict.fromkeys((_HIGH_FER, _LOW_FER), 1.0)

    def cost(self, mapped: Design, unmapped: Design, limit: int, fer: float) -> float:
        """Return the factor that the maps put on the errors, just below this error rate."""
        gap = max(self._gaps[fer], self._gaps[_HIGH_FER])
        frames = min(round(_ENOUGH_ERRORS / fer) * 2, self._frames)
        most = math.ceil(fer * frames)
        while (without := self._errors(unmapped, limit, gap, frames, most)) >= most:
            if gap > _WIDEST_GAP_DB:
                return 1.0
            gap += _STEP_DB
        self._gaps[fer] = gap
        return (self._errors(mapped, limit, gap, frames, 0) + 1) / (without + 1)

    def _errors(self, design: Design, limit: int, gap: float, frames: int, enough: int) -> int:
        ebn0 = round(self._shannon + gap, 3)
        return count_errors(
            design, self._selection, ebn0, min_errors=enough, max_frames=frames, iterations=limit
        ).frame_errors


def without_harmful_maps(design: Design, progress: Callable[[str], None]) -> Design:
    """Return the design, less those of its channel maps at each low limit that cost errors."""
    selections = extreme_rates(design, _is_small) if design.channel_maps else []
    trials = [_Trial(design, selection) for selection in selections]

    def cost(mapped: Design, unmapped: Design, limit: int, fer: float) -> float:
        return geometric_mean(trial.cost(mapped, unmapped, limit, fer) for trial in trials)

    for limit in range(min(design.iterations, _HIGHEST_TRIED_LIMIT) if trials else 0, 0, -1):
        progress(f"channel maps at a limit of {limit}")
        # The later map is the stronger, so the earlier one stays if that does.
        for _ in range(sum(0 < start < limit for start in design.stages[limit - 1])):
            fewer = _without_last_map(design, limit)
            costs_early = cost(design, fewer, limit, _HIGH_FER) > _REAL_COST
            if not costs_early or cost(design, fewer, limit, _LOW_FER) < 1:
                break
            design = fewer
    return design


def _without_last_map(design: Design, limit: int) -> Design:
    """Put off the last stage that this limit reaches, to a down sweep that it does not."""
    kept = [start for start in design.stages[limit - 1] if start < limit][:-1]
    starts = (*kept, *islice(count(limit + limit % 2, 2), design.stage_count - len(kept)))
    stages = (*design.stages[: limit - 1], starts, *design.stages[limit:])
    return design.model_copy(update={"stages": stages})


def _is_small(graph: Graph, z: int) -> bool:
    circulants = sum(map(len, graph.layers)) * graph.fold
    return graph.columns * z <= _MOST_BITS and circulants <= _MOST_CIRCULANTS


def edges_of(graph: Graph, z: int) -> int:
    return sum(map(len, graph.layers)) * z


def extreme_rates(design: Design, is_small: Callable[[Graph, int], bool]) -> list[Selection]:
    """Return the codes of the lowest and the highest rate, of those that are quick to simulate."""
    found = []
    for index, graph in enumerate(design.graphs):
        sizes = graph.lifting_sizes
        z = max((z for z in sizes if z <= _LARGEST_TRIED_Z), default=sizes[0])
        if is_small(graph, z):
            found += [(member_rate(graph, n), Selection(index, z, n)) for n in graph.layer_choices]
    return list(dict.fromkeys(pick(found)[1] for pick in (min, max))) if found else []

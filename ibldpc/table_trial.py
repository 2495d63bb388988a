"""Choosing among rival tables on seeded frames, where density evolution cannot.

A code of the lowest rates has few information columns and many short cycles. `sum` tables that
density evolution finds equally good then differ by a fifth or more in their errors, which only a
simulation shows. With hard decisions they differ severalfold, on any code and for any datapath.
"""

import math
from collections.abc import Callable, Sequence

from ibldpc.design.evolution.protograph import member_rate
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.layered.brief import Brief
from ibldpc.map_trial import edges_of, extreme_rates
from ibldpc.montecarlo.trials import count_errors

_HIGHEST_RATE = 0.19
_RIVAL_OVERCONFIDENCES = (1.2, 1.35)
# A shorter code gains too little from iterating, and a longer one takes too long to simulate.
_FEWEST_BITS, _MOST_BITS = 256, 20_000
# The rivals meet just below this frame error rate, which is found with so many errors.
_FER, _ROUGH_ERRORS = 0.03, 30
_MOST_FRAMES, _MOST_SIMULATED_BITS = 24_000, 32_000_000
_STEP_DB, _WIDEST_GAP_DB = 0.2, 8.0

# Each heat of a race: its frame error rate, the errors that it needs, and the rivals that go on.
_HEATS = ((0.1, 50, 18), (0.03, 80, 8), (0.008, 100, 3), (0.002, 100, 1))
# The ones in H times the frames that a heat may take. A large code races at a higher error rate.
_HEAT_WORK, _MOST_RACED_EDGES = 2e9, 500_000
_FEWEST_RACED_FRAMES, _HIGHEST_RACED_FER = 64, 0.3
# A limit between the usual ones, so that tables which converge slowly lose.
_RACED_LIMIT = 20
# A rival's count ends at so many times the errors of the leader.
_HOPELESS = 3


def rival_briefs(brief: Brief, decoder: str, graphs: Sequence[Graph]) -> list[Brief]:
    """Return the brief, and after it any others whose tables are worth trying."""
    is_tried = (
        decoder == "sum"
        and all(member.rate < _HIGHEST_RATE for member in brief.members)
        and all(_FEWEST_BITS <= g.columns * g.lifting_sizes[-1] <= _MOST_BITS for g in graphs)
    )
    factors = _RIVAL_OVERCONFIDENCES if is_tried else ()
    return [brief, *(brief._replace(overconfidence=factor) for factor in factors)]


def best_on_frames(designs: Sequence[Design], progress: Callable[[str], None]) -> int:
    """Return the index of the design that loses the fewest of the same frames."""
    if len(designs) == 1:
        return 0
    progress(f"trying {len(designs)} table sets on frames")
    first = designs[0]
    selection = extreme_rates(first, lambda graph, z: True)[0]
    frames = min(_MOST_SIMULATED_BITS // first.code(selection).n, _MOST_FRAMES)
    rate = member_rate(first.graphs[selection.graph], selection.layers)
    shannon = shannon_limit(float(rate), first.channel)

    def errors(design: Design, gap: float, count: int, enough: int = 0) -> int:
        ebn0 = round(shannon + gap, 3)
        counts = count_errors(design, selection, ebn0, min_errors=enough, max_frames=count)
        return counts.frame_errors

    gap, rough = 1.0, round(_ROUGH_ERRORS / _FER)
    while gap < _WIDEST_GAP_DB and errors(first, gap, rough, _ROUGH_ERRORS) >= _ROUGH_ERRORS:
        gap += _STEP_DB
    return min(range(len(designs)), key=lambda index: errors(designs[index], gap, frames))


def winner_of_race(designs: Sequence[Design], progress: Callable[[str], None]) -> int:
    """Return the index of the best of many designs, which come with the most promising first.

    Each heat drops the worse ones, and the next takes more frames at a lower error rate.
    """
    selections = extreme_rates(designs[0], lambda graph, z: edges_of(graph, z) <= _MOST_RACED_EDGES)
    running = list(range(len(designs)))
    for fer, errors, going_on in _HEATS:
        if len(running) <= going_on or not selections:
            continue
        progress(f"trying {len(running)} table sets on frames")
        rivals, work = [designs[index] for index in running], _HEAT_WORK / len(selections)
        rates = [_heat(rivals, selection, fer, errors, work) for selection in selections]
        scores = dict(zip(running, map(math.prod, zip(*rates, strict=True)), strict=True))
        running = sorted(running, key=scores.__getitem__)[:going_on]
    return running[0]


def _heat(
    rivals: Sequence[Design], selection: Selection, fer: float, errors: int, work: float
) -> list[float]:
    """Return each rival's error rate on the same frames, near where the first one has `fer`."""
    leader = rivals[0]
    affordable = max(work / len(rivals) / leader.code(selection).edges, _FEWEST_RACED_FRAMES)
    frames = round(min(errors / fer, affordable))
    fer = min(max(fer, _ROUGH_ERRORS / frames), _HIGHEST_RACED_FER)
    limit = min(leader.iterations, _RACED_LIMIT)

    def rate_at(design: Design, ebn0: float, count: int, enough: float) -> float:
        limits = {"min_errors": math.ceil(enough), "max_frames": count, "iterations": limit}
        counts = count_errors(design, selection, round(ebn0, 3), **limits)
        return (counts.frame_errors + 1) / counts.frames

    rate = member_rate(leader.graphs[selection.graph], selection.layers)
    shannon = shannon_limit(float(rate), leader.channel)
    rough = min(round(_ROUGH_ERRORS / fer), frames)
    ebn0, before = shannon + _STEP_DB, 1.0
    while (found := rate_at(leader, ebn0, rough, fer * rough)) > fer:
        if ebn0 > shannon + _WIDEST_GAP_DB:
            break
        ebn0, before = ebn0 + _STEP_DB, found
    else:
        # A long code's waterfall lies within one step.
        ebn0 -= _STEP_DB * math.log(fer / found) / math.log(before / found)
    return [rate_at(rival, ebn0, frames, _HOPELESS * fer * frames) for rival in rivals]

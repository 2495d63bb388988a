"""Choosing among rival `sum` tables on seeded frames, for the lowest rates.

Such a code has few information columns and many short cycles. Tables that density evolution finds
equally good then differ by a fifth or more in their errors, which only a simulation shows.
"""

from collections.abc import Callable, Sequence

from ibldpc.design.evolution.protograph import member_rate
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import Design
from ibldpc.design.layered.brief import Brief
from ibldpc.map_trial import extreme_rates
from ibldpc.montecarlo.trials import count_errors

_HIGHEST_RATE = 0.19
_RIVAL_OVERCONFIDENCES = (1.2, 1.35)
# A shorter code gains too little from iterating, and a longer one takes too long to simulate.
_FEWEST_BITS, _MOST_BITS = 256, 20_000
# The rivals meet just below this frame error rate, which is found with so many errors.
_FER, _ROUGH_ERRORS = 0.03, 30
_MOST_FRAMES, _MOST_SIMULATED_BITS = 24_000, 32_000_000
_STEP_DB, _WIDEST_GAP_DB = 0.2, 8.0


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

"""For each number of lanes, the largest iteration limit that stays within the need's cycles."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ibldpc.design.file.model import Design
from ibldpc.design.lanes import lane_choices
from ibldpc.exploring.need import Need
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.options import MAX_LANES
from ibldpc.hdl.passes import sizes_of

BEATS = (8, 16, 32, 64, 128, 256, 512)
# Cycles that differ by less than this share count as the same.
SAME = 0.02


class Fit(NamedTuple):
    spec: CoreSpec
    limit: int
    cycles: float


@dataclass(frozen=True)
class Bounds:
    """What the user allows: at most `lanes`, and one `beat` or any."""

    lanes: int | None = None
    beat: int | None = None

    @property
    def beats(self) -> tuple[int, ...]:
        return (self.beat,) if self.beat else BEATS


def lane_counts(design: Design, need: Need, bounds: Bounds) -> list[int]:
    """List, from the most, the lanes with which some block takes fewer passes than with less."""
    used = {selection[:2] for selection in need.selections}
    words = (size.lanes for size in sizes_of(design, None) if size[:2] in used)
    most = min(bounds.lanes or MAX_LANES, MAX_LANES)
    return [lanes for lanes in reversed(lane_choices(words)) if lanes <= most]


def fits(design: Design, need: Need, bounds: Bounds) -> Iterator[Fit]:
    """Yield the cores that meet the need, each with its largest limit.

    A core gets the narrowest beat that meets the need, and wider ones while those raise its limit.
    """
    top, guess, more_lanes = need.highest_limit, need.highest_limit, 0
    beats = list(bounds.beats)
    for lanes in lane_counts(design, need, bounds):
        if more_lanes and guess < top:
            guess = max(guess * lanes // more_lanes, 1)
        best = 0
        for beat in list(beats):
            spec = need.core(design, lanes, beat)
            if best and (best == top or need.cycles_of(spec, best + 1) > need.cycles):
                break
            if fit := largest_limit(spec, need, need.cycles, max(guess, best + 1)):
                best = fit.limit
                yield fit
            else:
                # Fewer lanes will not mend that.
                beats.remove(beat)
        guess, more_lanes = best, lanes


def largest_limit(spec: CoreSpec, need: Need, budget: float, guess: int) -> Fit | None:
    """Close in from a guess. The cycles are nearly linear in the limit, so a few tries do."""
    cycles: dict[int, float] = {}
    low, high = 0, need.highest_limit + 1
    limit = min(guess, need.highest_limit)
    while high - low > 1:
        cycles[limit] = need.cycles_of(spec, limit)
        low, high = (limit, high) if cycles[limit] <= budget else (low, limit)
        if len(cycles) == 1:
            aim = limit * budget / cycles[limit]
        else:
            (one, its), (other, others) = list(cycles.items())[-2:]
            if abs(others - its) > its * SAME / 10:
                aim = other + (budget - others) * (other - one) / (others - its)
            else:
                # The ports set the pace here.
                aim = (low + high) / 2 if low else 1
        limit = min(max(int(aim), low + 1), high - 1)
    return Fit(spec, low, cycles[low]) if low else None

"""The designer of the `min-sum` yardstick.

Min-sum is blind to scale, so its one real parameter is the LLR that the offset stands for. The
channel quantizer's step sets that.

The largest message is as large as it can be at no cost, since the error floor asks for that. With
the offset it makes a power of two: one more would double the ROM that labels a posterior.

Codes of the highest rates are often fed hard decisions. Min-sum corrects those only if a reply is
clearly smaller than the largest channel value, so their largest message is about 3/4 of that.
"""

from bisect import bisect_left
from functools import cache

import numpy as np

from ibldpc.design.evolution.alphabets import as_table
from ibldpc.design.evolution.posterior import Datapath
from ibldpc.design.evolution.quantizer import Floats
from ibldpc.design.file.model import Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import MinSumTables
from ibldpc.design.layered import posterior
from ibldpc.design.layered.brief import Brief, Draft

# The offsets that are tried, in LLR, from the middle outwards for as long as they improve.
_OFFSETS = tuple(0.57 * 1.07**power for power in range(-8, 9))
# Density evolution would give 3-bit messages a finer step, but under this LLR their floor is high.
_LEAST_LARGEST_MESSAGE_LLR = 2.9
# Wider messages than this change the threshold too little to be worth evolving.
_MOST_EVOLVED_BITS = 6
_MOST_EVOLVED_MAGNITUDES = 24
# A design whose rates are all above this leaves room for hard decisions, if it has so many bits.
_HARD_DECISION_RATE, _HARD_DECISION_BITS = 0.84, 5


def _tables(brief: Brief, offset_llr: float) -> MinSumTables:
    bits = brief.bits
    offset, magnitudes = 1 << max(bits - 5, 0), 1 << (bits - 1)
    is_high_rate = all(member.rate > _HARD_DECISION_RATE for member in brief.members)
    leaves_room = is_high_rate and bits >= _HARD_DECISION_BITS
    largest = magnitudes * 3 // 4 - 1 if leaves_room else magnitudes - offset
    return MinSumTables(
        posterior_bits=bits + 2,
        steps_per_llr=round(offset / offset_llr, 3),
        saturated_from=posterior.saturated_from(bits + 2, largest),
        offset=offset,
        largest_message=largest,
    )


def _channel_thresholds(brief: Brief, tables: MinSumTables) -> Table:
    return posterior.uniform_thresholds(1 << (brief.bits - 1), tables.steps_per_llr)


def _evolved(brief: Brief, offset_llr: float) -> tuple[Datapath, Table]:
    """Return the decoder to evolve, and its channel thresholds."""
    brief = brief._replace(bits=min(brief.bits, _MOST_EVOLVED_BITS))
    tables = _tables(brief, offset_llr)
    datapath = as_sum(tables, 1 << (brief.bits - 1), _MOST_EVOLVED_MAGNITUDES)
    return datapath, _channel_thresholds(brief, tables)


def as_sum(tables: MinSumTables, channel_magnitudes: int, most_magnitudes: int) -> Datapath:
    """Return min-sum as the tables of a `sum` decoder, less the messages beyond so many."""
    steps = np.arange(min(tables.largest_message + 1, most_magnitudes))
    return Datapath(
        steps_per_llr=tables.steps_per_llr,
        channel_steps=tuple(range(channel_magnitudes)),
        thresholds=as_table(steps[1:] + tables.offset),
        check=as_table(np.minimum.outer(steps, steps)),
        steps=as_table(steps),
    )


def design_min_sum(brief: Brief) -> Draft:
    sizes = _tables(brief, 1.0)
    least_offset = _LEAST_LARGEST_MESSAGE_LLR * sizes.offset / sizes.largest_message
    first = bisect_left(_OFFSETS, least_offset)
    best = max(len(_OFFSETS) // 2, first)
    middle = _evolved(brief, _OFFSETS[best])
    ebn0s = posterior.design_ebn0s(brief, lambda at: posterior.evolve_members(brief, *middle, at))

    @cache
    def merit(index: int) -> float:
        brief.report(f"offset {_OFFSETS[index]:.2f}", ebn0s)
        return posterior.merit(brief, *_evolved(brief, _OFFSETS[index]), ebn0s)

    # Rounding the channel thresholds makes the merit bumpy, so one bad neighbour is stepped over.
    while True:
        near = range(max(best - 2, first), min(best + 3, len(_OFFSETS)))
        better = max(near, key=merit)
        if merit(better) <= merit(best):
            break
        best = better
    tables = _tables(brief, _OFFSETS[best])

    def information_at(points: list[float]) -> list[Floats]:
        outcomes = posterior.evolve_members(brief, *_evolved(brief, _OFFSETS[best]), points)
        return [outcome.information for outcome in outcomes]

    def provenance() -> Provenance:
        return brief.provenance(ebn0s, information_at(ebn0s))

    return Draft(_channel_thresholds(brief, tables), tables, provenance, information_at)

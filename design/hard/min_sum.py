"""Offset min-sum for hard decisions: a search over its offset, its largest message and its weight.

The *weight* is the steps that a hard decision adds to the posterior. In the first iteration every
reply is the weight less the offset. A bit in an unsatisfied check is so left with the offset alone,
and erases the replies of its next check. At a high rate nearly every check has such a bit, and
decoding never starts. Only a largest message below those first replies avoids that, at the price
of a higher floor. So both kinds of setting are tried: *open* ones and *capped* ones.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ibldpc.design.evolution.posterior import Datapath, Statistics
from ibldpc.design.evolution.quantizer import Floats
from ibldpc.design.file.hard import hard_thresholds
from ibldpc.design.file.model import Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import MinSumTables
from ibldpc.design.layered import posterior
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.min_sum import as_sum

_OPEN_WEIGHTS = (2, 3, 4, 5, 6, 7, 8, 9, 11, 13, 16, 19, 23)
# In a narrow message even the least offset is large, so these weights are also tried with none.
_PLAIN_WEIGHTS, _MOST_PLAIN_BITS = (1, 2), 4
# Offsets and capped messages, as shares of the weight.
_OPEN_OFFSETS = (0.1, 0.17, 0.25)
_CAPPED_OFFSETS = (0.03, 0.1, 0.17)
_CAPS = (0.55, 0.62, 0.68, 0.74, 0.78, 0.81, 0.87, 0.93)
# The settings whose thresholds give the point at which all are compared.
_FIRST_OPEN, _FIRST_CAPPED = (0.22, 0.17), (0.1, 0.76)
# Density evolution takes a larger message, or one of a larger LLR, for this one.
_MOST_EVOLVED_STEPS, _MOST_EVOLVED_LLR = 31, 12.0
_RIVALS_OF_A_KIND = 9


class _Setting(NamedTuple):
    weight: int
    offset: int
    largest_message: int


def design_hard_min_sum(brief: Brief) -> list[Draft]:
    magnitudes = 1 << (brief.bits - 1)
    top = min(magnitudes - 1, _MOST_EVOLVED_STEPS)

    def opened(weight: int, offset_share: float) -> _Setting:
        offset = max(round(offset_share * weight), 1)
        return _Setting(weight, offset, magnitudes - offset)

    def capped(offset_share: float, cap: float) -> _Setting:
        offset = round(offset_share * top)
        return _Setting(top, offset, max(min(round(cap * top), top - offset - 1), 1))

    weight_share, offset_share = _FIRST_OPEN
    firsts = (opened(max(round(weight_share * top), 2), offset_share), capped(*_FIRST_CAPPED))
    ebn0s = np.min([_design_ebn0s(brief, first) for first in firsts], axis=0).tolist()
    llr, _ = brief.hard_llrs(ebn0s)
    plain = [_Setting(w, 0, top) for w in _PLAIN_WEIGHTS if brief.bits <= _MOST_PLAIN_BITS]
    kinds = (
        [opened(w, share) for w in _OPEN_WEIGHTS if w <= top for share in _OPEN_OFFSETS] + plain,
        [capped(share, cap) for share in _CAPPED_OFFSETS for cap in _CAPS],
    )
    merits: dict[_Setting, float] = {}
    for settings in kinds:
        found = {}
        for setting in dict.fromkeys(settings):
            brief.report(f"weight {setting.weight}, offset {setting.offset}", ebn0s)
            found[setting] = posterior.merit(brief, *_evolved(brief, setting, llr), ebn0s)
        merits |= sorted(found.items(), key=lambda item: -item[1])[:_RIVALS_OF_A_KIND]
    return [_draft(brief, each, llr) for each in sorted(merits, key=lambda each: -merits[each])]


def _tables(brief: Brief, setting: _Setting, llr: float) -> MinSumTables:
    return MinSumTables(
        posterior_bits=brief.bits + 2,
        steps_per_llr=round(setting.weight / llr, 3),
        saturated_from=posterior.saturated_from(brief.bits + 2, setting.largest_message),
        offset=setting.offset,
        largest_message=setting.largest_message,
    )


def _evolved(brief: Brief, setting: _Setting, llr: float) -> tuple[Datapath, Table]:
    """Return the decoder to evolve and its channel thresholds, if the weight stands for `llr`."""
    tables, magnitudes = _tables(brief, setting, llr), setting.weight + 1
    most = min(_MOST_EVOLVED_STEPS, max(round(_MOST_EVOLVED_LLR * tables.steps_per_llr), 1))
    return as_sum(tables, magnitudes, most + 1), hard_thresholds(setting.weight, magnitudes)


def _evolve(brief: Brief, setting: _Setting, ebn0s: list[float]) -> list[Statistics]:
    llr, _ = brief.hard_llrs(ebn0s)
    return posterior.evolve_members(brief, *_evolved(brief, setting, llr), ebn0s)


def _design_ebn0s(brief: Brief, setting: _Setting) -> list[float]:
    return posterior.design_ebn0s(brief, partial(_evolve, brief, setting))


def _draft(brief: Brief, setting: _Setting, llr: float) -> Draft:
    def information_at(ebn0s: list[float]) -> list[Floats]:
        return [outcome.information for outcome in _evolve(brief, setting, ebn0s)]

    def provenance() -> Provenance:
        ebn0s = _design_ebn0s(brief, setting)
        return brief.provenance(ebn0s, information_at(ebn0s))

    thresholds = hard_thresholds(setting.weight, 1 << (brief.bits - 1))
    return Draft(thresholds, _tables(brief, setting, llr), provenance, information_at)

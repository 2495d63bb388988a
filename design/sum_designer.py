"""The designer of the `sum` decoder's tables."""

import numpy as np

from ibldpc.design import alphabets
from ibldpc.design.brief import Brief, Draft
from ibldpc.design.model import LLR8_PER_LLR
from ibldpc.design.posterior_evolution import Datapath, evolve
from ibldpc.design.quantizer import Floats, channel_distribution, channel_labels
from ibldpc.design.tables import SumSet, SumTables
from ibldpc.design.threshold import CONVERGED, ThresholdSearch

_ROUNDS = 3
_MAX_EVOLVED_ITERATIONS = 20
_POSTERIOR_BITS = 10


def _steps(alphabet: Floats) -> tuple[int, ...]:
    return alphabets.as_table(np.round(alphabet * LLR8_PER_LLR).clip(0, 127))


def _table_set(alphabet: Floats) -> SumSet:
    return SumSet(
        thresholds=alphabets.step_thresholds(alphabets.boundaries(alphabet), LLR8_PER_LLR),
        check=alphabets.as_table(alphabets.check_square(alphabet)),
        steps=_steps(alphabet),
    )


def design_sum(brief: Brief) -> Draft:
    size, sets = 1 << (brief.bits - 1), brief.table_sets
    searches = [ThresholdSearch(member, brief.design_ebn0) for member in brief.members]
    alphabet, channel = alphabets.first_guess(size, 6.0), alphabets.first_guess(size, 7.0)
    thresholds = alphabets.step_thresholds(alphabets.boundaries(channel), LLR8_PER_LLR)
    rounds = 0
    while True:
        ebn0s = [search.ebn0 for search in searches]
        brief.report(f"alignment {rounds} of {_ROUNDS}", ebn0s)
        roms = _table_set(alphabet)
        datapath = Datapath(
            LLR8_PER_LLR,
            np.array(_steps(channel)),
            np.array(roms.thresholds),
            np.reshape(roms.check, (size, size)),
            np.array(roms.steps),
        )
        outcomes = [
            evolve(
                member,
                datapath,
                channel_labels(channel_distribution(ebn0, member.rate), thresholds)[None],
                min(brief.iterations, _MAX_EVOLVED_ITERATIONS),
            )
            for ebn0, member in zip(ebn0s, brief.members, strict=True)
        ]
        if rounds == _ROUNDS:
            break
        if all(search.is_close for search in searches):
            rounds += 1
            uses = [np.sum([getattr(o, n)[0] for o in outcomes], 0) for n in ("values", "replies")]
            alphabet = alphabets.realign(alphabet, uses)
        for search, outcome in zip(searches, outcomes, strict=True):
            search.update(bool(outcome.errors[-1, 0] < CONVERGED))
    tables = SumTables(
        posterior_bits=_POSTERIOR_BITS,
        steps_per_llr=float(LLR8_PER_LLR),
        channel_steps=_steps(channel),
        sets=tuple(_table_set(alphabet * 1.3**late) for late in range(sets)),
    )
    starts = (0, *(int(brief.iterations * (2 + late / (sets - 1)) / 3) for late in range(sets - 1)))
    information = [outcome.information[:, 0] for outcome in outcomes]
    return Draft(thresholds, tables, starts, brief.provenance(ebn0s, information))

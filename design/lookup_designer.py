"""The designer of the `lookup` decoder's table sets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibldpc.design import alphabets
from ibldpc.design.brief import Brief, Draft
from ibldpc.design.model import LLR8_PER_LLR
from ibldpc.design.quantizer import Floats, Indices, channel_distribution, channel_labels
from ibldpc.design.record import Table
from ibldpc.design.sweep_evolution import Rom, Sweeps
from ibldpc.design.tables import LookupSet, LookupTables
from ibldpc.design.threshold import ThresholdSearch

_ROUNDS = 4
_MAX_EVOLVED_SWEEPS = 30


class _Alphabets(NamedTuple):
    running: Floats
    check: Floats

    def channel_thresholds(self) -> Table:
        return alphabets.step_thresholds(alphabets.boundaries(self.running), LLR8_PER_LLR)

    def grids(self) -> list[Indices]:
        running, check = self
        square = alphabets.check_square(check)
        nothing = np.zeros_like(check)
        return [
            alphabets.variable_grid(running, running, check),
            alphabets.variable_grid(running, check, running),
            np.block([[square, square + len(check)], [square + len(check), square]]),
            alphabets.variable_grid(running, nothing, check),
            alphabets.variable_grid(check, nothing, running),
        ]

    def realigned(self, joints: Floats) -> "_Alphabets":
        size = len(self.check)
        signed = joints.reshape(len(Rom), 2, size, 2, size)

        def variable(rom: Rom) -> Floats:
            return np.array([signed[rom, 0], signed[rom, 1, :, ::-1]])

        def aligner(rom: Rom) -> Floats:
            return np.asarray(signed[rom].sum(axis=(2, 3)))

        check = (signed[Rom.CHECK, 0] + signed[Rom.CHECK, 1, :, ::-1]).swapaxes(0, 1)
        return _Alphabets(
            alphabets.realign(self.running, [variable(Rom.GATHER), aligner(Rom.CHECK_TO_RUNNING)]),
            alphabets.realign(
                self.check, [variable(Rom.EXTRINSIC), aligner(Rom.RUNNING_TO_CHECK), check]
            ),
        )

    def table_set(self, earlier: Sequence["_Alphabets"]) -> LookupSet:
        size = len(self.check)
        extrinsic, gather, check, to_check, to_running = (grid[:size] for grid in self.grids())
        return LookupSet(
            running_meanings=tuple(self.running.round(3).tolist()),
            check_meanings=tuple(self.check.round(3).tolist()),
            extrinsic=alphabets.as_table(np.array(np.hsplit(extrinsic, 2))),
            gather=alphabets.as_table(np.array(np.hsplit(gather, 2))),
            check=alphabets.as_table(check[:, :size]),
            running_to_check=alphabets.as_table(to_check[:, 0]),
            check_to_running=alphabets.as_table(to_running[:, 0]),
            from_earlier=tuple(
                alphabets.as_table(alphabets.nearest_labels(other.running, self.running))
                for other in earlier
            ),
        )


def design_lookup(brief: Brief) -> Draft:
    size, sets = 1 << (brief.bits - 1), brief.table_sets
    starts = (0, *(int(brief.iterations * (2 + late / (sets - 1)) / 3) for late in range(sets - 1)))
    sweeps = Sweeps(brief.members, min(brief.iterations, _MAX_EVOLVED_SWEEPS))
    searches = [ThresholdSearch(member, brief.design_ebn0) for member in brief.members]
    first = _Alphabets(alphabets.first_guess(size, 7.0), alphabets.first_guess(size, 5.0))
    rounds = 0
    while True:
        ebn0s = [search.ebn0 for search in searches]
        brief.report(f"alignment {rounds} of {_ROUNDS}", ebn0s)
        channels = [
            channel_labels(channel_distribution(ebn0, member.rate), first.channel_thresholds())
            for ebn0, member in zip(ebn0s, brief.members, strict=True)
        ]
        outcomes = sweeps.evolve(channels, first.grids())
        if rounds == _ROUNDS:
            break
        if all(search.is_close for search in searches):
            rounds += 1
            first = first.realigned(np.sum([outcome.joints for outcome in outcomes], axis=0))
        for search, outcome in zip(searches, outcomes, strict=True):
            search.update(outcome.converged)
    pairs = [_Alphabets(first.running * 1.6**late, first.check * 1.6**late) for late in range(sets)]
    return Draft(
        first.channel_thresholds(),
        LookupTables(sets=tuple(pair.table_set(pairs[:index]) for index, pair in enumerate(pairs))),
        starts,
        brief.provenance(ebn0s, [outcome.information for outcome in outcomes]),
    )

"""The designer of the `lookup` decoder's table sets.

Two rounds of alignment give the running and check alphabets, with channel thresholds half way
between the running meanings. `refinement.py` then improves the first set. A lone set is lean, and
gets channel maps. Otherwise each later set stretches its alphabets, in equal ratios.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ibldpc.design.evolution import alphabets
from ibldpc.design.evolution.quantizer import Floats, Indices
from ibldpc.design.evolution.sweeps import Rom
from ibldpc.design.file.model import LLR8_PER_LLR
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import LookupSet, LookupTables
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.entries import made_lean
from ibldpc.design.layered.refinement import State, Trial, refine

_ALIGNMENTS = 2
# A check's output is worth less than its label says: every rounding in the chain loses some.
# Refinement sees to that in the first set, and this factor in the later ones.
_CAUTION = 0.92
# With 3 bits refinement soon sticks, so it starts from each of these factors and the best is kept.
_COARSE_CAUTIONS = (1.0, 0.9, 0.8, 0.7)
# The last set's running and check alphabets, as multiples of the first's. A saturated running label
# forgets what it gathered, which is the main cause of an error floor, so it gets the more room.
_LAST_SET_STRETCH = (2.5, 1.9)
# With one set, shrinking the channel's LLRs by these factors widens every alphabet at once.
CHANNEL_SHRINKS = (0.7, 0.45)


class Alphabets(NamedTuple):
    running: Floats
    check: Floats

    def channel_thresholds(self) -> Table:
        return alphabets.step_thresholds(self.running, LLR8_PER_LLR)

    def grids(self, caution: float) -> list[Indices]:
        running, check = self
        square = alphabets.check_square(check)
        nothing = np.zeros_like(check)
        return [
            alphabets.variable_grid(running, running, check),
            alphabets.variable_grid(running, check * caution, running),
            np.block([[square, square + len(check)], [square + len(check), square]]),
            alphabets.variable_grid(running, nothing, check),
            alphabets.variable_grid(check * caution, nothing, running),
        ]

    def realigned(self, joints: Floats) -> "Alphabets":
        size = len(self.check)
        signed = joints.reshape(len(Rom), 2, size, 2, size)

        def variable(rom: Rom) -> Floats:
            return np.array([signed[rom, 0], signed[rom, 1, :, ::-1]])

        def aligner(rom: Rom) -> Floats:
            return np.asarray(signed[rom].sum(axis=(2, 3)))

        check = (signed[Rom.CHECK, 0] + signed[Rom.CHECK, 1, :, ::-1]).swapaxes(0, 1)
        return Alphabets(
            alphabets.realign(self.running, [variable(Rom.GATHER), aligner(Rom.CHECK_TO_RUNNING)]),
            alphabets.realign(
                self.check, [variable(Rom.EXTRINSIC), aligner(Rom.RUNNING_TO_CHECK), check]
            ),
        )


def _table_set(grids: Sequence[Indices], own: Alphabets, earlier: Sequence[Alphabets]) -> LookupSet:
    size = len(own.check)
    extrinsic, gather, check, to_check, to_running = (grid[:size] for grid in grids)
    return LookupSet(
        running_meanings=tuple(own.running.round(3).tolist()),
        check_meanings=tuple(own.check.round(3).tolist()),
        extrinsic=alphabets.as_table(np.array(np.hsplit(extrinsic, 2))),
        gather=alphabets.as_table(np.array(np.hsplit(gather, 2))),
        check=alphabets.as_table(check[:, :size]),
        running_to_check=alphabets.as_table(to_check[:, 0]),
        check_to_running=alphabets.as_table(to_running[:, 0]),
        from_earlier=tuple(
            alphabets.as_table(alphabets.nearest_labels(other.running, own.running))
            for other in earlier
        ),
    )


def design_lookup(brief: Brief) -> Draft:
    trial = Trial(brief)
    first, state = first_set(brief, trial)
    return Draft(
        state.thresholds,
        lookup_tables(brief, first, state.grids, CHANNEL_SHRINKS),
        lambda: brief.provenance(state.ebn0s[::2].tolist(), trial.information(state)),
        partial(trial.information_at, state.grids, state.thresholds),
    )


def first_set(brief: Brief, trial: Trial) -> tuple[Alphabets, State]:
    """Return the first table set's alphabets, and its refined tables."""
    starts = (
        _align(brief, trial, each) for each in (_COARSE_CAUTIONS if brief.bits == 3 else [1.0])
    )
    return min(
        ((pair, refine(trial, rough, brief)) for pair, rough in starts),
        key=lambda refined: (refined[1].ebn0s.mean(), -refined[1].speeds.mean()),
    )


def lookup_tables(
    brief: Brief, first: Alphabets, first_grids: Sequence[Indices], shrinks: Sequence[float]
) -> LookupTables:
    """Add the later sets to the first, or to a lone one a channel map for each of `shrinks`."""
    # Density evolution has converged long before the later sets begin, so they are only scaled.
    stretches = np.geomspace((1, 1), _LAST_SET_STRETCH, brief.table_sets)
    pairs = [Alphabets(first.running * run, first.check * check) for run, check in stretches]
    grids = [first_grids, *(pair.grids(_CAUTION) for pair in pairs[1:])]
    sets = tuple(_table_set(grids[index], pair, pairs[:index]) for index, pair in enumerate(pairs))
    maps = tuple(
        alphabets.as_table(alphabets.nearest_labels(first.running * shrink, first.running))
        for shrink in (shrinks if len(sets) == 1 else ())
    )
    return LookupTables(sets=sets, channel_maps=maps)


def _align(brief: Brief, trial: Trial, caution: float) -> tuple[Alphabets, State]:
    """Search for the design Eb/N0s, and align both alphabets once they are near."""
    size, searches = 1 << (brief.bits - 1), brief.searches(trial.members)
    pair = Alphabets(*(alphabets.first_guess(size, top * brief.bits) for top in (1.75, 1.25)))
    rounds = 0
    while True:
        ebn0s = np.array([search.ebn0 for search in searches])
        state = trial.run(
            made_lean(pair.grids(caution)) if trial.is_lean else pair.grids(caution),
            pair.channel_thresholds(),
            ebn0s,
        )
        if rounds == _ALIGNMENTS:
            return pair, state
        brief.report(f"alignment {rounds + 1} of {_ALIGNMENTS}", ebn0s[::2].tolist())
        if all(search.is_close for search in searches):
            pair, rounds = pair.realigned(trial.sweeps.joints(state.evolution)), rounds + 1
        for search, speed in zip(searches, state.speeds, strict=True):
            search.update(speed)

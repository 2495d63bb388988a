"""Refining the `lookup` decoder's first table set, entry by entry.

Rounding to the nearest meaning leaves tables a little bold or a little timid, by luck, and a table
that feeds itself multiplies the error. So each entry is judged by what it does to the decoder's
threshold, which one backward pass of density evolution gives for all entries at once.

Each member is evolved with true LLRs and with LLRs that are too large. A frame that fails had more
noise than its LLRs allow for, and cycles count evidence twice, so the tables that are best for true
LLRs are too bold for a real code. The mean of both thresholds predicts the error rate far better.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ibldpc.design.evolution.quantizer import Floats, Indices, channel_distribution, channel_labels
from ibldpc.design.evolution.sweeps import Evolution, Rom, Sweeps
from ibldpc.design.evolution.threshold import OVERCONFIDENCES, speed, speed_slopes, wanted_speed
from ibldpc.design.file.record import Table
from ibldpc.design.layered.brief import Brief
from ibldpc.design.layered.entries import Entry, cells, free_entries, set_entry

# Coarse tables have further to go.
_STEPS = {3: 24, 4: 8, 5: 8}
# A step's changes, each in dB of threshold, may add up to this at first.
_FIRST_REACH = 0.05
# Second-order losses, per dB squared: of one change, and of a drift towards bold or timid.
_OWN_CURVATURE = 2.0
_DRIFT_CURVATURE = 6.0
# Changes go by gain over size, but not so that negligible or small ones crowd out the rest.
_NEGLIGIBLE_DB = 2e-5
_SMALL_DB = 3e-4
_LARGEST_CORRECTION_DB = 0.15
_CHANNEL = len(Rom)


class State(NamedTuple):
    """Tables and channel thresholds, and how they did at each point's Eb/N0."""

    grids: Sequence[Indices]
    thresholds: Table
    ebn0s: Floats
    evolution: Evolution
    speeds: Floats


class _Change(NamedTuple):
    """A new output for an entry; or for table `_CHANNEL`, a new value for threshold `first`."""

    table: int
    first: int
    second: int
    output: int


class Trial:
    """Density evolution at a list of *points*: each member with each overconfidence."""

    moves_thresholds = True

    def __init__(self, brief: Brief) -> None:
        self.members = [member for member in brief.members for _ in OVERCONFIDENCES]
        self.is_lean = brief.table_sets == 1
        sweeps, size = brief.evolved_iterations, 1 << (brief.bits - 1)
        self.sweeps = Sweeps(self.members, sweeps, size, maps_channel=self.is_lean)
        self.wanted_speed = wanted_speed(brief.evolved_iterations)

    def channels(self, ebn0s: Floats) -> list[Floats]:
        factors = np.resize(OVERCONFIDENCES, len(ebn0s))
        rates = [member.rate for member in self.members]
        return list(map(channel_distribution, ebn0s, rates, factors))

    def run(self, grids: Sequence[Indices], thresholds: Table, ebn0s: Floats) -> State:
        labels = [channel_labels(channel, thresholds) for channel in self.channels(ebn0s)]
        evolution = self.sweeps.evolve(labels, grids)
        speeds = speed(evolution.errors * self.sweeps.error_weights)
        return State(grids, thresholds, ebn0s, evolution, speeds)

    def information(self, state: State) -> list[Floats]:
        """Return each member's information after each sweep, with true LLRs."""
        true_points = range(0, len(self.members), 2)
        return [self.sweeps.information(state.evolution, point) for point in true_points]

    def information_at(
        self, grids: Sequence[Indices], thresholds: Table, ebn0s: list[float]
    ) -> list[Floats]:
        return self.information(self.run(grids, thresholds, np.repeat(ebn0s, 2)))


def refine(trial: Trial, state: State, brief: Brief) -> State:
    """Lower the points' mean threshold, by steps that density evolution confirms."""
    return deque(chain([state], refinements(trial, state, brief)), maxlen=1).pop()


def refinements(trial: Trial, state: State, brief: Brief) -> Iterator[State]:
    """Yield the state after each step of `refine`."""
    reach, barred = _FIRST_REACH, set[_Change]()
    prices, steps = None, _STEPS[brief.bits]
    for step in range(steps):
        brief.report(f"refinement {step + 1} of {steps}", state.ebn0s[::2].tolist())
        prices = prices or _Prices(trial, state)
        chosen = prices.choose(reach, barred)
        if not chosen:
            break
        changes, shifts = [prices.changes[i] for i in chosen], prices.shifts[chosen]
        moved = np.zeros_like(state.ebn0s)
        if brief.design_ebn0 is None:
            moved = (trial.wanted_speed - state.speeds) * prices.db_per_speed + shifts.sum(0) / 2
            moved = moved.clip(-_LARGEST_CORRECTION_DB, _LARGEST_CORRECTION_DB)
        tried = trial.run(*_changed(state, changes, trial.is_lean), state.ebn0s + moved)
        lost = moved - (tried.speeds - state.speeds) * prices.db_per_speed
        sizes = _sizes(shifts)
        if lost.mean() < 0:
            state, prices, reach = tried, None, max(reach, 1.5 * sizes.sum())
            yield state
        else:
            barred.add(changes[sizes.argmax()])
            reach = sizes.sum() / 2


def _sizes(shifts: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(shifts**2, axis=-1)))


class _Prices:
    """Every change by one step, and its first-order shift of each point's threshold in dB."""

    def __init__(self, trial: Trial, state: State) -> None:
        weights = trial.sweeps.error_weights
        by_error = speed_slopes(state.evolution.errors * weights) * weights
        by_label, by_entry = trial.sweeps.slopes(state.evolution, state.grids, by_error)
        channels = np.array(trial.channels(state.ebn0s))
        # The speed's derivative by the probability of each 8-bit LLR.
        sizes = np.arange(1, channels.shape[-1] + 1)
        by_label = by_label.reshape(len(channels), 2, -1)
        by_llr = by_label[..., np.searchsorted(state.thresholds, sizes, side="right")]
        per_db = np.sum((trial.channels(state.ebn0s + 0.001) - channels) * by_llr, (1, 2)) / 0.001
        # A point that more signal does not help, such as a hopeless code, has no say.
        self.db_per_speed = np.divide(1, per_db, out=np.zeros_like(per_db), where=per_db > 1e-4)
        gains = dict(_entry_changes(state.grids, by_entry, trial.is_lean))
        if trial.moves_thresholds:
            gains.update(_threshold_changes(state.thresholds, channels, by_label))
        self.changes = list(gains)
        self.shifts = -np.array(list(gains.values())) * self.db_per_speed

    def choose(self, reach: float, barred: set[_Change]) -> list[int]:
        """Pick changes greedily, the surest first, so that bold and timid ones balance."""

        def loss(shifts: Floats) -> Floats:
            drift = shifts[..., 1::2] - shifts[..., ::2]
            return np.asarray(shifts.mean(-1) + _DRIFT_CURVATURE * np.mean(drift**2, axis=-1))

        sizes = _sizes(self.shifts)
        places = np.array([change[:3] for change in self.changes])
        free = np.array([change not in barred for change in self.changes])
        chosen: list[int] = []
        total = np.zeros(self.shifts.shape[1])
        while True:
            gains = loss(total) - loss(total + self.shifts) - _OWN_CURVATURE * sizes**2
            worthwhile = free & (sizes <= reach) & (gains > _NEGLIGIBLE_DB)
            if not worthwhile.any():
                return chosen
            best = int(np.argmax(worthwhile * gains / (sizes + _SMALL_DB)))
            chosen.append(best)
            total, reach = total + self.shifts[best], reach - sizes[best]
            free &= np.any(places != places[best], axis=1)


def _entry_changes(
    grids: Sequence[Indices], by_entry: Floats, is_lean: bool
) -> Iterator[tuple[_Change, Floats]]:
    size = len(grids[0]) // 2
    for entry in free_entries(size, is_lean):
        now = int(grids[entry.table][entry.first, entry.second])
        outputs = [now + 1] if now % size < size - 1 else []
        if now % size:
            outputs.append(now - 1)
        elif entry.second >= size:
            outputs.append(now ^ size)
        tables, firsts, seconds, signs = cells(entry, size, is_lean)
        labels = np.array([now, *outputs])[:, None] ^ signs
        speeds = by_entry[:, tables, firsts, seconds, labels].sum(axis=-1).T
        for output, gain in zip(outputs, speeds[1:] - speeds[0], strict=True):
            yield _Change(*entry, output), gain


def _threshold_changes(
    thresholds: Table, channels: Floats, by_label: Floats
) -> Iterator[tuple[_Change, Floats]]:
    for index, now in enumerate(thresholds):
        step_up = by_label[..., index + 1] - by_label[..., index]
        for new in (now - 1, now + 1):
            if 1 < new <= channels.shape[-1] and new not in thresholds:
                moved = channels[..., min(now, new) - 1] * (now - new)
                yield _Change(_CHANNEL, index, 0, new), np.sum(moved * step_up, axis=1)


def _changed(
    state: State, changes: Sequence[_Change], is_lean: bool
) -> tuple[list[Indices], Table]:
    grids, thresholds = np.array(state.grids), list(state.thresholds)
    for table, first, second, output in changes:
        if table == _CHANNEL:
            thresholds[first] = output
        else:
            set_entry(grids, Entry(table, first, second), output, is_lean)
    return list(grids), tuple(sorted(thresholds))

"""The Eb/N0 at which each of a design's iteration limits reaches a frame error rate.

Limits share their frames. A frame that stopped within a lower limit, and before that limit's
tables differ from those that it was decoded with, would have ended alike under it. Only the other
frames are decoded again, so every count is exactly what `fer` would give on those frames.
"""

import json
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ibldpc.design.file.channel import Received, quantize
from ibldpc.exploring.keeping import kept
from ibldpc.montecarlo.channels.links import make_link
from ibldpc.montecarlo.channels.modulation import SYMBOL_BITS
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.montecarlo.problem import Designed, Problem, microdecibels
from ibldpc.montecarlo.trials import Simulator, count_wrong_bits

# A *point* is an Eb/N0 in these steps.
_STEP_DB = 0.1
# The search begins this far above the channel's capacity, and gives up this far above that.
_FIRST_GAP_DB, _WIDEST_GAP_DB = 1.0, 12.0
# A waterfall steepens with the root of K, so errors times K sets the doubt in dB.
_ERRORS_TIMES_K, _FEWEST_ERRORS, _MOST_ERRORS = 100_000, 20, 200
# Where a limit loses more than this share of the frames, no lower one is tried.
_HOPELESS = 0.5
# Two points further apart than one step serve only within this factor of the wanted error rate.
_NEAR, _WIDEST_BRACKET = 3.0, 4


@dataclass
class Tally:
    errors: int = 0
    frames: int = 0

    @property
    def fer(self) -> float:
        """No errors count as half of one, so that there is a logarithm."""
        return max(self.errors, 0.5) / self.frames


class LimitSimulator(Simulator):
    """Counts the errors of many limits on the frames that `fer` draws with seed 0.

    Of several transmissions, only the last is decoded.
    """

    def tallies(
        self, ebn0: float, limits: Collection[int], errors: int, frames: int
    ) -> dict[int, Tally]:
        """Run each limit until it has so many errors or frames."""
        tallies = {limit: Tally() for limit in sorted(limits, reverse=True)}
        link, size = make_link(self._problem, ebn0, self._kernel), self._problem.batch_frames
        for batch in range(-(-frames // size)):
            running = [limit for limit, tally in tallies.items() if tally.errors < errors]
            if not running:
                break
            stream = (microdecibels(ebn0) % 2**32, batch)
            rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=stream))
            information, codewords = self._encode(rng)
            *_, arrived = link.attempts(codewords, size, rng)
            counts = self._errors(arrived, information, running)
            for limit, count in zip(running, counts, strict=True):
                tallies[limit].errors += count
                tallies[limit].frames += size
        return tallies

    def _errors(
        self, arrived: Received | np.ndarray, information: np.ndarray, limits: list[int]
    ) -> Iterator[int]:
        """Yield one batch's frame errors under each limit, from the highest."""
        decoder = self._decoders[self._problem.attempt_layers[-1]]
        assert isinstance(decoder, CompiledDecoder)
        design, selection = decoder.design, decoder.selection
        if not isinstance(arrived, Received):
            arrived = quantize(design, selection, arrived)
        is_wrong = np.zeros(len(arrived.labels), dtype=np.bool_)
        needed = np.full(len(is_wrong), np.inf)
        before: list[int] = []
        for limit in limits:
            stages = design.set_schedule(selection, limit)
            pairs = enumerate(zip(stages, before, strict=False))
            alike = next((number for number, (own, other) in pairs if own != other), limit)
            again = np.flatnonzero(needed > alike)
            if len(again) and is_wrong.mean() <= _HOPELESS:
                rest = Received(arrived.labels[again], arrived.empty[again])
                decoded = decoder.decode(rest, limit)
                is_wrong[again] = count_wrong_bits(decoded.bits, information, again) > 0
                needed[again] = np.where(decoded.converged, decoded.iterations, np.inf)
            before = stages
            yield int(is_wrong.sum())


def crossings(problem: Problem, limits: Collection[int], fer: float) -> dict[int, float]:
    """Return the Eb/N0 in dB for each limit that reaches `fer` at all."""
    assert isinstance(problem.decoder, Designed)
    ordered = sorted(limits, reverse=True)

    def measure() -> str:
        search = _Search(problem, ordered, fer)
        # A limit that never gets there leaves no hope for a lower one.
        for limit in ordered:
            if not search.bracket(limit):
                break
        return json.dumps([[n, p, t.errors, t.frames] for n, p, t in search.ends])

    def read(path: Path) -> dict[int, float]:
        rows = json.loads(path.read_bytes())
        return {
            low[0]: round(_STEP_DB * _between(*_end(low), *_end(high), fer), 2)
            for low, high in zip(rows[::2], rows[1::2], strict=True)
        }

    return kept("counts", (problem.curve, ordered, fer), measure, read)


def _end(row: list[int]) -> tuple[int, Tally]:
    _, point, errors, frames = row
    return point, Tally(errors, frames)


def _between(low: int, worse: Tally, high: int, better: Tally, fer: float) -> float:
    """Interpolate the logarithm of the error rate."""
    return low + (high - low) * math.log(worse.fer / fer) / math.log(worse.fer / better.fer)


class _Search:
    """`ends` has the two points around each limit's crossing, each with its limit and tally."""

    def __init__(self, problem: Problem, limits: list[int], fer: float) -> None:
        self._simulator, self._fer = LimitSimulator(problem), fer
        self._errors = min(max(_ERRORS_TIMES_K // problem.k, _FEWEST_ERRORS), _MOST_ERRORS)
        self._curves: dict[int, dict[int, Tally]] = {limit: {} for limit in limits}
        self._first = round((_capacity_ebn0(problem) + _FIRST_GAP_DB) / _STEP_DB)
        self.ends: list[tuple[int, int, Tally]] = []

    def bracket(self, limit: int) -> bool:
        """Measure until two near points lie on both sides of the crossing, if any can."""
        curve, fer = self._curves[limit], self._fer
        while True:
            high = min((p for p, tally in curve.items() if tally.fer <= fer), default=None)
            low = max((p for p in curve if high is None or p < high), default=None)
            if low is None:
                point = self._first if high is None else high - _WIDEST_BRACKET
            elif high is None:
                point = low + self._stride(curve, low)
                if (point - self._first) * _STEP_DB > _WIDEST_GAP_DB:
                    return False
            else:
                worse, better = curve[low], curve[high]
                is_near = worse.fer <= fer * _NEAR and better.fer >= fer / _NEAR
                if high - low <= (_WIDEST_BRACKET if is_near else 1):
                    self.ends += [(limit, low, worse), (limit, high, better)]
                    return True
                point = min(max(round(_between(low, worse, high, better, fer)), low + 1), high - 1)
            self._measure(point, [each for each in self._curves if each <= limit])

    def _stride(self, curve: dict[int, Tally], last: int) -> int:
        """Aim just past the crossing, along the curve's latest slope."""
        here = curve[last].fer
        before = max((p for p in curve if p < last), default=None)
        if here > _HOPELESS or before is None or curve[before].fer <= here:
            return _WIDEST_BRACKET if here > self._fer * _NEAR else 2
        slope = math.log(curve[before].fer / here) / (last - before)
        return min(math.ceil(math.log(here / self._fer) / slope), _WIDEST_BRACKET)

    def _measure(self, point: int, limits: list[int]) -> None:
        ebn0, frames = round(point * _STEP_DB, 6), math.ceil(self._errors / self._fer)
        for limit, tally in self._simulator.tallies(ebn0, limits, self._errors, frames).items():
            self._curves[limit][point] = tally


def _capacity_ebn0(problem: Problem) -> float:
    """Return the Eb/N0 of one transmission at which a Gaussian channel could carry all of them."""
    dimensions = min(SYMBOL_BITS[problem.modulation], 2)
    bits = float(problem.rate) * SYMBOL_BITS[problem.modulation] * 2 / dimensions
    return 10 * math.log10((2 ** (bits / len(problem.attempt_layers)) - 1) / bits)

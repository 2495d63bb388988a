"""The designer of the flooding decoder: a design Eb/N0 and a table sequence for each rate."""

from collections.abc import Callable
from itertools import islice
from math import inf, log10
from typing import NamedTuple

from ibldpc.design.evolution.quantizer import (
    channel_distribution,
    channel_labels,
    channel_thresholds,
)
from ibldpc.design.file.flooding_tables import FloodingTables, RateTables
from ibldpc.design.file.graph import Graph, Member
from ibldpc.design.file.model import PLAIN_VERSION, VERSION, Design, Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.flooding.chains import Wiring, wiring_of
from ibldpc.design.flooding.evolution import Iteration, evolve

DEFAULT_ITERATIONS = 100

# Density evolution has converged below the first doubt (in bits). Below the second, new tables
# would model nothing that a real frame does, so the last ones serve for the remaining iterations.
_CONVERGED, _FINISHED = 1e-4, 1e-7
# The search aims to converge after this share of the iteration limit, and accepts the lower one.
_AIM, _ENOUGH = 0.8, 0.6
# In dB above the Shannon limit: the first guess, and the highest design Eb/N0.
_FIRST_GAP, _LARGEST_GAP = 1.3, 8.0
_RESOLUTION = 0.005
_MOST_RUNS = 40
# In dB for each unit of 1 / iterations**2, until two runs give the true slope.
_USUAL_SLOPE = 200.0


class _Run(NamedTuple):
    """Density evolution of one rate at one Eb/N0."""

    ebn0: float
    thresholds: Table
    iterations: list[Iteration]

    @property
    def needed(self) -> float:
        """The iterations to convergence; infinite if it never came."""
        done = (n for n, each in enumerate(self.iterations, start=1) if each.doubt < _CONVERGED)
        return next(done, inf)


class _Problem(NamedTuple):
    """One rate. With no `thresholds` yet, each run designs its own channel quantizer."""

    wiring: Wiring
    rate: float
    bits: int
    limit: int
    thresholds: Table | None
    report: Callable[[float], None]

    @property
    def shannon_limit(self) -> float:
        return 10 * log10((4**self.rate - 1) / (2 * self.rate))

    def run(self, ebn0: float) -> _Run:
        self.report(ebn0)
        channel = channel_distribution(ebn0, self.rate)
        thresholds = self.thresholds or channel_thresholds(channel, 1 << (self.bits - 1))
        steps: list[Iteration] = []
        for step in islice(evolve(self.wiring, channel_labels(channel, thresholds)), self.limit):
            steps.append(step)
            stalled = len(steps) > 8 and step.doubt > 0.999 * steps[-4].doubt
            if step.doubt < _FINISHED or stalled:
                break
        return _Run(ebn0, thresholds, steps)


def design_flooding(
    name: str,
    graph: Graph,
    *,
    bits: int = 4,
    iterations: int = DEFAULT_ITERATIONS,
    design_ebn0: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """Design the flooding decoder of every member of a graph.

    The middle rate chooses the channel quantizer. Without `design_ebn0` each rate is designed just
    above its own threshold for the iteration limit.
    """
    family = graph.lift(name, graph.lifting_sizes[-1])
    rates = family.rates(len(family.information or ()))
    choices = graph.layer_choices
    middle = len(choices) // 2

    runs: dict[int, _Run] = {}
    gaps: dict[int, float] = {}
    for place in sorted(range(len(choices)), key=lambda place: abs(place - middle)):
        layers = choices[place]

        def report(ebn0: float, layers: int = layers) -> None:
            if progress:
                count = f"{len(runs) + 1} of {len(choices)}"
                progress(f"rate {rates[layers]} ({count}): density evolution at {ebn0:.3f} dB")

        thresholds = runs[choices[middle]].thresholds if runs else None
        wiring = wiring_of(family.member(layers))
        problem = _Problem(wiring, float(rates[layers]), bits, iterations, thresholds, report)
        if design_ebn0 is None:
            inward = 1 if place < middle else -1
            near, far = gaps.get(place + inward), gaps.get(place + 2 * inward)
            guess = _FIRST_GAP if near is None else near + 0.05 if far is None else 2 * near - far
            runs[layers] = _search(problem, problem.shannon_limit + guess)
        else:
            runs[layers] = problem.run(design_ebn0)
        gaps[place] = runs[layers].ebn0 - problem.shannon_limit

    members = tuple(Member(layers=layers) for layers in choices)
    return Design(
        # The oldest version that will do, so that the most releases can read it.
        version=1 if graph.oldest_version() <= PLAIN_VERSION else VERSION,
        name=name,
        bits=bits,
        iterations=iterations,
        channel_thresholds=runs[choices[middle]].thresholds,
        tables=FloodingTables(
            rates=tuple(
                RateTables(layers=n, iterations=tuple(step.tables for step in runs[n].iterations))
                for n in choices
            )
        ),
        provenance=Provenance(
            design_ebn0={str(rates[n]): float(runs[n].ebn0) for n in choices},
            mutual_information={
                str(rates[n]): tuple(round(1 - step.doubt, 6) for step in runs[n].iterations)
                for n in choices
            },
        ),
        graphs=(graph.model_copy(update={"members": members}),),
    )


def _search(problem: _Problem, ebn0: float) -> _Run:
    """Return a run that converges late, but within the limit.

    Near the threshold 1 / iterations**2 is almost linear in Eb/N0, so a secant through two quick
    runs above it lands close. Bisection keeps that safe.
    """
    highest = problem.shannon_limit + _LARGEST_GAP
    too_low, converging = problem.shannon_limit, list[_Run]()
    for _ in range(_MOST_RUNS):
        run = problem.run(round(min(ebn0, highest), 3))
        if run.needed < inf:
            converging.append(run)
        elif ebn0 >= highest:
            return run
        else:
            too_low = run.ebn0
        if not converging:
            ebn0 += max(0.1, (ebn0 - problem.shannon_limit) / 4)
            continue
        best = converging[-1]
        if best.needed >= _ENOUGH * problem.limit or best.ebn0 - too_low < 2 * _RESOLUTION:
            return best
        excess = best.needed**-2 - (_AIM * problem.limit) ** -2
        step = min(_USUAL_SLOPE * excess, 0.5, (best.ebn0 - too_low) / 2)
        if len(converging) > 1 and converging[-2].needed < best.needed:
            before = converging[-2]
            slope = (before.ebn0 - best.ebn0) / (before.needed**-2 - best.needed**-2)
            if slope * excess < best.ebn0 - too_low:
                step = slope * excess
            else:
                step = (best.ebn0 - too_low) / 2
        elif len(converging) > 1:
            step = (best.ebn0 - too_low) / 2
        ebn0 = best.ebn0 - max(step, _RESOLUTION)
        if round(ebn0, 3) <= too_low:
            break
    return converging[-1] if converging else run

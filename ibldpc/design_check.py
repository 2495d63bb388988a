"""`design`'s checks of its own work, so that no error rate is lost in silence."""

import math
import warnings
from collections.abc import Callable, Sequence

from ibldpc.base.errors import InputError
from ibldpc.codes.qc import describe_numbers
from ibldpc.design.evolution.protograph import member_rate
from ibldpc.design.evolution.quantizer import Floats
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.hard import describe_member_point, describe_point
from ibldpc.design.file.model import Channel, Design, Provenance, Selection
from ibldpc.map_trial import edges_of, extreme_rates
from ibldpc.montecarlo.counts import Counts
from ibldpc.montecarlo.problem import Designed, Problem, Reference
from ibldpc.montecarlo.trials import Simulator, Stretch

_LISTED_COLUMNS = 20
# Density evolution has stalled if this share of its first iteration's doubt is left at its end, and
# its last iterations, of at least so many, took away less than this share of what was left.
_STALLED_DOUBT, _STALL_ITERATIONS, _LEAST_PROGRESS = 0.2, 4, 0.1
# At its very threshold a sound design creeps too, so a stall must last to this far above.
_STALL_MARGIN_DB = 0.2
# What a sound design of the default width loses at most against belief propagation, in dB.
_USUAL_LOSS_DB = {"lookup": 0.35, "sum": 0.2, "min-sum": 0.5, "flooding": 0.5}
_USUAL_BITS = {"lookup": 4, "sum": 4, "min-sum": 6, "flooding": 4}
_LOSS_OF_A_NARROWER_MESSAGE_DB = 0.8
# Belief propagation knows each rate's crossover probability, which a design of several does not.
_LOSS_OF_A_SHARED_WEIGHT_DB = 0.3
# Tables also converge more slowly, so a limit below this one may cost up to three times as much.
_AMPLE_ITERATIONS = 40
# The curves are compared where so many of the frames fail. A large code gets fewer frames.
_ERRORS, _MOST_FRAMES, _MOST_SIMULATED_EDGES = 20, 2048, 50_000_000
_MOST_EDGES = _MOST_SIMULATED_EDGES // 100
# Belief propagation is surely ahead only with fewer errors than these.
_CLEARLY_FEWER = 12
_FIRST_GAP_DB, _STEP_DB, _WIDEST_GAP_DB = 0.5, 0.25, 12.0


def refuse_dead_puncturing(graph: Graph) -> None:
    """A check fills a punctured column only if none of its other inputs is empty."""
    for count in graph.layer_choices:
        empty, filled = set(graph.punctured), {-1}
        while empty and filled:
            inputs = ([c for c, _ in layer if c in empty] for layer in graph.layers[:count])
            filled = {columns[0] for columns in inputs if len(columns) == 1}
            empty -= filled
        if empty:
            listed = describe_numbers(tuple(sorted(empty)[:_LISTED_COLUMNS]))
            more = " and more" * (len(empty) > _LISTED_COLUMNS)
            member = f" with {count} layers" * (len(graph.members) > 1)
            raise InputError(
                f"{graph.name}{member} can never be decoded: its punctured columns {listed}{more} "
                "never fill, since no check meets just one of their bits; puncture other columns"
            )


def warn_of_stalls(
    provenance: Provenance,
    information_at: Callable[[list[float]], list[Floats]] | None = None,
    *,
    is_given: bool,
    channel: Channel = "awgn",
) -> None:
    """Warn of each rate whose density evolution stalls at its design Eb/N0.

    With `information_at`, a stall counts only if it lasts to a little above that point.
    `is_given` says that the user chose the point.
    """
    ebn0s, curves = provenance.design_ebn0, provenance.mutual_information
    stalled = [label for label, curve in curves.items() if _has_stalled(curve)]
    if stalled and information_at:
        raised = information_at([ebn0 + _STALL_MARGIN_DB for ebn0 in ebn0s.values()])
        above = dict(zip(ebn0s, raised, strict=True))
        stalled = [label for label in stalled if _has_stalled(above[label].tolist())]
    advice = (
        "give a higher --design-ebn0, or leave that option out"
        if is_given
        else "iterations gain little on this code, so check the matrix and its puncturing"
    )
    for label in stalled:
        point = describe_member_point(channel, ebn0s[label], label)
        warnings.warn(
            f"density evolution stalls at {point} for rate {label}, so the tables may be poor; "
            f"{advice}",
            stacklevel=3,
        )


def warn_of_weak_tables(design: Design, progress: Callable[[str], None]) -> None:
    for selection in extreme_rates(design, lambda graph, z: edges_of(graph, z) <= _MOST_EDGES):
        progress(f"trying the tables on {design.code(selection).name}")
        if complaint := _weakness(design, selection):
            warnings.warn(complaint, stacklevel=3)


def _has_stalled(information: Sequence[float]) -> bool:
    doubts = [1 - bits for bits in information]
    return (
        len(doubts) >= _STALL_ITERATIONS
        and doubts[-1] > _STALLED_DOUBT * doubts[0]
        and doubts[-1] > (1 - _LEAST_PROGRESS) * doubts[1 - _STALL_ITERATIONS]
    )


def _usual_loss(design: Design) -> float:
    is_narrow = design.bits < _USUAL_BITS[design.decoder]
    haste = 1 + 2 * max(1 - design.iterations / _AMPLE_ITERATIONS, 0)
    loss = _USUAL_LOSS_DB[design.decoder] * haste + _LOSS_OF_A_NARROWER_MESSAGE_DB * is_narrow
    return loss + _LOSS_OF_A_SHARED_WEIGHT_DB * _shares_a_weight(design)


def _shares_a_weight(design: Design) -> bool:
    rates = {member_rate(graph, n) for graph in design.graphs for n in graph.layer_choices}
    return design.channel == "bsc" and len(rates) > 1


def _weakness(design: Design, selection: Selection) -> str | None:
    """Find the design's waterfall, and see whether belief propagation does as well on far less."""
    problem = Problem(Designed(design, selection), channel=design.channel)
    code, tables = problem.code, Simulator(problem)
    frames = min(_MOST_SIMULATED_EDGES // code.edges, _MOST_FRAMES)

    def counted(simulator: Simulator, ebn0: float, enough: int) -> Counts:
        outcomes = simulator.run(Stretch(round(ebn0, 3), 0, 0, frames, enough))
        return sum((outcome.counts for outcome in outcomes), Counts())

    def described(ebn0: float) -> str:
        return describe_point(design.channel, ebn0, float(problem.rate), decimals=1)

    shannon = shannon_limit(float(problem.rate), design.channel)
    ebn0, last_fer = shannon + _FIRST_GAP_DB, 1.0
    subject = f"the {design.decoder} tables for {code.name} at rate {problem.rate}"
    while (counts := counted(tables, ebn0, _ERRORS)).frame_errors >= _ERRORS:
        last_fer = counts.frame_errors / counts.frames
        if ebn0 > shannon + _WIDEST_GAP_DB:
            return (
                f"{subject} lose {last_fer:.0%} of the frames even at {described(ebn0)}; check the "
                "matrix, its puncturing and --iterations"
            )
        ebn0 += _STEP_DB
    fer = max(counts.frame_errors, 1) / frames
    waterfall = ebn0 - _STEP_DB * math.log(_ERRORS / frames / fer) / math.log(last_fer / fer)

    kind, loss = "bp" if design.decoder == "flooding" else "layered-bp", _usual_loss(design)
    reference = Simulator(Problem(Reference(kind, code), design.iterations, channel=design.channel))
    if counted(reference, waterfall - loss, _CLEARLY_FEWER).frame_errors >= _CLEARLY_FEWER:
        return None
    gap = f"over {loss:.2f} dB more than `{kind}`"
    if design.channel == "bsc":
        gap = f"which `{kind}` has at {described(waterfall - loss)} or more"
    other = "--posterior-bits 10 or --bits 5" if design.decoder == "sum" else "--decoder sum"
    if _shares_a_weight(design):
        other = "a design of fewer rates, since a hard decision has one weight at all of them"
    return (
        f"{subject} fail frames that should be easy: they need {described(waterfall)} for a frame "
        f"error rate of {_ERRORS / frames:.0%}, {gap}. Compare them with `fer`, and try {other}"
    )

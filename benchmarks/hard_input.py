"""The crossover probability at which each datapath reaches FER 1e-3 on hard decisions.

    python benchmarks/hard_input.py [CODE ...] [--only PATTERN] [--decoder NAME] [--speed]

A CODE is a name or a matrix file, and takes the place of the usual ones. Counts are kept in
docs/data/hard-input.csv, and without them the whole run takes about 15 CPU-minutes.
"""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from statistics import median
from time import process_time
from typing import NamedTuple

import numpy as np
from error_rates import DATAPATHS, REFERENCE, ROOT, print_rows

from ibldpc import Design, code_info, make_design, measure_fer
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.channel import Received
from ibldpc.design.file.hard import crossover_at, ebn0_at
from ibldpc.montecarlo.channels.links import make_link
from ibldpc.montecarlo.kernels.choice import choose_kernel
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.montecarlo.plots.published import crossing
from ibldpc.montecarlo.problem import Designed, Problem

RESULTS = ROOT / "docs" / "data" / "hard-input.csv"
FER, ERRORS = 1e-3, 100
# A step down a curve is aimed at no more than so many decades, and changes p by at most this.
DECADES_A_STEP, WIDEST_STEP = 0.8, 1.2
SPEED_FRAMES, SPEED_ROUNDS = 32_768, 7


class Case(NamedTuple):
    """A design is for all rates of its code, and is measured at `rate`."""

    code: str
    rate: str | None = None
    limit: int = 50


RATE_090 = str(ROOT / "docs" / "data" / "rate_090.txt")
CASES = (
    *(Case(code, limit=limit) for code in (RATE_090, "wifi-1944-r56") for limit in (50, 10)),
    Case("wifi-648-r34"),
    Case("ccsds-tc-128"),
    Case("nr-bg2-z32", "1/2"),
    Case("nr-bg2-z32", "1/5"),
)
# Codes, and crossover probabilities at which errors are rare, as in a long run.
SPEED_CASES = ((RATE_090, 0.004), ("wifi-1944-r56", 0.006))


@cache
def design_for(code: str, decoder: str, channel: str) -> Design:
    return make_design(code, decoder=decoder, channel=channel)


def waterfall(case: Case, source: Design | str, decoder: str, jobs: int | None) -> float:
    """Walk down a curve from the channel's capacity, and interpolate between its last points."""

    def measured(crossover: float) -> tuple[float, float]:
        options = {"rate": case.rate, "iterations": case.limit, "min_errors": ERRORS, "jobs": jobs}
        rounded = float(f"{crossover:.3g}")
        [point] = measure_fer(source, decoder=decoder, crossover=rounded, output=RESULTS, **options)
        print(point.label, point.place, f"{point.fer:.2e}", file=sys.stderr, flush=True)
        return -math.log(rounded), point.fer

    info = code_info(case.code, rate=case.rate)
    rate = info.k / info.transmitted_bits
    capacity = crossover_at(shannon_limit(rate, "bsc"), rate)
    before, last = measured(capacity), measured(0.9 * capacity)
    while last[1] > FER:
        # The last point costs the most, so it is aimed only just below the level.
        decades = min(math.log10(last[1] / (0.8 * FER)), DECADES_A_STEP)
        slope = max(math.log10(before[1] / last[1]) / (last[0] - before[0]), 1e-3)
        step = min(max(decades / slope, 0.01), math.log(WIDEST_STEP) * rate**0.5)
        before, last = last, measured(math.exp(-last[0] - step))
    return math.exp(-(crossing([before, last], FER) or math.inf))


def row_of(case: Case, decoders: Sequence[str], jobs: int | None) -> list[str]:
    name = Path(case.code).stem + f", rate {case.rate}" * bool(case.rate)
    reference = waterfall(case, case.code, REFERENCE, jobs)
    row = [name, str(case.limit), f"{reference:#.3g}"]
    for channel in ("bsc", "awgn"):
        for decoder in decoders:
            found = waterfall(case, design_for(case.code, decoder, channel), decoder, jobs)
            row.append(f"{found / reference:.0%}")
    return row


def speed_row(code: str, crossover: float) -> list[str]:
    """Time the drawing of labels, the kernel and a whole `fer` run, in turns."""
    design = design_for(code, "sum", "bsc")
    problem = Problem(Designed(design, design.select()), channel="bsc")
    link = make_link(problem, ebn0_at(crossover, float(problem.rate)), choose_kernel("auto"))
    decoder, rng = CompiledDecoder(design, design.select()), np.random.default_rng(0)
    batch = problem.batch_frames
    zeros = np.zeros((batch // 8, problem.code.n), dtype=np.uint8)
    received = next(link.attempts(zeros, batch, rng))
    assert isinstance(received, Received)
    whole = {"crossover": crossover, "min_errors": 0, "max_frames": SPEED_FRAMES, "jobs": 1}

    def microseconds(run: Callable[[], object], repeats: int) -> float:
        start = process_time()
        for _ in range(repeats):
            run()
        return (process_time() - start) / SPEED_FRAMES * 1e6

    parts = (
        (lambda: next(link.attempts(zeros, batch, rng)), SPEED_FRAMES // batch),
        (lambda: decoder.decode(received), SPEED_FRAMES // batch),
        (lambda: measure_fer(design, **whole), 1),
    )
    rounds = [[microseconds(*part) for part in parts] for _ in range(SPEED_ROUNDS)]
    times = (f"{median(each):.2f}" for each in zip(*rounds, strict=True))
    return [Path(code).stem, str(crossover), *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", help="names or matrix files; default: the usual ones")
    parser.add_argument("--only", default="", help="a regular expression on the codes' names")
    parser.add_argument("--decoder", action="append", choices=DATAPATHS, help="default: all")
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    parser.add_argument("--speed", action="store_true", help="time the simulation instead")
    options = parser.parse_args()
    if options.speed:
        heading = ["Code", "Crossover", "Labels", "Kernel", "A whole fer run"]
        print_rows("microseconds a frame", [heading, *(speed_row(*case) for case in SPEED_CASES)])
        return
    decoders = options.decoder or DATAPATHS
    cases = [Case(code) for code in options.codes] or CASES
    chosen = (case for case in cases if re.search(options.only, Path(case.code).stem))
    designs = [*decoders, *(f"{decoder} for AWGN" for decoder in decoders)]
    rows = [row_of(case, decoders, options.jobs) for case in chosen]
    print_rows("crossover at FER 1e-3", [["Code", "Limit", REFERENCE, *designs], *rows])


if __name__ == "__main__":
    main()

"""Remake the tables of docs/satellite.md: `python benchmarks/satellite.py [TABLE ...]`.

Counts and designs are kept as by error_rates.py, and the cores' figures as by hardware.py.
"""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import count
from pathlib import Path

import hardware
from error_rates import RESULTS, ROOT, design_for, print_chosen

import ibldpc
from ibldpc.montecarlo.plots.published import crossing

# ETSI EN 302 307-1 for normal frames: the Es/N0 of QPSK at a packet error rate of 1e-7 (table 13),
# and the bits that the BCH code mends (table 5a).
STANDARD = {
    **{"1/4": (-2.35, 12), "1/3": (-1.24, 12), "2/5": (-0.30, 12), "1/2": (1.00, 12)},
    **{"3/5": (2.23, 12), "2/3": (3.10, 10), "3/4": (4.03, 12), "4/5": (4.68, 12)},
    **{"5/6": (5.18, 10), "8/9": (6.20, 8), "9/10": (6.42, 8)},
}
FRAMES, MOST_LOST, STEP_DB = 20_000, 1, 0.1
C2_FOLD, C2_LIMIT, C2_FER, C2_ERRORS = 73, 15, 1e-2, 150
FOLDER = ROOT / "out" / "hardware"

Rows = list[list[str]]


def margin(decoder: str, rate: str, jobs: int | None) -> str:
    """Go up from 0.1 dB above the standard's Es/N0, until few enough frames are lost."""
    esn0, mended = STANDARD[rate]
    for step in count(1):
        [point] = ibldpc.measure_fer(
            design_for("dvbs2", decoder),
            code=f"dvbs2-64800-r{rate.replace('/', '')}",
            ebn0=math.floor(1000 * (esn0 + step * STEP_DB - 10 * math.log10(2 * Fraction(rate))))
            / 1000,
            outer_errors=mended,
            min_errors=MOST_LOST + 1,
            max_frames=FRAMES,
            jobs=jobs,
            output=RESULTS,
        )
        found = f"+{step * STEP_DB:.1f} dB, {point.frame_errors} lost, {point.mean_iterations:.0f}"
        print(decoder, rate, found, "of", point.frames, file=sys.stderr, flush=True)
        if point.frame_errors <= MOST_LOST:
            return found
    raise AssertionError


def margins(decoder: str, jobs: int | None) -> Rows:
    rows = [[r, f"{e:.2f}", str(t), margin(decoder, r, jobs)] for r, (e, t) in STANDARD.items()]
    return [["Rate", "Es/N0", "BCH mends", f"{decoder}: margin, frames, iterations"], *rows]


def package(design: ibldpc.Design, name: str, **options: object) -> Path:
    return ibldpc.generate(design, FOLDER / name.replace(" ", "-"), **options).folder


def c2(jobs: int | None) -> Rows:
    rows = [["Design", "dB at 1e-2", "Lanes", "Cycles a block, 10 iterations"]]
    split = design_for("ccsds-c2", "sum")
    folded = ibldpc.make_design("ccsds-c2", decoder="sum", fold=C2_FOLD)
    for name, design, widths in (("folded", folded, (7,)), ("split", split, (73, 511))):
        points: list[tuple[float, float]] = []
        while not points or points[-1][1] > C2_FER:
            ebn0, limits = round(3.65 + 0.05 * len(points), 2), {"min_errors": C2_ERRORS}
            [point] = ibldpc.measure_fer(
                design, ebn0=ebn0, iterations=C2_LIMIT, jobs=jobs, output=RESULTS, **limits
            )
            points.append((ebn0, point.fer))
        for lanes in widths:
            folder = package(design, core := f"c2 {name} {lanes}", lanes=lanes)
            run = hardware.measure(folder, f"{core} speed", partial(hardware.speed, blocks=3))
            waterfall = crossing(points[-2:], C2_FER)
            rows.append([name, f"{waterfall:.2f}", str(lanes), f"{run['cycles_per_block']:,.0f}"])
    return rows


def areas(jobs: int | None) -> Rows:
    rows = [["Core", "Lanes", "LUTs", "Flip-flops", "Block RAMs"]]
    for code, decoder, kind, lanes in (
        ("dvbs2", "sum", "decoder", 90),
        ("dvbs2", "lookup", "decoder", 90),
        ("dvbs2", "sum", "encoder", 45),
        ("ccsds-c2", "sum", "decoder", 73),
    ):
        name = f"{code} {decoder} {kind} {lanes}"
        folder = package(design_for(code, decoder), name, core=kind, lanes=lanes)
        xc7 = hardware.measure(folder, f"{name} xc7", hardware.area)
        counts = (lanes, xc7["luts"], xc7["ffs"], xc7["block_rams"])
        rows.append([name.rpartition(" ")[0], *(f"{count:,}" for count in counts)])
    return rows


def speeds(jobs: int | None) -> Rows:
    """These are from the model. cycle_model.py holds it against the RTL of these very cores."""
    rows = [["Code", "Circulants", "With ties", "Cycles a frame", "For each", "Encoder"]]
    design = design_for("dvbs2", "sum")
    decoder = package(design, "dvbs2 sum decoder 90", lanes=90)
    encoder = package(design, "dvbs2 sum encoder 45", core="encoder", lanes=45)
    for graph in design.graphs:
        run, encoded = (
            hardware.speed(core, code=graph.name, blocks=1, engine="model")
            for core in (decoder, encoder)
        )
        each = run["cycles_per_iteration"] / (run["circulants"] * run["passes"])
        counts = (sum(map(len, graph.layers)), run["circulants"], run["cycles_per_block"])
        cells = (*(f"{n:,.0f}" for n in counts), f"{each:.3f}")
        rows.append([graph.name, *cells, f"{encoded['cycles_per_block']:,.0f}"])
    return rows


TABLES: dict[str, Callable[[int | None], Rows]] = {
    **{decoder: partial(margins, decoder) for decoder in ("sum", "lookup")},
    **{table.__name__: table for table in (c2, areas, speeds)},
}


if __name__ == "__main__":
    print_chosen(TABLES, __doc__)

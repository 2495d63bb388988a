"""Remake the tables of docs/outputs.md: what the soft values mean, and what each option costs.

The hardware figures are kept as by hardware.py.
"""

import argparse
import math
import warnings
from functools import partial
from typing import Any

import hardware
import numpy as np
from error_rates import ROOT, design_for, print_rows

import ibldpc
from ibldpc.sim.checks.noise import noisy_llrs

FOLDER = ROOT / "out" / "hardware"
# A code, a datapath, the iterations that are run, and an Eb/N0 at which they leave many errors.
CALIBRATED = (
    ("wifi-1944-r12", "sum", 2, 1.5),
    ("wifi-1944-r12", "sum", 10, 1.0),
    ("nr-bg1-z64", "sum", 10, 0.5),
    ("wifi-1944-r56", "sum", 10, 3.0),
    ("wifi-1944-r12", "lookup", 2, 1.5),
    ("wifi-1944-r12", "lookup", 10, 1.0),
    ("nr-bg1-z64", "lookup", 20, 0.3),
    ("wifi-1944-r12", "min-sum", 10, 1.0),
)
SIZES = range(1, 7)
BATCHES, BATCH_FRAMES = 20, 500
OPTIONS: dict[str, dict[str, Any]] = {
    "neither": {},
    "`--count-corrections`": {"count_corrections": True},
    "`--soft-output`": {"soft_output": True},
}
# BG1 at Z = 384, at its lowest and its highest rate.
LAYERS = (46, 4)


def log_ratios(code: str, datapath: str, iterations: int, ebn0: float) -> list[str]:
    """Return ln(right / wrong) among the bits whose LLR rounds to each size."""
    design, rng = design_for(code, datapath), np.random.default_rng(1)
    own, counts = design.code(design.select()), np.zeros((2, SIZES.stop))
    for _ in range(BATCHES):
        bits = rng.integers(2, size=(BATCH_FRAMES, len(own.information or ())), dtype=np.uint8)
        symbols = 1.0 - 2.0 * ibldpc.encode(design, bits)
        llrs = noisy_llrs(own, symbols.ravel(), ebn0, rng).reshape(symbols.shape)
        # So far below the waterfall, another scale may decode more, and `decode` would say so.
        with warnings.catch_warnings(action="ignore"):
            decoded = ibldpc.decode(design, llrs, iterations=iterations, soft=True)
        assert decoded.soft is not None and decoded.soft_scale
        sizes = np.rint(np.abs(decoded.soft * decoded.soft_scale)).astype(int)
        for is_wrong in (0, 1):
            chosen = sizes[(decoded.bits != bits) == is_wrong]
            counts[is_wrong] += np.bincount(chosen, minlength=SIZES.stop)[: SIZES.stop]
    print(f"{code} {datapath}: at least {counts[1, 1:].min():.0f} wrong bits for each size")
    return [f"{math.log(counts[0, size] / counts[1, size]):.1f}" for size in SIZES]


def calibration() -> None:
    rows = [
        [f"`{case[0]}`", f"`{case[1]}`", *map(str, case[2:]), *log_ratios(*case)]
        for case in CALIBRATED
    ]
    print_rows("Calibration", [["Code", "Datapath", "Limit", "Eb/N0", *map(str, SIZES)], *rows])


def costs(datapaths: list[str]) -> None:
    rows = []
    for datapath in datapaths:
        for label, options in OPTIONS.items():
            name = " ".join(["nr", datapath, "64", *options])
            target = FOLDER / name.replace(" ", "-")
            folder = ibldpc.generate(design_for("nr", datapath), target, lanes=64, **options).folder
            area = hardware.measure(folder, f"{name} xc7", hardware.area)
            runs = [
                hardware.measure(folder, f"{name} {n} layers", partial(hardware.speed, layers=n))
                for n in LAYERS
            ]
            figures = [area["luts"], area["ffs"], area["block_rams"]]
            figures += [run[key] for key in ("cycles_per_block", "latency_cycles") for run in runs]
            rows.append([f"`{datapath}`", label, *(f"{each:,.0f}" for each in figures)])
    timed = [f"{what}, {n} layers" for what in ("Cycles a block", "Latency") for n in LAYERS]
    print_rows("Costs", [["Datapath", "Option", "LUTs", "Flip-flops", "Block RAMs", *timed], *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("calibration", "costs"))
    parser.add_argument("--datapaths", nargs="+", default=["lookup", "sum"], help="for the costs")
    arguments = parser.parse_args()
    if arguments.table == "calibration":
        calibration()
    else:
        costs(arguments.datapaths)


if __name__ == "__main__":
    main()

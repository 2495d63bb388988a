"""Remake the tables of docs/encoder.md: area and speed against lanes.

Figures are kept as by hardware.py. `--only` measures a part.
"""

import argparse
import re
from functools import partial
from pathlib import Path

from error_rates import design_for
from hardware import area, markdown, measure, speed

import ibldpc

# MCS 28 of the 64-QAM table, and a block of rate 1/3.
HIGH_RATE = {"bg": 1, "k": 8224, "e": 8808, "qm": 6}
LOW_RATE = {"bg": 1, "k": 8448, "e": 25344, "qm": 2}
# A design, its kind, lanes and beat, and the blocks that it is timed on.
CORES = [
    *(("nr", "encoder", lanes, 16, [{}]) for lanes in (16, 32, 64)),
    ("nr", "encoder", 128, 64, [{}]),
    ("nr", "encoder", 384, 128, [{}]),
    ("wifi", "encoder", 27, 16, [{"code": "wifi-1944-r12"}]),
    ("pbrl-1032", "encoder", 43, 16, [{}]),
    *(("nr", "transmitter", lanes, 16, [HIGH_RATE, LOW_RATE]) for lanes in (16, 32, 64)),
]
ROUTED = {"nr transmitter 32"}
SEEDS = (1, 2, 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("out/hardware"))
    parser.add_argument("--only", default="", help="A regular expression like 'nr encoder 64'.")
    options = parser.parse_args()
    rows = [["Core", "Lanes", "Beat", "LUTs", "Flip-flops", "Block RAMs", "Cycles", "ECP5 MHz"]]
    for code, kind, lanes, beat, blocks in CORES:
        if not re.search(options.only, name := f"{code} {kind} {lanes}"):
            continue
        # An encoder ignores the tables, and min-sum's take the least time to design.
        target, design = options.folder / name.replace(" ", "-"), design_for(code, "min-sum")
        folder = ibldpc.generate(design, target, core=kind, lanes=lanes, beat=beat).folder
        xc7 = measure(folder, f"{name} xc7", area)
        runs = [
            measure(folder, f"{name} speed{number}", partial(speed, blocks=3, **block))
            for number, block in enumerate(blocks)
        ]
        routed = [
            measure(folder, f"{name} seed{n}", partial(area, target="ecp5", route=True, seed=n))
            for n in (SEEDS if name in ROUTED else ())
        ]
        counts = (lanes, beat, xc7["luts"], xc7["ffs"], xc7["block_rams"])
        cycles = " / ".join(f"{run['cycles_per_block']:,.0f}" for run in runs)
        clocks = ", ".join(f"{run['fmax_mhz']:.0f}" for run in routed)
        rows.append([f"`{code}` {kind}", *(f"{count:,}" for count in counts), cycles, clocks])
    print(markdown(rows))


if __name__ == "__main__":
    main()

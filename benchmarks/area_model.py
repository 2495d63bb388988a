"""Fit `explore`'s area estimate to real runs of `synth`, and check it on other cores.

`fit` synthesizes the cores of FITTED and rewrites ibldpc/exploring/data/area.json. `check`
synthesizes those of CHECKED, which take no part in the fit, and prints the table of
docs/exploring.md. `published` does the same, with no synthesis, for the large cores whose LUTs
benchmarks/hardware.py has measured. Each fails if an estimate is more than 10% off.
Designs and runs are kept.
"""

import argparse
import hashlib
import json
import re
import sys
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from hardware import markdown
from scipy.optimize import nnls

from ibldpc import load_design, make_design, save_design
from ibldpc.base.files import write_atomically
from ibldpc.exploring.area import estimated_luts, terms_of
from ibldpc.hdl.export import verilog_files
from ibldpc.hdl.interface import CoreSpec
from ibldpc.synth.mapping import map_core

ROOT = Path(__file__).resolve().parent.parent
KEPT = ROOT / "out" / "area-model"
COEFFICIENTS = ROOT / "ibldpc" / "exploring" / "data" / "area.json"
MOST_ERROR = 0.10
# The units of each part. A unit belongs to the first part that names it.
PARTS = {
    "lanes": "lane|first_lane|check_node",
    "shifters": r"select_\w+|\w*shifter",
    "rams": r"\w+_ram",
    "transposers": r"\w+_transposer",
    "quantizers": "quantizer",
    "ports": r"loader|framer|packer|unloader|trimmer|reorderer|\w+_turner",
    "intake": r"intake|\w+_joiner",
    "rate recovery": r"planner|scheduler|deinterleaver|soft_\w+|feeder|crc_checker|\w+_queue",
    "control": ".*",
}


class Core(NamedTuple):
    """A low iteration limit makes a design quick, and changes only the width of some counters."""

    code: str
    decoder: str
    design: dict[str, int]
    options: dict[str, Any]

    @property
    def design_name(self) -> str:
        return "-".join([self.code, self.decoder, *(f"{k}{v}" for k, v in self.design.items())])

    @property
    def name(self) -> str:
        return "-".join([self.design_name, *(f"{k}{v}" for k, v in self.options.items())])


def core(code: str, decoder: str, **options: Any) -> Core:
    of_design = ("bits", "posterior_bits", "iterations", "max_z")
    design = {key: options.pop(key) for key in of_design if key in options}
    return Core(code, decoder, design, options)


FITTED = (
    core("nr-bg1-z64", "sum"),
    core("nr", "min-sum", lanes=32, beat=32, core="receiver"),
    core("wimax-576-r12", "lookup", iterations=6, beat=32),
    core("wifi-1296-r56", "sum", bits=3, iterations=6, lanes=18, beat=64),
    core("wifi-648-r12", "lookup", bits=3, iterations=4, lanes=9, beat=8),
    core("nr-bg2-z24", "min-sum", bits=4, iterations=6, lanes=12, beat=64, core="receiver"),
    core("ccsds-tc-128", "lookup", bits=5, iterations=4),
    core("wimax-960-r34a", "sum", bits=5, iterations=6, lanes=10, beat=32),
    core("wimax-672-r23a", "sum", posterior_bits=6, iterations=6),
    core("wifi-648-r56", "sum", posterior_bits=9, iterations=6, lanes=3, beat=16),
)
CHECKED = (
    core("pbrl-1032", "sum", beat=32),
    core("wifi", "min-sum", lanes=27, beat=16),
    core("nr-bg2-z52", "sum", iterations=6, lanes=26, beat=16, core="receiver"),
    core("wifi-1944-r23", "lookup", iterations=6, lanes=27, beat=24),
    core("wimax-2304-r56", "sum", posterior_bits=6, iterations=6, lanes=48, beat=32),
    core("nr", "min-sum", bits=5, iterations=6, max_z=128, lanes=64, beat=8, core="receiver"),
    core("ar4ja-1024-r12", "sum", iterations=6, lanes=8, beat=8),
    core("wifi-648-r34", "sum", bits=5, iterations=6),
    core("ccsds-tc-256", "min-sum", bits=7, iterations=6, lanes=4, beat=16),
    core("nr-bg1-z16", "lookup", bits=3, iterations=4, beat=32, core="receiver"),
    core("wimax-1152-r23b", "lookup", bits=5, iterations=4, lanes=12, beat=48),
    core("wifi-1296-r12", "sum", bits=3, iterations=6, input_format="llr8"),
    core("wimax-768-r12", "min-sum", iterations=6, input_format="llr8"),
)
# The 7-series LUTs of docs/hardware.md and docs/nr.md.
PUBLISHED = (
    (core("pbrl-1032", "lookup"), 3539),
    (core("pbrl-1032", "min-sum"), 5054),
    *(
        (core("nr", decoder, lanes=lanes, beat=16), luts)
        for decoder, own in (
            ("lookup", (5083, 6902, 9165, 40861)),
            ("sum", (5883, 7899, 11862, 57406)),
        )
        for lanes, luts in zip((16, 32, 64, 384), own, strict=True)
    ),
    (core("nr", "lookup", lanes=64, core="receiver"), 9165 + 2290),
)


def spec_of(case: Core) -> CoreSpec:
    path = KEPT / f"{case.design_name}.json"
    if not path.exists():
        with warnings.catch_warnings(action="ignore"):
            save_design(make_design(case.code, decoder=case.decoder, **case.design), path)
    return CoreSpec(design=load_design(path), **case.options)


def measured(case: Core) -> dict[str, int]:
    """Return the LUTs of each unit, as `synth` gives them."""
    started = time.perf_counter()
    spec = spec_of(case)
    sources = {name: text.encode() for name, text in sorted(verilog_files(spec).items())}
    digest = hashlib.sha256(b"".join(sources.values())).hexdigest()[:16]
    kept = KEPT / "units" / f"{case.name}-{digest}.json"
    if not kept.exists():
        units = map_core(sources, spec.name, "xc7").units
        names = {unit.module.removeprefix(spec.name).lstrip("_"): unit for unit in units}
        write_atomically(kept, json.dumps({k: unit.resources.luts for k, unit in names.items()}))
    print(f"{case.name}: {time.perf_counter() - started:.0f} s", file=sys.stderr, flush=True)
    return dict(json.loads(kept.read_text()))


def by_part(case: Core) -> dict[str, int]:
    parts = dict.fromkeys(PARTS, 0)
    for unit, luts in measured(case).items():
        parts[next(part for part, units in PARTS.items() if re.fullmatch(units, unit))] += luts
    return parts


def fit() -> None:
    """Fit each part apart, by least squares of its error as a share of the whole core."""
    cores = [(terms_of(spec_of(case)), by_part(case)) for case in FITTED]
    coefficients = {}
    for part in PARTS:
        names = list(dict.fromkeys(name for terms, _ in cores for name in terms[part]))
        rows = np.array([[*(t[part].get(n, 0) for n in names), luts[part]] for t, luts in cores])
        rows = rows / np.array([[sum(luts.values())] for _, luts in cores])
        solution, _ = nnls(rows[:, :-1], rows[:, -1])
        coefficients[part] = dict(zip(names, solution.round(3).tolist(), strict=True))
    write_atomically(COEFFICIENTS, json.dumps(coefficients, indent=1) + "\n")


def compare(cases: Iterable[tuple[Core, int]]) -> float:
    """Print a table of the estimates, and return the largest error."""
    rows = [["Code", "Datapath", "Bits", "Kind", "Lanes", "Beat", "`synth`", "Estimate", "Error"]]
    errors = []
    for case, real in cases:
        spec = spec_of(case)
        estimate, design = estimated_luts(spec), spec.design
        errors.append(estimate / real - 1)
        posterior = getattr(design.tables, "posterior_bits", None)
        largest = f" to Z = {design.lanes}" * ("max_z" in case.design)
        core = [f"`{case.code}`{largest}", f"`{case.decoder}`"]
        core += [f"{design.bits}" + f"/{posterior}" * bool(posterior), str(spec.core)]
        core += [str(spec.lane_count), str(spec.beat or f"a column of {spec.input_format}")]
        rows.append([*core, f"{real:,}", f"{estimate:,}", f"{errors[-1]:+.1%}"])
    print(markdown(rows))
    return max(map(abs, errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=("fit", "check", "published"))
    step = parser.parse_args().step
    if step == "fit":
        fit()
    cases = FITTED if step == "fit" else CHECKED
    synthesized = ((case, sum(measured(case).values())) for case in cases)
    worst = compare(PUBLISHED if step == "published" else synthesized)
    print(f"The largest error is {worst:.1%}.")
    sys.exit(worst > MOST_ERROR)


if __name__ == "__main__":
    main()

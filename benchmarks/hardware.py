"""Remake the tables and the picture of docs/hardware.md.

Each figure is kept under a hash of its core, so a run that is stopped goes on where it was.
`--only` measures a part, for one process on each core.
"""

import argparse
import hashlib
import json
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from error_rates import design_for
from matplotlib.figure import Figure

import ibldpc
from ibldpc.base.files import write_atomically
from ibldpc.design.file.storage import design_hash

DATAPATHS = ("lookup", "sum", "min-sum")
# A rate of each code, and an Eb/N0 at which all datapaths decode it well.
CODES = {"pbrl-1032": {"rate": "1/2", "ebn0": 2.2}, "nr-bg1-z64": {"ebn0": 1.3}}
# The mean cycles of the default 120 blocks are off by 2% or so.
TIMED_BLOCKS = 600
TABLE_DATAPATHS = ("lookup", "sum")
LANES = (16, 32, 64, 384)
WIFI_CODES = ("wifi-648-r12", "wifi-1944-r12", "wifi-1944-r56")
PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "lanes.png"

Row = dict[str, Any]


class Core(NamedTuple):
    code: str
    datapath: str = "lookup"
    lanes: int | None = None
    bits: int | None = None
    posterior_bits: int | None = None

    @property
    def name(self) -> str:
        sizes = {"{}": self.lanes, "{}-bit": self.bits, "posterior-{}": self.posterior_bits}
        return " ".join([*self[:2], *(text.format(n) for text, n in sizes.items() if n)])


@cache
def package(folder: Path, core: Core) -> Path:
    options = {"lanes": core.lanes, "beat": 16} if core.lanes else {}
    target = folder / core.name.replace(" ", "-")
    design = design_for(core.code, core.datapath, core.bits, core.posterior_bits)
    return ibldpc.generate(design, target, **options).folder


def area(folder: Path, **options: Any) -> Row:
    figures = ibldpc.synthesize(folder, **options).as_dict()
    keys = ("luts", "ffs", "ram_bits", "block_rams", "area", "fmax_mhz")
    return {key: figures[key] for key in keys}


def speed(folder: Path, **options: Any) -> Row:
    return ibldpc.throughput(folder, **options).as_dict()


def plan(liberty: Path) -> dict[str, tuple[Core, Callable[[Path], Row]]]:
    """Name each measurement, with its core and how it is made."""
    steps: dict[str, tuple[Core, Callable[[Path], Row]]] = {}

    def add(core: Core, **measurements: Callable[[Path], Row]) -> None:
        steps.update({f"{core.name} {what}": (core, how) for what, how in measurements.items()})

    def routed(seed: int) -> Callable[[Path], Row]:
        return partial(area, target="ecp5", route=True, seed=seed)

    for code, datapath in product(CODES, DATAPATHS):
        core = Core(code, datapath)
        add(core, xc7=area, plain=partial(area, default_abc=True))
        add(core, ecp5=partial(area, target="ecp5"))
        add(core, speed=partial(speed, blocks=TIMED_BLOCKS, **CODES[code]))
        if code == "pbrl-1032":
            add(core, asic=partial(area, target="asic", liberty=liberty), seed1=routed(1))
    add(Core("pbrl-1032", "sum"), seed2=routed(2), seed3=routed(3))
    for lanes, datapath in product(LANES, TABLE_DATAPATHS):
        add(Core("nr", datapath, lanes), xc7=area, speed=partial(speed, blocks=3))
    add(Core("nr", lanes=32), seed1=routed(1))
    wifi = {code: partial(speed, code=code) for code in WIFI_CODES}
    add(Core("wifi", lanes=27), xc7=area, seed1=routed(1), **wifi)
    return steps


def measure(folder: Path, name: str, how: Callable[[Path], Row]) -> Row:
    """Measure, unless this very Verilog and design have been measured already."""
    digest = hashlib.sha256(design_hash(ibldpc.load_design(folder / "design.json")).encode())
    for path in sorted((folder / "rtl").glob("*.v")):
        digest.update(path.read_bytes())
    kept = folder.parent / "figures" / f"{name}-{digest.hexdigest()[:16]}.json"
    if not kept.exists():
        write_atomically(kept, json.dumps(how(folder)))
    print(name, kept.read_text(), file=sys.stderr, flush=True)
    return dict(json.loads(kept.read_text()))


def markdown(rows: list[list[str]]) -> str:
    header, *body = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([header, "|---" * len(rows[0]) + "|\n", *body])


def comparison(figures: dict[str, Row]) -> str:
    def cells(code: str, datapath: str) -> dict[str, str]:
        xc7, plain, ecp5, run = (
            figures[f"{code} {datapath} {what}"] for what in ("xc7", "plain", "ecp5", "speed")
        )
        worth = run["bits_per_cycle"] * 1e6 / xc7["luts"]
        found = {
            "Mean iterations": f"{run['mean_iterations']:.1f}",
            "Cycles a block": f"{run['cycles_per_block']:,.0f}",
            "7-series LUTs": f"{xc7['luts']:,}",
            "The same with `--default-abc`": f"{plain['luts']:,}",
            "Flip-flops": f"{xc7['ffs']:,}",
            "RAM kbit": f"{xc7['ram_bits'] / 1000:.0f}",
            "Block RAMs, 18 kbit": str(xc7["block_rams"]),
            "Bits in 1,000 cycles for 1,000 7-series LUTs": f"{worth:.0f}",
            "ECP5 LUTs": f"{ecp5['luts']:,}",
        }
        if asic := figures.get(f"{code} {datapath} asic"):
            mhz = figures[f"{code} {datapath} seed1"]["fmax_mhz"]
            found["ECP5 MHz"] = f"{mhz:.0f}"
            found["Information Mb/s on ECP5"] = f"{mhz * run['bits_per_cycle']:.0f}"
            found["OSU 0.18 µm cells, mm²"] = f"{asic['area'] / 1e6:.2f}"
            found["The same, MHz"] = f"{asic['fmax_mhz']:.0f}"
        return found

    columns = [[cells(code, datapath) for datapath in DATAPATHS] for code in CODES]
    rows = [
        [name, *(" / ".join(each[name] for each in column if name in each) for column in columns)]
        for name in columns[0][0]
    ]
    return markdown([["", *CODES], *rows])


def by_lanes(figures: dict[str, Row]) -> str:
    """Return the table of `nr` against its lanes, and draw it."""

    def cells(datapath: str, lanes: int) -> dict[str, float]:
        xc7, run = (figures[f"nr {datapath} {lanes} {what}"] for what in ("xc7", "speed"))
        return {
            "7-series LUTs": xc7["luts"],
            "RAM kbit": xc7["ram_bits"] / 1000,
            "Block RAMs": xc7["block_rams"],
            "Mb/s at 100 MHz": 100 * run["bits_per_cycle"],
            "Cycles a circulant and pass": run["cycles_per_iteration"]
            / (run["circulants"] * run["passes"]),
            "Latency, cycles": run["latency_cycles"],
        }

    found = {core: cells(*core) for core in product(TABLE_DATAPATHS, LANES)}
    picture = Figure(figsize=(9, 2.8), layout="constrained")
    drawn = ("7-series LUTs", "RAM kbit", "Mb/s at 100 MHz")
    for axes, name in zip(picture.subplots(1, 3), drawn, strict=True):
        for datapath, style in zip(TABLE_DATAPATHS, ("o-", "s--"), strict=True):
            values = [found[datapath, lanes][name] for lanes in LANES]
            axes.plot(LANES, values, style, label=datapath)
        axes.set_xscale("log")
        axes.set(title=name, xlabel="Lanes", ylim=(0, None))
        axes.set_xticks(LANES, map(str, LANES))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    picture.axes[0].legend()
    picture.savefig(PICTURE, dpi=100, metadata={"Software": None})

    cores = [(datapath, lanes) for lanes in LANES for datapath in TABLE_DATAPATHS]
    rows = [
        [name, *(f"{found[core][name]:,.{2 * ('pass' in name)}f}" for core in cores)]
        for name in found[cores[0]]
    ]
    return markdown([["Lanes", *(f"{lanes} `{datapath}`" for datapath, lanes in cores)], *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("out/hardware"))
    parser.add_argument("--only", help="A regular expression on names like 'pbrl-1032 sum ecp5'.")
    osu = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
    parser.add_argument("--liberty", type=Path, default=osu)
    arguments = parser.parse_args()
    figures = {
        name: measure(package(arguments.folder, core), name, how)
        for name, (core, how) in plan(arguments.liberty).items()
        if re.search(arguments.only or "", name)
    }
    if not arguments.only:
        print(comparison(figures), by_lanes(figures), sep="\n")


if __name__ == "__main__":
    main()

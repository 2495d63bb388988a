"""Measure the waterfalls of docs/error-rates.md: `python benchmarks/error_rates.py [TABLE ...]`.

Counts are kept in docs/data/error-rates.csv, so a run goes on from the last one, and a decoder that
has changed is measured anew. Designs are kept in out/error-rates; delete it to design them again.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import load_design, save_design
from ibldpc.designing import make_design
from ibldpc.error_rates import measure_fer
from ibldpc.montecarlo.plots.published import crossing
from ibldpc.montecarlo.results import Point

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "docs" / "data" / "error-rates.csv"
DESIGNS = ROOT / "out" / "error-rates"
REFERENCE = "layered-bp"

# The slope of a waterfall at 1,000 information bits. It grows with the root of their number.
DECADES_PER_DB = 4.5


class Case(NamedTuple):
    """A code, and an Eb/N0 at the top of its waterfall.

    Attributes:
        family: The design that it is picked from, if that is a wider one.
        block: K' and E of a 5G code block, in place of `layers`.
    """

    code: str
    first_ebn0: float
    layers: int | None = None
    family: str | None = None
    block: tuple[int, int] | None = None


class Column(NamedTuple):
    """A decoder, and the frame errors to wait for on the way to each frame error rate.

    Attributes:
        limit: The block's iteration limit, if it is not the design's.
        family: The design that every case is picked from.
    """

    decoder: str
    errors: dict[float, int]
    bits: int | None = None
    limit: int | None = None
    family: str | None = None
    posterior_bits: int | None = None

    def __str__(self) -> str:
        notes = {
            "{} bits": self.bits,
            "posterior {}": self.posterior_bits,
            "limit {}": self.limit,
            "from {}": self.family,
        }
        return ", ".join([self.decoder, *(text.format(v) for text, v in notes.items() if v)])


PBRL = [Case("pbrl-1032", 0.6, 51), Case("pbrl-1032", 1.3, 27), Case("pbrl-1032", 2.2, 15)]
NR = [
    Case("nr-bg1-z64", 0.3, 46, "nr"),
    Case("nr-bg1-z64", 1.0, 24, "nr"),
    Case("nr-bg1-z64", 3.6, 5, "nr"),
    Case("nr-bg2-z64", 0.1, 42, "nr"),
    Case("nr-bg2-z64", 1.2, 12, "nr"),
]
OTHERS = [Case("wifi-1296-r12", 1.3), Case("wifi-1944-r56", 3.1), Case("ar4ja-1024-r12", 1.2)]
WIFI = [
    Case(f"wifi-{n}-r{rate}", ebn0)
    for n, ebn0s in {
        648: (2.1, 2.8, 3.35, 4.1),
        1296: (1.7, 2.4, 2.9, 3.7),
        1944: (1.5, 2.25, 2.8, 3.55),
    }.items()
    for rate, ebn0 in zip(("12", "23", "34", "56"), ebn0s, strict=True)
]
DATAPATHS = ("lookup", "sum", "min-sum")
MIN_SUMS = [("min-sum", bits) for bits in (4, 5, None)]
TO_1E3 = {1e-3: 100}

TABLES = {
    "pbrl": (
        PBRL,
        [
            Column("lookup", {1e-3: 200, 1e-4: 100}),
            Column("sum", {1e-3: 300}),
            Column("sum", {1e-3: 300}, posterior_bits=10),
            Column("min-sum", TO_1E3),
        ],
    ),
    "bits": (PBRL, [Column("lookup", TO_1E3, bits) for bits in (3, 5)]),
    "nr": (
        NR,
        [
            Column(REFERENCE, {1e-2: 100, 1e-3: 30}),
            Column("lookup", {1e-2: 200, 1e-3: 100, 1e-4: 100}),
        ],
    ),
    "nr-z384": (
        [Case("nr-bg1-z384", 0.0, 46, "nr")],
        [
            Column(REFERENCE, {1e-2: 30, 1e-3: 10}),
            Column("lookup", {1e-2: 100, 1e-3: 30}),
        ],
    ),
    # The second block has 78 fillers, and half of its last column is sent.
    "fillers": (
        [NR[1], Case("nr-bg1-z64", 1.0, None, "nr", (1330, 2642))],
        [Column(REFERENCE, {1e-2: 200}), Column("lookup", {1e-2: 400})],
    ),
    "limits": (
        [PBRL[1], OTHERS[0]],
        [Column(each, TO_1E3, limit=limit) for limit in (10, 20, None) for each in DATAPATHS],
    ),
    "high-rate": (
        [Case("nr-bg1-z64", 2.0, 13)],
        [
            Column(decoder, {1e-3: 200}, bits, limit)
            for limit in (10, 20)
            for decoder, bits in [("lookup", None), ("sum", None), *MIN_SUMS]
        ],
    ),
    "wifi": (WIFI, [Column("lookup", TO_1E3, family=family) for family in (None, "wifi")]),
    "others": (OTHERS, [Column(REFERENCE, TO_1E3), Column("lookup", {1e-3: 200})]),
    # This curve is shallow, so it needs more errors.
    "ccsds": (
        [Case("ccsds-tc-128", 4.0)],
        [Column(decoder, {1e-3: 1000}) for decoder in (REFERENCE, "lookup")],
    ),
}


@cache
def design_for(
    code: str, decoder: str, bits: int | None = None, posterior_bits: int | None = None
) -> Design:
    path = (
        DESIGNS / f"{code}-{decoder}{bits or ''}{f'-{posterior_bits}' * bool(posterior_bits)}.json"
    )
    if not path.exists():
        made = make_design(code, decoder=decoder, bits=bits, posterior_bits=posterior_bits)
        save_design(made, path)
    return load_design(path)


def measure(
    case: Case,
    column: Column,
    ebn0: float,
    level: float,
    jobs: int | None,
    frames: int | None = None,
) -> Point:
    """Measure a point on the way to `level`."""
    source: Design | str = case.code
    bg = z = code = None
    if column.decoder != REFERENCE:
        name = column.family or case.family or case.code
        source = design_for(name, column.decoder, column.bits, column.posterior_bits)
        code = case.code if column.family else None
        if case.family:
            bg, z = map(int, case.code.removeprefix("nr-bg").split("-z"))
    errors = column.errors[level]
    k, e = case.block or (None, None)
    [point] = measure_fer(
        source,
        decoder=column.decoder,
        ebn0=ebn0,
        layers=case.layers,
        iterations=column.limit,
        code=code,
        bg=bg,
        z=z,
        k=k,
        e=e,
        min_errors=errors,
        max_frames=frames or round(3 * errors / level),
        jobs=jobs,
        output=RESULTS,
    )
    counts = f"{point.frame_errors}/{point.frames} = {point.fer:.2e}"
    print(f"{point.label}: {ebn0:.2f} dB, {counts}", file=sys.stderr, flush=True)
    return point


def crossings(case: Case, column: Column, lowest: float, jobs: int | None) -> Iterator[str]:
    """Walk down a curve, and yield the Eb/N0 of each level, interpolated between two points."""
    before = last = measure(case, column, case.first_ebn0, max(column.errors), jobs)
    slope = DECADES_PER_DB * math.sqrt(last.k / 1000)
    for level in (level for level in column.errors if level >= lowest):
        while last.fer > level:
            # The last point costs the most, so it is aimed only just below the level.
            decades = math.log10(last.fer / (0.8 * level))
            step = max(decades / math.ceil(decades / 0.75), 0.15) / slope
            before, last = last, measure(case, column, round(last.ebn0 + step, 2), level, jobs)
        ebn0 = crossing([(before.ebn0, before.fer), (last.ebn0, last.fer)], level)
        yield f"< {last.ebn0:.2f}" if ebn0 is None else f"{ebn0:.2f}"


def print_table(name: str, decoders: list[str] | None, lowest: float, jobs: int | None) -> None:
    cases, columns = TABLES[name]
    levels = sorted({level for c in columns for level in c.errors if level >= lowest}, reverse=True)
    rows = [["Code", "Layers", "Decoder", *(f"{level:.0e}" for level in levels)]]
    for case in cases:
        for column in columns:
            if decoders is None or column.decoder in decoders:
                row = [case.code, str(case.layers or case.block or "all"), str(column)]
                row += crossings(case, column, lowest, jobs)
                rows.append(row + [""] * (len(rows[0]) - len(row)))
    print_rows(name, rows)


def print_rows(name: str, rows: list[list[str]]) -> None:
    lines = (f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])
    print(f"\n{name}\n", *lines, sep="\n", flush=True)


def print_chosen(tables: Mapping[str, Callable[[int | None], list[list[str]]]], about: str) -> None:
    """Be the command line of a benchmark whose tables each take only the number of processes."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(tables)}; default: all")
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in options.tables or tables:
        print_rows(name, tables[name](options.jobs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = list(TABLES)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(names)}; default: all")
    parser.add_argument("--decoder", action="append", help="only this one; may be repeated")
    parser.add_argument("--lowest", type=float, default=0, help="stop at this frame error rate")
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(names):
        parser.error(f"there is no table {unknown.pop()}")
    for name in options.tables or names:
        print_table(name, options.decoder, options.lowest, options.jobs)


if __name__ == "__main__":
    main()

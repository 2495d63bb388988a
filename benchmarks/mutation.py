"""Break a core's Verilog at random, one fault at a time, and count the faults that `cosim` catches.

    python benchmarks/mutation.py [DIR] [--mutants 100] [--seed 1]

Without DIR it makes a small `lookup` core. The four kinds of fault take turns, and each falls on a
place drawn evenly from all that the Verilog has of that kind.
"""

import argparse
import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ibldpc.codes.qc import Circulant, Code
from ibldpc.designing import make_design
from ibldpc.generating import generate
from ibldpc.sim.runner import read_rtl
from ibldpc.verifying import cosim

SMALL_CODE_SHIFTS = (
    {0: 1, 1: 4, 2: 0, 3: 0},
    {0: 2, 2: 3, 3: 1, 4: 0},
    {0: 0, 1: 1, 2: 2, 4: 3, 5: 0},
    {0: 3, 5: 2, 6: 1},
    {1: 2, 3: 4, 5: 0, 7: 0},
)
OTHER_OPERATOR = {
    **{"&": "|", "|": "&", "^": "|", "+": "-", "-": "+", "*": "+", "<<": ">>", ">>": "<<"},
    **{"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">", "~": "", "!": "|"},
}
OPERATOR = re.compile("|".join(rf"(?<= ){re.escape(sign)}(?= )" for sign in OTHER_OPERATOR))
NUMBER = re.compile(r"(\d+)'h([0-9a-f]+)")
ROM_ENTRY = re.compile(r"\s*entries\[\d+\] = ")
CONDITION = re.compile(r"(?<=\bif \()(?!\\\$auto).*(?=\))|(?<= = ).*(?= \? )")


class Site(NamedTuple):
    """A piece of one line of Verilog."""

    file: str
    line: int
    match: re.Match[str]


def flip_one_bit(number: re.Match[str], rng: random.Random) -> str:
    width = int(number[1])
    return f"{width}'h{int(number[2], 16) ^ 1 << rng.randrange(width):x}"


CHANGES: dict[str, Callable[[re.Match[str], random.Random], str]] = {
    "operator": lambda operator, _: OTHER_OPERATOR[operator[0]],
    "constant": flip_one_bit,
    "ROM entry": flip_one_bit,
    "condition": lambda condition, _: f"!({condition[0]})",
}


def find_sites(sources: dict[str, str]) -> Iterator[tuple[str, Site]]:
    for file, text in sources.items():
        for number, line in enumerate(text.splitlines()):
            patterns = {"constant": NUMBER, "condition": CONDITION}
            if ROM_ENTRY.match(line):
                patterns = {"ROM entry": NUMBER}
            elif line.lstrip().startswith("assign"):
                patterns["operator"] = OPERATOR
            for kind, pattern in patterns.items():
                yield from ((kind, Site(file, number, match)) for match in pattern.finditer(line))


def draw_mutants(sources: dict[str, str], count: int, seed: int) -> Iterator[tuple[str, Site, str]]:
    """Yield the kind, the place and the changed line of each mutant."""
    rng = random.Random(seed)
    sites = list(find_sites(sources))
    rng.shuffle(sites)
    decks = {kind: [site for its, site in sites if its == kind] for kind in CHANGES}
    for _ in range(count):
        kind = next(kind for kind in decks if decks[kind])
        decks[kind] = decks.pop(kind)
        site = decks[kind].pop()
        line, (start, end) = site.match.string, site.match.span()
        yield kind, site, line[:start] + CHANGES[kind](site.match, rng) + line[end:]


def small_core(folder: Path) -> None:
    rows = tuple(tuple(Circulant(*edge) for edge in row.items()) for row in SMALL_CODE_SHIFTS)
    code = Code(
        name="small", z=5, columns=8, rows=rows, punctured=(0,), family=(3, 4, 5), core_layers=3
    )
    generate(make_design(code, iterations=7), folder)


def run(core: Path, options: argparse.Namespace) -> None:
    """Try each mutant in the copy `core`, and print its fate."""

    def first_failure() -> str | None:
        result = cosim(core, simulator=options.sim, frames=options.frames, fail_fast=True)
        return (
            f"{result.failures[0].subject}: {result.failures[0].problem}"
            if result.failures
            else None
        )

    if failure := first_failure():
        sys.exit(f"the core fails before any mutation: {failure}")
    sources = read_rtl(core)
    tried, caught = Counter[str](), Counter[str]()
    mutants = draw_mutants(sources, options.mutants, options.seed)
    for number, (kind, site, changed) in enumerate(mutants):
        if options.only and number not in options.only:
            continue
        path, lines = core / "rtl" / site.file, sources[site.file].split("\n")
        lines[site.line] = changed
        path.write_text("\n".join(lines))
        failure = first_failure()
        path.write_text(sources[site.file])
        tried[kind] += 1
        caught[kind] += bool(failure)
        place = f"{number:3} {kind}, {site.file}:{site.line + 1}"
        if failure:
            print(f"{place}: caught by {failure}", flush=True)
        else:
            print(f"{place}: SURVIVED\n  - {site.match.string}\n  + {changed}", flush=True)
    kinds = ", ".join(f"{kind} {caught[kind]} of {tried[kind]}" for kind in tried)
    print(f"caught {caught.total()} of {tried.total()} mutants ({kinds})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("core", nargs="?", type=Path, metavar="DIR", help="it is not changed")
    parser.add_argument("--mutants", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--frames", type=int, default=300, help="blocks that a survivor must pass")
    parser.add_argument("--sim", choices=("icarus", "verilator"), default="icarus")
    parser.add_argument("--only", type=int, nargs="+", help="run only the mutants of these numbers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        core = Path(scratch) / "core"
        if options.core:
            shutil.copytree(options.core, core)
        else:
            small_core(core)
        run(core, options)


if __name__ == "__main__":
    main()

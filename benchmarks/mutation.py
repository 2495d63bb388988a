"""Break a core's Verilog at random, one fault at a time, and count the faults that `cosim` catches.

    python benchmarks/mutation.py [DIR] [--kind KIND] [--mutants 100] [--modules PATTERN ...]

Without DIR it makes a small core of the given kind. In a receiver or a transmitter, only the
modules around the inner core are broken. Verilator builds all mutants at once, behind a switch.

The four kinds of fault take turns, and each falls on a place drawn evenly from all that the Verilog
has of that kind. Some change nothing, such as a constant in a bit that is dropped. Those that Yosys
proves so are counted apart, and more are drawn.
The proof cannot cover a mutant that is harmless only in reachable states, so such a one survives.
"""

import argparse
import random
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from ibldpc.codes.qc import Circulant, Code
from ibldpc.designing import make_design
from ibldpc.generating import generate
from ibldpc.hdl.interface import read_core
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS
from ibldpc.sim.simulators.runner import read_rtl
from ibldpc.synth.yosys import run_yosys
from ibldpc.verifying import cosim, throughput

SMALL_CODE_SHIFTS = (
    {0: 1, 1: 4, 2: 0, 3: 0},
    {0: 2, 2: 3, 3: 1, 4: 0},
    {0: 0, 1: 1, 2: 2, 4: 3, 5: 0},
    {0: 3, 5: 2, 6: 1},
    {1: 2, 3: 4, 5: 0, 7: 0},
)
OTHER_OPERATOR = {
    **{"&": "|", "|": "&", "^": "|", "+": "-", "-": "+", "*": "+", "<<": ">>", ">>": "<<"},
    **{"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">", "~": ""},
}
_SIGNS = "|".join(map(re.escape, OTHER_OPERATOR))
NUMBER = r"(?P<width>\d+)'(?P<base>[bdh])(?P<digits>[0-9a-f]+)"
STATE = r"\b[A-Z][A-Z_0-9]+\b"
PLACES = {
    "operator": rf"(?<=\s)(?:{_SIGNS})(?=\s)|~",
    "constant": rf"{NUMBER}|{STATE}",
    "ROM entry": rf"{NUMBER}(?=;)",
    # The test of an `if`, or the end of the test of a `?`.
    "condition": r"(?<=\bif \()[^;]*?(?=\)\s+(?:begin|words))|(?=\s+\?\s)(?<=\S)",
}
# Comments, attributes, directives, the numbering of states, and the arrows of assignments.
NO_LOGIC = re.compile(r"//.*|\(\* .* \*\)|`.*|localparam .*|(?:(?<=;|n)\n +|\) )[\w\[\]:]+ <=")

# A comment, or in one of the groups a condition, an assigned value or a port's connection.
EXPRESSION = re.compile(
    r"//.*|\bif \(([^;]*?)\)\s+(?:begin|words)|(?:\bassign [^=;]+=|\S <=|\bdata =)\s([^;]*);"
    r"|\n +\.\w+\(([^;.]*)\)(?=,?\n)"
)

# Registers that reach no output are dropped. The others, and the memories, become ports, which
# leaves two combinational circuits to compare.
FLATTEN = """
read_verilog -lib memories.v; read_verilog {version}.v; hierarchy -top {top}
proc -norom; flatten; memory_collect; memory_map; opt_clean
simplemap t:$dff t:$mux t:$and t:$or t:$xor t:$not; splitnets; opt_clean -purge
rename {top} {version}; design -stash {version}
"""
COMPARE = """
read_verilog -lib memories.v
design -copy-from original original; design -copy-from mutant mutant
expose -shared -evert -evert-dff original/t:* mutant/t:*
miter -equiv -flatten original mutant miter
hierarchy -top miter; opt_merge; opt_clean
sat -seq 1 -timeout 60 -prove trigger 0 miter
"""


class Site(NamedTuple):
    """A piece of a file."""

    file: str
    match: re.Match[str]


def flip_one_bit(number: re.Match[str], rng: random.Random) -> str:
    if re.fullmatch(STATE, number[0]):
        return f"({number[0]} ^ 1'b1)"
    width = int(number["width"])
    value = int(number["digits"], {"b": 2, "d": 10, "h": 16}[number["base"]])
    return f"{width}'h{value ^ 1 << rng.randrange(width):x}"


CHANGES: dict[str, Callable[[re.Match[str], random.Random], str]] = {
    "operator": lambda operator, _: OTHER_OPERATOR[operator[0]],
    "constant": flip_one_bit,
    "ROM entry": flip_one_bit,
    "condition": lambda condition, _: f"!({condition[0]})" if condition[0] else " == 1'b0",
}


def find_sites(sources: dict[str, str]) -> Iterator[tuple[str, Site]]:
    for file, text in sources.items():
        skipped = {at for match in NO_LOGIC.finditer(text) for at in range(*match.span())}
        kinds = ["ROM entry"] if file.endswith("_rom.v") else ["operator", "constant"]
        for kind in (*kinds, "condition"):
            matches = re.finditer(PLACES[kind], text)
            yield from ((kind, Site(file, each)) for each in matches if each.start() not in skipped)


def draw_mutants(sources: dict[str, str], seed: int) -> Iterator[tuple[str, Site, str]]:
    """Yield the kind, the place and the changed file of each mutant."""
    rng = random.Random(seed)
    sites = list(find_sites(sources))
    rng.shuffle(sites)
    decks = [[pair for pair in reversed(sites) if pair[0] == kind] for kind in CHANGES]
    for kind, site in filter(None, chain.from_iterable(zip_longest(*decks))):
        text, (start, end) = site.match.string, site.match.span()
        yield kind, site, text[:start] + CHANGES[kind](site.match, rng) + text[end:]


def behind_switch(text: str, mutants: dict[int, tuple[Site, str]], switch: Path) -> str:
    """Return a module that is the mutant whose number `switch` holds, or else the original."""

    def choice(match: re.Match[str]) -> str:
        if not match.lastindex:
            return match[0]
        (start, end), chosen = match.span(match.lastindex), match[match.lastindex]
        for number, (site, mutant) in mutants.items():
            if start <= site.match.start() <= end:
                changed = mutant[start : end + len(mutant) - len(text)]
                chosen = f"mutant[0] == {number} ? ({changed}) : ({chosen})"
        return text[match.start() : start] + chosen + text[end : match.end()]

    reader = f'\n);\n  reg [31:0] mutant [0:0];\n  initial $readmemh("{switch}", mutant);\n'
    return EXPRESSION.sub(choice, text).replace("\n);\n", reader, 1)


def is_equivalent(sources: dict[str, str], top: str, file: str, mutant: str) -> bool:
    """Whether Yosys proves that, from any state and input, the core does what it did."""
    boxes = ("_ram.v", "_rom.v", f"{top}_core.v")
    memories = [name for name in sources if name.endswith(boxes) and name != file]
    logic = {name: text for name, text in sources.items() if name not in memories}
    texts = {
        "memories": [sources[name] for name in memories],
        "original": list(logic.values()),
        "mutant": list({**logic, file: mutant}.values()),
    }
    script = "".join(FLATTEN.format(version=each, top=top) for each in ("original", "mutant"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, modules in texts.items():
            Path(scratch, f"{name}.v").write_text("\n".join(modules))
        return "no model found: SUCCESS" in run_yosys(script + COMPARE, Path(scratch))


def small_core(folder: Path) -> None:
    rows = tuple(tuple(Circulant(*edge) for edge in row.items()) for row in SMALL_CODE_SHIFTS)
    code = Code(
        name="small", z=5, columns=8, rows=rows, punctured=(0,), family=(3, 4, 5), core_layers=3
    )
    generate(make_design(code, iterations=7), folder)


def small_receiver(folder: Path) -> None:
    design = make_design("nr", decoder="min-sum", max_z=3, iterations=2)
    generate(design, folder, input_format="rate-matched", interleave=1)


def small_outputs(folder: Path) -> None:
    """Both optional outputs, on several sizes and passes, and with words of two chunks."""
    design = make_design("nr", decoder="sum", max_z=20, iterations=2)
    generate(design, folder, lanes=10, beat=8, soft_output=True, count_corrections=True)


def small_encoder(folder: Path) -> None:
    """Several sizes, passes and chunks, and a matrix with dependent rows."""
    rows = tuple(tuple(Circulant(c, layer * c % 18) for c in range(4)) for layer in range(2))
    array = Code(name="array", z=18, columns=4, rows=rows, core_layers=2)
    design = make_design(["nr", array], decoder="min-sum", max_z=12, iterations=2)
    generate(design, folder, core="encoder", lanes=10, beat=8)


def small_transmitter(folder: Path) -> None:
    design = make_design("nr", decoder="min-sum", max_z=3, iterations=2)
    generate(design, folder, core="transmitter")


SMALL_CORES = {
    "decoder": small_core,
    "outputs": small_outputs,
    "receiver": small_receiver,
    "encoder": small_encoder,
    "transmitter": small_transmitter,
}


def without_inner_core(core: Path) -> dict[str, str]:
    """Return a core's Verilog. Of an inner core, only the top module is left."""
    spec, sources = read_core(core), read_rtl(core)
    if spec.inner is spec:
        return sources
    used = {f"{spec.name}.v": sources[f"{spec.name}.v"]}
    for _ in sources:
        around = "".join(text for file, text in used.items() if file != f"{spec.name}_core.v")
        used |= {file: text for file, text in sources.items() if f" {file[:-2]} " in around}
    return dict(sorted(used.items()))


def run(core: Path, options: argparse.Namespace) -> None:
    """Try each mutant in the copy `core`, and print its fate."""

    def first_failure(frames: int) -> str | None:
        result = cosim(core, simulator=options.sim, frames=frames, fail_fast=True)
        return next((f"{each.subject}: {each.problem}" for each in result.failures), None)

    def speed() -> str:
        cycles = throughput(core, simulator=options.sim)
        return f"{cycles.cycles_per_block:.1f} cycles a block, latency {cycles.latency_cycles}"

    sources, name = without_inner_core(core), read_core(core).name
    targets = {
        file: text
        for file, text in sources.items()
        if any(fnmatch(file.removesuffix(".v"), pattern) for pattern in options.modules)
        and file != f"{name}_core.v"
    }
    if not targets:
        sys.exit(f"no module matches {' '.join(options.modules)}")
    drawn = list(islice(draw_mutants(targets, options.seed), 2 * options.mutants))
    switch, built = core / "mutant.hex", dict(sources)
    switch.write_text("ffffffff\n")
    for file in targets if options.sim == "verilator" else ():
        own = {n: (site, text) for n, (_, site, text) in enumerate(drawn) if site.file == file}
        built[file] = behind_switch(sources[file], own, switch)
        (core / "rtl" / file).write_text(built[file])
    if failure := first_failure(options.frames):
        sys.exit(f"the core fails before any mutation: {failure}")
    usual_speed, fates = speed(), []
    for number, (kind, site, mutant) in enumerate(drawn):
        if len(fates) - fates.count("equivalent") == options.mutants:
            break
        if options.only and number not in options.only:
            continue
        path, line = core / "rtl" / site.file, mutant.count("\n", 0, site.match.start())
        before, after = (text.split("\n")[line] for text in (sources[site.file], mutant))
        switch.write_text(f"{number:x}\n")
        if f"mutant[0] == {number} ?" not in built[site.file]:
            path.write_text(mutant)
        # Most mutants fall in the first round, and a proof is quicker than a long run on Icarus.
        frames = options.frames if options.sim == "verilator" else ROUND_BLOCKS
        failure = first_failure(frames)
        if not failure and is_equivalent(sources, name, site.file, mutant):
            fates.append("equivalent")
        else:
            if not failure and frames < options.frames:
                failure = first_failure(options.frames)
            fates.append("caught" if failure else "SURVIVED")
        detail = f" by {failure}" if failure else f"\n  - {before}\n  + {after}"
        if fates[-1] == "SURVIVED":
            detail += f"\n  {speed()}; the original has {usual_speed}"
        path.write_text(built[site.file])
        print(f"{number:3} {kind}, {site.file}:{line + 1}: {fates[-1]}{detail}", flush=True)
    for count in sorted({min(options.mutants, len(fates)), len(fates)}):
        first = fates[:count]
        print(
            f"of the first {len(first)} mutants: {first.count('caught')} caught, "
            f"{first.count('equivalent')} proven equivalent, {first.count('SURVIVED')} survived"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("core", nargs="?", type=Path, metavar="DIR", help="it is not changed")
    parser.add_argument("--kind", choices=SMALL_CORES, default="decoder", help="without DIR")
    parser.add_argument("--mutants", type=int, default=100, help="not counting equivalent ones")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--frames", type=int, default=120, help="blocks that a survivor must pass")
    parser.add_argument("--sim", choices=("icarus", "verilator"), default="icarus")
    parser.add_argument("--modules", nargs="+", default=["*"], help="patterns such as '*_ledger'")
    parser.add_argument("--only", type=int, nargs="+", help="run only the mutants of these numbers")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        core = Path(scratch) / "core"
        if options.core:
            shutil.copytree(options.core, core)
        else:
            SMALL_CORES[options.kind](core)
        run(core, options)


if __name__ == "__main__":
    main()

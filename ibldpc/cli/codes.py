"""`ibldpc codes` and `ibldpc info`."""

import textwrap
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from ibldpc.base.errors import InputError
from ibldpc.cli.common import (
    CodeArgument,
    GraphOption,
    JsonOption,
    LayersOption,
    LiftingOption,
    PunctureOption,
    RateOption,
    report,
)
from ibldpc.codes.catalogue import families
from ibldpc.codes.nr.graphs import LIFTING_SIZES, MAX_Z, nr_code
from ibldpc.codes.source import load_code
from ibldpc.describing import CodeInfo, code_info, export_code
from ibldpc.design.lanes import describe_lanes

ReadingOption = Annotated[
    str | None,
    typer.Option(
        help="Settle a matrix file that fits two readings: base or dense, transposed or "
        "as-written, column-lists or row-lists, from-0 or from-1, puncture-line or "
        "no-puncture-line, modulo, one-table, no-marks, or the name of a table or variable, "
        "such as table2. A DVB address table takes its length or q, like n=16200 or q=25."
    ),
]

_ALL_OF_NR = "5G NR, both base graphs and every lifting size in one core"
_LONGEST_LIST = 8


def codes(as_json: JsonOption = False) -> None:
    """List the codes that have a name."""
    listed = [("nr", _ALL_OF_NR, ("nr",)), *families()]
    entries = [{"name": name, "summary": summary} for _, summary, names in listed for name in names]
    lines = []
    for pattern, summary, names in listed:
        shown = names if len(names) <= 12 else (*names[:3], "...", names[-1])
        lines.append(f"{pattern:15}{summary}")
        if len(names) > 1:
            lines.append(_wrapped("", " ".join(shown), 15))
    lines.append("\nIn a design, the start of a name, such as dvbs2-16200, stands for its codes.")
    lines.append("A matrix file works wherever a name does. --json lists every name.")
    report(as_json, entries, "\n".join(lines))


def info(
    code: CodeArgument,
    rate: RateOption = None,
    layers: LayersOption = None,
    bg: GraphOption = None,
    z: LiftingOption = None,
    puncture: PunctureOption = None,
    reading: ReadingOption = None,
    alist: Annotated[
        Path | None, typer.Option("--export-alist", help="Write the matrix as an alist file.")
    ] = None,
    base: Annotated[
        Path | None, typer.Option("--export-base", help="Write the base matrix of shifts.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Describe a code: sizes, rank, degrees and 4-cycles. Export its matrix."""
    is_all_of_nr = code.lower() == "nr"
    if is_all_of_nr:
        code = nr_code(1 if bg is None else bg, MAX_Z if z is None else z).name
    elif bg is not None and not code.lower().startswith(f"nr-bg{bg}"):
        raise InputError(f"{code} has no base graph {bg}; --bg goes with the code nr")
    family = load_code(code, z=z, puncture=puncture, reading=reading)
    facts = code_info(family, rate=rate, layers=layers)
    value, lines = asdict(facts), _describe(facts)
    if is_all_of_nr:
        value |= {"base_graphs": [1, 2], "lifting_sizes": LIFTING_SIZES}
        lines = [
            ("nr", f"{_ALL_OF_NR}. --bg, --z and --layers pick the code that is shown."),
            ("lifting sizes", " ".join(map(str, LIFTING_SIZES))),
            *lines,
        ]
    if alist is not None:
        export_code(family, alist, form="alist", layers=facts.layers)
    if base is not None:
        export_code(family, base, form="base", layers=facts.layers)
    lines += [("wrote", str(path)) for path in (alist, base) if path is not None]
    report(as_json, value, "\n".join(_wrapped(label, text, 18) for label, text in lines))


def _describe(facts: CodeInfo) -> list[tuple[str, str]]:
    dependent = f" ({facts.m - facts.rank} dependent rows)" if facts.rank < facts.m else ""
    structure = (
        f"{facts.layers} layers x {facts.columns} columns, Z = {facts.z}, "
        f"{facts.circulants} circulants{', some of them summed' if facts.circulant_sums else ''}"
    )
    lines = [
        ("code", facts.name),
        ("size", f"n = {facts.n}, m = {facts.m}, k = {facts.k}, {facts.edges} edges"),
        ("rank", f"{facts.rank}{dependent}"),
        ("structure", structure if facts.z > 1 else "no circulants (Z = 1)"),
        ("lanes", describe_lanes([(facts.z, facts.z // facts.lanes)])),
        ("rate", f"{facts.rate}, with {facts.transmitted_bits} bits sent"),
        ("punctured columns", _ranges(facts.punctured_columns)),
        ("information bits", _ranges(facts.information_bits)),
        ("bit degrees", _degrees(facts.column_degrees)),
        ("check degrees", _degrees(facts.row_degrees)),
        ("4-cycles", str(facts.four_cycles)),
    ]
    if facts.shortened_bits or facts.padding_bits:
        unsent = f"the first {facts.shortened_bits} bits are zeros that are not sent"
        lines.append(("shortened", f"{unsent}, and {facts.padding_bits} zeros end the frame"))
    if len(facts.rates) > 1:
        lines.append(("layers:rate", " ".join(f"{n}:{rate}" for n, rate in facts.rates.items())))
    return lines


def _degrees(counts: dict[int, int]) -> str:
    return ", ".join(f"{degree} (x{count})" for degree, count in counts.items())


def _ranges(numbers: list[int]) -> str:
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    ]
    parts = [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs[:_LONGEST_LIST]]
    more = ", ... (--json gives all)" if len(runs) > _LONGEST_LIST else ""
    return ", ".join(parts) + more or "none"


def _wrapped(label: str, text: str, indent: int) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=label.ljust(indent),
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )

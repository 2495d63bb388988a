"""`ibldpc design`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from ibldpc.cli.codes import ReadingOption
from ibldpc.cli.common import (
    JsonOption,
    LiftingOption,
    PunctureOption,
    progress,
    report,
    with_flag_groups,
)
from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import check_design_target, design_hash, save_design
from ibldpc.design.file.tables import PosteriorTables
from ibldpc.designing import make_design

# Up to this limit, `lookup` is well behind `sum`; see docs/choosing.md.
_FEW_ITERATIONS = 20

CodesArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="CODE...",
        help="Names from `ibldpc codes`, matrix files, or a whole standard: nr, wifi, dvbs2, ...",
    ),
]


@dataclass(kw_only=True)
class DesignFlags:
    decoder: Annotated[str, typer.Option(help="lookup, sum, min-sum or flooding.")] = "lookup"
    channel: Annotated[
        str, typer.Option(help="awgn: the input is LLRs. bsc: it is hard decisions.")
    ] = "awgn"
    bits: Annotated[
        int | None,
        typer.Option(help="Message width: 3 to 5, default 4; min-sum 3 to 7, default 6."),
    ] = None
    posterior_bits: Annotated[
        int | None,
        typer.Option(help="For sum: 6 to 10. Default: the narrowest that serves the code."),
    ] = None
    iterations: Annotated[
        int | None, typer.Option(help="The largest iteration limit. Default: 50; flooding 100.")
    ] = None
    table_sets: Annotated[int | None, typer.Option(help="1 to 4; each costs area. Default: 1.")] = (
        None
    )
    rates: Annotated[
        str | None, typer.Option(help="The rates of a family to keep, as 1/3,1/2. Default: all.")
    ] = None
    design_ebn0: Annotated[
        float | None, typer.Option(help="Eb/N0 in dB to design at. Default: each rate's threshold.")
    ] = None
    max_z: Annotated[
        int | None, typer.Option(help="The largest lifting size of nr. Default: 384.")
    ] = None
    fold: Annotated[
        int | None,
        typer.Option(help="Fold sums of circulants: fewer lanes, and a little gain. Default: 1."),
    ] = None
    z: LiftingOption = None
    puncture: PunctureOption = None
    reading: ReadingOption = None


def describe_design(made: Design) -> str:
    """Return one line on what a design decodes, and how."""
    sets, codes = made.tables.set_count, sum(len(graph.lifting_sizes) for graph in made.graphs)
    rates = len(made.graphs[0].members)
    parts = [f"{made.bits}-bit {made.decoder} decoder for {made.name}"]
    if made.channel == "bsc":
        parts.append("hard input")
    if max(codes, rates) > 1:
        parts.append(f"{codes} codes" if codes > 1 else f"{rates} rates")
    if made.decoder in ("lookup", "sum"):
        parts.append(f"{sets} table set{'s' * (sets > 1)}")
    if isinstance(made.tables, PosteriorTables):
        parts.append(f"a posterior of {made.tables.posterior_bits} bits")
    return ", ".join([*parts, f"up to {made.iterations} iteration{'s' * (made.iterations > 1)}"])


def advice(made: Design) -> list[str]:
    """Return the lines with which the report of a new design ends."""
    if made.decoder != "lookup" or made.iterations > _FEW_ITERATIONS:
        return []
    return [
        f"With a limit of {made.iterations}, `--decoder sum` would decode better, "
        "in a somewhat larger core."
    ]


@with_flag_groups
def design(
    codes: CodesArgument,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", help="The design file to write.")],
    flags: DesignFlags,
    as_json: JsonOption = False,
) -> None:
    """Design a decoder's tables for one code or several, and write its design file."""
    check_design_target(output)
    with progress() as show:
        made = make_design(codes, progress=show, **vars(flags))
    save_design(made, output)
    summary = {
        "file": str(output),
        "code": made.name,
        "decoder": made.decoder,
        "channel": made.channel,
        "bits": made.bits,
        "posterior_bits": getattr(made.tables, "posterior_bits", None),
        "iterations": made.iterations,
        "lanes": made.lanes,
        "table_sets": made.tables.set_count,
        "design_ebn0": made.provenance.design_ebn0,
        "hash": design_hash(made),
    }
    report(
        as_json, summary, "\n".join([f"Wrote {output}: {describe_design(made)}.", *advice(made)])
    )

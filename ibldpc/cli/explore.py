"""`ibldpc explore`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc.cli import common
from ibldpc.cli.codes import ReadingOption

_Codes = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[CODE...]",
        help="As for `design`. Traffic of 5G code blocks needs none, and then means nr.",
    ),
]


def explore(
    codes: _Codes = None,
    *,
    mhz: Annotated[float, typer.Option(help="The core's clock.")],
    mbps: Annotated[float | None, typer.Option(help="The need, as information Mb/s.")] = None,
    traffic: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or the need, as a CSV of blocks.")
    ] = None,
    deadline_us: Annotated[
        float | None, typer.Option(help="Microseconds in which all of --traffic must be done.")
    ] = None,
    fer: Annotated[float, typer.Option(help="The frame error rate to reach.")] = 1e-2,
    row: Annotated[
        int | None,
        typer.Option(help="The row of --traffic that --fer is for. Default: that with most bits."),
    ] = None,
    code: common.CodeOption = None,
    rate: common.RateOption = None,
    layers: common.LayersOption = None,
    bg: common.GraphOption = None,
    z: common.LiftingOption = None,
    decoder: Annotated[
        str | None, typer.Option(help="The datapaths to try, as sum,lookup. Default: all three.")
    ] = None,
    bits: Annotated[
        str | None, typer.Option(help="The message widths to try, as 3,4,5. Default: the usual.")
    ] = None,
    lanes: Annotated[int | None, typer.Option(help="The most lanes to consider.")] = None,
    beat: Annotated[
        int | None, typer.Option(help="LLRs in a beat. Default: the powers of two are tried.")
    ] = None,
    iterations: Annotated[int, typer.Option(help="The highest iteration limit to consider.")] = 50,
    rates: Annotated[
        str | None, typer.Option(help="The rates of a family to keep, as 1/3,1/2. Default: all.")
    ] = None,
    max_z: Annotated[
        int | None, typer.Option(help="The largest lifting size of nr. Default: 384.")
    ] = None,
    puncture: common.PunctureOption = None,
    reading: ReadingOption = None,
    jobs: Annotated[int | None, typer.Option(help="Processes. Default: one for each core.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A picture to draw: .png, .svg or .pdf.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the cores that meet a need: their Eb/N0, their area, and the commands to build them."""
    options = {name: v for name, v in locals().items() if name not in ("codes", "as_json")}
    from ibldpc.exploring import entry

    with common.progress() as show:
        result = entry.explore(codes, progress=show, **options)
    common.report(as_json, result.as_dict(), result.summary())

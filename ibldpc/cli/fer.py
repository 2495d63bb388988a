"""The `fer` command."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from ibldpc.cli.codes import ReadingOption
from ibldpc.cli.common import (
    CodeOption,
    GraphOption,
    JsonOption,
    LayersOption,
    LiftingOption,
    PunctureOption,
    RateOption,
    SeedOption,
    progress,
    report,
)
from ibldpc.error_rates import DEFAULT_MAX_FRAMES, measure_fer
from ibldpc.montecarlo.results import Point, read_results

_BLOCK = "5G NR code block"
_RUN = "Running"


def _count(text: str) -> int:
    """Read a whole number, which may be written like 1e8."""
    try:
        value = Decimal(text)
        if abs(value) < 10**30 and value == int(value):
            return int(value)
    except ArithmeticError:
        pass
    raise typer.BadParameter(f"{text!r} is not a whole number like 5000 or 1e8")


def fer(
    source: Annotated[
        str, typer.Argument(metavar="FILE|CODE", help="A design file, or a code with --decoder.")
    ],
    ebn0: Annotated[
        str | None, typer.Option(help="In dB: 2.0, or 1,1.5,2, or FIRST:LAST:STEP.")
    ] = None,
    crossover: Annotated[
        str | None,
        typer.Option(
            metavar="P,...", help="In place of --ebn0: the shares of hard decisions that are wrong."
        ),
    ] = None,
    decoder: Annotated[
        str | None, typer.Option(help="A reference decoder: bp, layered-bp, oms or nmsa.")
    ] = None,
    code: CodeOption = None,
    rate: RateOption = None,
    layers: LayersOption = None,
    bg: GraphOption = None,
    z: LiftingOption = None,
    puncture: PunctureOption = None,
    reading: ReadingOption = None,
    modulation: Annotated[
        str | None, typer.Option(help="bpsk (default), qpsk, 16qam, 64qam, 256qam or 1024qam.")
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(
            help="awgn; rayleigh: each symbol fades by a known gain; or bsc: hard decisions. "
            "Default: the design's own."
        ),
    ] = None,
    iterations: Annotated[
        int | None, typer.Option(help="Iteration limit. Default: the decoder's own.")
    ] = None,
    early_stop: Annotated[bool, typer.Option(help="Stop a frame once its checks hold.")] = True,
    all_zero: Annotated[
        bool, typer.Option("--all-zero", help="Send the all-zero codeword, not random ones.")
    ] = False,
    outer_errors: Annotated[
        int,
        typer.Option(
            metavar="T",
            help="A frame is wrong only with more than T wrong bits, as behind a BCH code.",
        ),
    ] = 0,
    k: Annotated[
        int | None, typer.Option("--k", help="Bits K' of the block.", rich_help_panel=_BLOCK)
    ] = None,
    e: Annotated[
        int | None, typer.Option("--e", help="Bits E of a transmission.", rich_help_panel=_BLOCK)
    ] = None,
    rv: Annotated[
        str | None,
        typer.Option(help="Redundancy versions, like 0,2,3,1. Default: 0.", rich_help_panel=_BLOCK),
    ] = None,
    qm: Annotated[
        int | None, typer.Option(help="The modulation, as bits a symbol.", rich_help_panel=_BLOCK)
    ] = None,
    ncb: Annotated[
        int | None, typer.Option(help="Length of a limited buffer.", rich_help_panel=_BLOCK)
    ] = None,
    min_errors: Annotated[
        int,
        typer.Option(
            parser=_count,
            metavar="N",
            help="End a point at this many frame errors; 0 for never.",
            rich_help_panel=_RUN,
        ),
    ] = 100,
    max_frames: Annotated[
        int,
        typer.Option(
            parser=_count,
            metavar="N",
            help="End a point at this many frames.",
            rich_help_panel=_RUN,
        ),
    ] = DEFAULT_MAX_FRAMES,
    seed: SeedOption = 0,
    jobs: Annotated[
        int | None, typer.Option(help="Processes. Default: one a core.", rich_help_panel=_RUN)
    ] = None,
    kernel: Annotated[
        str, typer.Option(help="auto, scalar, avx2, avx512bw or avx512vbmi.", rich_help_panel=_RUN)
    ] = "auto",
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.", rich_help_panel=_RUN),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="CSV to resume from and save to.", rich_help_panel=_RUN
        ),
    ] = None,
    save_failures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save failed frames for `decode`.", rich_help_panel=_RUN),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure frame and bit error rates."""
    with progress() as show:
        points = measure_fer(
            source,
            ebn0=ebn0,
            crossover=crossover,
            decoder=decoder,
            code=code,
            rate=rate,
            layers=layers,
            bg=bg,
            z=z,
            puncture=puncture,
            reading=reading,
            k=k,
            e=e,
            rv=rv,
            qm=qm,
            ncb=ncb,
            modulation=modulation,
            channel=channel,
            iterations=iterations,
            early_stop=early_stop,
            all_zero=all_zero,
            outer_errors=outer_errors,
            min_errors=min_errors,
            max_frames=max_frames,
            seed=seed,
            jobs=jobs,
            kernel=kernel,
            scheduler=scheduler,
            output=output,
            save_failures=save_failures,
            progress=show,
        )
    lines = [f"{points[0].label}, at most {points[0].iterations} iterations", *_table(points)]
    if output:
        saved = {point.key: point for point in read_results(output)}
        merged = [saved.get(point.key, point) for point in points]
        if any(
            all_seeds.frames > own.frames for all_seeds, own in zip(merged, points, strict=True)
        ):
            lines += [f"With the other seeds in {output}:", *_table(merged)]
        lines.append(f"Counts are in {output}")
    if save_failures and any(save_failures.glob("*.llrs.npy")):
        lines.append(f"Failed frames are in {save_failures}, as input for `ibldpc decode`")
    report(as_json, [point.as_dict() for point in points], "\n".join(lines))


def _table(points: list[Point]) -> list[str]:
    crossovers = [f"{p.crossover:.4g}" for p in points if p.crossover]
    columns = {"crossover": crossovers} if crossovers else {}
    columns |= {
        "Eb/N0": [f"{p.ebn0:.{2 if round(p.ebn0, 2) == p.ebn0 else 3}f}" for p in points],
        "frames": [str(p.frames) for p in points],
        "errors": [str(p.frame_errors) for p in points],
        "FER (95%)": [_with_interval(p.fer, *p.fer_interval) for p in points],
        "BER (95%)": [_with_interval(p.ber, *p.ber_interval) for p in points],
        "undetected": [str(p.undetected_errors) for p in points],
        "iterations": [f"{p.mean_iterations:.2f}" for p in points],
    }
    if any(point.transmissions > point.frames for point in points):
        columns["transmissions"] = [f"{p.mean_transmissions:.3f}" for p in points]
    padded = [
        [cell.rjust(max(map(len, (title, *cells)))) for cell in (title, *cells)]
        for title, cells in columns.items()
    ]
    return ["  ".join(row) for row in zip(*padded, strict=True)]


def _with_interval(rate: float, low: float, high: float) -> str:
    return f"{rate:.2e} ({low:.1e}, {high:.1e})"

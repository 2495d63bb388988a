"""`ibldpc throughput`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ibldpc import verifying
from ibldpc.cli import common
from ibldpc.cli.cosim import CoreArgument, SimulatorOption
from ibldpc.verifying import TimingEngine


def throughput(
    folder: CoreArgument,
    code: common.CodeOption = None,
    rate: common.RateOption = None,
    layers: common.LayersOption = None,
    bg: common.GraphOption = None,
    z: common.LiftingOption = None,
    iterations: Annotated[
        int | None, typer.Option(help="Iteration limit. Default: 10, or the design's with --ebn0.")
    ] = None,
    ebn0: Annotated[
        float | None, typer.Option(help="Turn early stop on, at this Eb/N0 in dB.")
    ] = None,
    k: Annotated[
        int | None, typer.Option("--k", help="K' of a receiver's or transmitter's code block.")
    ] = None,
    e: Annotated[
        int | None, typer.Option("--e", help="Its sent bits. Default: all that the layers hold.")
    ] = None,
    rv: Annotated[int | None, typer.Option(help="Its redundancy version. Default: 0.")] = None,
    qm: Annotated[int | None, typer.Option(help="Its bits a symbol. Default: 1.")] = None,
    blocks: Annotated[
        int | None, typer.Option(help="Blocks to time. Default: 12, or 120 with --ebn0.")
    ] = None,
    traffic: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Time a CSV of unlike blocks, from first beat to last."),
    ] = None,
    engine: Annotated[
        TimingEngine, typer.Option(help="Simulate the Verilog, or work the cycles out at once.")
    ] = "rtl",
    simulator: SimulatorOption = "verilator",
    seed: common.SeedOption = 1,
    as_json: common.JsonOption = False,
) -> None:
    """Count a core's cycles over back-to-back blocks, and the latency of a single one."""
    try:
        with common.progress() as show:
            result = verifying.throughput(
                folder,
                code=code,
                rate=rate,
                layers=layers,
                bg=bg,
                z=z,
                iterations=iterations,
                ebn0=ebn0,
                k=k,
                e=e,
                rv=rv,
                qm=qm,
                blocks=blocks,
                simulator=simulator,
                seed=seed,
                engine=engine,
                traffic=traffic,
                progress=show,
            )
    except AssertionError as mismatch:
        print(f"MISMATCH: {mismatch}; `ibldpc cosim` tells more", file=sys.stderr)
        raise typer.Exit(1) from None
    common.report(as_json, result.as_dict(), result.summary())

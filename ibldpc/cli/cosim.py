"""`ibldpc cosim`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ibldpc.cli.common import JsonOption, SeedOption, progress, report

CoreArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder that `ibldpc generate` wrote.")
]
SimulatorOption = Annotated[
    Literal["verilator", "icarus"], typer.Option("--sim", help="The simulator.")
]
FramesOption = Annotated[
    int | None,
    typer.Option(help="Blocks to check. Default: up to 100 on Verilator, and 6 on Icarus."),
]
WavesOption = Annotated[bool, typer.Option("--waves", help="Write the waves to DIR/cosim.vcd.")]
CoverageOption = Annotated[
    bool, typer.Option("--coverage", help="Measure the Verilog's line coverage, on Verilator.")
]
JunitOption = Annotated[Path | None, typer.Option(help="Write the results here as JUnit XML.")]


def cosim(
    folder: CoreArgument,
    simulator: SimulatorOption = "verilator",
    frames: FramesOption = None,
    seed: SeedOption = 1,
    first: Annotated[int, typer.Option(help="The number of the first block, for a replay.")] = 0,
    waves: WavesOption = False,
    coverage: CoverageOption = False,
    junit: JunitOption = None,
    netlist: Annotated[
        list[Path] | None,
        typer.Option(help="Check this Verilog file in place of DIR/rtl. May be repeated."),
    ] = None,
    fail_fast: Annotated[
        bool, typer.Option("--fail-fast", help="End at the first mismatch, with no trace.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Check a core's Verilog against the golden model. Exit status 1 means a mismatch."""
    from ibldpc import verifying

    with progress() as show:
        result = verifying.cosim(
            folder,
            simulator=simulator,
            frames=frames,
            seed=seed,
            first=first,
            waves=waves,
            coverage=coverage,
            junit=junit,
            netlist=netlist or (),
            fail_fast=fail_fast,
            progress=show,
        )
    report(as_json, result.as_dict(), result.summary())
    raise typer.Exit(0 if result.passed else 1)

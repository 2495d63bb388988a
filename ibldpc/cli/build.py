"""`ibldpc build`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc import building
from ibldpc.cli import common, cosim, design, generate
from ibldpc.cli.codes import ReadingOption
from ibldpc.hdl.interface import DEFAULT_INTERLEAVE

_Folder = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="The package's folder. Default: out/CODE."),
]


def build(
    code: common.CodeArgument,
    output: _Folder = None,
    decoder: design.DecoderOption = "lookup",
    bits: design.BitsOption = None,
    iterations: design.IterationsOption = None,
    table_sets: design.TableSetsOption = None,
    rates: design.RatesOption = None,
    design_ebn0: design.DesignEbn0Option = None,
    max_z: design.MaxLiftingOption = None,
    z: common.LiftingOption = None,
    puncture: common.PunctureOption = None,
    reading: ReadingOption = None,
    name: generate.NameOption = "ibldpc",
    input_format: generate.InputOption = "labels",
    interleave: generate.InterleaveOption = DEFAULT_INTERLEAVE,
    simulator: cosim.SimulatorOption = "verilator",
    frames: cosim.FramesOption = None,
    seed: common.SeedOption = 1,
    waves: cosim.WavesOption = False,
    coverage: cosim.CoverageOption = False,
    junit: cosim.JunitOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Design a decoder, write its core, and check that against the golden model."""
    with common.progress() as show:
        built = building.build(
            code,
            output or Path("out", Path(code).stem),
            decoder=decoder,
            bits=bits,
            iterations=iterations,
            table_sets=table_sets,
            rates=rates,
            design_ebn0=design_ebn0,
            max_z=max_z,
            z=z,
            puncture=puncture,
            reading=reading,
            name=name,
            input_format=input_format,
            interleave=interleave,
            simulator=simulator,
            frames=frames,
            seed=seed,
            waves=waves,
            coverage=coverage,
            junit=junit,
            progress=show,
        )
    lines = [
        f"Designed a {design.describe_design(built.design)}",
        generate.describe_package(built.package),
        built.cosim.summary(),
    ]
    summary = {"folder": str(built.package.folder), **built.cosim.as_dict()}
    common.report(as_json, summary, "\n".join(lines))
    raise typer.Exit(0 if built.cosim.passed else 1)

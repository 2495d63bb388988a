"""From a code to a checked core, in one call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ibldpc import generating, verifying
from ibldpc.codes.qc import Code
from ibldpc.design.model import Design
from ibldpc.designing import make_design
from ibldpc.hdl.interface import DEFAULT_INTERLEAVE, InputFormat, check_options
from ibldpc.sim.report import CosimResult
from ibldpc.sim.runner import Simulator


@dataclass(frozen=True, kw_only=True)
class Build:
    """What `build` designed, wrote and found. A mismatch shows in `cosim.passed`."""

    design: Design
    package: generating.Package
    cosim: CosimResult


def build(
    code: str | Path | Code,
    folder: str | Path,
    *,
    decoder: str = "lookup",
    bits: int | None = None,
    iterations: int | None = None,
    table_sets: int | None = None,
    rates: str | Sequence[str] | None = None,
    design_ebn0: float | None = None,
    max_z: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
    name: str = "ibldpc",
    input_format: InputFormat = "labels",
    interleave: int = DEFAULT_INTERLEAVE,
    simulator: Simulator = "verilator",
    frames: int | None = None,
    seed: int = 1,
    waves: bool = False,
    coverage: bool = False,
    junit: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Build:
    """Run `make_design`, `generate` and `cosim`, whose options these are."""
    # A slip in a late step's options should not cost the time of the early ones.
    check_options(name=name, input_format=input_format, interleave=interleave)
    verifying.check_options(
        simulator=simulator, frames=frames, seed=seed, coverage=coverage, junit=junit
    )
    design = make_design(
        code,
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
        progress=progress,
    )
    if progress:
        progress("Writing the Verilog")
    package = generating.generate(
        design, folder, name=name, input_format=input_format, interleave=interleave
    )
    checked = verifying.cosim(
        folder,
        simulator=simulator,
        frames=frames,
        seed=seed,
        waves=waves,
        coverage=coverage,
        junit=junit,
        progress=progress,
    )
    return Build(design=design, package=package, cosim=checked)

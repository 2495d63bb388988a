"""From a code to a checked core, in one call."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from ibldpc import generating, verifying
from ibldpc.design.file.model import Channel, Design
from ibldpc.designing import Source, make_design
from ibldpc.hdl.options import CoreOptions, Framing, InputFormat, KindName, ResetLevel
from ibldpc.hdl.verilog.identifiers import check_new_name
from ibldpc.sim.checks.report import CosimResult
from ibldpc.sim.simulators.runner import Simulator

_PASSED_APART = ("code", "folder", "progress")


@dataclass(frozen=True, kw_only=True)
class Build:
    """What `build` designed, wrote and found. A mismatch shows in `cosim.passed`."""

    design: Design
    package: generating.Package
    cosim: CosimResult


def build(
    code: Source | Sequence[Source],
    folder: str | Path,
    *,
    decoder: str = "lookup",
    bits: int | None = None,
    posterior_bits: int | None = None,
    iterations: int | None = None,
    table_sets: int | None = None,
    rates: str | Sequence[str] | None = None,
    design_ebn0: float | None = None,
    max_z: int | None = None,
    fold: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
    channel: Channel = "awgn",
    name: str = CoreOptions.name,
    core: KindName | None = None,
    input_format: InputFormat | None = None,
    interleave: int = CoreOptions.interleave,
    reset: ResetLevel = CoreOptions.reset,
    lanes: int | None = None,
    beat: int | None = None,
    framing: Framing = CoreOptions.framing,
    llr_scale: float = CoreOptions.llr_scale,
    soft_output: bool = False,
    count_corrections: bool = False,
    simulator: Simulator = "verilator",
    frames: int | None = None,
    seed: int = 1,
    first: int = 0,
    waves: bool = False,
    coverage: bool = False,
    junit: str | Path | None = None,
    netlist: Sequence[str | Path] = (),
    fail_fast: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Build:
    """Run `make_design`, `generate` and `cosim`. Each takes the options that it describes."""
    options = {key: value for key, value in locals().items() if key not in _PASSED_APART}

    def of(step: Callable[..., object]) -> dict[str, Any]:
        return {key: options[key] for key in signature(step).parameters if key in options}

    # A slip in a late step's options should not cost the time of the early ones.
    CoreOptions(**of(CoreOptions))
    check_new_name(name)
    verifying.check_options(**of(verifying.check_options))

    design = make_design(code, progress=progress, **of(make_design))
    package = generating.generate(design, folder, progress=progress, **of(CoreOptions))
    checked = verifying.cosim(folder, progress=progress, **of(verifying.cosim))
    return Build(design=design, package=package, cosim=checked)

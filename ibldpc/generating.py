"""From a design to a folder with its core and all that a hardware flow needs around it."""

import warnings
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from ibldpc.base.folder import MANIFEST, package_files, write_folder
from ibldpc.design.file.model import LLR8_LARGEST, Design
from ibldpc.design.file.storage import design_text, load_design
from ibldpc.hdl.interface import RELEASE_KEY, CoreSpec
from ibldpc.hdl.options import CoreOptions, Framing, InputFormat, KindName, ResetLevel
from ibldpc.hdl.verilog.identifiers import check_name_is_no_signal, check_new_name
from ibldpc.sim.script import BROKEN_ASSERTION

_DESIGN_FILE = "design.json"


@dataclass(frozen=True, kw_only=True)
class Package:
    """What `generate` wrote.

    Attributes:
        name: The top module.
        cycles_per_iteration: Of the code that takes the most, without stalls. It is 0 without a
            decoder core, as `ram_bits` is for the units of a flooding design.
        files: Paths relative to `folder`.
        notes: What the user might not expect of this core.
    """

    folder: Path
    name: str
    lanes: int
    ram_bits: int = 0
    cycles_per_iteration: float = 0
    files: tuple[str, ...]
    notes: tuple[str, ...]


def generate(
    design: Design | str | Path,
    folder: str | Path,
    *,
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
    progress: Callable[[str], None] | None = None,
) -> Package:
    """Write a design's core and its package. Files that ibldpc did not write are never touched.

    `ibldpc.hdl.options.CoreOptions` describes the options. `progress` gets a line for each step.
    """
    options = CoreOptions(
        name=name,
        core=core,
        input_format=input_format,
        interleave=interleave,
        reset=reset,
        lanes=lanes,
        beat=beat,
        framing=framing,
        llr_scale=llr_scale,
        soft_output=soft_output,
        count_corrections=count_corrections,
    )
    check_new_name(name)
    target = Path(folder)
    loaded = design if isinstance(design, Design) else load_design(design)
    spec = CoreSpec(design=loaded, **vars(options))
    keeps_design = not isinstance(design, Design) and _is_users_own(Path(design), target)

    files = spec.kind.package(progress or (lambda _: None))
    # `cosim` adds a signal of its own to the top module.
    check_name_is_no_signal(name, files.get(f"rtl/{name}.v", ""), [BROKEN_ASSERTION])
    _warn_of_lost_magnitudes(spec)
    if not keeps_design:
        files[_DESIGN_FILE] = design_text(loaded)
    write_folder(target, files, {**spec.options(), RELEASE_KEY: version("ibldpc")})
    return Package(
        folder=target,
        name=name,
        lanes=spec.lane_count,
        files=tuple(sorted({*files, _DESIGN_FILE, MANIFEST})),
        notes=spec.kind.notes(),
        **spec.kind.costs()._asdict(),
    )


def _warn_of_lost_magnitudes(spec: CoreSpec) -> None:
    def reached(core: CoreSpec) -> set[int]:
        thresholds = core.input_thresholds
        return {bisect_right(thresholds, size) for size in range(1, LLR8_LARGEST + 1)}

    scale, usual = spec.llr_scale, CoreOptions.llr_scale
    if scale == usual or not (lost := reached(replace(spec, llr_scale=usual)) - reached(spec)):
        return
    cause = (
        f"the largest input stands for an LLR of only {LLR8_LARGEST * scale:.3g}"
        if max(lost) > max(reached(spec))
        else "its steps are wider than the quantizer's"
    )
    warnings.warn(
        f"--llr-scale {scale:g} puts {len(lost)} of the {len(spec.input_thresholds) + 1} channel "
        f"magnitudes out of reach ({', '.join(map(str, sorted(lost)))}), since {cause}; "
        f"the core may fail more blocks than `fer` shows, so choose a scale nearer {usual:g}",
        stacklevel=3,
    )


def _is_users_own(source: Path, folder: Path) -> bool:
    """Whether the user keeps the design just where the package's copy would go."""
    copy = folder / _DESIGN_FILE
    return copy.exists() and copy.samefile(source) and _DESIGN_FILE not in package_files(folder)

"""From a design to a folder with its core and all that a hardware flow needs around it."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ibldpc.base.errors import InputError
from ibldpc.base.folder import MANIFEST, package_files, write_folder
from ibldpc.codes.qc import describe_numbers
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import design_text, load_design
from ibldpc.hdl.interface import RELEASE_KEY, CoreSpec
from ibldpc.hdl.options import CoreOptions
from ibldpc.hdl.passes import lane_counts
from ibldpc.hdl.verilog.identifiers import check_name_is_no_port

_DESIGN_FILE = "design.json"


@dataclass(frozen=True, kw_only=True)
class Package:
    """What `generate` wrote.

    Attributes:
        name: The top module.
        cycles_per_iteration: Of the code that takes the most, without stalls. Like `ram_bits`, it
            is 0 for a flooding design, which has no core.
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


def generate(design: Design | str | Path, folder: str | Path, **options: Any) -> Package:
    """Write a design's core and its package. Files that ibldpc did not write are never touched.

    `ibldpc.hdl.options.CoreOptions` describes the options.
    """
    name = CoreOptions(**options).name
    target = Path(folder)
    loaded = design if isinstance(design, Design) else load_design(design)
    spec = CoreSpec(design=loaded, **options)
    check_name_is_no_port(name, (port.name for port in spec.ports()))
    if loaded.decoder == "flooding" and spec != CoreSpec(design=loaded, name=name):
        raise InputError("a flooding design has no core; leave out all options but --name")
    keeps_design = not isinstance(design, Design) and _is_users_own(Path(design), target)

    files = _contents(spec)
    if not keeps_design:
        files[_DESIGN_FILE] = design_text(loaded)
    write_folder(target, files, {**spec.options(), RELEASE_KEY: version("ibldpc")})
    return Package(
        folder=target,
        name=name,
        lanes=spec.lane_count,
        files=tuple(sorted({*files, _DESIGN_FILE, MANIFEST})),
        notes=_notes(spec),
        **_costs(spec),
    )


def _is_users_own(source: Path, folder: Path) -> bool:
    """Whether the user keeps the design just where the package's copy would go."""
    copy = folder / _DESIGN_FILE
    return copy.exists() and copy.samefile(source) and _DESIGN_FILE not in package_files(folder)


def _contents(spec: CoreSpec) -> dict[str, str]:
    from ibldpc.package.contents import core_package, units_package

    if spec.design.decoder == "flooding":
        return units_package(spec)
    from ibldpc.hdl.export import check_size
    from ibldpc.sim.vectors import regression_files

    check_size(spec)
    return core_package(spec, regression_files(spec))


def _costs(spec: CoreSpec) -> dict[str, Any]:
    from ibldpc.hdl.export import memories

    if spec.design.decoder == "flooding":
        return {}
    graphs = spec.design.graphs
    largest = (Selection(s.graph, s.z, len(graphs[s.graph].layers)) for s in spec.sizes)
    return {
        "ram_bits": sum(ram.words * ram.bits * ram.count for ram in memories(spec)),
        "cycles_per_iteration": max(map(spec.iteration_cycles, largest)),
    }


def _notes(spec: CoreSpec) -> tuple[str, ...]:
    design = spec.design
    if design.decoder == "flooding":
        return ("A flooding design gets its check and variable node units, and no core.",)
    if design.lanes == 1:
        return (
            "This core has one lane, so it takes a cycle for each one in H: the code has no "
            "circulant structure, or has sums of circulants that no folding parts.",
        )
    if spec.lanes and spec.lane_count < spec.lanes:
        return (
            f"The lanes must divide a lifting size, so --lanes {spec.lanes} gives "
            f"{spec.lane_count}. Those that exist: {describe_numbers(tuple(lane_counts(design)))}.",
        )
    return ()

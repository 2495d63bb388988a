"""A generated core's area and clock rate, by Yosys, nextpnr and OpenSTA."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import get_args

from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited
from ibldpc.base.folder import rtl_files
from ibldpc.hdl.interface import read_core
from ibldpc.hdl.verilog.identifiers import check_name
from ibldpc.synth.counts import Resources
from ibldpc.synth.liberty import has_delays, read_liberty
from ibldpc.synth.mapping import Target, Unit, map_core
from ibldpc.synth.routing import Routing, route_core
from ibldpc.synth.timing import Timing, time_core
from ibldpc.synth.yosys import NEXTPNR, YOSYS, Progress

MAX_SDC_BYTES = 1 << 20
MAX_SEED = (1 << 31) - 1


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """What a core takes on one target.

    Attributes:
        cells: The count of each primitive or standard cell.
        timing: For "asic", if OpenSTA is installed and the cells have delays.
        folder: Where the script, the logs and the netlist are kept.
        tools: The version of each tool that ran.
    """

    name: str
    target: Target
    lanes: int
    total: Resources
    units: tuple[Unit, ...]
    cells: dict[str, int]
    routing: Routing | None
    timing: Timing | None = None
    folder: Path
    tools: dict[str, str]

    def as_dict(self) -> dict[str, object]:
        """Return what `ibldpc synth --json` prints. A figure that does not apply is None."""
        routing, timed = self.routing, self.routing or self.timing
        return {
            "name": self.name,
            "target": self.target,
            "lanes": self.lanes,
            **self._figures(self.total),
            "fmax_mhz": timed and timed.fmax_mhz,
            "slack_ns": self.timing and self.timing.slack_ns,
            "device": routing and routing.device,
            "seed": routing and routing.seed,
            "critical_path": timed and [step._asdict() for step in timed.critical_path],
            "units": [
                {"module": u.module, "instances": u.instances, **self._figures(u.resources)}
                for u in self.units
            ],
            "cells": self.cells,
            "folder": str(self.folder),
            "tools": self.tools,
        }

    def _figures(self, resources: Resources) -> dict[str, float | None]:
        figures = {"luts": resources.luts, **asdict(resources), "area": round(resources.area, 3)}
        apply = {"ffs", "ram_bits", "area"} if self.target == "asic" else figures.keys() - {"area"}
        return {key: value if key in apply else None for key, value in figures.items()}


def synthesize(
    folder: str | Path,
    *,
    target: Target = "xc7",
    route: bool = False,
    seed: int = 1,
    liberty: str | Path | Sequence[str | Path] | None = None,
    flatten: bool = False,
    block_ram: bool = True,
    default_abc: bool = False,
    progress: Progress | None = None,
) -> Synthesis:
    """Synthesize the Verilog that is in a package now. Results are cached by content.

    Args:
        route: Also place and route, with `seed`, for the clock rate; "ecp5" only.
        liberty: The standard cells for "asic": one liberty file or several, plain or gzipped.
        flatten: Optimize across modules. It is much slower, and gives no counts by unit.
        block_ram: False builds an FPGA's memories from LUTs alone, which can all be simulated.
        default_abc: Map to "xc7" with the ABC script that Yosys chooses, as "ecp5" always does.
    """
    paths = [liberty] if isinstance(liberty, str | PathLike) else list(liberty or ())
    _check_options(target, route, seed, bool(paths))
    if default_abc and target == "asic":
        raise InputError("--default-abc does not apply to asic, whose script buffers and sizes")
    spec = read_core(folder)
    check_name(spec.name)
    spec.kind.as_core()
    tools = {tool.name: tool.version for tool in ([YOSYS, NEXTPNR] if route else [YOSYS])}
    cells = list(dict.fromkeys(read_liberty(Path(path)) for path in paths))
    netlist = map_core(
        {path.name: path.read_bytes() for path in rtl_files(folder)},
        spec.name,
        target,
        liberty=cells,
        flatten=flatten,
        block_ram=block_ram,
        default_abc=default_abc,
        progress=progress,
    )
    timing = None
    if has_delays(cells):
        constraints = read_limited(Path(folder) / f"{spec.name}.sdc", MAX_SDC_BYTES, "SDC file")
        timing = time_core(netlist, spec.name, constraints)
        tools |= {"opensta": timing.version} if timing else {}
    return Synthesis(
        name=spec.name,
        target=target,
        lanes=spec.lane_count,
        total=netlist.total,
        units=netlist.units,
        cells=netlist.cells,
        routing=route_core(netlist, seed, progress) if route else None,
        timing=timing,
        folder=netlist.folder,
        tools=tools,
    )


def _check_options(target: str, route: bool, seed: int, has_cells: bool) -> None:
    if target not in get_args(Target):
        raise InputError(f"--target {target!r} is unknown; choose xc7, ecp5 or asic")
    if route and target != "ecp5":
        raise InputError(f"there is no router for {target}; use --target ecp5 with --route")
    if target == "asic" and not has_cells:
        raise InputError("--target asic needs your standard cells; name them with --liberty FILE")
    if target != "asic" and has_cells:
        raise InputError(f"--liberty does not apply to {target}; add --target asic")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed {seed} is outside 0 to {MAX_SEED}")

"""Mapping a core to 7-series, ECP5 or standard cells, one module at a time."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from filelock import FileLock

from ibldpc.base.files import cache_folder
from ibldpc.synth import counts
from ibldpc.synth.counts import Module, Resources
from ibldpc.synth.liberty import as_one_library, has_delays, special_cells, weakest_inverter
from ibldpc.synth.yosys import YOSYS, Progress, run_yosys

Target = Literal["xc7", "ecp5", "asic"]

_LIBERTY = "cells.lib"
# Of the scripts that Yosys ships for ABC, this one packs tables into the fewest LUT6.
_PACKING = "scratchpad -copy abc9.script.flow3mfs abc9.script\n"
# What ABC takes each flip-flop and port to load its driver with, in fF.
_LOAD_FF = 20
# The flip-flops' enables and resets are mapped after the logic. Merged with it, they may come out
# in a form in which a simulator never sees a load replace an X. They always become gates, because
# ABC sees a net that drives the enable pins of many flip-flops as one load, and adds no buffers.
_TO_CELLS = """\
abc {cells}{sizing}
dfflegalize -cell $_DFF_P_ x t:$_DFFE_P?_ t:$_SDFF*
dfflibmap {cells}
abc {cells}{sizing}
opt_clean"""
_SIZING = " -constr loads.txt -script +strash;dch;map;topo;buffer,-p,-N,10;upsize;dnsize"
# What is settled before any modules are merged.
_PREPARING = {
    "xc7": "",
    # Left to itself, Yosys takes four LUT4 for a bit of a shifter's 4:1 selector. Two will do.
    "ecp5": """\
write_file selector.v <<END
module \\$_MUX4_ (input A, B, C, D, S, T, output Y);
  wire low, high;
  LUT4 #(.INIT(16'hCACA)) first (.A(A), .B(B), .C(S), .D(1'b0), .Z(low));
  LUT4 #(.INIT(16'hCACA)) second (.A(C), .B(D), .C(S), .D(1'b0), .Z(high));
  PFUMX either (.BLUT(low), .ALUT(high), .C0(T), .Z(Y));
endmodule
END
select {top}_select_4_by_*
simplemap
opt -purge
muxcover -mux4 -nodecode -nopartial
techmap -map selector.v t:$_MUX4_
select -clear
""",
    "asic": "setattr -mod -set keep_hierarchy 1 a:no_rw_check %m\n",
}
_MAPPING = {
    "xc7": """\
synth_xilinx -family xc7 -top {top} -noiopad -noclkbuf -nodsp{options}
write_file primitives.v +/xilinx/cells_sim.v""",
    "ecp5": """\
synth_ecp5 -top {top} -noflatten -nodsp{options}
write_file primitives.v +/lattice/common_sim.vh
write_file -a primitives.v +/lattice/ccu2c_sim.vh""",
    # Clocked RAMs become black boxes, since a chip takes them from a memory compiler. The units
    # are mapped alone only to be counted: a net that many lanes share needs its buffers as a whole.
    "asic": """\
read_liberty -lib -ignore_miss_func -ignore_miss_dir -ignore_miss_data_latch {liberty}
blackbox A:keep_hierarchy
synth -top {top} -noabc
design -push-copy
write_json generic_units.json
{units}
write_json units.json
design -pop
flatten
opt -purge
write_json generic.json
rename -wire -suffix _reg t:$_*DFF*
{to_cells}""",
}
# All that is in a lane is mapped with the lane, and any other ROM with the unit that reads it.
_MERGED = "{top}_lane {top}_quantizer t:{top}_*_rom t:{top}_*_shifts"
_SCRIPT = """\
read_verilog {sources}
hierarchy -check -top {top}
proc
select -assert-none t:$*latch*
{preparing}flatten {merged}
design -push-copy
memory_collect
write_json elaborated.json
design -pop
{mapping}
hierarchy -top {top} -purge_lib
write_json netlist.json
splitnets
opt_clean -purge
write_verilog -noattr{plain} netlist.v
"""


@dataclass(frozen=True, kw_only=True)
class Unit:
    """One module, without the modules in it. `resources` are those of all its instances."""

    module: str
    instances: int
    resources: Resources


@dataclass(frozen=True, kw_only=True)
class Netlist:
    """A mapped core. `folder` holds the script, the log, and the netlist as .v and .json.

    For an FPGA, cells.v there has simulation models of all primitives but the block RAMs. For
    standard cells it has the `macros`, and `total` is not the sum of the units, but of the netlist.
    `libraries` names the liberty files in the folder.
    """

    folder: Path
    units: tuple[Unit, ...]
    cells: dict[str, int]
    total: Resources
    macros: dict[str, Module]
    libraries: tuple[str, ...] = ()


def map_core(
    sources: Mapping[str, bytes],
    top: str,
    target: Target,
    *,
    liberty: Sequence[bytes] = (),
    flatten: bool = False,
    block_ram: bool = True,
    default_abc: bool = False,
    progress: Progress | None = None,
) -> Netlist:
    """Synthesize Verilog files, or reuse the result for the same files, script and Yosys."""
    inputs = {re.sub(r"[^\w.]", "_", f"rtl_{name}"): text for name, text in sources.items()}
    is_asic = target == "asic"
    mapping = _PACKING * (target == "xc7" and not default_abc) + _MAPPING[target]
    # OpenSTA reads the files apart, so that each keeps its own units and templates.
    libraries = {
        f"cells{number}.lib" if liberty[1:] else _LIBERTY: text
        for number, text in enumerate(liberty, 1)
    }
    to_cells = _to_cells(liberty)
    options = " -nobram" * (not block_ram)
    script = _SCRIPT.format(
        sources=" ".join(inputs),
        top=top,
        preparing=_PREPARING[target].format(top=top),
        merged=top if flatten else _MERGED.format(top=top),
        mapping=mapping.format(
            top=top,
            options=options,
            liberty=_LIBERTY,
            to_cells=to_cells,
            units=to_cells * (not flatten),
        ),
        plain=" -noexpr -simple-lhs" * is_asic,
    )
    if libraries:
        # ABC buffers a flip-flop's or a port's fan-out only if it takes the driver to be weak.
        loads = f"set_driving_cell {weakest_inverter(liberty)}\nset_load {_LOAD_FF}\n"
        inputs |= {**libraries, _LIBERTY: as_one_library(liberty), "loads.txt": loads.encode()}
    digest = hashlib.sha256(f"{YOSYS.version}\n{script}".encode())
    for content in inputs.values():
        digest.update(hashlib.sha256(content).digest())
    folder = cache_folder("synth") / f"{target}-{digest.hexdigest()[:20]}"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "done").exists():
            if progress:
                progress(f"Synthesizing {top} for {target}")
            for name, content in inputs.items():
                (folder / name).write_bytes(content)
            run_yosys(script, folder, progress)
            if is_asic:
                _write_models(folder, b"\n".join(sources.values()).decode(errors="replace"), "")
            else:
                header = "// From the simulation library of Yosys, under its ISC licence.\n"
                _write_models(folder, (folder / "primitives.v").read_text(), header)
            (folder / "done").touch()
    if is_asic:
        return replace(_count_cells(folder, top, flatten), libraries=tuple(libraries))
    return _count_luts(folder, top)


def _to_cells(liberty: Sequence[bytes]) -> str:
    """Return the commands that map generic gates and flip-flops to standard cells."""
    cells = f"-liberty {_LIBERTY}" + "".join(
        f" -dont_use {name}" for name in special_cells(liberty)
    )
    return _TO_CELLS.format(cells=cells, sizing=_SIZING * has_delays(liberty))


def _write_models(folder: Path, library: str, header: str) -> None:
    """Keep the models that the netlist uses, since Icarus cannot read all of the others."""
    modules = re.finditer(r"(?ms)^module\s+(\w+).*?^endmodule\n", library)
    unused = {module[1]: module[0] for module in modules}
    texts = [(folder / "netlist.v").read_text()]
    for text in texts:
        first_words = sorted(set(re.findall(r"(?m)^\s*(\w+)", text)))
        texts += [unused.pop(word) for word in first_words if word in unused]
    (folder / "cells.v").write_text(header + "".join(texts[1:]))


def _count_luts(folder: Path, top: str) -> Netlist:
    mapped = _modules(folder / "netlist.json")
    instances = counts.instance_counts(mapped, top)
    units = _units(folder, instances, lambda name: counts.fpga_resources(mapped, name))
    total = sum((unit.resources for unit in units), Resources())
    return Netlist(folder=folder, units=units, cells=_cells(mapped, top), total=total, macros={})


def _count_cells(folder: Path, top: str, flatten: bool) -> Netlist:
    def counter(generic_file: str, modules: dict[str, Module]) -> Callable[[str], Resources]:
        generic = _modules(folder / generic_file)
        return lambda name: Resources(
            ffs=sum(n for kind, n in counts.primitives(generic, name).items() if "DFF" in kind),
            area=counts.cell_area(modules, name, macros),
        )

    mapped = _modules(folder / "netlist.json")
    instances = counts.instance_counts(_modules(folder / "elaborated.json"), top)
    macros = {name: mapped[name] for name in instances if name != top and name in mapped}
    whole = counter("generic.json", mapped)
    alone = whole if flatten else counter("generic_units.json", _modules(folder / "units.json"))
    units = _units(folder, instances, lambda name: Resources() if name in macros else alone(name))
    total = replace(whole(top), ram_bits=sum(unit.resources.ram_bits for unit in units))
    return Netlist(
        folder=folder, units=units, cells=_cells(mapped, top), total=total, macros=macros
    )


def _units(
    folder: Path, instances: Counter[str], resources: Callable[[str], Resources]
) -> tuple[Unit, ...]:
    elaborated = _modules(folder / "elaborated.json")
    units = []
    for name, count in instances.items():
        own = replace(resources(name), ram_bits=counts.ram_bits(elaborated[name]))
        units.append(Unit(module=name, instances=count, resources=own * count))
    return tuple(sorted(units, key=lambda u: (-u.resources.luts, -u.resources.area, u.module)))


def _cells(mapped: dict[str, Module], top: str) -> dict[str, int]:
    cells: Counter[str] = Counter()
    for name, instances in counts.instance_counts(mapped, top).items():
        cells.update({kind: n * instances for kind, n in counts.primitives(mapped, name).items()})
    del cells["$scopeinfo"]
    return dict(sorted(cells.items()))


def _modules(path: Path) -> dict[str, Module]:
    return dict(json.loads(path.read_bytes())["modules"])

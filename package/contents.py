"""All that a package holds around its Verilog."""

from collections.abc import Collection, Mapping

from ibldpc.hdl import flooding
from ibldpc.hdl.export import verilog_files
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.package.datasheet import units_datasheet
from ibldpc.package.rendering import render


def core_package(spec: CoreSpec, regression: Mapping[str, str]) -> dict[str, str]:
    """Return the text of each file by its path, given the files of the package's testbench."""
    rtl = _in_rtl_folder(verilog_files(spec))
    kind = spec.core_kind
    roms, model = kind.table_roms(), kind.model_files()
    return {
        **rtl,
        **regression,
        **model,
        **_hex_files(spec, roms),
        f"{spec.name}.f": _file_list(rtl),
        f"{spec.name}.core": render(
            "fusesoc.core", spec, rtl=rtl, regression=sorted(regression), model=sorted(model)
        ),
        f"{spec.name}.sdc": render("clock.sdc", spec),
        f"{spec.name}_nextpnr.sdc": render("nextpnr.sdc", spec),
        f"{spec.name}_instance.v": render("instance.v", spec),
        f"{spec.name}_datasheet.md": kind.datasheet(),
    }


def units_package(spec: CoreSpec) -> dict[str, str]:
    """Return the smaller package of a flooding design, which has node units and no core."""
    rtl = _in_rtl_folder(flooding.verilog_files(spec))
    roms = [
        rom
        for kind in flooding.NODE_KINDS
        for rom in flooding.unit_roms(spec.design, kind).values()
    ]
    return {
        **rtl,
        **_hex_files(spec, roms),
        f"{spec.name}.f": _file_list(rtl),
        f"{spec.name}_datasheet.md": units_datasheet(
            spec, flooding.input_widths(spec.design), roms
        ),
    }


def _in_rtl_folder(files: Mapping[str, str]) -> dict[str, str]:
    return {f"rtl/{name}": files[name] for name in sorted(files)}


def _file_list(paths: Collection[str]) -> str:
    return "".join(f"{path}\n" for path in paths)


def _hex_files(spec: CoreSpec, roms: Collection[RomContents]) -> dict[str, str]:
    return {f"tables/{spec.name}_{rom.name}.hex": _hex(rom) for rom in roms}


def _hex(rom: RomContents) -> str:
    """Return one entry a line and nothing else, which `$readmemh` and any script can read."""
    digits = -(-rom.bits // 4)
    return "".join(f"{entry:0{digits}x}\n" for entry in rom.entries)

"""The Verilog files of a core."""

from ibldpc.base.errors import InputError
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec
from ibldpc.hdl.options import MAX_LANES
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.verilog.library import Library

MAX_CIRCULANTS = 1 << 18
MAX_LAYERS = (1 << next(field.width for field in CONTROL_FIELDS if field.name == "layers")) - 1


def verilog_files(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file by its name. There is one module in each."""
    check_size(spec)
    stores: list[RamSize | RomContents] = [*memories(spec), *roms(spec)]
    library = Library(spec.name, {store.name: store.purpose for store in stores})
    top = spec.core_kind.top()
    library.define(spec.name, top, reset=spec.reset_port, attributes=_port_attributes(spec))
    return {f"{name}.v": text for name, text in sorted(library.modules().items())}


def _port_attributes(spec: CoreSpec) -> dict[str, list[str]]:
    """Name the streams, their clock and the reset for Vivado (UG994, "X_ Attributes")."""
    reset = spec.reset_port
    roles = {"clk": "signal:clock:1.0 clk CLK", reset: f"signal:reset:1.0 {reset} RST"}
    streams = {}
    for port in spec.ports():
        if port.name not in roles:
            stream, _, signal = port.name.rpartition("_")
            roles[port.name] = streams[stream] = f"interface:axis:1.0 {stream} {signal.upper()}"
    attributes = {port: [f'X_INTERFACE_INFO = "xilinx.com:{role}"'] for port, role in roles.items()}
    for name, parameters in (
        ("clk", f"ASSOCIATED_BUSIF {':'.join(streams)}, ASSOCIATED_RESET {reset}"),
        (reset, f"POLARITY ACTIVE_{spec.reset.upper()}"),
    ):
        attributes[name].append(f'X_INTERFACE_PARAMETER = "{parameters}"')
    return attributes


def memories(spec: CoreSpec) -> list[RamSize]:
    """List the core's RAMs."""
    return spec.core_kind.memories()


def roms(spec: CoreSpec) -> list[RomContents]:
    """List the core's ROMs: the tables, and those of the control."""
    return [*spec.core_kind.table_roms(), *spec.core_kind.control_roms()]


def check_size(spec: CoreSpec) -> None:
    graphs = [graph.as_run() for graph in spec.design.graphs]
    for what, count, limit in (
        ("lanes", spec.lane_count, MAX_LANES),
        ("layers", max(len(graph.layers) for graph in graphs), MAX_LAYERS),
        ("circulants", sum(len(row) for graph in graphs for row in graph.layers), MAX_CIRCULANTS),
    ):
        if count > limit:
            advice = "choose fewer with --lanes" * (what == "lanes")
            raise InputError(
                f"a core for {spec.design.name} would have {count} {what}, and the limit is "
                f"{limit}; {advice or '`decode` and `fer` still work with this design'}"
            )

"""Timing a netlist of standard cells with OpenSTA. There are no wires, and the clock is ideal."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from ibldpc.base.errors import ToolError
from ibldpc.base.programs import run_program
from ibldpc.synth.counts import Module
from ibldpc.synth.mapping import Netlist
from ibldpc.synth.routing import PathStep

GET_OPENSTA = "Timing needs OpenSTA (`apt install opensta`), and cells with tables of delays."
# Assumptions, since a RAM's true times come from a memory compiler.
RAM_SETUP_NS, RAM_ACCESS_NS, RAM_LOAD_PF = 0.3, 1.2, 0.02

_SCRIPT = """\
if {{[catch {{
  foreach library {{{libraries} rams.lib}} {{ read_liberty $library }}
  set_cmd_units -time ns
  read_verilog netlist.v
  link_design {top}
  source constraints.sdc
  puts "period [get_property [lindex [all_clocks] 0] period]"
  check_setup -verbose -no_input_delay -unconstrained_endpoints
  report_worst_slack -digits 3
  report_checks -from [all_registers -clock_pins] -to [all_registers -data_pins] -digits 3
}} problem]}} {{ puts "Error: $problem" }}
"""
_STEP = re.compile(r"^ +(-?[\d.]+) +-?[\d.]+ [v^] (\S+)/(\S+) \((\S+)\)$", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What OpenSTA finds.

    Attributes:
        fmax_mhz: Of `critical_path`, the slowest from one register or RAM to another.
        slack_ns: The worst under the constraints, with the paths from and to the ports.
    """

    fmax_mhz: float
    slack_ns: float
    critical_path: tuple[PathStep, ...]
    version: str
    log: Path


def time_core(netlist: Netlist, top: str, constraints: bytes) -> Timing | None:
    """Time a mapped core under an SDC file's constraints. Return None without OpenSTA."""
    program = shutil.which("sta")
    if program is None:
        return None
    folder = netlist.folder
    with FileLock(folder / "lock"):
        script = _SCRIPT.format(top=top, libraries=" ".join(netlist.libraries))
        (folder / "sta.tcl").write_text(script)
        (folder / "rams.lib").write_text(_ram_liberty(netlist.macros))
        (folder / "constraints.sdc").write_bytes(constraints)
        _, log = run_program([program, "-no_init", "-no_splash", "-exit", "sta.tcl"], folder)
        (folder / "sta.log").write_text(log)
    found = [
        re.search(pattern, log, re.MULTILINE)
        for pattern in (r"^period ([\d.]+)", r"^worst slack (-?[\d.]+)", r"(-?[\d.]+) +slack \(")
    ]
    error = re.search(r"^Error.*", log, re.MULTILINE)
    if error or not all(found):
        cause = error[0] if error else "it found no timed path between registers"
        raise ToolError(f"OpenSTA failed: {cause} (see {netlist.folder / 'sta.log'})")
    period, worst, inner = (float(match[1]) for match in found if match)
    arrival, _, _ = log.partition("data arrival time")
    steps = [
        PathStep(f"{cell}/{pin}", f"{cell} ({kind})", 0.0, float(delay))
        for delay, cell, pin, kind in _STEP.findall(arrival)[1:]
    ]
    if setup := re.search(r"(-?[\d.]+) +-?[\d.]+ +library setup time", log):
        steps[-1] = steps[-1]._replace(logic_ns=round(steps[-1].logic_ns - float(setup[1]), 3))
    return Timing(
        fmax_mhz=round(1000 / (period - inner), 2),
        slack_ns=worst,
        critical_path=tuple(steps),
        version=run_program([program, "-version"])[1].strip(),
        log=folder / "sta.log",
    )


def _ram_liberty(rams: dict[str, Module]) -> str:
    """Describe each RAM as a cell whose ports are all clocked by `clk`."""

    def timing(kind: str, **times: float) -> str:
        tables = "".join(f'{name} (scalar) {{ values ("{ns}"); }} ' for name, ns in times.items())
        return f'timing () {{ related_pin : "clk"; timing_type : {kind}; {tables}}}'

    setup = timing("setup_rising", rise_constraint=RAM_SETUP_NS, fall_constraint=RAM_SETUP_NS)
    slopes = {"rise_transition": 0.1, "fall_transition": 0.1}
    arcs = {
        "input": f"capacitance : {RAM_LOAD_PF}; {setup}",
        "output": timing("rising_edge", cell_rise=RAM_ACCESS_NS, cell_fall=RAM_ACCESS_NS, **slopes),
    }
    lines = [
        "library (rams) {",
        "delay_model : table_lookup;",
        'time_unit : "1ns"; capacitive_load_unit (1, pf);',
    ]
    for edge in ("rise", "fall"):
        levels = {"input": 50, "output": 50, "slew_lower": 20, "slew_upper": 80}
        lines += [f"{name}_threshold_pct_{edge} : {percent};" for name, percent in levels.items()]
    widths = {len(port["bits"]) for ram in rams.values() for port in ram["ports"].values()}
    for width in sorted(widths):
        span = f"bit_width : {width}; bit_from : {width - 1}; bit_to : 0;"
        lines.append(f"type (bits{width}) {{ base_type : array; data_type : bit; {span} }}")
    for name, ram in rams.items():
        lines.append(f"cell ({name}) {{")
        for pin, port in ram["ports"].items():
            width, way = len(port["bits"]), port["direction"]
            group = f"bus ({pin}) {{ bus_type : bits{width};" if width > 1 else f"pin ({pin}) {{"
            lines.append(
                f"  {group} direction : {way}; {'clock : true;' if pin == 'clk' else arcs[way]} }}"
            )
        lines.append("}")
    return "\n".join([*lines, "}\n"])

"""Reading every entry of the ROMs in a simulation, and comparing it with the design."""

import re
import shutil
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import zip_longest

from ibldpc.base.errors import ToolError
from ibldpc.hdl import export
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.sim.checks.report import Mismatch
from ibldpc.sim.checks.tables import expected_entries
from ibldpc.sim.session import scratch_folder
from ibldpc.sim.simulators.runner import Simulator, build_model, run_testbench


def defined_modules(sources: Mapping[str, str]) -> set[str]:
    definition = re.compile(r"^\s*module\s+\\?([^\s(;#]+)", re.MULTILINE)
    return {name for text in sources.values() for name in definition.findall(text)}


def check_roms(
    spec: CoreSpec, sources: Mapping[str, str], simulator: Simulator
) -> tuple[int, list[Mismatch]]:
    """Return how many entries were compared, and a mismatch for each ROM that differs."""
    modules = defined_modules(sources)
    roms = {f"{spec.name}_{rom.name}": rom for rom in export.roms(spec)}
    if absent := sorted(roms.keys() - modules):
        warnings.warn(
            f"the Verilog has no module {', '.join(absent)}, as in a flattened netlist, "
            "so only the entries that the blocks use are checked",
            stacklevel=2,
        )
    roms = {module: rom for module, rom in roms.items() if module in modules}
    mismatches = []
    for module, seen in read_roms(roms, sources, simulator).items():
        rom = roms[module]
        # How the control's ROMs encode a graph is the generator's choice. The blocks check that.
        from_design = expected_entries(spec, rom.name, len(rom.entries), rom.bits)
        expected = map(str, from_design or rom.entries)
        pairs = enumerate(zip_longest(seen, expected))
        wrong = [(address, got, right) for address, (got, right) in pairs if got != right]
        if wrong:
            address, got, right = wrong[0]
            problem = f"entry {address} is {got}, the design has {right}, of {len(wrong)} wrong"
            mismatches.append(Mismatch(f"ROM {module}", problem))
    return sum(len(rom.entries) for rom in roms.values()), mismatches


def read_roms(
    roms: Mapping[str, RomContents], sources: Mapping[str, str], simulator: Simulator = "verilator"
) -> Mapping[str, Sequence[str]]:
    """Return what each ROM module puts out at every address, in decimal or as x."""
    if not roms:
        return {}
    top = "ibldpc_rom_reader"
    files = {**sources, f"{top}.v": _reader(top, roms)}
    model = None
    # Icarus builds this at once, where Verilator takes seconds, but it may not read a netlist.
    if shutil.which("iverilog"):
        with suppress(ToolError):
            model = build_model(files, top, simulator="icarus", cocotb=False)
    model = model or build_model(files, top, simulator=simulator, cocotb=False)
    with scratch_folder() as folder:
        printed = run_testbench(model, folder)
    return {
        module: re.findall(rf"^rom {index} (\w+)$", printed, re.MULTILINE)
        for index, module in enumerate(roms)
    }


def _reader(top: str, roms: Mapping[str, RomContents]) -> str:
    wiring, sweeps = "", ""
    for index, (module, rom) in enumerate(roms.items()):
        address = f"address[{index_bits(len(rom.entries)) - 1}:0]"
        wiring += f"  wire [{rom.bits - 1}:0] data{index};\n"
        clocking = ".clk(clk), .enable(1'b1), " * rom.registered
        wiring += f"  {module} rom{index} ({clocking}.address({address}), .data(data{index}));\n"
        sweeps += f"    for (address = 0; address < {len(rom.entries)}; address = address + 1)\n"
        sweeps += f'      begin tick; $display("rom {index} %0d", data{index}); end\n'
    clock = "  reg clk = 0;\n  task tick; begin #1 clk = 1; #1 clk = 0; end endtask\n"
    body = f"  integer address;\n{clock}{wiring}  initial begin\n{sweeps}    $finish;\n  end\n"
    return f"module {top};\n{body}endmodule\n"

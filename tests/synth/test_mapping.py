import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from packages import DATAPATHS, small_design, small_package

from ibldpc.base.errors import InputError, ToolError
from ibldpc.generating import generate
from ibldpc.hdl.export import memories
from ibldpc.hdl.interface import read_core
from ibldpc.synth import mapping, yosys
from ibldpc.synth.counts import Resources, fpga_resources
from ibldpc.synth.mapping import map_core
from ibldpc.synth.routing import route_core
from ibldpc.synthesizing import synthesize
from ibldpc.verifying import cosim

LIBERTY = Path(__file__).with_name("tiny.lib")
TOY = b"""
module toy_adder(input [7:0] a, input [7:0] b, output [7:0] y);
  assign y = a + b;
endmodule
module toy_lane(input clk, input [7:0] a, output reg [7:0] q);
  wire [7:0] y;
  toy_adder adder(a, q, y);
  always @(posedge clk) q <= y;
endmodule
module toy_ram(input clk, input [9:0] w, r, input [15:0] d, output reg [15:0] word);
  (* no_rw_check *) reg [15:0] deep[0:1023];
  always @(posedge clk) begin
    deep[w] <= d;
    word <= deep[r];
  end
endmodule
module toy(input clk, input [9:0] w, r, input [15:0] d, output [15:0] q, output [3:0] s);
  reg [3:0] shallow[0:15];
  wire [15:0] word;
  toy_ram ram(clk, w, r, d, word);
  always @(posedge clk) shallow[w[3:0]] <= d[3:0];
  assign s = shallow[r[3:0]] ^ word[3:0];
  toy_lane low(clk, word[7:0], q[7:0]), high(clk, word[15:8], q[15:8]);
endmodule
"""
TOY_RAM_BITS = 1024 * 16 + 16 * 4


@pytest.fixture
def package(tmp_path_factory):
    return small_package("lookup", tmp_path_factory)


def test_ecp5_counts_and_clock_rate_are_nextpnrs_own():
    netlist = map_core({"toy.v": TOY}, "toy", "ecp5")
    instances = {unit.module: unit.instances for unit in netlist.units}
    assert instances == {"toy": 1, "toy_lane": 2, "toy_ram": 1}
    total = netlist.total
    assert (total.ffs, total.block_rams, total.ram_bits) == (16, 1, TOY_RAM_BITS)
    assert total.logic_luts and total.carry_luts and total.memory_luts
    routing = route_core(netlist, seed=3)
    log = routing.log.read_text()
    assert total.luts == int(re.search(r"Total LUT4s: +(\d+)", log)[1])
    assert routing.fmax_mhz == float(re.findall(r"Max frequency.*: ([\d.]+) MHz", log)[-1])
    period = sum(step.routing_ns + step.logic_ns for step in routing.critical_path)
    assert 1000 / period == pytest.approx(routing.fmax_mhz, rel=0.01)

    with pytest.raises(InputError, match="the largest ECP5 has 208"):
        route_core(replace(netlist, total=total * 300), seed=3)


def test_asic_area_is_the_cells_without_the_clocked_rams():
    netlist = map_core({"toy.v": TOY}, "toy", "asic", liberty=[LIBERTY.read_bytes()])
    areas = {"BUF": 2, "NOT": 1, "NAND": 1.5, "NOR": 1.75, "FLOP": 10, "toy_ram": 0}
    assert netlist.total.area == sum(areas[cell] * count for cell, count in netlist.cells.items())
    assert (netlist.total.ffs, netlist.cells["FLOP"]) == (16 + 16 * 4,) * 2
    assert netlist.total.ram_bits == TOY_RAM_BITS


def test_flattened_core_is_one_unit_beside_its_rams():
    netlist = map_core({"toy.v": TOY}, "toy", "asic", liberty=[LIBERTY.read_bytes()], flatten=True)
    assert [unit.module for unit in netlist.units] == ["toy", "toy_ram"]
    assert (netlist.total.ffs, netlist.total.ram_bits) == (16 + 16 * 4, TOY_RAM_BITS)


def test_cache_follows_the_content(tmp_path, monkeypatch):
    monkeypatch.setattr(mapping, "cache_folder", lambda topic: tmp_path)
    runs = []
    for source in (TOY, TOY, TOY.replace(b"a + b", b"a - b")):
        map_core(
            {"toy.v": source}, "toy", "asic", liberty=[LIBERTY.read_bytes()], progress=runs.append
        )
    assert sum(line.startswith("Synthesizing") for line in runs) == 2


@pytest.mark.regress
def test_the_default_abc_script_gives_another_netlist(package):
    packed, default = (synthesize(package, default_abc=choice) for choice in (False, True))
    assert packed.cells != default.cells and packed.total.ffs == default.total.ffs


def test_latch_is_an_error_every_time():
    latch = b"module top(input g, input d, output reg q); always @* if (g) q = d; endmodule"
    for _ in range(2):
        with pytest.raises(ToolError, match=r"latch.*yosys\.log"):
            map_core({"top.v": latch}, "top", "xc7")


def test_xc7_counts_every_lut_that_is_occupied():
    def cell(kind, **connections):
        directions = {pin: "output" if pin == "O" else "input" for pin in connections}
        return {"type": kind, "connections": connections, "port_directions": directions}

    cells = [
        *(cell("LUT2", O=[2]), cell("INV", O=[3]), cell("LUT6", O=[4])),
        # Net 2 has one LUT and needs two; nets 8 and 9 have none.
        *(cell("CARRY4", S=[2, 2, 8, "0"]), cell("MUXF7", I0=[4], I1=[9])),
        *map(cell, ("RAM32M", "RAM64X1D", "SRL16E", "FDRE", "RAMB36E1", "RAMB18E1")),
    ]
    assert fpga_resources({"top": {"cells": dict(enumerate(cells))}}, "top") == Resources(
        logic_luts=3, carry_luts=3, memory_luts=7, ffs=1, block_rams=3
    )
    with pytest.raises(ToolError, match="DSP48E1"):
        fpga_resources({"top": {"cells": {"product": cell("DSP48E1")}}}, "top")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "ice40"}, "choose xc7"),
        ({"route": True}, "use --target ecp5"),
        ({"target": "asic"}, "--liberty FILE"),
        ({"liberty": LIBERTY}, "add --target asic"),
        ({"target": "asic", "liberty": __file__}, "not a liberty file"),
        ({"target": "asic", "liberty": "absent.lib"}, "cannot read"),
        ({"target": "asic", "liberty": LIBERTY, "default_abc": True}, "does not apply"),
        ({"seed": -1}, "--seed"),
    ],
)
def test_bad_options(package, options, message):
    with pytest.raises(InputError, match=message):
        synthesize(package, **options)


def test_missing_tool_says_how_to_get_it():
    with pytest.raises(ToolError, match=r"not installed.*pip install"):
        yosys.Tool("nextpnr-none").run([], Path("unused.log"))


def test_command_reports_a_core_by_unit(package, cli):
    command = ("synth", package, "--target", "ecp5", "--no-block-ram")
    report = json.loads(cli(*command, "--json").stdout)
    units = {unit["module"]: unit for unit in report["units"]}
    assert report["lanes"] == units["dec_lane"]["instances"] == 5 and report["fmax_mhz"] is None
    assert report["luts"] == sum(unit["luts"] for unit in units.values()) > 0
    assert report["ram_bits"] == sum(ram.words * ram.bits for ram in memories(read_core(package)))
    text = cli(*command).stdout
    assert re.search(rf"total +{report['luts']:,} ", text)


def netlist_files(package, target):
    folder = synthesize(package, target=target, block_ram=False).folder
    return [folder / "netlist.v", folder / "cells.v"]


@pytest.mark.filterwarnings("ignore:the Verilog has no module")
def test_ecp5_netlist_passes_cosim_and_a_broken_one_fails(package, tmp_path, need_tool):
    need_tool("iverilog")
    netlist, cells = netlist_files(package, "ecp5")
    assert cosim(package, simulator="icarus", frames=2, netlist=[netlist, cells]).passed
    broken = Path(shutil.copy(netlist, tmp_path))
    lane = re.search(r"(?ms)^module dec_lane\b.*?^endmodule", broken.read_text())[0]
    broken.write_text(broken.read_text().replace(lane, re.sub(r"16'h\w+", "16'h0001", lane)))
    options = {"simulator": "icarus", "frames": 2, "fail_fast": True}
    assert not cosim(package, netlist=[broken, cells], **options).passed


@pytest.mark.regress
@pytest.mark.filterwarnings("ignore:the Verilog has no module")
@pytest.mark.parametrize("decoder", DATAPATHS)
def test_xc7_netlist_passes_cosim(decoder, tmp_path):
    generate(small_design(decoder), tmp_path)
    result = cosim(tmp_path, frames=100, netlist=netlist_files(tmp_path, "xc7"))
    assert (result.frames, result.mismatches) == (100, 0)

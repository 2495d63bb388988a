"""A small core in the OSU 0.18 um cells, which `make test` fetches."""

import gzip
import json
import os
import re
import shutil
from pathlib import Path

import pytest
from packages import run_cleanly
from samples import sample_design
from tiny import tiny_code

from ibldpc.base.errors import ToolError
from ibldpc.design.schedule import graph_of
from ibldpc.generating import generate
from ibldpc.synth.liberty import read_liberty
from ibldpc.synth.mapping import map_core
from ibldpc.synth.timing import RAM_ACCESS_NS, time_core
from ibldpc.synthesizing import synthesize

OSU = "usr/share/qflow/tech/osu018/osu018_stdcells.lib"


@pytest.fixture(scope="module")
def liberty(need_tool):
    need_tool("sta")
    for root in (Path(__file__).parents[2] / "build/osu018", Path("/")):
        if (root / OSU).exists():
            return root / OSU
    (pytest.fail if os.environ.get("CI") else pytest.skip)("run `make build/osu018`")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return generate(tiny_design("lookup"), tmp_path_factory.mktemp("asic"), reset="low").folder


def tiny_design(decoder):
    return sample_design([graph_of(tiny_code())], decoder, iterations=4)


def mapped(package, liberty):
    return synthesize(package, target="asic", liberty=liberty, flatten=True)


def test_the_core_meets_its_constraints_and_they_leave_nothing_free(package, liberty):
    result = mapped(package, liberty)
    report, log = result.as_dict(), result.timing.log.read_text()
    period = sum(step["logic_ns"] for step in report["critical_path"])
    assert 1000 / period == pytest.approx(report["fmax_mhz"], rel=0.01)
    # Without buffers, one gate alone takes longer than this.
    assert RAM_ACCESS_NS < period < 5 and 0 < report["slack_ns"] < 10 - period + 0.01
    top = json.loads((result.folder / "netlist.json").read_text())["modules"]["ibldpc"]
    buses = {name: port["bits"] for name, port in top["ports"].items()}
    for name, cell in top["cells"].items():
        buses |= {f"{name}/{pin}": bits for pin, bits in cell["connections"].items()}
    # No path leads to a constant.
    bits = {f"{name}[{at}]": bit for name, bus in buses.items() for at, bit in enumerate(bus)}
    free = re.findall(r"(?m)^  (\S+)$", log.partition("worst slack")[0])
    assert "missing" not in log and {bits.get(name) for name in free} == {"0"}


def test_the_packages_own_constraints_are_used(package, liberty, tmp_path):
    copy = shutil.copytree(package, tmp_path / "copy")
    sdc = copy / "ibldpc.sdc"
    sdc.write_text(sdc.read_text().replace("set period 10.0", "set period 1.0"))
    usual, hurried = mapped(package, liberty).timing, mapped(copy, liberty).timing
    assert hurried.slack_ns < 0 and hurried.fmax_mhz == pytest.approx(usual.fmax_mhz, rel=0.01)
    sdc.write_text("create_clocks\n")
    with pytest.raises(ToolError, match=r"OpenSTA failed.*create_clocks"):
        mapped(copy, liberty)


def test_a_library_in_gzipped_parts_is_timed_like_the_whole(liberty, tmp_path):
    whole = liberty.read_bytes()
    head, *cells = re.split(rb"(?=\bcell \()", whole.rstrip().removesuffix(b"}"))
    parts = []
    # As ASAP7 comes: inverters and buffers, other gates, and flip-flops.
    for number, kinds in enumerate((b"INV|BUF", b"(?!INV|BUF|DFF)", b"DFF")):
        own = b"".join(cell for cell in cells if re.match(rb"cell \((%s)" % kinds, cell))
        text = head.replace(b"osu018_stdcells", b"part%d" % number) + own + b"}\n"
        (tmp_path / "part.lib.gz").write_bytes(gzip.compress(text))
        parts.append(read_liberty(tmp_path / "part.lib.gz"))
    source = b"""module top(input clk, e, input [7:0] d, output reg [7:0] q);
      always @(posedge clk) if (e) q <= q + d;
    endmodule"""

    def fmax(files):
        netlist = map_core({"top.v": source}, "top", "asic", liberty=files, flatten=True)
        return time_core(netlist, "top", b"create_clock -period 10 [get_ports clk]").fmax_mhz

    assert fmax(parts) == pytest.approx(fmax([whole]), rel=0.05)


def test_without_opensta_there_is_the_area_and_advice(package, liberty, cli, tmp_path):
    options = ("--target", "asic", "--liberty", liberty, "--flatten")
    run = cli("synth", package, *options, env={**os.environ, "PATH": str(tmp_path)})
    assert run.returncode == 0 and "apt install opensta" in run.stdout and "MHz" not in run.stdout
    assert f"{mapped(package, liberty).total.area:,.0f}" in run.stdout


@pytest.mark.parametrize(
    "other",
    [
        None,
        pytest.param(("sum", {"beat": 8, "framing": "count"}), marks=pytest.mark.regress),
        pytest.param(("min-sum", {"lanes": 2}), marks=pytest.mark.regress),
    ],
)
def test_the_netlist_passes_the_testbench_from_all_x(other, package, liberty, tmp_path, need_tool):
    need_tool("iverilog")
    if other:
        package = generate(tiny_design(other[0]), tmp_path / "core", **other[1]).folder
    folder = mapped(package, liberty).folder
    sources = ("ibldpc_tb.v", folder / "netlist.v", folder / "cells.v", liberty.with_suffix(".v"))
    options = ("-g2005", "-Ttyp", "-s", "ibldpc_tb", "-o", tmp_path / "run")
    run_cleanly("iverilog", *options, *sources, cwd=package / "tb")
    assert "PASS" in run_cleanly("vvp", "-n", tmp_path / "run", cwd=package / "tb")

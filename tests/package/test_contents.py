"""The package, in the tools that its users have."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from linters import slang_report
from packages import CORES, DATAPATHS, run_cleanly, small_package
from samples import sample_design
from tiny import tiny_code

from ibldpc.design.file.channel import quantize_llr8
from ibldpc.design.file.model import Selection
from ibldpc.design.schedule import graph_of
from ibldpc.generating import generate
from ibldpc.hdl.export import memories
from ibldpc.hdl.interface import read_core
from ibldpc.synth.yosys import NEXTPNR, run_yosys

SCOREBOARD = Path(__file__).with_name("dpi_scoreboard.sv")


@pytest.fixture(params=DATAPATHS)
def package(request, tmp_path_factory):
    return small_package(request.param, tmp_path_factory)


@pytest.fixture
def lookup(tmp_path_factory):
    return small_package("lookup", tmp_path_factory)


def test_icarus_compiles_it_as_verilog_2005(package, tmp_path, need_tool):
    need_tool("iverilog")
    sources = ("-f", "dec.f", "dec_instance.v")
    assert run_cleanly("iverilog", "-g2005", "-o", tmp_path / "core", *sources, cwd=package) == ""


def test_slang_accepts_all_the_verilog(package):
    paths = [*package.rglob("*.v"), *package.rglob("*.sv")]
    assert {"dec.v", "dec_tb.v", "dec_instance.v", "dec_dpi.sv"} < {path.name for path in paths}
    assert slang_report(paths, warnings=False) == ""


def test_yosys_finds_no_latch_and_a_ram_for_every_memory(package, tmp_path):
    shutil.copytree(package / "rtl", tmp_path / "rtl")
    large = [ram for ram in memories(read_core(package)) if ram.words * ram.bits > 256]
    script = [
        "read_verilog rtl/*.v",
        "hierarchy -check -top dec; proc; check -assert",
        "select -assert-none t:$*latch*",
        "synth_ecp5 -top dec -noflatten -run :map_ffram",
        *(f"select -assert-any dec_{ram.name}/t:*DP*16*" for ram in large),
        *(f"select -assert-none dec_{ram.name}/t:$mem*" for ram in large),
    ]
    assert len(large) >= 4
    run_yosys("\n".join(script), tmp_path)


def fusesoc(package, target, scratch):
    (scratch / "fusesoc.conf").write_text("[main]\ncache_root = cache\n")
    options = ("--config", "fusesoc.conf", "--cores-root", package)
    return run_cleanly("fusesoc", *options, "run", f"--target={target}", "dec", cwd=scratch)


def test_fusesoc_lints_and_simulates(lookup, tmp_path, need_tool):
    need_tool("verilator")
    need_tool("iverilog")
    assert "verilator -f" in fusesoc(lookup, "lint", tmp_path)
    assert "PASS" in fusesoc(lookup, "sim", tmp_path)


def test_a_design_that_depends_on_the_core_gets_the_dpi_model_and_no_constraint(lookup, tmp_path):
    (tmp_path / "user.core").write_text(
        "CAPI=2:\nname: ::user:0\nfilesets: {all: {depend: ['ibldpc:decoder:dec']}}\n"
        "targets: {default: {filesets: [all], toplevel: dec}}\n"
    )

    def files(core, *flags):
        roots = ("--cores-root", lookup, "--cores-root", ".")
        options = ("--setup", "--tool=icarus", "--work-root", core, *flags)
        run_cleanly("fusesoc", "--config", "conf", *roots, "run", *options, core, cwd=tmp_path)
        return {path.name for path in (tmp_path / core / "src").rglob("*.*")}

    (tmp_path / "conf").write_text("[main]\ncache_root = cache\n")
    own, users = files("dec"), files("user", "--flag=ibldpc_dpi")
    assert own - users == {"dec.sdc"}
    shutil.rmtree(tmp_path / "dec")
    assert files("dec", "--flag=ibldpc_nextpnr") - users == {"dec_nextpnr.sdc"}
    types = re.findall(r"file_type: (verilog\S*)", (lookup / "dec.core").read_text())
    assert types == ["verilogSource"]
    assert users - own == {path.name for path in lookup.glob("model/*")}


def test_fusesoc_targets_can_fail(lookup, tmp_path, need_tool):
    need_tool("verilator")
    need_tool("iverilog")
    broken = shutil.copytree(lookup, tmp_path / "broken")
    expected = broken / "tb/dec_expected_output.hex"
    flipped = re.sub(
        r"(?m)^(\w*)(\w)$", lambda m: f"{m[1]}{int(m[2], 16) ^ 1:x}", expected.read_text(), count=1
    )
    expected.write_text(flipped)
    with pytest.raises(AssertionError, match="FATAL"):
        fusesoc(broken, "sim", tmp_path)
    top = broken / "rtl/dec.v"
    top.write_text(top.read_text().replace("endmodule", "wire narrow = 4'd9;\nendmodule"))
    with pytest.raises(AssertionError, match="WIDTH"):
        fusesoc(broken, "lint", tmp_path)


@pytest.mark.parametrize(
    "decoder", ["lookup", *(pytest.param(d, marks=pytest.mark.regress) for d in DATAPATHS[1:])]
)
def test_dpi_model_predicts_the_rtl_under_verilator(decoder, tmp_path, tmp_path_factory, need_tool):
    need_tool("verilator")
    # Verilator's makefiles refuse a path with spaces.
    package = shutil.copytree(small_package(decoder, tmp_path_factory), tmp_path / "ip")
    graphs = read_core(package).design.graphs
    offsets = [graph.columns - len(graph.layers) - len(graph.punctured) for graph in graphs]
    run_cleanly(
        *("verilator", "--binary", "-Wno-lint", "--top-module", "dpi_scoreboard", "-o", "run"),
        *("-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", f"-GFEWEST_LAYERS={graphs[0].core_layers}"),
        *(f"-GPARITY_OFFSET={offsets[0]}", f"-GSECOND_PARITY_OFFSET={offsets[-1]}"),
        *("-f", "dec.f", "dec_instance.v", "model/dec_dpi.sv", SCOREBOARD),
        *package.glob("model/*.c"),
        cwd=package,
    )
    counts = re.search(r"decoded (\d+) refused (\d+)", run_cleanly(package / "obj_dir/run"))
    assert int(counts[1]) > 200 and int(counts[2]) > 20


def test_hex_tables_are_the_designs(lookup):
    sets = read_core(lookup).design.tables.sets
    for table in ("extrinsic", "gather", "check", "running_to_check", "check_to_running"):
        lines = (lookup / f"tables/dec_{table}_rom.hex").read_text().splitlines()
        assert [int(line, 16) for line in lines] == [v for s in sets for v in getattr(s, table)]


def table_rows(package, heading):
    text = (package / "dec_datasheet.md").read_text().partition(f"\n| {heading} |")[2]
    return [row.strip("| ").split(" | ") for row in text.partition("\n\n")[0].splitlines()[2:]]


def test_datasheet_thresholds_are_the_quantizers(package):
    design = read_core(package).design
    selection = design.select()
    llr8 = np.arange(1, 128, dtype=np.int8)[:, None].repeat(design.code(selection).sent_bits, 1)
    stated = {}
    for magnitude, sizes, *_ in table_rows(package, "Magnitude"):
        if sizes != "not used":
            low, high = map(int, sizes.split(" to "))
            stated |= dict.fromkeys(range(low, high + 1), int(magnitude))
    labels = quantize_llr8(design, selection, llr8).labels[:, 0, 0]
    assert [stated[size] for size in range(1, 128)] == labels.tolist()


def test_datasheet_has_each_rate_and_names_real_modules(package):
    design = read_core(package).design
    graph = design.graphs[0]
    codes = [design.code(Selection(0, design.lanes, count)) for count in graph.layer_choices]
    assert [row[:4] for row in table_rows(package, "`layers`")] == [
        [str(v) for v in (code.layers, rate, len(code.sent_columns), code.circulants)]
        for code, rate in zip(
            codes, codes[-1].rates(len(codes[-1].information)).values(), strict=True
        )
    ]
    for module, *_ in table_rows(package, "RAM") + table_rows(package, "ROM"):
        assert (package / "rtl" / f"{module.strip('`')}.v").is_file()


def test_a_codes_name_stays_text(tmp_path_factory):
    package = small_package("min-sum", tmp_path_factory)
    name = CORES["min-sum"]()[0].name
    holders = [path for path in package.rglob("*.*") if name[:4] in path.read_text()]
    assert (
        not holders and "%2A/ %22a%22%0A%60b%7C%5C" in (package / "model/dec_model.h").read_text()
    )


def test_names_in_another_script_stay_distinct_and_readable(tmp_path, need_tool):
    need_tool("cc")
    names = ["短码", "长码"]
    graphs = [graph_of(tiny_code()).model_copy(update={"name": name}) for name in names]
    generate(sample_design(graphs, iterations=2, name="+".join(names)), tmp_path, name="dec")
    assert [row[0].strip("`") for row in table_rows(tmp_path, "Code")] == names
    (tmp_path / "list.c").write_text(
        '#include <stdio.h>\n#include "model/dec_model.h"\nconst dec_code codes[] = DEC_CODES;\n'
        'int main(void) { printf("%s %s", codes[0].name, codes[1].name); }\n'
    )
    run_cleanly("cc", "-std=c99", "-Wpedantic", "-Werror", "list.c", "-o", "list", cwd=tmp_path)
    assert run_cleanly(tmp_path / "list").split() == names


def test_nextpnr_takes_its_clock_from_the_package(lookup, tmp_path):
    shutil.copy(lookup / "dec_nextpnr.sdc", tmp_path)
    (tmp_path / "dec.v").write_text(
        "module dec(input clk, output reg [3:0] q); always @(posedge clk) q <= q + 1; endmodule"
    )
    run_yosys("read_verilog dec.v; synth_ecp5 -top dec -json dec.json", tmp_path)
    options = ["--25k", "--json", "dec.json", "--sdc", "dec_nextpnr.sdc"]
    assert "PASS at 100.00 MHz" in NEXTPNR.run(options, tmp_path / "nextpnr.log")

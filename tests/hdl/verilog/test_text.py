"""The rules on the text, over all datapaths, input formats, resets and the flooding units."""

import re
from collections import Counter
from pathlib import Path

import pytest
from cores import any_size_design
from flooding_samples import random_flooding_design, small_family
from linters import RELEASES, slang_report, verilator_lint
from packages import DATAPATHS, small_design, small_package
from receivers import receiver_design

from ibldpc.generating import generate
from ibldpc.hdl.interface import read_core

DECLARATION = re.compile(r"^ +(input |output)? ?(?:wire|reg) +(?:\[\d+:\d+\] )?(\w+)", re.MULTILINE)
WAIVER = re.compile(r"// verilator lint_off UNUSED\n(.*?)// verilator lint_on UNUSED\n", re.DOTALL)
NO_NETS = "`default_nettype none\n"
OTHERS = {
    "rst_n": lambda: (small_design(), {"reset": "low", "beat": 8, "framing": "count"}),
    "several passes": lambda: (any_size_design("min-sum"), {"lanes": 2}),
    "receiver": lambda: (receiver_design(), {"input_format": "rate-matched", "reset": "low"}),
    "outputs": lambda: (
        any_size_design(),
        {"lanes": 2, "beat": 8, "soft_output": True, "count_corrections": True},
    ),
    "flooding": lambda: (random_flooding_design(small_family()), {}),
}


@pytest.fixture(scope="module", params=[*DATAPATHS, *OTHERS])
def package(request, tmp_path_factory):
    if request.param in DATAPATHS:
        return small_package(request.param, tmp_path_factory)
    design, options = OTHERS[request.param]()
    return generate(design, tmp_path_factory.mktemp("package"), name="dec", **options).folder


@pytest.fixture
def texts(package):
    return {path.stem: path.read_text() for path in package.glob("rtl/*.v")}


def code(text):
    return re.sub(r"//.*|\(\* .* \*\)", "", text)


@pytest.mark.parametrize("release", RELEASES)
def test_verilator_is_silent_with_all_warnings_on(package, texts, release, need_tool):
    if "dec" in texts:
        verilator_lint(release, need_tool, "-f", "dec.f", "dec_instance.v", cwd=package)
    else:
        for top in ("dec_check_unit", "dec_variable_unit"):
            verilator_lint(release, need_tool, "-f", "dec.f", "--top-module", top, cwd=package)


def test_slang_is_silent(package):
    assert slang_report(package.glob("rtl/*.v")) == ""


def test_nothing_has_a_start_value_or_a_made_up_name(texts):
    forbidden = r"\binitial\b|\breg\b[^;\n]*=|\\|\$(?!(un)?signed\()|\b_\d+_\b|\bunnamed"
    found = {name: re.search(f".*({forbidden}).*", code(text)) for name, text in texts.items()}
    assert {name: line[0] for name, line in found.items() if line} == {}


def test_each_file_has_a_comment_a_timescale_and_one_module_with_ansi_ports(texts):
    for name, text in texts.items():
        heading = rf"// \w+ .+\n(//.*\n)*\n`timescale 1ns / 1ps\n{NO_NETS}\nmodule {name} \(\n"
        assert re.match(heading, text) and code(text).count("endmodule") == 1, name
        assert text.endswith("endmodule\n\n`default_nettype wire\n"), name
        assert not re.search(r"\b(input|output)\b", code(text).partition("\n);")[2]), name
        declared = Counter(signal for _, signal in DECLARATION.findall(text))
        assert set(declared.values()) == {1}, name
        if name.endswith("_rom"):
            assert (
                re.search(r"//   address\[.*\n//   (.*\n//)* *data\[", text)
                and "case (address" in text
            ), name


def test_comments_and_the_names_of_states_reach_the_bodies(texts):
    if "dec" in texts:
        body = texts["dec_ledger"].partition("\n);")[2]
        assert "// Slots are used in a ring." in body
        assert re.search(r"localparam \[\d:0\] WORK", body) and "task_state == WORK" in body
        assert "block_state <= AWAIT_CONTROL" in texts["dec_framer"]


def test_a_comment_quotes_only_names_that_its_module_has(texts):
    for name, text in texts.items():
        comments = " ".join(re.findall(r"//(.*)", text))
        words = set(re.findall(r"[A-Za-z0-9]+(?:_[A-Za-z0-9]+)*", code(text)))
        assert set(re.findall(r"`([^`]+)`", comments)) - words == set(), name
        assert not re.search(r"Attributes:|Args:|\.py\b|Amaranth", comments), name


def test_no_wire_is_dead_or_only_a_copy(texts):
    for name, text in texts.items():
        inner = {signal for way, signal in DECLARATION.findall(text) if not way}
        mentions = Counter(re.findall(r"\w+", code(text)))
        for wire, value in re.findall(r"assign (\w+) =\s([^;]*);", text):
            if wire in inner and not wire.startswith("probe_"):
                assert mentions[wire] > 2 and not re.fullmatch(r"\s*\w+", value), (name, wire)


def test_a_waiver_covers_one_signal(texts):
    for name, text in texts.items():
        waived = WAIVER.findall(text)
        assert text.count("lint_off") == len(waived), name
        assert all(len(DECLARATION.findall(each)) == 1 for each in waived), name


def test_vendors_are_told_of_the_streams_the_reset_and_the_rams(tmp_path):
    package = generate(small_design(), tmp_path, reset="low").folder
    top = (package / "rtl/ibldpc.v").read_text()
    roles = re.findall(
        r'INFO = "xilinx.com:(.*)" \*\)\n(?:.*\n)*?.*put .* (\w+),?(?:  //.*)?\n', top
    )
    assert [name for _, name in roles] == [port.name for port in read_core(package).ports()]
    assert ("interface:axis:1.0 m_axis_status TREADY", "m_axis_status_tready") in roles
    assert ("signal:reset:1.0 rst_n RST", "rst_n") in roles and '"POLARITY ACTIVE_LOW"' in top
    assert "BUSIF s_axis_ctrl:s_axis_data:m_axis_data:m_axis_status, ASSOCIATED_RESET rst_n" in top
    for path in package.glob("rtl/*_ram.v"):
        text = path.read_text()
        hint = '(* no_rw_check, ramstyle = "no_rw_check", syn_ramstyle = "no_rw_check" *)'
        assert (hint in text) == ("read_enable" in text)


def test_the_manual_shows_a_module_as_it_is_emitted(tmp_path):
    manual = (Path(__file__).parents[3] / "docs/package.md").read_text()
    package = generate(small_design(lean=True), tmp_path, name="wifi", input_format="llr8").folder
    shown = re.search(r"(?s)```verilog\n(.*?module (\w+).*?)```", manual)
    assert shown[1] == (package / f"rtl/{shown[2]}.v").read_text()

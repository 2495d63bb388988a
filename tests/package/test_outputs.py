"""The package of a core with hard input and both optional outputs."""

import re
import shutil
from pathlib import Path

import pytest
from amaranth.hdl import Fragment
from linters import slang_report
from packages import run_cleanly, small_design, write_files
from samples import for_hard_input

from ibldpc import amaranth_core, generate
from ibldpc.hdl.interface import CoreSpec
from ibldpc.package.c_model import model_files

BOTH = {"soft_output": True, "count_corrections": True}
REPLAY = Path(__file__).with_name("soft_replay.sv")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    design = for_hard_input(small_design("min-sum", iterations=4), 9)
    return generate(design, tmp_path_factory.mktemp("ip"), name="dec", beat=8, **BOTH).folder


def test_the_testbench_checks_the_soft_stream(package, tmp_path, need_tool):
    need_tool("iverilog")
    copy = shutil.copytree(package, tmp_path / "ip")
    assert "PASS" in run_cleanly("make", "icarus", cwd=copy / "tb")
    expected = copy / "tb/dec_expected_soft.hex"
    first, *rest = expected.read_text().split()
    expected.write_text("\n".join([f"{int(first, 16) ^ 2:x}", *rest]))
    with pytest.raises(AssertionError, match="soft word 0"):
        run_cleanly("make", "icarus", cwd=copy / "tb")


def test_slang_accepts_the_wrapper_and_the_template(package):
    assert slang_report([*package.rglob("*.v"), *package.rglob("*.sv")], warnings=False) == ""


def test_the_datasheet_gives_the_scale_the_field_and_a_command_that_repeats_the_core(package):
    text = (package / "dec_datasheet.md").read_text()
    assert "One step is an LLR of 0.5." in text and "| 55:32 | `corrected` |" in text
    assert re.search(r"--input hard .*--soft-output --count-corrections\b(?! True)", text)
    assert "#define DEC_SOFT_SCALE 0.5 " in (package / "model/dec_model.h").read_text()


def test_the_model_has_no_warning_when_optimized_or_read_as_cpp(tmp_path, other_warnings):
    write_files(tmp_path, model_files(CoreSpec(design=small_design(), name="core", **BOTH)))
    assert other_warnings() == ""


def test_the_amaranth_component_has_the_stream_and_the_field():
    core = amaranth_core(small_design(), **BOTH)
    Fragment.get(core, None)
    assert len(core.m_axis_soft.payload.data) == 5 * 8
    assert len(core.m_axis_status.payload.corrected) == 24


@pytest.mark.regress
def test_a_simulator_gets_both_outputs_through_dpi(package, tmp_path, need_tool):
    need_tool("verilator")
    copy = shutil.copytree(package, tmp_path / "ip")
    files = {"INPUT_WORDS": "input", "OUTPUT_WORDS": "expected_soft", "BLOCKS": "control"}
    lengths = (
        f"-G{name}={len((copy / f'tb/dec_{file}.hex').read_text().split())}"
        for name, file in files.items()
    )
    run_cleanly(
        *("verilator", "--binary", "-Wno-lint", "--top-module", "soft_replay", "-o", "run"),
        *(*lengths, "model/dec_dpi.sv", REPLAY, *copy.glob("model/*.c")),
        cwd=copy,
    )
    assert re.search(r"corrected [1-9]\d* in \d+ beats", run_cleanly("obj_dir/run", cwd=copy))

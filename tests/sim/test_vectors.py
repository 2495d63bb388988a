"""The package's own testbench, run as in a flow that has no Python."""

import shutil
import subprocess

import pytest
from cores import copy_of, core_of, rewire
from packages import small_design

_PROGRAMS = (
    "make sh cat rm mktemp iverilog vvp verilator verilator_bin perl "
    "g++ c++ as ld ar ranlib uname xargs echo test"
)


@pytest.fixture
def core(need_tool, tmp_path):
    need_tool("iverilog")
    need_tool("make")
    return copy_of(core_of(small_design()), tmp_path)


def make(core, *targets):
    programs = core.parent / "bin"
    programs.mkdir(exist_ok=True)
    for name in _PROGRAMS.split():
        if (
            path := shutil.which(name, path="/usr/local/bin:/usr/bin:/bin") or shutil.which(name)
        ) and not (programs / name).exists():
            (programs / name).symlink_to(path)
    return subprocess.run(
        [programs / "make", *targets],
        cwd=core / "tb",
        env={"PATH": str(programs)},
        capture_output=True,
        text=True,
        check=False,
    )


def flip_lowest_bit(path, line):
    words = path.read_text().split()
    words[line] = f"{int(words[line], 16) ^ 1:0{len(words[line])}x}"
    path.write_text("\n".join(words) + "\n")


@pytest.mark.parametrize("target", ["icarus", pytest.param("verilator", marks=pytest.mark.regress)])
def test_it_passes_and_fails_when_one_expected_bit_is_changed(need_tool, core, target):
    if target == "verilator":
        need_tool("verilator")
    run = make(core, target)
    assert run.returncode == 0 and "PASS" in run.stdout, run.stdout + run.stderr
    flip_lowest_bit(core / "tb" / "ibldpc_expected_output.hex", -1)
    run = make(core, target)
    assert run.returncode != 0 and "FAIL: block" in run.stdout and "PASS" not in run.stdout


def test_it_fails_on_a_wrong_status(core):
    flip_lowest_bit(core / "tb" / "ibldpc_expected_status.hex", 3)
    run = make(core)
    assert run.returncode != 0 and "FAIL: block 3, status" in run.stdout


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [({"s_axis_data_tvalid": "0"}, "hangs"), ({"m_axis_data_tvalid": "1'bx"}, "X on")],
)
def test_it_fails_on_a_broken_core(core, fault, complaint):
    rewire(core, **fault)
    run = make(core)
    assert run.returncode != 0 and complaint in run.stdout


def test_it_fails_without_its_vectors(core):
    for path in (core / "tb").glob("*.hex"):
        path.unlink()
    run = make(core)
    assert run.returncode != 0 and "FAIL" in run.stdout

import runpy
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("engine", ["fast", pytest.param("rtl", marks=pytest.mark.regress)])
def test_harq_fails_and_then_succeeds(engine):
    _, first, second = run("harq.py", engine).splitlines()
    assert first.startswith("rv 0: CRC fails")
    assert second.startswith("rv 2: CRC passes") and second.endswith(" 0 bits wrong")


def test_the_link_in_verilog_fails_and_then_succeeds(need_tool):
    need_tool("verilator")
    sizes, first, second = run("link.py").splitlines()
    assert "in 2 code blocks" in sizes and first.startswith("rv 0: 0 of 2 code blocks pass")
    assert second == "rv 2: 2 of 2 code blocks pass their CRC, 0 bits wrong"


def test_noisy_llrs_writes_frames_of_rate_one_half(tmp_path):
    run("noisy_llrs.py", tmp_path / "llrs.npy")
    assert np.load(tmp_path / "llrs.npy").shape == (20, 2064)


def test_wifi_decodes_packets_of_every_codeword_length():
    assert run("wifi.py").replace("; 0 bits wrong", "").splitlines() == [
        "14 octets in 416 bits: 1 x wifi-648-r34, 358 shortened, 0 punctured, 126 repeated",
        "70 octets in 832 bits: 1 x wifi-1296-r34, 396 shortened, 68 punctured, 0 repeated",
        "100 octets in 1248 bits: 1 x wifi-1944-r34, 642 shortened, 54 punctured, 0 repeated",
        "200 octets in 2288 bits: 2 x wifi-1296-r34, 328 shortened, 0 punctured, 24 repeated",
        "1500 octets in 16224 bits: 9 x wifi-1944-r34, 1106 shortened, 166 punctured, 0 repeated",
    ]


def test_wifi_packets_fill_their_symbols_and_carry_their_payload():
    wifi = runpy.run_path(str(EXAMPLES / "wifi.py"))
    for payload in range(24, 6000, 8):
        length, count, *totals = wifi["plan"](payload, Fraction(3, 4), 208)
        sizes, places = zip(*wifi["codewords"](length, count, *totals), strict=True)
        assert sum(sizes) == payload and sum(map(len, places)) % 208 == 0
        assert totals[1] <= 0.3 * count * length / 4


def test_a_core_in_an_amaranth_design_corrects_a_block():
    arrived, status, left = run("amaranth_design.py").splitlines()
    assert int(arrived.split()[0]) > 0
    assert status.startswith("converged 1") and left == "0 bits are wrong"

import subprocess
import sys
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


def test_noisy_llrs_writes_frames_of_rate_one_half(tmp_path):
    run("noisy_llrs.py", tmp_path / "llrs.npy")
    assert np.load(tmp_path / "llrs.npy").shape == (20, 2064)

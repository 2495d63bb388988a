import pytest

from ibldpc.design.evolution.blas import set_threads
from ibldpc.designing import make_design


def test_a_design_is_made_in_one_thread_and_leaves_the_callers_count():
    before, during = set_threads(2), set()
    if before is None:
        pytest.skip("NumPy has no OpenBLAS here")
    make_design("wifi-648-r12", iterations=2, progress=lambda _: during.add(set_threads(1)))
    assert (during, set_threads(before)) == ({1}, 2)

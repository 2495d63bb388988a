"""Cores of several passes and cores of many codes, with the designer's own tables."""

from functools import cache

import pytest
from cores import core_of
from packages import small_family
from tiny import tiny_code

from ibldpc.codes.catalogue import get_code
from ibldpc.describing import export_code
from ibldpc.designing import make_design
from ibldpc.hdl.interface import read_core
from ibldpc.verifying import throughput

pytestmark = pytest.mark.regress
designed = cache(make_design)
# The (8176, 7156) code of CCSDS 131.0-B, table 7-1.
NEAR_EARTH = (
    "2 16 511\n"
    "0+176 12+239 0+352 24+431 0+392 151+409 0+351 9+359 "
    "0+307 53+329 0+207 18+281 0+399 202+457 0+247 36+261\n"
    "99+471 130+473 198+435 260+478 215+420 282+481 48+396 193+445 "
    "273+430 302+451 96+379 191+386 244+467 364+470 51+382 192+414\n"
)


def graphs_reached(result):
    return {each.graph for each in result.reached.selections}


@pytest.mark.parametrize("lanes", [16, 32, 64])
def test_a_folded_nr_core_on_all_sizes_of_both_graphs(check_core, lanes):
    reached = check_core(core_of(designed("nr"), lanes=lanes), 128).reached
    assert len({each[:2] for each in reached.selections}) == 102


def test_passes_hide_the_stalls_of_a_lone_block():
    core = core_of(designed("nr"), lanes=64)
    ten, six = (throughput(core, iterations=count, blocks=3) for count in (10, 6))
    print(ten.summary())
    assert ten.cycles_per_iteration <= 1.05 * ten.circulants * ten.passes
    # A block's last sweep ends early and a lone one must also load, so compare added iterations.
    streaming = (ten.cycles_per_block - six.cycles_per_block) / 4
    alone = (ten.latency_cycles - six.latency_cycles) / 4
    print(f"one more iteration: {streaming} cycles in a stream, and {alone} alone")
    assert streaming <= 1.05 * ten.circulants * ten.passes
    assert alone <= 1.1 * streaming


def test_one_core_for_all_of_wifi(check_core):
    assert len(graphs_reached(check_core(core_of(designed("wifi"), lanes=27), 100))) == 12


def test_one_core_for_all_of_wimax(check_core):
    core = core_of(designed("wimax", iterations=8), lanes=24)
    assert len(graphs_reached(check_core(core, 150))) == 114


def test_one_core_for_three_unlike_matrix_files(check_core, tmp_path):
    codes = [small_family(), tiny_code(z=12), get_code("wifi-648-r56")]
    files = [tmp_path / f"{code.name}.qc" for code in codes]
    for code, path in zip(codes, files, strict=True):
        export_code(code, path, form="base")
    core = core_of(make_design(files, decoder="min-sum", iterations=10))
    assert len(graphs_reached(check_core(core, 100))) == 3


def test_sums_of_circulants_get_lanes(check_core):
    core = core_of(designed("ccsds-tc-128"))
    assert read_core(core).lane_count == 16
    check_core(core, 100)


def test_the_near_earth_code_can_be_folded(check_core, tmp_path):
    (tmp_path / "c2.txt").write_text(NEAR_EARTH)
    core = core_of(make_design(tmp_path / "c2.txt", iterations=8, fold=73))
    assert read_core(core).lane_count == 7
    check_core(core, 25)

import json

import pytest
from cores import copy_of, core_of, rewire, wrapped
from packages import small_design

from ibldpc.verifying import throughput


@pytest.fixture
def core(need_tool):
    need_tool("iverilog")
    return core_of(small_design())


def test_the_command_reports_cycles_that_grow_with_the_iterations(cli, core):
    run = cli("throughput", core, "--sim", "icarus", "--layers", 4, "--json")
    ten = json.loads(run.stdout)
    assert (ten["circulants"], ten["mean_iterations"], ten["blocks"]) == (18, 10, 12)
    assert ten["cycles_per_iteration"] == ten["cycles_per_block"] / 10
    # A sweep may leave out its first layer, of at most five circulants.
    assert ten["cycles_per_iteration"] >= 18 - 5
    assert ten["latency_cycles"] > ten["cycles_per_block"]
    five = throughput(core, layers=4, iterations=5, simulator="icarus")
    assert 1.5 < ten["cycles_per_block"] / five.cycles_per_block < 2.1


@wrapped
def test_latency_counts_from_the_first_beat_offered_to_the_last_accepted(core, tmp_path):
    options = {"iterations": 1, "blocks": 1, "simulator": "icarus"}
    slowed = copy_of(core, tmp_path)
    gate = "cycle >= 500"
    rewire(
        slowed,
        m_axis_status_tvalid=f"inner_m_axis_status_tvalid && {gate}",
        m_axis_status_tready=f"m_axis_status_tready && {gate}",
    )
    # The bench offers its first beat while `cycle` is 2, so 499 cycles reach to the end of 500.
    assert throughput(slowed, **options).latency_cycles == 499


def test_early_stop_saves_cycles_on_a_good_channel(core):
    good, bad = (throughput(core, ebn0=db, blocks=12, simulator="icarus") for db in (10, -5))
    assert good.mean_iterations < 3 < bad.mean_iterations
    assert good.bits_per_cycle > bad.bits_per_cycle


@pytest.mark.parametrize("first_wrong_id", [0, 2])
def test_a_broken_core_gets_no_figure(cli, core, tmp_path, first_wrong_id):
    broken = copy_of(core, tmp_path)
    is_wrong = f"inner_m_axis_status_tdata[7:0] >= {first_wrong_id}"
    rewire(broken, m_axis_data_tdata=f"inner_m_axis_data_tdata ^ ({is_wrong})")
    run = cli("throughput", broken, "--sim", "icarus", "--json")
    assert (run.returncode, run.stdout) == (1, "")
    assert "first wrong bit" in run.stderr

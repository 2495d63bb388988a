"""Cores of every kind against the golden model, under the whole stress of the stimulus."""

import pytest
from cores import any_size_design, change_signal, copy_of, core_of
from packages import small_design, small_family
from samples import sample_design

from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of
from ibldpc.designing import make_design
from ibldpc.sim.checks.coverage import STOP_CAUSES
from ibldpc.sim.checks.stimulus import kind_of
from ibldpc.verifying import cosim

# Seven rounds of eleven blocks meet every kind of traffic.
FRAMES = {"icarus": 77, "verilator": 400}


def check(core, simulator, **options):
    result = cosim(core, simulator=simulator, **{"frames": FRAMES[simulator], **options})
    assert result.passed, result.summary()
    assert set(result.reached.stop_causes) == set(STOP_CAUSES)
    assert len(result.reached.table_sets) == result.reached.design.tables.set_count
    assert len(result.reached.stages) == result.reached.design.stage_count
    assert result.reached.resets and result.rom_entries
    return result


@pytest.mark.parametrize("simulator", FRAMES)
@pytest.mark.parametrize(
    ("decoder", "input_format", "interleave"),
    [("lookup", "llr8", 2), ("sum", "labels", 3), ("min-sum", "llr8", 1)],
)
def test_every_datapath_on_both_simulators(need_tool, simulator, decoder, input_format, interleave):
    if simulator == "icarus":
        need_tool("iverilog")
    design = any_size_design(decoder, disturbed=0.03, posterior_bits=8)
    core = core_of(design, input_format=input_format, interleave=interleave)
    result = check(core, simulator, coverage=simulator == "verilator")
    assert result.frames == FRAMES[simulator]
    assert {1, design.iterations} <= set(result.reached.iterations)
    if simulator == "verilator":
        assert set(result.reached.selections) == set(design.selections())
        print(result.line_coverage.describe())
        assert result.line_coverage.percent >= 98, result.line_coverage.missed


@pytest.mark.parametrize(
    ("decoder", "options"),
    [
        *(("sum", {"posterior_bits": bits, "sets": 1 + bits % 2}) for bits in range(6, 11)),
        *(("min-sum", {"bits": bits}) for bits in (4, 6)),
    ],
    ids=str,
)
def test_a_saturated_posterior_keeps_its_old_reply(need_tool, tmp_path, decoder, options):
    need_tool("iverilog")
    design = small_design(decoder, lean=True, disturbed=0.03, **options)
    result = cosim(core_of(design), simulator="icarus", frames=11)
    assert result.passed, result.summary()

    # The blocks do saturate: a core that ignores the rule fails on them.
    core = copy_of(core_of(design), tmp_path)
    change_signal(core, "lane", "skips_old", "ahead_empty")
    assert not cosim(core, simulator="icarus", frames=11).passed


def test_a_short_run_shows_the_lines_that_it_missed():
    core = core_of(any_size_design(disturbed=0.03), input_format="llr8", interleave=2)
    coverage = cosim(core, first=6, frames=1, coverage=True).line_coverage
    assert kind_of(6) == "bad control"
    assert coverage.percent < 98
    assert any(line.startswith("ibldpc_lane.v:") for line in coverage.missed)


def test_a_fixed_code_with_parity_bits_among_its_output(need_tool):
    need_tool("iverilog")
    rows = [{0: 0, 1: 0, 2: 0, 3: 0}, {0: 0, 1: 1, 2: 2, 3: 4}]
    rows = tuple(tuple(Circulant(*edge) for edge in row.items()) for row in rows)
    graph = graph_of(Code(name="dependent", z=7, columns=4, rows=rows, core_layers=2))
    assert graph.skipped_bits
    check(core_of(sample_design([graph], bits=3, sets=3, disturbed=0.03), interleave=3), "icarus")


def test_one_lane_with_repeated_turns(need_tool):
    need_tool("iverilog")
    graph = graph_of(small_family().member(3).expanded()).model_copy(update={"repeat_turns": True})
    design = sample_design([graph], iterations=6, disturbed=0.03)
    assert design.lanes == 1
    check(core_of(design, interleave=1), "icarus", frames=36)


def test_a_run_may_begin_anywhere_and_cross_sessions(need_tool):
    need_tool("iverilog")
    result = cosim(core_of(small_design()), simulator="icarus", first=545, frames=9)
    assert (result.frames, result.mismatches) == (9, 0)


def test_one_nr_core_decodes_every_graph_and_size_up_to_32():
    design = make_design("nr", max_z=32)
    result = check(core_of(design), "verilator", frames=64)
    reached = result.reached.selections
    assert {each[:2] for each in reached} == {each[:2] for each in design.selections()}
    assert len({each.layers for each in reached}) >= 25

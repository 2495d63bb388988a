"""Each assertion on the core's units must fail when its rule is broken."""

import shlex

import pytest
from cores import change_signal, copy_of, core_of, rewire
from packages import small_design

from ibldpc.verifying import cosim


@pytest.fixture
def core(need_tool, tmp_path):
    need_tool("iverilog")
    return copy_of(core_of(small_design()), tmp_path)


@pytest.mark.parametrize(
    ("unit", "signal", "expression", "complaint"),
    [
        ("loader", "write_enable", "1", "loader.write_enable is not 0"),
        ("engine", "channel_enable", "1", "engine.channel_enable is not 0"),
        ("framer", "control__ready", "{} | rst", "an input is ready during a reset"),
        ("fetcher", "described__fresh", "0", "may hold a leaf back"),
        ("ledger", "settled", "decided", "would free a slot"),
        ("sequencer", "retired", "{} | rst", "lets go of a slot that it does not hold"),
        ("sequencer", "gives", "{} || retired != 0 && !head_valid", "gives a job for a slot"),
        ("ledger", "bank_free", "4'hf", "miscounts the free banks"),
        ("sequencer", "facts__waits", "{} || !head_valid", "a block that awaits no check"),
        ("sequencer", "following__begins", "1", "mistakes where an iteration begins"),
        ("tracker", "advance", "1", "reads a column before its pending write"),
        ("engine", "keeps", "{} | write_2_valid", "writes a column that no edge has claimed"),
        ("stack_control", "granted", "0", "overwrites a word"),
        (
            "ledger",
            "task_begins",
            "{} | task_state == WORK & !rst",
            "gets a task before it has finished",
        ),
        ("finisher", "finished", "{} | rst", "ends a task that it never got"),
    ],
)
def test_a_broken_rule_is_named(core, unit, signal, expression, complaint):
    change_signal(core, unit, signal, expression)
    (failure,) = cosim(core, simulator="icarus", frames=33, fail_fast=True).failures
    assert failure.problem.startswith("assertion failed: ") and complaint in failure.problem


def test_a_task_that_changes_is_named(core):
    path = core / "rtl" / "ibldpc.v"
    before, bank, after = path.read_text().rpartition("(ledger_task__bank")
    path.write_text(f"{before}{bank} ^ finisher_read_enable{after}")
    (failure,) = cosim(core, simulator="icarus", frames=11, fail_fast=True).failures
    assert "task changes under it" in failure.problem


def test_verilator_names_the_rule_and_the_replay_breaks_it_again(cli, core):
    change_signal(core, "ledger", "bank_free", "4'hf")
    result = cosim(core, frames=5)
    assert "the ledger miscounts the free banks" in result.failures[0].problem
    assert result.divergence is None
    replay = cli(*shlex.split(result.replay.replace("--sim verilator", "--sim icarus"))[1:])
    assert replay.returncode == 1 and "the ledger miscounts" in replay.stdout


def test_an_x_from_the_datapath_is_traced_and_not_blamed_on_the_unit_that_it_reaches(core):
    change_signal(core, "gather_rom", "data", "'bx")
    result = cosim(core, simulator="icarus", frames=1)
    assert "an X hides whether" in result.failures[-1].problem
    assert "leaves the golden trace in iteration 1" in result.divergence


def test_a_core_may_have_the_name_of_one_of_its_units(need_tool):
    need_tool("iverilog")
    assert cosim(core_of(small_design(), name="engine"), simulator="icarus", frames=2).passed


def test_a_core_of_this_release_that_lacks_an_asserted_signal_fails(core):
    path = core / "rtl" / "ibldpc_ledger.v"
    path.write_text(path.read_text().replace("settled", "at_rest"))
    result = cosim(core, simulator="icarus", frames=2)
    (failure,) = result.failures
    assert "no signal ibldpc.ledger.settled" in failure.problem and result.frames == 2


def test_an_earlier_core_with_other_units_is_checked_at_its_ports_with_a_warning(core):
    rewire(core)
    with pytest.warns(UserWarning, match="no signal ibldpc.ledger.* only its ports are checked"):
        assert cosim(core, simulator="icarus", frames=2).passed

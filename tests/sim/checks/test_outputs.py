"""Hard input, soft output and the count of corrections: in the RTL, and with planted faults."""

import re

import pytest
from cores import any_size_design, change_signal, copy_of, core_of, design_of_codes, rewire, wrapped
from packages import small_design, small_family
from receivers import receiver_design
from samples import for_hard_input, reordered, sample_design, standard_frames
from tiny import tiny_code

from ibldpc.base.folder import rtl_files
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.hdl.interface import CoreSpec, read_core
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS, Stimulus
from ibldpc.verifying import cosim, throughput

BOTH = {"soft_output": True, "count_corrections": True}


def with_dependent_rows():
    """Some bits of its information columns are parity bits. It is folded, too."""
    rows = tuple(tuple(Circulant(c, layer * c % 18) for c in range(4)) for layer in range(2))
    graph = graph_of(Code(name="array", z=18, columns=4, rows=rows, core_layers=2))
    assert graph.skipped_bits
    return sample_design([reordered(graph, fold=2)], "sum", iterations=4)


CORES = {
    "columns": lambda: core_of(small_design(disturbed=0.05, iterations=5), **BOTH),
    "passes": lambda: core_of(
        any_size_design("sum", disturbed=0.05, iterations=4), lanes=2, beat=8, **BOTH
    ),
    "hard columns": lambda: core_of(for_hard_input(any_size_design("min-sum"), 9), **BOTH),
    "lean labels": lambda: core_of(
        any_size_design(lean=True, maps=2, disturbed=0.1), soft_output=True
    ),
    "frames": lambda: core_of(standard_frames(), lanes=3, beat=8, **BOTH),
    "hard frames": lambda: core_of(for_hard_input(standard_frames("sum")), lanes=4, **BOTH),
    "hard lookup": lambda: core_of(for_hard_input(small_design(maps=2, lean=True)), beat=8),
    "folded labels": lambda: core_of(
        design_of_codes([get_code("ccsds-tc-128")], "sum", fold=4, lean=True),
        input_format="labels",
        soft_output=True,
    ),
    "planes": lambda: core_of(
        sample_design([nr_graph(2, 20)], "min-sum", iterations=3), beat=8, **BOTH
    ),
    "dependent rows": lambda: core_of(with_dependent_rows(), lanes=3, beat=8, **BOTH),
    "one lane": lambda: core_of(design_of_codes([tiny_code(z=1)]), **BOTH),
    "five bits": lambda: core_of(small_design(bits=5, sets=3), interleave=1, beat=24, **BOTH),
    "receiver": lambda: core_of(
        receiver_design(iterations=2), core="receiver", count_corrections=True, interleave=1
    ),
}
# With these many rounds, each sink of a core with a soft output has been held up alone.
EACH_SINK = 5 * ROUND_BLOCKS


@pytest.fixture(autouse=True)
def icarus(need_tool):
    need_tool("iverilog")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.regress)


@pytest.mark.parametrize(
    ("core", "blocks"),
    [
        ("passes", EACH_SINK),
        ("columns", 12),
        ("hard columns", 12),
        ("hard frames", 4),
        ("planes", 8),
        ("receiver", 4),
    ],
)
def test_the_core_equals_the_golden_model(core, blocks):
    result = cosim(CORES[core](), simulator="icarus", frames=blocks)
    assert result.passed, result.summary()
    if blocks == EACH_SINK:
        assert result.reached.resets and result.reached.stop_causes["limit_failed"]


@pytest.mark.regress
@pytest.mark.parametrize("core", CORES)
def test_it_does_so_under_every_kind_of_traffic(core):
    result = cosim(CORES[core](), frames=35 * ROUND_BLOCKS)
    assert result.passed, result.summary()


@pytest.mark.parametrize("option", BOTH)
def test_each_sink_is_held_up_alone(option):
    spec = CoreSpec(design=small_design(), **{option: True})
    sinks = {name.removeprefix("m_axis_") for name in spec.streams() if name.startswith("m_")}
    stimulus = Stimulus(spec, 1)
    traffics = [stimulus.round(range(n, n + 1)).traffic for n in range(0, 121, ROUND_BLOCKS)]
    assert {each.pressed for each in traffics[:5]} == {"", *sinks}
    assert {each.first for each in traffics} == {"", *sinks}


@pytest.mark.parametrize(
    ("core", "unit", "signal", "expression", "complaint"),
    [
        # The other bank holds the iteration before, or the one after.
        ("passes", "soft_reader", "address", "{} ^ 1", "soft value|holds X"),
        ("passes", "soft_reader", "read_enable", "1", "soft value|holds X"),
        ("passes", "counter", "wrong", "received__negative ^ decisions", "corrected is|holds X"),
        ("columns", "loader", "signs__informed", "{} | ~{{5{{erased}}}}", "corrected is"),
        slow("passes", "soft_output", "busy", "0", "soft|hangs|holds X"),
        slow("passes", "ledger", "counted", "1", "corrected is|holds X"),
        slow("passes", "counter", "adding", "{} & 0", "corrected is"),
        slow("columns", "lane", "deciding_sent", "{} & 3", "soft value"),
        slow("dependent rows", "counter", "not_information_1", "0", "corrected is"),
        slow("hard columns", "loader", "signs__informed", "1", "corrected is"),
    ],
)
def test_a_planted_fault_is_caught(core, unit, signal, expression, complaint, tmp_path):
    broken = copy_of(CORES[core](), tmp_path)
    change_signal(broken, unit, signal, expression)
    result = cosim(broken, simulator="icarus", frames=77, fail_fast=True, netlist=rtl_files(broken))
    assert re.search(complaint, result.failures[0].problem)


@wrapped
@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"m_axis_soft_tdata": "inner_m_axis_soft_tdata ^ 256"}, "soft value is in beat 0, lane 1"),
        ({"m_axis_soft_tlast": "1"}, "1 soft beats came"),
        ({"m_axis_status_tdata": "inner_m_axis_status_tdata ^ 64'd1 << 32"}, "corrected is"),
        slow({"m_axis_soft_tready": "m_axis_data_tready"}, "m_axis_soft changed|soft"),
        # Only a sink that waits for the soft stream brings this one out.
        slow(
            {
                "m_axis_soft_tvalid": "inner_m_axis_soft_tvalid && !inner_m_axis_status_tvalid",
                "m_axis_soft_tready": "m_axis_soft_tready && !inner_m_axis_status_tvalid",
            },
            "hangs",
        ),
    ],
)
def test_a_fault_at_the_new_ports_is_named(fault, complaint, tmp_path):
    broken = copy_of(CORES["columns"](), tmp_path)
    rewire(broken, **fault)
    result = cosim(broken, simulator="icarus", frames=EACH_SINK, fail_fast=True)
    assert re.search(complaint, result.failures[0].problem)


def test_the_model_of_the_cycles_knows_both_options():
    core = CORES["passes"]()
    rtl = throughput(core, simulator="icarus", blocks=5)
    model = throughput(core, engine="model", blocks=5)
    assert model.cycles_per_block == pytest.approx(rtl.cycles_per_block, rel=0.03)
    assert model.latency_cycles == pytest.approx(rtl.latency_cycles, rel=0.03)


def test_each_option_has_only_its_own_rams():
    def rams(design, **options):
        memories = CoreSpec(design=design, **options).core_kind.memories()
        return {each.name: each.bits for each in memories}

    design, lanes = small_design(), small_family().z
    plain = rams(design)
    assert rams(design, soft_output=True).keys() - plain.keys() == {"belief_ram"}
    assert rams(design, count_corrections=True).keys() - plain.keys() == {"sign_ram"}
    assert rams(for_hard_input(design)) == plain | {"channel_ram": lanes + 1}
    assert plain["channel_ram"] == 4 * lanes + 1


def test_a_folder_remembers_its_options():
    spec = read_core(CORES["hard columns"]())
    assert (spec.input_format, spec.soft_output, spec.count_corrections) == ("hard", True, True)

"""Cores with fewer lanes than Z, and beats of any width, against the golden model."""

import pytest
from cores import any_size_design, change_rom_entry, copy_of, core_of
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import for_hard_input, reordered, sample_design
from tiny import tiny_code

from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of
from ibldpc.hdl.interface import read_core
from ibldpc.sim.checks.coverage import STOP_CAUSES
from ibldpc.verifying import cosim


@pytest.fixture(autouse=True)
def icarus(need_tool):
    need_tool("iverilog")


def check(core, frames, **options):
    result = cosim(core, simulator="icarus", frames=frames, **options)
    assert result.passed, result.summary()
    return result


@st.composite
def families(draw):
    """A random family whose parity part is triangular, so that any shifts give a code."""
    z = draw(st.sampled_from([4, 6, 9, 10, 12, 14, 15, 20, 21, 27, 34]))
    information, core, leaves = (
        draw(st.integers(1, 3)),
        draw(st.integers(1, 3)),
        draw(st.integers(0, 2)),
    )
    rows = []
    for layer in range(core + leaves):
        earlier = range(information + min(layer, core))
        columns = (
            set(earlier) if layer == 0 else draw(st.sets(st.sampled_from(earlier), min_size=1))
        )
        columns = sorted({*columns, information + layer})
        rows.append(tuple(Circulant(column, draw(st.integers(0, z - 1))) for column in columns))
    return Code(
        name="random",
        z=z,
        columns=information + len(rows),
        rows=tuple(rows),
        punctured=draw(st.sampled_from([(), (0,)])),
        family=tuple(range(core, len(rows) + 1)) * bool(leaves),
        core_layers=core,
    )


@st.composite
def cores(draw):
    code = draw(families())
    fold = draw(st.sampled_from([1, 1, *(f for f in (2, 3) if code.z % f == 0)]))
    graph = reordered(
        graph_of(code), draw(st.integers(0, 9)), fold=fold, decides_in_core=draw(st.booleans())
    )
    decoder = draw(st.sampled_from(["lookup", "sum", "min-sum"]))
    design = sample_design([graph], decoder, iterations=5, disturbed=0.03, lean=True, maps=1)
    return draw(st.sampled_from([design, design, for_hard_input(design)])), {
        "soft_output": draw(st.booleans()),
        "count_corrections": draw(st.booleans()),
        "lanes": draw(st.integers(1, code.z)),
        "beat": draw(st.sampled_from([8, 16, 24, 40])),
        "interleave": draw(st.integers(1, 3)),
        "framing": draw(st.sampled_from(["tlast", "count"])),
    }


def check_random_core(drawn, frames):
    design, options = drawn
    core = core_of(design, **options)
    assert read_core(core).lane_count <= options["lanes"]
    check(core, frames)


@settings(max_examples=6)
@given(cores())
def test_any_code_fold_and_beat(drawn):
    check_random_core(drawn, 14)


@pytest.mark.regress
@settings(max_examples=40)
@given(cores())
def test_many_codes_folds_and_beats(drawn):
    check_random_core(drawn, 25)


def test_blocks_of_every_size_share_a_core_of_several_passes():
    """Sizes 2 to 6 on one lane: some blocks take turns, some run alone, and some are wide."""
    design = any_size_design(iterations=4, disturbed=0.03, lean=True, maps=1)
    reached = check(core_of(design, lanes=1, beat=8), 44).reached
    assert {each.z for each in reached.selections} == {2, 3, 4, 6}
    assert set(reached.stop_causes) == set(STOP_CAUSES)


def test_a_folded_design_still_takes_labels_a_column_a_beat():
    design = sample_design([reordered(graph_of(tiny_code(z=12)), fold=3)], "sum", iterations=4)
    core = core_of(design, input_format="labels")
    spec = read_core(core)
    assert (spec.lane_count, spec.beat, spec.beat_items) == (4, None, 12)
    check(core, 14)


@pytest.mark.parametrize("scale", [0.05, 0.5])
def test_the_quantizer_follows_the_llr_scale(scale):
    core = core_of(sample_design([graph_of(tiny_code())], iterations=3), llr_scale=scale)
    assert check(core, 12).reached.stop_causes["early_stop"]


def test_the_trace_of_a_core_of_several_passes_follows_it_up_to_the_fault(tmp_path):
    """A map that only late sweeps use, so that the passes before them must all agree."""
    graph = reordered(graph_of(tiny_code(z=12)))
    core = copy_of(core_of(sample_design([graph], lean=True, maps=1), lanes=3), tmp_path)
    for magnitude in range(8):
        change_rom_entry(core, "channel_map_rom", 8 + magnitude, mask=0b100)
    result = cosim(core, simulator="icarus", first=2, frames=1)
    assert "leaves the golden trace in iteration 7," in result.divergence

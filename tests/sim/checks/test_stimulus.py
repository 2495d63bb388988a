from collections import Counter

import numpy as np
import pytest
from cores import any_size_design
from hypothesis import given
from hypothesis import strategies as st
from samples import sample_design

from ibldpc.codes.catalogue import get_code
from ibldpc.design.file.channel import Received
from ibldpc.design.schedule import graph_of
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec, unpack
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.sim.blocks import pack_lanes, selection_of, unpack_lanes
from ibldpc.sim.checks.noise import capacity_ebn0
from ibldpc.sim.checks.regression import rounds_of
from ibldpc.sim.checks.stimulus import Stimulus, kind_of


@given(st.integers(1, 8), st.lists(st.integers(0, 255), min_size=1, max_size=20))
def test_lane_t_is_at_bit_t_times_its_width(bits, values):
    values = [value % (1 << bits) for value in values]
    (word,) = pack_lanes([values], bits)
    assert word == sum(value << bits * lane for lane, value in enumerate(values))
    assert unpack_lanes([word | 1 << bits * len(values)], len(values), bits).tolist() == [values]


def test_capacity_is_the_known_limit_of_bpsk():
    assert capacity_ebn0(1 / 2) == pytest.approx(0.187, abs=0.005)
    assert capacity_ebn0(1 / 3) == pytest.approx(-0.495, abs=0.005)


@pytest.mark.parametrize("name", ["pbrl-1032", "nr-bg2-z16", "nr-bg1-z96", "wifi-1944-r56"])
def test_blocks_converge_at_once_late_and_never(name):
    design = sample_design([graph_of(get_code(name))], iterations=50)
    stimulus = Stimulus(CoreSpec(design=design), seed=1)
    used = {"clean": [], "late": [], "hopeless": []}
    for number in range(250):
        if kind_of(number) in used:
            block, selection = stimulus.block(number), stimulus.selection(number)
            labels = unpack_lanes(block.beats, selection.z, design.channel_bits)
            received = Received(labels[None], np.array([block.empty], dtype=bool))
            decoded = CompiledDecoder(design, selection).decode(received)
            used[kind_of(number)].append(decoded.iterations[0] if decoded.converged[0] else 99)
    assert max(used["clean"]) <= 3
    assert sum(5 <= count <= 50 for count in used["late"]) >= len(used["late"]) / 3
    assert min(used["hopeless"]) == 99


def test_a_block_depends_only_on_the_seed_and_its_number():
    spec = CoreSpec(design=any_size_design())
    whole, part = Stimulus(spec, 1).round(range(11, 22)), Stimulus(spec, 1).round(range(17, 19))
    assert whole.blocks[6:8] == part.blocks
    assert (whole.traffic, whole.doomed) == (part.traffic, part.doomed)
    assert Stimulus(spec, 2).block(17) != part.blocks[0]


def test_rounds_end_in_every_slot():
    """A slot that only its neighbour sets free hangs only when it holds a round's last block."""
    blocks_since_reset, last_slots = 0, set()
    for each in rounds_of(CoreSpec(design=any_size_design()), 1, range(66)):
        blocks_since_reset = len(each.blocks) + (0 if each.doomed else blocks_since_reset)
        last_slots.add((blocks_since_reset - 1) % SLOTS)
    assert last_slots == set(range(SLOTS))


def test_the_first_blocks_have_the_largest_and_the_smallest_size():
    stimulus = Stimulus(CoreSpec(design=any_size_design()), 5)
    assert [stimulus.selection(number).z for number in (0, 1)] == [6, 2]


def test_bad_control_words_are_wrong_in_every_way():
    design = any_size_design()
    stimulus = Stimulus(CoreSpec(design=design), 1)
    seen = Counter()
    for number in range(300):
        control = stimulus.block(number).control
        assert (selection_of(design, control) is None) == (kind_of(number) == "bad control")
        seen.update(unpack(CONTROL_FIELDS, control).items())
    wrong = {"iterations": (0, 13), "layers": (0, 2, 6), "z": (0, 1, 5, 7)}
    assert all(seen[name, value] for name, values in wrong.items() for value in values)

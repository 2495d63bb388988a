from collections import defaultdict

import numpy as np
import pytest
from sampled import RING, TOLERANCE, TREE, label_distribution, sample_steps, shares

from ibldpc.design.evolution.protograph import shaping_members
from ibldpc.design.evolution.sweeps import Sweeps
from ibldpc.designing import make_design
from ibldpc.golden.nodes import check_grid, variable_grid

SWEEPS, EBN0 = 3, 1.0

# These toy graphs are evolved and sampled, and nobody asks them to decode well.
pytestmark = pytest.mark.filterwarnings("ignore:the lookup tables .* fail frames")


def grids_of(design):
    roms = design.tables.sets[0]
    maps = (roms.running_to_check, roms.check_to_running)
    return [
        np.array(variable_grid(roms.extrinsic, 8)),
        np.array(variable_grid(roms.gather, 8)),
        np.array(check_grid(roms.check, 8)),
        *(np.tile(np.r_[table, np.add(table, 8)][:, None], 16) for table in maps),
    ]


def prepared(code):
    design = make_design(code, iterations=SWEEPS, design_ebn0=EBN0)
    design = design.model_copy(update={"stages": ((0, SWEEPS, SWEEPS),) * SWEEPS})
    [member] = shaping_members(design.graphs)
    return design, member, Sweeps([member], SWEEPS, 8, maps_channel=True)


@pytest.mark.parametrize(("code", "repeat_turns"), [(TREE, True), (RING, False)])
def test_agrees_with_the_golden_model_without_cycles(code, repeat_turns):
    design, member, sweeps = prepared(code)
    assert member.repeat_turns == repeat_turns
    evolution = sweeps.evolve([label_distribution(design, EBN0, member.rate)], grids_of(design))

    sampled, graph = defaultdict(list), design.graphs[0]
    deciding = graph.order[member.first_deciding :]
    for step, bits in sample_steps(design, EBN0, member.rate):
        layers = [layer for layer in deciding if step.column in dict(graph.layers[layer])]
        if layers and step.layer == layers[-(step.iteration % 2)]:
            coin_toss = np.r_[0.5, [0] * 7, 0.5, [0] * 7]
            words = (step.to_check, step.to_variable)
            sampled[step.iteration, step.column].append(
                [coin_toss if word is None else shares(word, bits, 8) for word in words]
            )
    evolved = sweeps.deciding_messages(evolution, 0).reshape(-1, 2, 16)
    assert np.mean(list(sampled.values()), axis=1) == pytest.approx(evolved, abs=TOLERANCE)


def test_slopes_predict_a_small_change_of_channel():
    design, member, sweeps = prepared(RING)
    grids = grids_of(design)
    channel, nearby = (label_distribution(design, EBN0 + d, member.rate) for d in (0, 1e-4))
    before, after = (sweeps.evolve([labels], grids) for labels in (channel, nearby))
    by_channel, _ = sweeps.slopes(before, grids, np.ones((1, SWEEPS)))
    predicted = by_channel[0] @ (nearby - channel).ravel()
    assert predicted == pytest.approx((after.errors - before.errors).sum(), rel=1e-3)


@pytest.mark.parametrize("table", range(3))
def test_slopes_predict_a_change_of_one_rare_entry(table):
    design, member, sweeps = prepared(RING)
    grids, channel = grids_of(design), [label_distribution(design, EBN0, member.rate)]
    before = sweeps.evolve(channel, grids)
    _, by_entry = sweeps.slopes(before, grids, np.ones((1, SWEEPS)))
    costs = by_entry[0, table, 12, 12]
    old = grids[table][12, 12]
    grids[table][12, 12] ^= 8
    changed = (sweeps.evolve(channel, grids).errors - before.errors).sum()
    assert changed != 0
    assert costs[old ^ 8] - costs[old] == pytest.approx(changed, rel=0.02)

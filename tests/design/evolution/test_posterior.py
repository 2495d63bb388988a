import numpy as np
import pytest
from sampled import TOLERANCE, TREE, label_distribution, sample_steps, shares

from ibldpc.design.evolution.posterior import Datapath, evolve
from ibldpc.design.evolution.protograph import shaping_members
from ibldpc.designing import make_design


def test_agrees_with_the_golden_model_on_a_tree():
    iterations, ebn0 = 3, 1.0
    design = make_design(TREE, decoder="sum", iterations=iterations, design_ebn0=ebn0)
    [member] = shaping_members(design.graphs)
    tables, [roms] = design.tables, design.tables.sets
    datapath = Datapath(
        tables.steps_per_llr, tables.channel_steps, roms.thresholds, roms.check, roms.steps
    )
    evolved = evolve(member, datapath, label_distribution(design, ebn0, member.rate), iterations)

    replies, errors = [], [[] for _ in range(iterations)]
    rows = zip(design.graphs[0].order, member.rows, strict=True)
    bottom = {column: layer for layer, row in rows for column in row}
    for step, bits in sample_steps(design, ebn0, member.rate):
        if step.to_variable is None:
            replies.append(np.r_[0.5, [0] * 7, 0.5, [0] * 7])
        else:
            replies.append(shares(step.to_variable, bits, 8))
        if step.layer == bottom[step.column] and step.column not in member.leaves:
            errors[step.iteration - 1].append(np.mean((np.array(step.updated) < 0) != bits))
    assert np.mean(replies, axis=0) == pytest.approx(evolved.replies.ravel(), abs=TOLERANCE / 2)
    assert np.mean(errors, axis=1) == pytest.approx(evolved.errors, abs=TOLERANCE / 4)

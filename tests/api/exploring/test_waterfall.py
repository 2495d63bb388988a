import pytest

from ibldpc import make_design
from ibldpc.exploring.waterfall import LimitSimulator
from ibldpc.montecarlo.problem import Designed, Problem
from ibldpc.montecarlo.trials import count_errors


@pytest.mark.parametrize("decoder", ["lookup", "min-sum"])
def test_shared_frames_give_the_counts_of_each_limit_alone(decoder):
    design = make_design("nr-bg2-z4", rates="1/2", decoder=decoder, iterations=14, design_ebn0=2.0)
    assert bool(design.stages) == (decoder == "lookup")
    selection, limits = design.select(), (14, 13, 9, 6, 3)
    simulator = LimitSimulator(Problem(Designed(design, selection)))
    tallies = simulator.tallies(3.0, limits, errors=10**6, frames=2048)
    alone = [
        count_errors(design, selection, 3.0, min_errors=0, max_frames=2048, iterations=limit)
        for limit in limits
    ]
    assert [tallies[limit].errors for limit in limits] == [each.frame_errors for each in alone]
    assert 0 < tallies[14].errors < tallies[3].errors

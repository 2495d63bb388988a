"""A receiver skips the layers whose leaf is empty, and no reply shows it."""

import pytest
from cores import change_signal, copy_of, core_of
from receivers import receiver_design, small_receiver, with_few_rates
from samples import sample_design

from ibldpc.design.schedule import nr_graph
from ibldpc.golden.receiver import combine
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.receiver.blocks import items_of, settings_of
from ibldpc.sim.receiver.stimulus import EMPTIED, ReceiverStimulus
from ibldpc.verifying import cosim, throughput

LAYERS = 12


def short_design(decoder, *, repeat_turns=False, **options):
    """Base graph 2 cut short, at Z = 2, 3 and 4."""
    graph = nr_graph(2, 4)
    cut = {
        "name": "nr-bg2",
        "columns": graph.core_columns + LAYERS - graph.core_layers,
        "layers": graph.layers[:LAYERS],
        "members": graph.members[: LAYERS - graph.core_layers + 1],
        "order": tuple(graph.processed_layers(LAYERS)),
        "repeat_turns": repeat_turns,
    }
    return sample_design([graph.model_copy(update=cut)], decoder, iterations=6, **options)


def receiver(decoder="lookup", lanes=2, interleave=3, **options):
    design = short_design(decoder, disturbed=0.1, **options)
    return core_of(design, core="receiver", lanes=lanes, interleave=interleave)


@pytest.fixture
def only_empty_layers(monkeypatch, need_tool):
    need_tool("iverilog")
    monkeypatch.setattr(ReceiverStimulus, "kinds", ("empty layers",))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.regress)


@pytest.mark.usefixtures("only_empty_layers")
@pytest.mark.parametrize(
    ("options", "blocks"),
    [
        ({"sets": 3}, 6),
        ({"decoder": "min-sum", "lanes": 4}, 6),
        slow({"sets": 3}, 36),
        slow({"sets": 1, "lanes": 4}, 36),
        slow({"sets": 2, "repeat_turns": True, "lanes": 1}, 24),
        slow({"maps": 2, "lean": True, "interleave": 2}, 36),
        slow({"decoder": "sum"}, 36),
        slow({"decoder": "sum", "lean": True, "lanes": 4}, 24),
        slow({"decoder": "min-sum", "interleave": 1}, 24),
    ],
    ids=str,
)
def test_skipping_changes_no_reply(options, blocks):
    result = cosim(receiver(**options), simulator="icarus", frames=blocks)
    assert result.passed, result.summary()


@pytest.mark.usefixtures("only_empty_layers")
@pytest.mark.parametrize(
    ("unit", "signal", "expression"),
    [
        ("skipper", "drops", "{} | visit__has_leaf & visit__leaf == 1"),
        slow("skipper", "opens", "at_top"),
        slow("unroller", "edge__in_last_pass", "1'b1"),
    ],
)
def test_a_fault_in_the_skipping_is_caught(unit, signal, expression, tmp_path):
    core = copy_of(receiver(sets=1) if signal == "opens" else receiver(sets=3), tmp_path)
    change_signal(core, unit, signal, expression)
    assert not cosim(core, simulator="icarus", frames=12, fail_fast=True).passed


@pytest.mark.regress
def test_empty_layers_take_few_cycles(need_tool):
    need_tool("iverilog")
    core = small_receiver()
    stream = {"blocks": 2, "iterations": 4, "simulator": "icarus"}
    sparse = throughput(core, bg=1, k=66, e=72, rv=3, **stream)
    whole = throughput(core, bg=1, k=66, e=198, **stream)
    assert sparse.cycles_per_block < 0.75 * whole.cycles_per_block


def test_the_stimulus_empties_the_first_layer_the_last_and_all():
    spec = CoreSpec(design=receiver_design(), core="receiver")
    stimulus, seen = ReceiverStimulus(spec, 1), set()
    start, period = stimulus.kinds.index("empty layers"), len(stimulus.kinds)
    for block in map(stimulus.block, range(start, start + len(EMPTIED) * period, period)):
        own = settings_of(spec, block.control)
        llrs, earlier = items_of(spec, block.beats, own.e), items_of(spec, block.harq, own.buffer)
        combined = combine(own, llrs.tolist(), earlier.tolist())
        graph = spec.design.graphs[spec.nr_graphs[own.bg, own.z]]
        first_leaf = graph.core_columns - len(graph.punctured) - graph.core_layers
        layers = graph.processed_layers(combined.layers(graph.layer_choices))[: -graph.core_layers]
        starts = [(first_leaf + layer) * own.z for layer in layers]
        empty = [not any(combined.harq()[start : start + own.z]) for start in starts]
        seen.add((empty[0], empty[-1], all(empty)))
    assert {(True, False, False), (False, True, False), (True, True, True)} <= seen


def test_only_a_receiver_whose_graphs_decide_in_the_core_skips():
    def skips(design, core):
        return CoreShape(CoreSpec(design=design, core=core).inner).skips_empty_layers

    design = receiver_design()
    assert skips(design, "receiver")
    assert not skips(design, "decoder")
    assert not skips(with_few_rates(design), "receiver")

import numpy as np
import pytest
from matrices import dense

from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of


@pytest.mark.parametrize("name", ["pbrl-1032", "nr-bg1-z8", "nr-bg2-z8"])
def test_light_layers_go_first_and_the_core_last(name):
    graph = graph_of(get_code(name))
    others = [dict(graph.layers[layer]) for layer in graph.order[: -graph.core_layers]]
    weights = [(len(row.keys() & graph.punctured), len(row)) for row in others]
    assert weights == sorted(weights)
    assert sorted(graph.order[-graph.core_layers :]) == list(range(graph.core_layers))
    assert all(next(iter(row)) >= graph.core_columns for row in others)


def test_a_chain_of_degree_2_columns_stays_in_order():
    assert graph_of(get_code("wifi-648-r12")).order == tuple(range(12))


@pytest.mark.parametrize(
    ("shifts", "fold"), [((0, 1), 2), ((0, 2), 3), ((0, 6), 4), ((0, 4, 6), 12)]
)
def test_a_fold_that_parts_the_sums_gives_the_same_matrix(shifts, fold):
    row = (*(Circulant(0, shift) for shift in shifts), Circulant(1, 5), Circulant(2, 0))
    code = Code(name="sums", z=12, columns=3, rows=(row,), core_layers=1)
    graph = graph_of(code, fold=fold)
    assert (graph.fold, graph.split) == (fold, False)
    folded = dense(graph.as_run().lift("folded", 12 // fold))
    as_the_user_has_it = folded[:, [graph.folded_position(bit) for bit in range(code.n)]]
    assert sorted(as_the_user_has_it.tolist()) == sorted(dense(code).tolist())


@pytest.mark.parametrize(("fold", "copies"), [(1, 2), (2, 2), (3, 1), (4, 1), (12, 0)])
def test_the_sums_that_a_fold_leaves_are_split(fold, copies):
    first = (*(Circulant(0, shift) for shift in (0, 4, 6)), Circulant(1, 5), Circulant(2, 0))
    second = (Circulant(0, 1), Circulant(0, 2), Circulant(2, 3), Circulant(3, 0))
    code = Code(name="sums", z=12, columns=4, rows=(first, second), core_layers=2)
    graph = graph_of(code, fold=fold)
    run = graph.as_run().lift("run", 12 // fold)
    assert (run.columns, run.layers) == ((4 + copies) * fold, (2 + copies) * fold)
    assert not run.has_circulant_sums and sorted(graph.order) == list(range(run.layers))

    encoder = encoder_for(code)
    word = encoder.encode(np.random.default_rng(1).integers(2, size=(1, encoder.k)))[0]
    folded = np.zeros_like(word)
    folded[[graph.folded_position(bit) for bit in range(code.n)]] = word
    assert not (dense(run) @ np.r_[folded, np.tile(folded[:12], copies)] % 2).any()
    assert graph.lift("sums", 12).n == code.n


def test_a_tie_goes_before_its_copys_first_layer_and_away_from_its_column():
    graph = graph_of(get_code("dvbs2-64800-r12"))
    run = graph.as_run()
    met = [{column for column, _ in run.layers[layer]} for layer in graph.order]
    ties = [step for step, layer in enumerate(graph.order) if layer >= graph.core_layers]
    assert len(ties) == 8
    for step in ties:
        assert not any(max(met[step]) in columns for columns in met[:step])
    assert sum(bool(met[step] & (met[step - 1] | met[step + 1])) for step in ties) <= 1

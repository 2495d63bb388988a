import pytest
from matrices import dense

from ibldpc.codes.catalogue import get_code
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
def test_sums_are_folded_by_the_smallest_divisor_that_parts_them(shifts, fold):
    row = (*(Circulant(0, shift) for shift in shifts), Circulant(1, 5), Circulant(2, 0))
    code = Code(name="sums", z=12, columns=3, rows=(row,), core_layers=1)
    graph = graph_of(code)
    assert graph.fold == fold
    folded = dense(graph.as_run().lift("folded", 12 // fold))
    as_the_user_has_it = folded[:, [graph.folded_position(bit) for bit in range(code.n)]]
    assert sorted(as_the_user_has_it.tolist()) == sorted(dense(code).tolist())

"""The plain encoder against H itself, and against the NumPy encoder."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matrices import code_of, satisfies

from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of
from ibldpc.golden.encoder import codeword, encode


def assert_encodes(code):
    bits = np.random.default_rng(0).integers(2, size=len(code.information))
    word = np.array(codeword(code, bits.tolist()))
    assert satisfies(code, word[None])
    assert np.array_equal(word[list(code.information)], bits)
    sent = np.delete(encoder_for(code).encode([bits]).reshape(-1, code.z), code.punctured, axis=0)
    assert encode(code, bits.tolist()) == sent.ravel().tolist()


@pytest.mark.parametrize(
    "name", ["pbrl-1032", "nr-bg1-z384", "nr-bg2-z7", "wifi-648-r56", "ar4ja-1024-r12"]
)
def test_codes_of_the_catalogue_in_a_design_files_order(name):
    code = get_code(name)
    reordered = graph_of(code).lift(name, code.z)
    for layers in {reordered.layer_choices[0], reordered.layers}:
        assert_encodes(reordered.member(layers))
    assert_encodes(code)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_any_matrix_with_sums_of_circulants_and_dependent_checks(data):
    z, columns = data.draw(st.integers(1, 7)), data.draw(st.integers(2, 8))
    blocks = st.builds(Circulant, st.integers(0, columns - 1), st.integers(0, z - 1))
    layers = st.lists(blocks, min_size=1, max_size=6, unique=True).map(tuple)
    rows = tuple(data.draw(st.lists(layers, min_size=1, max_size=5)))
    code = Code(name="test", z=z, columns=columns, rows=rows, core_layers=len(rows))
    assert_encodes(replace(code, information=tuple(encoder_for(code).information_bits.tolist())))


def test_leaves_may_be_shifted():
    shifts = [[1, 2, 0, -1, -1], [3, -1, 1, 4, -1], [0, 2, -1, -1, 2]]
    code = code_of(shifts, 5, information=tuple(range(10)), punctured=(1,), family=(1, 2, 3))
    assert_encodes(replace(code, core_layers=1))


@pytest.mark.parametrize(
    ("information", "bits", "message"),
    [(None, [], "where"), ((0,), [1], "undecided"), ((0, 1, 2), [1, 0, 0], "no codeword")],
)
def test_positions_that_are_no_information_set(information, bits, message):
    with pytest.raises(ValueError, match=message):
        encode(code_of([[0, 0, 0]], 1, information=information), bits)

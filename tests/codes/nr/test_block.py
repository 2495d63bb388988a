import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nr_vectors import VECTORS, digest, unpack, vector_name

from ibldpc.base.errors import InputError
from ibldpc.codes.nr.block import MODULATION_ORDERS, CodeBlock, Transmission


@pytest.mark.parametrize("vector", VECTORS, ids=vector_name)
def test_encoding_and_rate_matching_equal_other_libraries(vector):
    block, transmission, bits = unpack(vector)
    buffers = block.encode(bits)
    assert (block.z, block.start(transmission.rv)) == (vector["z"], vector["k0"])
    assert digest(buffers) == vector["encoded"]
    assert digest(block.rate_match(buffers, transmission)) == vector["rate_matched"]


@given(
    bg=st.sampled_from([1, 2]),
    k=st.integers(1, 700),
    symbols=st.integers(1, 1500),
    rv=st.integers(0, 3),
    qm=st.sampled_from(MODULATION_ORDERS),
    share=st.floats(0.4, 1),
)
def test_recovery_adds_each_llr_where_its_bit_came_from(bg, k, symbols, rv, qm, share):
    block = CodeBlock(bg, k, ncb=int(share * CodeBlock(bg, k).buffer_bits))
    transmission = Transmission(symbols * qm, rv, qm)
    llrs = np.random.default_rng(k).uniform(1, 2, size=(1, transmission.e))
    soft = block.recover(llrs, transmission)
    expected = np.bincount(block.positions(transmission), llrs[0], block.buffer_bits)
    assert np.allclose(soft[0], expected)
    assert not soft[:, block.fillers].any()

    layers = block.layers(transmission)
    decoder_input = block.decoder_input(soft, layers)
    assert decoder_input.shape[1] == block.code.member(layers).sent_bits
    assert np.isclose(decoder_input[np.isfinite(decoder_input)].sum(), llrs.sum())
    assert layers == 4 or decoder_input[:, -block.z :].any()


def test_fillers_beyond_the_last_transmitted_bit_are_known():
    block, transmission = CodeBlock(2, 100), Transmission(40)
    llrs = block.decoder_input(block.recover(np.ones((1, 40)), transmission), 4)[0]
    assert llrs.tolist() == [1] * 40 + [0] * 24 + [np.inf] * 80 + [0] * 72


def test_opposite_certainties_cancel():
    llrs = np.repeat([[np.inf, -np.inf]], 132, axis=1)
    assert not CodeBlock(1, 44).recover(llrs, Transmission(264)).any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: CodeBlock(1, 8449), "1 to 8448"),
        (lambda: CodeBlock(2, 161, z=16), "holds 160"),
        (lambda: CodeBlock(2, 160, ncb=10**6), "Ncb"),
        (lambda: CodeBlock(2, 160, ncb=10), "Ncb"),
        (lambda: Transmission(10, rv=4), "redundancy version"),
        (lambda: Transmission(9, qm=3), "modulation order"),
        (lambda: Transmission(10, qm=4), "multiple"),
    ],
)
def test_impossible_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()

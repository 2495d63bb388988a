"""The plain transmitter against the published vectors and the NumPy chain."""

import hashlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from nr_vectors import VECTORS, unpack, vector_name

from ibldpc.codes.nr.block import MODULATION_ORDERS, CodeBlock, Transmission
from ibldpc.codes.nr.graphs import nr_code
from ibldpc.codes.nr.transport import CRCS
from ibldpc.golden.receiver import Settings
from ibldpc.golden.transmitter import layers_needed, transmit


@pytest.mark.parametrize("vector", VECTORS, ids=vector_name)
def test_published_blocks(vector):
    block, sent, bits = unpack(vector)
    own = Settings(block.bg, block.z, block.k, sent.e, sent.rv, sent.qm, block.ncb)
    matched = transmit(own, block.code.member(layers_needed(own)), bits[0].tolist())
    assert hashlib.sha256(np.packbits(matched)).hexdigest()[:32] == vector["rate_matched"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_any_block_with_any_crc(data):
    bg, z = data.draw(st.sampled_from([1, 2])), data.draw(st.sampled_from([2, 3, 7]))
    k = data.draw(st.integers(1, (22 if bg == 1 else 10) * z))
    qm, field = data.draw(st.sampled_from(MODULATION_ORDERS)), data.draw(st.integers(0, 3))
    sent = Transmission(qm * data.draw(st.integers(1, 90)), data.draw(st.integers(0, 3)), qm)
    ncb = data.draw(st.just(0) | st.integers(k, 50 * z))
    own = Settings(bg, z, k, sent.e, sent.rv, qm, ncb, field)
    assume(own.is_possible())
    bits = np.random.default_rng(k).integers(2, size=k - own.crc_bits, dtype=np.uint8)
    whole = list(CRCS.values())[field - 1].attach(bits) if field else bits
    block = CodeBlock(bg, k, z=z, ncb=ncb or None)
    assert layers_needed(own) == block.layers(sent)
    expected = block.rate_match(block.encode([whole]), sent)[0].tolist()
    for layers in (layers_needed(own), block.code.layers):
        assert transmit(own, block.code.member(layers), bits.tolist()) == expected


def test_wrong_length_and_too_few_layers():
    own, code = Settings(bg=2, z=5, k=50, e=100, crc=1), nr_code(2, 5)
    with pytest.raises(ValueError, match="takes 34 bits"):
        transmit(own, code, [0] * 50)
    with pytest.raises(ValueError, match="needs 12 layers"):
        transmit(own, code.member(11), [0] * 34)

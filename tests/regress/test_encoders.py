"""The encoder on every code of the catalogue, and the transmitter on the published vectors."""

import numpy as np
import pytest
from cores import core_of, design_of_codes
from encoders import any_codes, assert_is_codeword
from hypothesis import given, settings
from hypothesis import strategies as st
from nr_vectors import VECTORS, digest, unpack
from receivers import receiver_design, with_few_rates
from samples import sample_design

from ibldpc.codes.catalogue import families, get_code
from ibldpc.design.schedule import graph_of
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.interface import read_core
from ibldpc.sim.encoder.blocks import make_information_block
from ibldpc.sim.encoder.engine import transmit_rtl
from ibldpc.sim.engine import run_blocks
from ibldpc.sim.receiver.blocks import items_of
from ibldpc.sim.session import build_core
from ibldpc.sim.simulators.runner import read_rtl
from ibldpc.verifying import cosim, throughput

pytestmark = pytest.mark.regress
NR = receiver_design("min-sum", 384)


@pytest.mark.parametrize("family", families(), ids=lambda family: family.pattern)
def test_the_words_of_every_code_satisfy_its_matrix(family, check_core):
    design = NR if family.pattern.startswith("nr") else design_of_codes(map(get_code, family.names))
    core, rng = core_of(design, core="encoder", lanes=64), np.random.default_rng(1)
    spec = read_core(core)
    chosen = [
        each for each in design.selections() if each.layers == len(design.graphs[each.graph].layers)
    ]
    assert len(chosen) == len(family.names)
    codes = list(map(design.code, chosen))
    bits = [rng.integers(2, size=len(code.information)) for code in codes]
    blocks = [
        make_information_block(spec, *each, block_id=number)
        for number, each in enumerate(zip(bits, chosen, strict=True))
    ]
    replies = run_blocks(spec, build_core(spec, read_rtl(core), "verilator"), blocks, None)
    for code, information, reply in zip(codes, bits, replies, strict=True):
        assert_is_codeword(code, information, items_of(spec, reply.beats, code.sent_bits, 1))
    check_core(core, 13)


@settings(max_examples=40)
@given(any_codes(sizes=(1, 5, 16, 24, 33, 48)), st.integers(1, 48), st.sampled_from([8, 16, 40]))
def test_many_random_encoders(code, lanes, beat):
    design = sample_design([graph_of(code)], "min-sum", iterations=2)
    core = core_of(design, core="encoder", lanes=lanes, beat=beat)
    result = cosim(core, frames=13, simulator="icarus")
    assert result.passed, result.summary()


def test_the_transmitter_gives_every_published_vector():
    blocks = []
    for vector in VECTORS:
        fields = {name: vector[name] for name in Settings._fields if name != "crc"}
        blocks.append((Settings(**fields), unpack(vector)[2][0]))
    sent = transmit_rtl(core_of(NR, core="transmitter", lanes=64), blocks)
    assert [digest(bits) for bits in sent] == [vector["rate_matched"] for vector in VECTORS]
    assert len(sent) == 21


def test_the_full_transmitter(check_core):
    check_core(core_of(NR, core="transmitter", lanes=64), 130)


def test_a_transmitter_whose_design_lacks_rates(check_core):
    design = with_few_rates(receiver_design("min-sum", 8))
    check_core(core_of(design, core="transmitter", lanes=3, beat=136, reset="low"), 800)


def test_both_cores_keep_their_speed():
    encoder = throughput(core_of(NR, core="encoder", lanes=64), bg=1, blocks=3)
    block = {"bg": 1, "k": 8224, "e": 8808, "qm": 6, "blocks": 3}
    transmitter = throughput(core_of(NR, core="transmitter", lanes=64), **block)
    assert encoder.cycles_per_block <= 2400 and transmitter.cycles_per_block <= 1500

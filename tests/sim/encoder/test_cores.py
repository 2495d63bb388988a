"""The Verilog of small encoders and transmitters."""

import numpy as np
import pytest
from cores import any_size_design, change_signal, copy_of, core_of
from encoders import any_codes, assert_is_codeword
from flooding_samples import random_flooding_design, small_family
from hypothesis import given, settings
from hypothesis import strategies as st
from receivers import receiver_design
from samples import sample_design

from ibldpc.base.errors import InputError
from ibldpc.decoding import decode
from ibldpc.design.schedule import graph_of
from ibldpc.generating import generate
from ibldpc.hdl.interface import CoreSpec, read_core
from ibldpc.sim.encoder.blocks import make_information_block
from ibldpc.sim.encoder.stimulus import EncoderStimulus
from ibldpc.sim.receiver.blocks import items_of
from ibldpc.verifying import cosim, throughput


@pytest.fixture(autouse=True)
def icarus(need_tool):
    need_tool("iverilog")


def passes(core, frames):
    result = cosim(core, frames=frames, simulator="icarus")
    assert (result.frames, result.mismatches) == (frames, 0), result.summary()
    return result


@settings(max_examples=5)
@given(
    any_codes(),
    st.integers(1, 20),
    st.sampled_from([8, 16, 24]),
    st.sampled_from(["tlast", "count"]),
)
def test_random_matrices_passes_and_beats(code, lanes, beat, framing):
    design = sample_design([graph_of(code)], "min-sum", iterations=2)
    passes(core_of(design, core="encoder", lanes=lanes, beat=beat, framing=framing), 9)


def test_an_encoder_of_many_sizes_meets_every_error_and_a_reset():
    core = core_of(any_size_design(iterations=2), core="encoder", lanes=2, beat=8, reset="low")
    reached = passes(core, 26).reached.as_dict()
    assert set(reached["cases"]) == {"bad control", "too short", "too long"} and reached["resets"]


def test_the_prediction_is_a_codeword_of_the_given_bits():
    spec, rng = CoreSpec(design=any_size_design(), core="encoder"), np.random.default_rng(1)
    for selection in spec.design.selections():
        code = spec.design.code(selection)
        bits = rng.integers(2, size=len(code.information))
        reply = spec.core_kind.predict(make_information_block(spec, bits, selection))
        assert_is_codeword(code, bits, items_of(spec, reply.beats, code.sent_bits, 1))


def test_the_stimulus_sets_the_fields_that_an_encoder_ignores():
    stimulus = EncoderStimulus(CoreSpec(design=any_size_design(), core="encoder"), 1)
    limits = {stimulus.block(number).control >> 8 & 255 for number in range(30)}
    assert 0 in limits and max(limits) > any_size_design().iterations


@pytest.mark.parametrize("options", [{"lanes": 2}, {"beat": 24, "framing": "count"}], ids=str)
def test_a_transmitter_passes_cosim(options):
    passes(core_of(receiver_design(), core="transmitter", **options), 15)


def test_a_wrong_crc_is_caught(tmp_path):
    core = copy_of(core_of(receiver_design(), core="transmitter", lanes=2), tmp_path)
    change_signal(core, "appender", "serial", "{} ^ 8'h1")
    assert "wrong bit" in cosim(core, frames=6, simulator="icarus").failures[0].problem


def test_a_transmitter_computes_only_the_layers_that_it_sends():
    core = core_of(receiver_design(), core="transmitter", lanes=2)
    few, many = (throughput(core, k=60, z=3, e=e, blocks=1, simulator="icarus") for e in (62, 190))
    assert (few.layers, many.layers, few.k) == (4, 46, 60)
    assert few.cycles_per_block < many.cycles_per_block / 2
    assert "iteration" not in few.summary()


def test_a_flooding_design_gets_an_encoder(tmp_path):
    generate(random_flooding_design(small_family(4)), tmp_path, core="encoder")
    assert read_core(tmp_path).core == "encoder"
    passes(tmp_path, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"core": "encoder", "input_format": "llr8"}, "--input llr8 is for a decoder"),
        ({"core": "encoder", "interleave": 1}, "--interleave is for a decoder"),
        ({"core": "encoder", "llr_scale": 0.5}, "--llr-scale is for a decoder"),
        ({"core": "transmitter"}, "a transmitter needs a 5G code"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        generate(any_size_design(), tmp_path, **options)


def test_an_encoder_is_not_asked_to_decode():
    design = any_size_design(iterations=2)
    core = core_of(design, core="encoder", lanes=2, reset="low")
    with pytest.raises(InputError, match="--iterations does not apply to this encoder"):
        throughput(core, iterations=2)
    llrs = np.full((1, design.code(design.select()).sent_bits), 4.0)
    with pytest.raises(InputError, match="generated with --core encoder"):
        decode(core, llrs, engine="rtl")
    transmitter = core_of(receiver_design(), core="transmitter", lanes=2)
    with pytest.raises(InputError, match="generated with --core transmitter"):
        decode(transmitter, np.full((1, 60), 4.0), bg=2, k=18, engine="rtl")

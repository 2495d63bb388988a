"""Cores for codes like DVB's and C2: split sums, a lacking entry, and frames in another order."""

import numpy as np
import pytest
from cores import change_signal, copy_of, core_of, design_of_codes
from dvb import accumulated
from samples import small_dvb_code, small_shortened_code

from ibldpc import decode, encode, make_design
from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.generating import generate
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.encoder.engine import encode_rtl
from ibldpc.verifying import cosim


def passes(core, frames, simulator="icarus"):
    result = cosim(core, frames=frames, simulator=simulator)
    assert (result.frames, result.mismatches) == (frames, 0), result.summary()


DVB, LONG_DVB = small_dvb_code(z=6, q=3, groups=2), small_dvb_code(z=10, q=9, groups=2)
SHORTENED = small_shortened_code(shortened=10, groups=3)


@pytest.mark.parametrize(
    ("codes", "decoder", "tables", "options"),
    [
        ([DVB], "lookup", {"lean": True, "maps": 1}, {}),
        ([DVB], "lookup", {"fold": 2}, {"lanes": 1}),
        ([DVB], "min-sum", {}, {"lanes": 3, "framing": "count"}),
        ([LONG_DVB, DVB], "sum", {"lean": True}, {"lanes": 5, "beat": 8}),
        ([SHORTENED, DVB], "sum", {}, {"beat": 8}),
    ],
    ids=["lean lookup", "folded lookup", "min-sum", "several strips", "shortened"],
)
def test_a_decoder_equals_the_golden_model(need_tool, codes, decoder, tables, options):
    need_tool("iverilog")
    passes(core_of(design_of_codes(codes, decoder, **tables), **options), 15)


@pytest.mark.parametrize(
    ("codes", "options"),
    [
        ([LONG_DVB, DVB, SHORTENED], {"beat": 8}),
        ([SHORTENED, DVB], {"lanes": 2, "beat": 24, "framing": "count"}),
        ([SHORTENED.expanded(), DVB.expanded()], {"beat": 8}),
    ],
    ids=["several strips", "few lanes", "expanded"],
)
def test_an_encoder_equals_the_golden_model(need_tool, codes, options):
    need_tool("iverilog")
    passes(core_of(design_of_codes(codes), core="encoder", **options), 15)


@pytest.mark.parametrize(
    ("unit", "signal"), [("first_lane", "lacks"), ("finisher", "first_pass_0")], ids=str
)
def test_an_entry_that_does_not_lack_is_caught(need_tool, tmp_path, unit, signal):
    need_tool("iverilog")
    core = copy_of(core_of(design_of_codes([DVB], "sum")), tmp_path)
    change_signal(core, "engine" if unit == "first_lane" else unit, signal, "1'b0")
    assert not cosim(core, frames=25, simulator="icarus", fail_fast=True).passed


def test_both_ends_take_a_short_dvb_frame():
    design = design_of_codes([get_code("dvbs2-16200-r35")], "sum", lean=True, iterations=2)
    passes(core_of(design, lanes=12), 3, "verilator")
    encoder = core_of(design, core="encoder", lanes=45)
    passes(encoder, 3, "verilator")
    bits = np.random.default_rng(1).integers(2, size=(1, 9720), dtype=np.uint8)
    sent = encode_rtl(encoder, design.select(), bits)
    assert (sent[0] == accumulated("dvbs2-16200-r35", bits[0])).all()


def test_a_split_code_keeps_the_ports_of_a_folded_one():
    split, folded = (design_of_codes([get_code("ccsds-tc-128")], fold=fold) for fold in (1, 2))
    assert (split.lanes, folded.lanes) == (16, 8)
    for options in ({}, {"lanes": 8}, {"input_format": "labels", "lanes": 8}):
        assert (
            CoreSpec(design=split, **options).ports() == CoreSpec(design=folded, **options).ports()
        )


def test_a_split_code_takes_labels_in_several_passes(need_tool):
    need_tool("iverilog")
    passes(core_of(design_of_codes([get_code("ccsds-tc-128")]), input_format="labels", lanes=4), 3)


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (DVB, {"input_format": "labels"}, "not whole block columns"),
        (SHORTENED, {"llr_scale": 1 / 64}, "as certain as a shortened bit"),
    ],
)
def test_options_that_cannot_carry_such_frames_are_refused(tmp_path, code, options, message):
    with pytest.raises(InputError, match=message):
        generate(design_of_codes([code]), tmp_path, **options)


@pytest.mark.filterwarnings("ignore:density evolution stalls", "ignore:the flooding tables")
@pytest.mark.parametrize("code", [DVB, SHORTENED], ids=["dvb", "shortened"])
def test_a_flooding_design_takes_such_frames(code):
    design = make_design(code, decoder="flooding", iterations=4)
    bits = np.random.default_rng(1).integers(2, size=(3, len(code.information)))
    assert (decode(design, 6.0 - 12.0 * encode(design, bits)).bits == bits).all()

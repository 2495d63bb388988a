"""The DVB and CCSDS codes, and both encoders, against what their standards say."""

from dataclasses import replace

import numpy as np
import pytest
from dvb import accumulated

from ibldpc.codes.catalogue import get_code, group_names
from ibldpc.codes.encoder import Encoder, encoder_for
from ibldpc.codes.frames import frames_of
from ibldpc.codes.matrix import ones_of
from ibldpc.golden import encoder as golden

DVB = [name for group in ("dvbs2", "dvbs2x", "dvbt2") for name in group_names(group)]
QUICK = ("dvbs2-16200-r35", "dvbs2x-16200-r32_45", "dvbt2-16200-r56")
# The first rows of B(1,1) and B(1,2) in CCSDS 131.0-B's generator of C2.
C2_FIRST_ROWS = (
    "55BF56CC55283DFEEFEA8C8CFF04E1EBD9067710988E25048D67525426939E20"
    "68D2DC6FCD2F822BEB6BD96C8A76F4932AAE9BC53AD20A2A9C86BB461E43759C",
    "6855AE08698A50AA3051768793DC238544AF3FE987391021AAF6383A6503409C"
    "3CE971A80B3ECE12363EE809A01D91204F1811123EAB867D3E40E8C652585D28",
)


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.regress) for name in DVB],
)
def test_both_encoders_follow_the_accumulate_rule(name):
    code = get_code(name)
    encoder = encoder_for(code)
    bits = np.random.default_rng(1).integers(2, size=(2, encoder.k))
    expected = [accumulated(name, frame).tolist() for frame in bits]
    assert frames_of(code, encoder.encode(bits)).tolist() == expected
    assert [golden.encode(code, frame) for frame in bits] == expected


def test_the_expanded_matrix_is_the_same_code():
    code = get_code("dvbs2-16200-r89")
    flat = code.expanded()
    assert np.array_equal(ones_of(flat).places(), ones_of(code).places())
    bits = np.random.default_rng(2).integers(2, size=(1, 14400))
    assert np.array_equal(Encoder(flat).encode(bits)[0], accumulated(code.name, bits[0]))


def test_c2_has_the_earliest_information_set():
    code = get_code("ccsds-c2")
    chosen = Encoder(replace(code, information=None))
    assert tuple(chosen.information_bits) == code.information
    assert (chosen.k, chosen.rank) == (7156, 1020)


def test_shortened_c2_has_the_standards_generator():
    code = get_code("ccsds-c2-8160")
    whole = replace(code, shortened=0, information=tuple(range(7154)))
    firsts = Encoder(whole).encode(np.arange(7154) == 511 * np.arange(14)[:, None])
    first_rows = firsts[:, 7154:].reshape(14, 2, 511)
    assert [f"{int(''.join(map(str, row)), 2):X}" for row in first_rows[0]] == list(C2_FIRST_ROWS)
    # Only one generator of circulants has a 0 at the end of every first row.
    assert not first_rows[:, :, -1].any()

    encoder = encoder_for(code)
    assert (encoder.k, code.sent_bits, encoder.rank) == (7136, 8160, 1020)
    bits = np.random.default_rng(3).integers(2, size=(4, 7136))
    for frame, sent in zip(bits, frames_of(code, encoder.encode(bits)), strict=True):
        ones = (divmod(bit + 18, 511) for bit in np.flatnonzero(frame))
        parity = sum(np.roll(first_rows[column], lane, axis=1) for column, lane in ones) % 2
        assert sent.tolist() == golden.encode(code, frame) == [*frame, *parity.ravel(), 0, 0]

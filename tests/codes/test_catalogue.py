from fractions import Fraction

import numpy as np
import pytest
from matrices import satisfies

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import code_names, get_code, group_names
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.graphs import LIFTING_SIZES, base_graph
from ibldpc.codes.properties import four_cycles
from ibldpc.codes.source import load_code


def test_the_catalogue_is_complete():
    assert len(set(code_names())) == 1 + 2 * 51 + 12 + 6 * 19 + 3 + 2 + 9 + 70
    assert (len(LIFTING_SIZES), LIFTING_SIZES[-1]) == (51, 384)
    assert [sum(map(len, base_graph(bg))) for bg in (1, 2)] == [316, 197]


def test_every_single_rate_code_has_the_length_and_rate_of_its_name():
    rng = np.random.default_rng(0)
    for name in code_names():
        if name.startswith(("nr", "pbrl", "dvb", "ccsds-c2", "ar4ja-16384")):
            continue
        code = get_code(name)
        encoder, parts = encoder_for(code), name.split("-")
        if name.startswith("ccsds"):
            assert (code.n, encoder.k) == (int(parts[2]), int(parts[2]) // 2)
        else:
            assert Fraction(encoder.k, code.sent_bits) == Fraction(*map(int, parts[2][1:3]))
            assert int(parts[1]) == (encoder.k if name.startswith("ar4ja") else code.n)
        assert satisfies(code, encoder.encode(rng.integers(2, size=(2, encoder.k))))


@pytest.mark.regress
@pytest.mark.parametrize("name", group_names("ar4ja-16384"))
def test_the_longest_ar4ja_codes_encode(name):
    code = get_code(name)
    assert Fraction(16384, code.sent_bits) == Fraction(*map(int, name[-2:]))
    bits = np.random.default_rng(0).integers(2, size=(2, 16384))
    assert satisfies(code, encoder_for(code).encode(bits))


def test_dvb_codes_have_their_length_and_come_by_length_and_rate():
    for group in ("dvbs2", "dvbs2x", "dvbt2"):
        codes = [get_code(name) for name in group_names(group)]
        sizes = [(-code.n, len(code.information)) for code in codes]
        assert sizes == sorted(sizes)
        for code in codes:
            _, length, rate = code.name.split("-")
            assert code.n == int(length)
            # The short frames of S2 and T2 are named for a rate that they only come near.
            if code.n > 16200 or "_" in rate:
                above, below = rate[1:].split("_") if "_" in rate else (rate[1], rate[2:])
                assert Fraction(len(code.information), code.n) == Fraction(int(above), int(below))


def test_the_start_of_a_name_stands_for_its_codes():
    sizes = {"DVBS2": 21, "dvbs2-16200": 10, "dvbs2x": 34, "dvbt2": 15, "wifi": 12, "ar4ja-4096": 3}
    assert {name: len(group_names(name)) for name in sizes} == sizes
    for name in ("ccsds-c2", "nr", "nr-bg1", "dvb", "dvbs2-", "dvbs2-162", "wifi-648-r12", ""):
        assert group_names(name) == ()


def test_pbrl_has_the_sixteen_rates_of_the_paper():
    code = get_code("pbrl-1032")
    assert list(code.rates(1032).values()) == [Fraction(8, 7 + r) for r in range(2, 18)]
    assert (code.n, code.m, code.edges, four_cycles(code)) == (3225, 2193, 16254, 0)


def test_wimax_shifts_scale_except_at_rate_23a():
    assert get_code("wimax-576-r12").rows[0][0] == (1, 94 * 24 // 96)
    assert get_code("wimax-576-r23a").rows[1][1] == (4, 36 % 24)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("wifi-648-r13", {}, "; the catalogue has wifi-N-rR: .*R = 12, 23, 34, 56$"),
        ("wifi-576-r12", {}, "; the catalogue has wifi-N-rR"),
        ("wimax-576-r23", {}, "; the catalogue has wimax-N-rR"),
        ("ar4ja-2048-r12", {}, "; the catalogue has ar4ja-K-rR: .*K = 1024"),
        ("ccsds-tm-128", {}, "; the catalogue has ccsds-tc-N"),
        ("dvbs2-16200-r910", {}, "; the catalogue has dvbs2-N-rR"),
        ("dvbs2x-64800-r1_2", {}, "; the catalogue has dvbs2x-N-rA_B"),
        ("dvbt2-64800-r14", {}, "; the catalogue has dvbt2-N-rR"),
        ("dvb-s2-64800-r35", {}, "did you mean dvbs2-64800-r35"),
        ("dvbs2-16200", {}, "stands for a group of 10 codes; .* such as dvbs2-16200-r14"),
        ("atsc3-64800-r35", {}, "; the catalogue has only .* give a matrix file"),
        ("wfii-648-r12", {}, "did you mean wifi-648-r12"),
        ("WiFi_648_12", {}, "did you mean wifi-648-r12"),
        ("arja-1024-r45", {}, "did you mean ar4ja-1024-r45"),
        ("prbl1032", {}, "did you mean pbrl-1032"),
        ("nr", {"z": 1}, "nr stands for 102"),
        ("nr-bg3-z16", {}, "no base graph 3"),
        ("nr-bg1-z17", {}, "no lifting size 17"),
        ("pbrl-1032", {"z": 44}, "lifting size 43"),
        ("pbrl-1032", {"puncture": "0"}, "for matrix files"),
        ("missing.alist", {}, "cannot read matrix file"),
    ],
)
def test_a_bad_name_is_explained(name, options, message):
    with pytest.raises(InputError, match=message):
        load_code(name, **options)

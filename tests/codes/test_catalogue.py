from fractions import Fraction

import numpy as np
import pytest
from matrices import satisfies

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import code_names, get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.graphs import LIFTING_SIZES, base_graph
from ibldpc.codes.properties import four_cycles
from ibldpc.codes.source import load_code


def test_the_catalogue_is_complete():
    assert len(set(code_names())) == 1 + 2 * 51 + 12 + 6 * 19 + 3 + 3
    assert (len(LIFTING_SIZES), LIFTING_SIZES[-1]) == (51, 384)
    assert [sum(map(len, base_graph(bg))) for bg in (1, 2)] == [316, 197]


def test_every_single_rate_code_has_the_length_and_rate_of_its_name():
    rng = np.random.default_rng(0)
    for name in code_names():
        code = get_code(name)
        if code.family:
            continue
        encoder, parts = encoder_for(code), name.split("-")
        if name.startswith("ccsds"):
            assert (code.n, encoder.k) == (int(parts[2]), int(parts[2]) // 2)
        else:
            assert Fraction(encoder.k, code.sent_bits) == Fraction(*map(int, parts[2][1:3]))
            assert int(parts[1]) == (encoder.k if name.startswith("ar4ja") else code.n)
        assert satisfies(code, encoder.encode(rng.integers(2, size=(2, encoder.k))))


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
        ("ar4ja-4096-r12", {}, "; the catalogue has ar4ja-1024-rR: .*k = 1024"),
        ("ccsds-tm-128", {}, "; the catalogue has ccsds-tc-N"),
        ("dvbs2-64800-r35", {}, "; the catalogue has only .* give a matrix file"),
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

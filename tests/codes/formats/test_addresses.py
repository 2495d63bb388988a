"""DVB codes in users' files: address tables, and matrices that have their structure."""

from dataclasses import replace

import numpy as np
import pytest
from dvb import address_table
from matrices import as_people_save, damaged, saved
from scipy import sparse

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import code_names, get_code
from ibldpc.codes.formats.matrices import parse_matrix
from ibldpc.codes.formats.sparse import alist_text
from ibldpc.codes.matrix import ones_of

NAME = "dvbs2-16200-r14"
CODE = get_code(NAME)
Q, LINES = address_table(NAME)
SMALL = "# n = 2520\n0 517 1001 302 745\n1 230 864\n2 409 1077\n0 95 688\n"


def table(lines):
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def padded(filler):
    return [line + [filler] * (12 - len(line)) for line in LINES]


def read(content, name=NAME, **options):
    return parse_matrix(content.encode() if isinstance(content, str) else content, name, **options)


TABLE = table(LINES)
COUNTED = [[len(line), *whole] for line, whole in zip(LINES, padded(0), strict=True)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("# n = 16200, k = 3240, q = 36; n - k = 12960\n" + TABLE, {}),
        ("Table C.1: Rate 1/4 (Nldpc = 16 200)\n" + TABLE, {}),
        (TABLE + "% q=36\n", {"z": 360, "puncture": "none"}),
        (table(LINES[:4]) + "\n" + table(LINES[4:]), {"reading": "n=16200"}),
        ("# for n = 16200, not n = 64800\n" + TABLE, {"reading": "Q = 36"}),
        (table(padded("NaN")), {"reading": "q=36"}),
        (f"q = 36\naddresses = {LINES}\n", {}),
        (f"tab[9][13] = {COUNTED};".replace("], ", "],\n"), {"reading": "q=36"}),
        (saved(np.save, np.array(padded(-1))), {"reading": "n=16200"}),
    ],
    ids=range(9),
)
def test_a_table_is_the_catalogues_code(content, options):
    assert read(content, **options) == CODE


# The lines of rate 4/5 all have three addresses, like a list of shifts.
@pytest.mark.parametrize(
    "name",
    [
        name if name == "dvbs2-16200-r45" else pytest.param(name, marks=pytest.mark.regress)
        for name in code_names()
        if name.startswith("dvb")
    ],
)
def test_every_dvb_table_is_recognised(name):
    assert read(f"# n = {name.split('-')[1]}\n" + table(address_table(name)[1]), name) == get_code(
        name
    )


def test_a_table_as_people_save_it():
    code = read(SMALL)
    assert (code.n, code.layers, code.interleaved) == (2520, 3, True)
    for content in as_people_save(SMALL.partition("\n")[2]):
        assert read(content, reading="q=3") == code


@pytest.mark.parametrize(
    ("content", "reading", "message"),
    [
        (TABLE, None, "does not tell its length; .*--reading n=16200"),
        ("# n = 16200, n = 64800\n" + TABLE, None, "does not tell its length"),
        ("# n = 16200, k = 3240\n" + table(LINES[1:]), None, "its 8 lines .* make k = 2880"),
        ("# n = 16200\n" + TABLE, "q=35", "do not fit n = 16200 and q = 35"),
        (TABLE, "n=16000", "do not fit n = 16000"),
        (TABLE, "q=1", "q of 2 or more"),
        (TABLE, "q=30", r"line \d has the address \d+, outside 0 to 10799"),
        (TABLE, "q=999999999", "past the limit"),
        (TABLE + "5 7 5\n", "q=36", "line 10 is no list of different addresses"),
        (table(padded(0)), "q=36", "pad them with -1"),
        ("," + TABLE.replace(" ", ","), "q=36", "line 1 begins with an empty cell"),
        (TABLE, "q=36,base", "cannot be both"),
    ],
    ids=range(12),
)
def test_a_doubtful_table_is_refused(content, reading, message):
    with pytest.raises(InputError, match=message):
        read(content, reading=reading)


def test_a_length_far_beyond_the_addresses_gets_a_warning():
    with pytest.warns(UserWarning, match="addresses reach only"):
        read(TABLE, reading="n=64800")


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_table_never_crashes():
    for content in damaged([SMALL.encode()], 300):
        try:
            assert read(content).n > 0
        except InputError:
            continue


def test_the_structure_is_found_in_a_sparse_matrix():
    code = read(SMALL)
    ones = ones_of(code)
    matrix = sparse.coo_array((np.ones_like(ones.bits), (ones.checks, ones.bits)))
    forms = (
        alist_text(ones),
        alist_text(ones.transposed()),
        table(zip(ones.checks + 1, ones.bits + 1, strict=True)),
        saved(sparse.save_npz, matrix.tocsr()),
    )
    for content in forms:
        assert read(content) == read(content, z=360) == code
    flat = read(forms[0], z=1)
    assert (flat.z, flat.interleaved) == (1, False)
    assert np.array_equal(ones_of(flat).places(), ones.places())
    assert read(SMALL, z=1) == flat
    assert read(forms[0], puncture="0-9") == replace(flat, punctured=tuple(range(10)))

    # One moved entry makes it another code.
    ones.bits[7] = (ones.bits[7] + 1) % 360
    assert read(alist_text(ones)).z == 1

import json
import pickle
import warnings
from dataclasses import replace
from itertools import count, permutations

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from matrices import as_people_save, code_of, damaged, dense, saved

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.formats import arrays
from ibldpc.codes.formats.grids import base_matrix_text
from ibldpc.codes.formats.matrices import parse_matrix
from ibldpc.codes.formats.sparse import alist_text
from ibldpc.codes.matrix import ones_of

pytestmark = pytest.mark.filterwarnings("error")

SHIFTS = [[0, 3, -1, 4, 1, 0, -1], [2, -1, 1, 0, -1, 0, 0], [-1, 4, 2, 3, 1, -1, 0]]
CODE = code_of(SHIFTS, 5)
H = dense(CODE)


def table(rows, between=" ", end="\n"):
    return "".join(between.join(map(str, row)) + end for row in rows)


def alist(matrix, padded=False):
    sides = [[(np.flatnonzero(row) + 1).tolist() for row in side] for side in (matrix.T, matrix)]
    widths = [max(map(len, side)) for side in sides]
    lists = [
        row + [0] * padded * (width - len(row))
        for side, width in zip(sides, widths, strict=True)
        for row in side
    ]
    return table([matrix.shape[::-1], widths, matrix.sum(axis=0), matrix.sum(axis=1), *lists])


def entries(shifts):
    return [[i, j, s] for i, row in enumerate(shifts) for j, s in enumerate(row) if s >= 0]


def read(content, **options):
    return parse_matrix(
        content.encode() if isinstance(content, str) else content, "test", **options
    )


BASE = table(SHIFTS)
SPARSE = scipy.sparse.csc_array(H.astype(float))
EDGES = np.argwhere(H)
FILES = {
    "alist": alist(H),
    "padded alist": alist(H, padded=True),
    "transposed alist": alist(H.T),
    **{f"header {order}": table([order]) + BASE for order in permutations((3, 7, 5))},
    "header of Z": f"5\n{BASE}",
    "header on three lines": f"7\n3\n5\n{BASE}",
    "header of expanded sizes": f"35 20 5\n{BASE}",
    "dashes": "3 7 5\n" + BASE.replace("-1", "-"),
    "Z line": f"# Z = 5\n{BASE}",
    "dense": table(H),
    "dense with sizes": "15 35\n" + table(H),
    "digits": table(H, ""),
    "savetxt": saved(np.savetxt, H),
    "pandas": table([["", *range(35)], *([i, *row] for i, row in enumerate(H))], ","),
    "MATLAB": "Z = 5;\nH = [ ...\n" + table(SHIFTS, end="; % layer\n") + "];\nv = [1 2];\n",
    "MATLAB on one line": "[" + table(H, ", ", "; ") + "]",
    "Python": f"z = 5\nbase = np.array({SHIFTS}, dtype=int)",
    "C": "// Z = 5\nint h[3][7] = " + str(SHIFTS).replace("[", "{").replace("]", "}\n") + ";",
    "JSON": json.dumps(H.tolist(), indent=1),
    "npy": saved(np.save, H.astype(bool)),
    "Fortran npy": saved(np.save, np.asfortranarray(H, dtype=">f4")),
    "mat": saved(scipy.io.savemat, {"G": np.eye(3), "H": H, "note": "text", "s": {"a": 1}}),
    "sparse mat": saved(scipy.io.savemat, {"pcm": SPARSE}, do_compression=True),
    "logical mat": saved(scipy.io.savemat, {"H": SPARSE.astype(bool)}),
    "base mat": saved(scipy.io.savemat, {"B": np.array(SHIFTS, dtype=float), "Z": 5}),
    **{
        f"npz {form}": saved(scipy.sparse.save_npz, SPARSE.asformat(form))
        for form in ("csr", "csc", "coo")
    },
    "npz of arrays": saved(np.savez, B=SHIFTS, Z=5, note="text"),
    "edges from 0": table(EDGES),
    "edges from 1, downwards": table(EDGES[::-1] + 1),
    "edges under their sizes": table([H.shape, *EDGES + 1]),
    "edges by column": "col,row\n" + table(EDGES[:, ::-1], ","),
    "edges in an array": saved(np.save, EDGES),
    "ones": table([*edge, 1] for edge in EDGES + 1),
    "ones under their sizes": table([[*H.shape, len(EDGES)], *([*edge, 1] for edge in EDGES)]),
    "shifts": "Z = 5\nrow,column,shift\n" + table(entries(SHIFTS), ","),
    "shifts among notes": "Z = 5\nid;shift;row;col;note\n"
    + table(([n, s, i, j, "is fine"] for n, (i, j, s) in enumerate(entries(SHIFTS))), ";"),
    "shifts from 1": "3 7 5\n" + table(np.add(entries(SHIFTS), [1, 1, 0])),
    "shifts by column": "# Z = 5\n# col row shift\n"
    + table([j, i, s] for i, j, s in entries(SHIFTS)),
    **{f"blanks {s!r}": "Z = 5\n" + table(SHIFTS, s).replace("-1", "") for s in ",;\t"},
    "blanks under a header": "3,7,5,,,,\n" + table(SHIFTS, ",").replace("-1", ""),
    "blanks for zeros": table(H, ",").replace("0", ""),
    "two tabs": "Z = 5\n" + table(SHIFTS, "\t\t"),
    "market": saved(scipy.io.mmwrite, SPARSE),
    "market pattern": saved(scipy.io.mmwrite, SPARSE, field="pattern"),
    "market array": saved(scipy.io.mmwrite, H.astype(int)),
}


@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_code_and_its_circulants(form):
    assert read(FILES[form]) == CODE


@pytest.mark.parametrize(
    "text", [alist(H), f"3 7 5\n{BASE}", table(H), table(H.astype(float)), table(EDGES)]
)
def test_files_as_people_save_them(text):
    for content in as_people_save(text):
        assert read(content) == CODE, content[:200]


def test_options_supply_what_a_file_lacks():
    assert read(BASE, z=5, puncture="0, 5-6") == replace(CODE, punctured=(0, 5, 6))
    assert read(saved(np.save, SHIFTS), z=5, puncture=[1]).punctured == (1,)
    assert read(f"7 3 5\n{BASE}\n0 1 1 1 1 1 0\n").punctured == (0, 6)
    assert read(f"7 3 5\n{BASE}\n0 1 1 1 1 1 0\n", puncture="none").punctured == ()
    assert read(f"7 3 5\n{BASE}punctured: 2 3\n").punctured == (2, 3)
    assert read(alist(H), z=1) == CODE.expanded()


@pytest.mark.parametrize("plus", ["+", "&", " + "])
def test_sums_of_circulants(plus):
    code = read(f"1 4 8\n0{plus}3 2 1{plus}2{plus}5 7\n")
    assert code.rows == (((0, 0), (0, 3), (1, 2), (2, 1), (2, 2), (2, 5), (3, 7)),)


@pytest.mark.parametrize("name", ["ccsds-tc-128", "ar4ja-1024-r45", "wifi-648-r56"])
def test_exports_read_back(name):
    code = get_code(name)
    expected = dense(code)
    assert alist_text(ones_of(code)) == alist(expected, padded=True)
    for text in (alist_text(ones_of(code)), base_matrix_text(code)):
        assert read(text).z == code.z
        assert np.array_equal(dense(read(text)), expected)
    assert read(base_matrix_text(code)).punctured == code.punctured


ARRAY_CODE = dense(code_of([[0, 0, 0, 0], [0, 1, 2, 3]], 5))


@pytest.mark.parametrize(
    ("content", "z", "shapes"),
    [
        (f"{BASE}0 1 1 1 1 1 1\n", 5, {"puncture-line": (15, 35), "no-puncture-line": (20, 35)}),
        ("2 4 5\n1 0 1 1\n0 1 1 0\n", None, {"base": (10, 20), "dense": (2, 4)}),
        (table(ARRAY_CODE.T), None, {"transposed": (10, 20), "as-written": (20, 10)}),
        (BASE, 3, {"modulo": (9, 21)}),
        (table(H), 4, {"base": (60, 140)}),
    ],
)
def test_two_readings_name_the_flag_that_decides(content, z, shapes):
    for reading, shape in shapes.items():
        with pytest.raises(InputError, match=f"--reading {reading}"):
            read(content, z=z)
        assert dense(read(content, z=z, reading=reading)).shape == shape


def test_one_of_several_variables_must_be_named():
    content = saved(scipy.io.savemat, {"A": H, "B": ARRAY_CODE})
    with pytest.raises(InputError, match=r"'A', 'B'.*--reading"):
        read(content)
    assert read(content, reading="A") == CODE


def test_a_doubtful_alist_and_empty_rows_give_warnings():
    with pytest.warns(UserWarning, match="--reading as-written"):
        assert read(alist(ARRAY_CODE.T)).n == 20
    with pytest.warns(UserWarning, match="square"):
        read(alist(np.eye(4, dtype=int)))
    with pytest.warns(UserWarning, match="5 rows of only zeros"):
        assert read(BASE + "-1 " * 7, z=5) == CODE


def test_labels_that_would_pass_for_shifts_give_a_warning():
    with pytest.warns(UserWarning, match="first row counts 0, 1, 2"):
        read(table([range(7), *SHIFTS], ","), z=9)
    with pytest.warns(UserWarning, match="first column counts 1, 2, 3"):
        read(table([[n, *row] for n, row in enumerate([*SHIFTS, SHIFTS[0]], 1)], ","), z=9)


LITERAL = f"Z = 5;\nH = [{BASE}];\n"


@pytest.mark.parametrize("change", ["H = H - 1;", "H(1,1) = 4;", "x = 1; H[0][0] += 1", "H = H';"])
def test_a_program_that_changes_the_matrix_is_refused(change):
    with pytest.raises(InputError, match="line 6 computes with H"):
        read(LITERAL + change)


@pytest.mark.parametrize("line", ["H = sparse(H);", "H = np.array(H, dtype=int)", "G = H - 1;"])
def test_a_program_that_keeps_the_matrix_is_read(line):
    assert read(LITERAL + line) == CODE


def test_a_line_on_puncturing_is_used_or_warned_of():
    assert read(f"punctured: 0 1 # never sent\n{BASE}", z=5).punctured == (0, 1)
    for lines in ("punctured = [1 2];", "# punctured: 2 (columns)", "punctured: 0\npunctured: 1"):
        with pytest.warns(UserWarning, match="--puncture"):
            read(f"{lines}\n{LITERAL}")
        assert read(f"{lines}\n{LITERAL}", puncture="3").punctured == (3,)


MARKET = "%%MatrixMarket matrix coordinate integer general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        (BASE, "add --z"),
        ("2 1 16\n1 2\n1 1\n2\n1 7\n1 9\n1 7 2 9\n", r"non-binary.*GF\(16\)"),
        (f"{MARKET}1 2 2\n1 1 1\n1 2 3\n", "non-binary"),
        ("1000000000 500000000\n3 6\n", "past the limit"),
        (f"1000000000 3 5\n{BASE}", "past the limit"),
        (f"{MARKET}3 1000000000 1\n1 1 1\n", "past the limit"),
        (f"3 7 9000\n{BASE}", "outside the limits"),
        ("1 " * 600, "degree limit"),
        (FILES["npy"].replace(b"35), }        ", b"1000000000), }"), "cut short"),
        (alist(H)[:-20], "cut short"),
        (alist(H).replace("\n1 9\n", "\n2 9\n"), "halves disagree"),
        (f"4 7 5\n{BASE}", "does not match"),
        (f"3 7 5\n{BASE}".replace("0 3 -1", "0 3x -1"), "line 2 holds '3x'"),
        (f"3 7 5\n{BASE}".replace("2 -1 1", "2 1"), "line 3 has 6 entries"),
        (f"3 7 5\n{BASE}".replace("0 3 -1", "0 3+3 -1"), "twice"),
        (table(SHIFTS, ",").replace("3,-1,4", "3,,4"), "line 1 has an empty cell"),
        (f"Z = 1000000000\n{BASE}", "1000000000 is outside the limits"),
        (table([["#N/A", 0], *EDGES[1:]], ","), "line 1 holds '#N/A'"),
        ("1 1 0 0\n1 0 1 0\n", "bit 3 is in no check"),
        (f"H = [{BASE}] - 1;", "computes with the matrix"),
        (saved(np.save, np.array([{}, {}])), "not real numbers"),
        (pickle.dumps(H), "not text"),
        (FILES["mat"][:124] + b"\0\2IM", "7.3"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_bad_file_is_explained(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_matlab_file_may_not_unpack_past_the_limit(monkeypatch):
    monkeypatch.setattr(arrays, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read(FILES["sparse mat"])


@pytest.mark.parametrize("copies", [3000, pytest.param(60000, marks=pytest.mark.regress)])
def test_damaged_files_give_a_code_or_a_message(copies):
    # A MATLAB file's first bytes hold the time at which it was written.
    samples = [
        text.encode()
        if isinstance(text, str)
        else b" " * 116 + text[116:]
        if arrays.is_mat(text)
        else text
        for text in FILES.values()
    ]
    refused = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for content in damaged(samples, copies):
            try:
                assert read(content).edges
            except InputError:
                refused += 1
    assert copies // 2 < refused < copies


def test_an_npz_may_not_unpack_past_the_limit(monkeypatch):
    monkeypatch.setattr(arrays, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        read(FILES["npz csr"])


OTHER = [[6, 2, -1, 5, 1, 0, -1], [0, -1, 3, 6, 4, 0, 0], [-1, 5, 1, 3, 2, -1, 0]]


@pytest.mark.parametrize(
    "content",
    [
        f"# code A\n# Z = 5\n{BASE}\n# code B\n# Z = 7\n{table(OTHER)}",
        f"{BASE}Z = 5\n{table(OTHER)}Z = 7\n",
        f"code A\n3 7 5\n{BASE}code B\n3 7 7\n{table(OTHER)}",
        f"Z = 5\nZ = 7\nA\n{BASE}------\nR=4/7\n{table(OTHER)}",
        f"3 7 5\n{BASE}3 7 7\n{table(OTHER)}",
        f"7 3 5\n\n{BASE}\n1 1 1 1 1 1 1\n\n7 3 7\n\n{table(OTHER)}".replace("\n", "\n\n"),
        f"Z = 5\n{table(SHIFTS, ',')},,,\nZ = 7\n{table(OTHER, ',')}".replace("-1", ""),
        f"Z = 5\n{table(entries(SHIFTS))}\nZ = 7\n{table(entries(OTHER))}",
        f"Z = 5\nZ = 7\n{[SHIFTS, OTHER]}",
        "Z = 5\nZ = 7\n{[" + table(SHIFTS, end=";") + "], [" + table(OTHER) + "]}",
        table(H) + "\n" + table(dense(code_of(OTHER, 7))),
    ],
    ids=count(),
)
def test_two_tables_are_named_and_never_stacked(content):
    with pytest.raises(InputError, match=r"table1.*table2"):
        read(content)
    assert read(content, reading="table1") == CODE
    assert read(content, reading="table2") == code_of(OTHER, 7)


def test_gaps_inside_one_table():
    with pytest.raises(InputError, match=r"'code A', lines 2-4.*'code B', lines 6-8"):
        read(f"# code A\n{BASE}# code B\n{table(OTHER)}", z=7)
    assert read(f"{BASE}\n{table(OTHER)}", z=7, reading="one-table").layers == 6
    assert read(f"6 7 7\n{BASE}\n{table(OTHER)}").layers == 6
    with pytest.warns(UserWarning, match="two tables"):
        read(BASE + table(OTHER), z=7)
    with pytest.warns(UserWarning, match="above line 3"):
        assert read(BASE.replace("\n", "\n\n", 1), z=5) == CODE


@pytest.mark.parametrize("between", [",", ";", "\t"])
@pytest.mark.parametrize("empty", ["-1", ""])
def test_a_blank_column_is_never_dropped_silently(between, empty):
    spaced = table([[*row[:4], "", *row[4:]] for row in SHIFTS], between).replace("-1", empty)
    with pytest.raises(InputError, match="column 5 is blank"):
        read(spaced, z=5)
    assert read(spaced, z=5, reading="one-table") == CODE


@pytest.mark.parametrize(("mark", "z"), [(255, 5), (511, 5), (999, 5), (255, 384)])
def test_a_mark_for_an_empty_block(mark, z):
    marked = BASE.replace("-1", str(mark))
    with pytest.warns(UserWarning, match=f"{mark} is read as the mark"):
        assert read(marked, z=z) == code_of(SHIFTS, z)
    assert read(marked, z=1024, reading="no-marks").circulants == 21


def test_a_standards_table_with_blank_cells():
    code = get_code("wifi-648-r12")
    cells = base_matrix_text(code).split("\n", 2)[2].replace(" ", "\t").replace("-1", "")
    assert read(cells, z=27).rows == code.rows


def ragged(widths, largest):
    rng = np.random.default_rng(0)
    return table(rng.choice(largest, width, replace=False) for width in widths)


SETS = [[*entry, *range(10, 17)] for entry in entries(SHIFTS)]
SETS_AS_PRINTED = [row[i and row[0] == SETS[i - 1][0] :] for i, row in enumerate(SETS)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(SETS), "each lifting set"),
        (table(SETS_AS_PRINTED), "each lifting set"),
        (ragged([6] * 20, 90), "each row's or column's ones"),
        (table(np.array(np.nonzero(H))), "laid out in rows"),
        (table(np.array(SHIFTS) + 1), "0 fills 6 cells"),
        (table(np.array(entries(SHIFTS))[:, [1, 0, 2]]), "add a heading"),
        (table(H, ",").replace("0,0", ",0", 1), "blank cells among zeros and ones"),
    ],
    ids=count(),
)
def test_what_is_not_read_is_named_and_no_flag_is_advised(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content, z=5)
    assert "--" not in str(refusal.value)


def positions(matrix, first=1, pad=None):
    lists = [(np.flatnonzero(row) + first).tolist() for row in matrix]
    return [row + [pad] * (pad is not None) * (max(map(len, lists)) - len(row)) for row in lists]


def compressed(matrix, starts, places, first=0, **others):
    pointers = {starts: (matrix.indptr + first).tolist(), places: (matrix.indices + first).tolist()}
    return json.dumps(pointers | others)


NANS = np.where(np.array(SHIFTS) < 0, np.nan, SHIFTS)
# A sparse matrix cannot hold a shift of 0, so Z stands for it.
BLOCKS = scipy.sparse.csc_array(np.select([NANS == 0, NANS > 0], [5, NANS]))
JULIA = {"n_rows": 3, "n_columns": 7, "nzval": BLOCKS.data.tolist(), "qc_expansion_factor": 5}
MORE_FILES = {
    **{
        f"{side} from {first}, padded with {pad}": table(positions(matrix, first, pad))
        for side, matrix in (("rows", H), ("columns", H.T))
        for first, pad in ((0, None), (1, None), (1, 0), (0, -1), (1, "NaN"))
    },
    "lists under their sizes": table([H.shape, *positions(H)]),
    "labelled lists": table([f"{n}:", *row] for n, row in enumerate(positions(H.T), 1)),
    "lists after their degrees": table([len(row), *row] for row in positions(H, 0)),
    "lists in Python": f"checks = {positions(H, 0)}",
    "lists in an array": saved(np.save, positions(H.T, 1, 0)),
    "NaN in MATLAB": "Z = 5;\nB = [" + BASE.replace("-1", "NaN") + "];",
    "NaN in Python": f"Z = 5\nB = np.array({SHIFTS})".replace("-1", "np.nan"),
    "NaN in CSV": "Z = 5\n" + table(NANS, ","),
    "NaN under a header": "3 7 5\n" + BASE.replace("-1", "NaN"),
    "NaN in mat": saved(scipy.io.savemat, {"B": NANS, "Z": 5}),
    "Julia's columns": compressed(BLOCKS, "colptr", "rowval", **JULIA),
    "columns from 1": compressed(SPARSE, "colptr", "rowval", 1),
    "compressed rows": compressed(SPARSE.tocsr(), "row_ptr", "col_idx"),
    "SciPy's columns": compressed(SPARSE, "indptr", "indices", shape=H.shape, data=[1] * H.sum()),
    "SciPy's rows": compressed(SPARSE.tocsr(), "indptr", "indices", format="csr"),
}


@pytest.mark.parametrize("form", MORE_FILES)
def test_lists_nans_and_compressed_matrices(form):
    assert read(MORE_FILES[form]) == CODE


def test_damaged_lists_and_compressed_matrices_give_a_code_or_a_message():
    samples = [text.encode() for text in MORE_FILES.values() if isinstance(text, str)]
    refused = 0
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for content in damaged(samples, 1000):
            try:
                assert read(content).edges
            except InputError:
                refused += 1
    assert 500 < refused < 1000


@pytest.mark.parametrize("degree", [2, 3])
def test_lists_of_one_degree_are_not_taken_for_entries(degree):
    matrix = dense(code_of([[0] * 6, range(6), [0, 2, 4, 6, 1, 3]][:degree], 7))
    text = table(positions(matrix.T))
    with pytest.warns(UserWarning, match="--reading column-lists or --reading row-lists"):
        assert np.array_equal(dense(read(text)), matrix)
    assert np.array_equal(dense(read(text, reading="column-lists")), matrix)
    assert np.array_equal(dense(read(text, reading="row-lists")), matrix.T)


def test_lists_that_need_a_word():
    short = "1 2 4 5\n1 3 4 6\n2 3 4 7\n"
    with pytest.raises(InputError, match="--reading row-lists"):
        read(short)
    assert dense(read(short, reading="row-lists"))[2].tolist() == [0, 1, 1, 1, 0, 0, 1]
    downwards = table(row[::-1] for row in positions(H, 0))
    with pytest.raises(InputError, match="--reading from-0"):
        read(downwards)
    assert read(downwards, reading="from-0") == CODE
    with pytest.raises(InputError, match="line 1 begins with an empty cell"):
        read(table(positions(H.T), ",")[1:])
    with pytest.raises(InputError, match="both a position and padding"):
        read(table(positions(H.T, 0, 0)))
    with pytest.raises(InputError, match="DVB address table"):
        read(ragged([12] * 4 + [3] * 5, 12960), reading="column-lists")


def test_nan_is_an_empty_block_only_where_nothing_else_is():
    assert read(saved(np.save, NANS), z=5) == CODE
    assert read("B = [NaN 2 0; 3 1 NaN];", z=5) == code_of([[-1, 2, 0], [3, 1, -1]], 5)
    with pytest.raises(InputError, match="line 1 holds NaN, though"):
        read(BASE.replace("3", "NaN", 1), z=5)
    with pytest.raises(InputError, match="NaN among zeros and ones"):
        read(table(H).replace("0", "NaN", 1), z=5)


@pytest.mark.parametrize("sets", ["= ...\n ", "...\n = ", "= ... rate 4/7\n", "= \\\n    "])
def test_a_name_on_the_line_above_its_matrix(sets):
    text = f"A {sets}[{table(OTHER)}];\nB {sets}[{BASE}];\n"
    assert read(text, z=5, reading="B") == CODE
    assert read(text, z=7, reading="A") == code_of(OTHER, 7)


def test_hexadecimal_shifts_need_their_prefix():
    shifts = [[26, 16, -1, 11], [10, -1, 31, 0]]

    def written(form):
        return table([form.format(s) if s >= 0 else s for s in row] for row in shifts)

    for form in ("0x{:02X}", "{:#x}u", "5'h{:x}"):
        assert read(written(form), z=32) == code_of(shifts, 32)
    with pytest.raises(InputError, match="line 1 seems to be hexadecimal"):
        read(written("{:02X}"), z=32)
    assert read(f"c0 c1 c2 c3\n{written('{}')}", z=32) == code_of(shifts, 32)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_rows": 2}, "do not fit its sizes"),
        ({"nzval": [1, 2]}, "2 values for 15 indices"),
        ({"nzval": None, "exponents": [1] * 15}, "not named nzval"),
        ({"colptr": [0, 9, 3, 15]}, "pointers do not rise"),
    ],
)
def test_bad_compressed_columns_are_named(changes, message):
    with pytest.raises(InputError, match=f"compressed columns.*{message}"):
        read(compressed(BLOCKS, "colptr", "rowval", **JULIA | changes))


@pytest.mark.parametrize(
    ("sentence", "advice"),
    [
        ("# The last block column (5 bits) is punctured", "--puncture 6 "),
        ("% The last 4 block columns (20 bits) are punctured: 15 are sent", "--puncture 3-6 "),
        ("The first 2 block columns are not transmitted", "--puncture 0-1 "),
        ("// rate 2/3 after puncturing", "--puncture gives"),
    ],
)
def test_a_sentence_on_puncturing_is_warned_of(sentence, advice):
    with pytest.warns(UserWarning, match=advice):
        assert read(f"{sentence}\n3 7 5\n{BASE}") == CODE
    assert read(f"{sentence}\n3 7 5\n{BASE}", puncture="none") == CODE


def test_puncturing_that_is_denied_or_in_a_variable():
    for line in ("# no puncturing", "# punctured: none", "% No columns are punctured"):
        assert read(f"{line}\n3 7 5\n{BASE}") == CODE
    with pytest.warns(UserWarning, match="'punct_cols' is not obeyed"):
        read(saved(np.savez, H=H, punct_cols=[0]))


def test_z_1_expands_a_file_and_punctures_the_same_bits():
    expected = replace(CODE, punctured=(6,)).expanded()
    assert expected.punctured == (30, 31, 32, 33, 34)
    assert read(f"3 7 5\n{BASE}", z=1, puncture="6") == expected
    assert read(f"7 3 5\n{BASE}1 1 1 1 1 1 0\n", z=1) == expected
    assert dense(read(f"Z = 5\npunctured: 6\n{alist(H)}", z=1)).tolist() == H.tolist()
    assert read(f"Z = 5\npunctured: 6\n{alist(H)}", z=1).punctured == expected.punctured
    assert read(alist(H), z=1, puncture="30-34") == expected
    with pytest.warns(UserWarning, match="add the line `Z = 5`"):
        assert read(alist(H), z=1, puncture="6").punctured == (6,)
    with pytest.raises(InputError, match="--z 1 cannot expand it"):
        read(BASE, z=1)

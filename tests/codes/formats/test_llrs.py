import numpy as np
import pytest
import scipy.io
from matrices import as_people_save, damaged, saved

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.llrs import read_llrs
from ibldpc.codes.formats.outputs import write_bits
from ibldpc.codes.llrs import checked_llrs

LLRS = np.random.default_rng(0).normal(0, 4, size=(3, 8)).round(3)
TEXT = saved(np.savetxt, LLRS, fmt="%g").decode()


@pytest.fixture
def read(tmp_path):
    def read(content, dtype=None):
        path = tmp_path / "llrs"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_llrs(path, dtype)

    return read


@pytest.mark.parametrize("llrs", [LLRS, LLRS[:1], LLRS.ravel(), LLRS.round()])
@pytest.mark.parametrize("form", ["%g", "%.3e"])
def test_text_as_people_save_it(read, llrs, form):
    for content in as_people_save(saved(np.savetxt, llrs, fmt=form).decode()):
        assert read(content).tolist() == pytest.approx(llrs, abs=0.01), content


def test_headings_literals_and_infinities(read):
    commas = TEXT.replace(" ", ",")
    for heading in ("0,1,2,3,4,5,6,7", "a,b,c,d,e,f,g,h", ",".join(f"LLR {i}" for i in range(8))):
        assert np.array_equal(read(f"{heading}\n{commas}"), LLRS)
    for text in (str(LLRS), repr(LLRS.tolist()), f"llr = [{TEXT}];"):
        assert np.array_equal(read(text), LLRS)
    assert read("inf\ninf\n1.5\n").tolist() == [np.inf, np.inf, 1.5]
    assert read("inf inf 1\n1 2 3\n").tolist() == [[np.inf, np.inf, 1], [1, 2, 3]]
    assert read("Inf -inf +2 .5").tolist() == [[np.inf, -np.inf, 2, 0.5]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1.5 2.x 3\n1 2 3\n", "line 1 holds '2.x'"),
        ("1 2 3\n1 2 3\n1 2\n", "line 3 has 2 entries"),
        ("1.234,5;2\n", "not a number"),
        ("#DIV/0!,2,3\n1,2,3\n", "line 1 holds '#DIV/0!'"),
        ("llr = [1 2 3];\nllr = -llr;\n", "line 2 computes with llr"),
        ("1;2;3\n1;;3\n", "empty cell"),
        (saved(np.save, LLRS)[:-1], "cut short"),
        (saved(np.save, LLRS * 1j), "not real numbers"),
        (saved(scipy.io.savemat, {"a": LLRS, "b": LLRS}), "'a', 'b'"),
        (LLRS.tobytes(), r"\.npy, MATLAB \.mat, text, and raw .* --dtype"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_llrs_or_a_message(read):
    samples, refused = [*as_people_save(TEXT), *[saved(np.save, LLRS)] * 8, str(LLRS).encode()], 0
    for content in damaged(samples, 1500):
        try:
            assert checked_llrs(read(content)).size
        except InputError:
            refused += 1
    assert 500 < refused < 1500


@pytest.mark.parametrize(("name", "load"), [("bits.npy", np.load), ("bits.txt", np.loadtxt)])
def test_bits_replace_only_bits(tmp_path, name, load):
    path, bits = tmp_path / name, (LLRS < 0).astype(np.uint8)
    write_bits(path, 1 - bits)
    write_bits(path, bits)
    assert np.array_equal(load(path), bits)
    for precious in (TEXT.encode(), saved(np.save, LLRS), b"notes"):
        path.write_bytes(precious)
        with pytest.raises(InputError, match="exists"):
            write_bits(path, bits)
        assert path.read_bytes() == precious


@pytest.mark.parametrize(("suffix", "load"), [(".npy", np.load), (".txt", np.loadtxt)])
def test_bits_from_elsewhere_are_kept(tmp_path, suffix, load):
    path, bits = tmp_path / f"bits{suffix}", (LLRS < 0).astype(np.uint8)
    for number in (1, 2):
        theirs = np.eye(3, 4 + number, dtype=np.uint8)
        np.save(path, theirs) if suffix == ".npy" else np.savetxt(path, theirs, fmt="%d")
        with pytest.warns(UserWarning, match="kept as"):
            write_bits(path, bits)
        assert np.array_equal(load(tmp_path / f"bits.old{number}{suffix}"), theirs)
    write_bits(path, 1 - bits)
    assert len(list(tmp_path.iterdir())) == 3


def test_an_index_column_gives_a_warning(read):
    with pytest.warns(UserWarning, match="like an index"):
        read("index,llr\n0,1.5\n1,-2\n2,3\n3,4\n")


def test_matlab_files(read):
    assert np.array_equal(read(saved(scipy.io.savemat, {"y": LLRS, "snr": 2})), LLRS)
    column = saved(scipy.io.savemat, {"bits": LLRS < 0, "LLR": LLRS.reshape(-1, 1)})
    assert np.array_equal(read(column), LLRS.ravel())
    octets = bytearray(saved(scipy.io.savemat, {"y": LLRS.astype(np.int8)}))
    assert read(bytes(octets)).dtype == np.int8
    # MATLAB stores whole doubles as int8 too. They must not get int8's default scale.
    octets[144] = 6
    assert read(bytes(octets)).dtype == np.float64


@pytest.mark.parametrize("dtype", ["int8", "int16", "float32", "float64"])
def test_raw_values(read, dtype):
    values = LLRS.astype(np.dtype(dtype).newbyteorder("<"))
    assert np.array_equal(read(values.tobytes(), dtype), values.ravel())
    for content in (TEXT, saved(np.save, values)):
        with pytest.raises(InputError, match="leave out --dtype"):
            read(content, dtype)
    with pytest.raises(InputError, match="no whole number"):
        read(values.tobytes()[: values.itemsize - 1], dtype)

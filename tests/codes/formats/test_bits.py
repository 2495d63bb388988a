import numpy as np
import pytest
import scipy.io
from matrices import as_people_save, damaged, saved

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.bits import checked_bits, read_bits
from ibldpc.codes.formats.outputs import write_bits

BITS = np.random.default_rng(0).integers(2, size=(3, 12), dtype=np.uint8)
TEXT = saved(np.savetxt, BITS, fmt="%d").decode()
STRINGS = TEXT.replace(" ", "")


@pytest.fixture
def read(tmp_path):
    def read(content, dtype=None):
        path = tmp_path / "bits"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_bits(path, dtype)

    return read


@pytest.mark.parametrize("name", ["bits.npy", "bits.txt"])
def test_what_decode_writes(tmp_path, name):
    write_bits(tmp_path / name, BITS)
    assert np.array_equal(read_bits(tmp_path / name), BITS)


@pytest.mark.parametrize("bits", [BITS, BITS[:1], BITS.ravel()])
def test_text_as_people_save_it(read, bits):
    for content in as_people_save(saved(np.savetxt, bits, fmt="%d").decode()):
        assert np.array_equal(read(content), bits), content


def test_strings_headings_literals_and_other_spellings(read):
    commas = TEXT.replace(" ", ",")
    for text in (
        STRINGS,
        f"// 0101010101\nRun 2024\n{STRINGS}",
        "".join(f"{line[:4]} {line[4:]}\n" for line in STRINGS.split()),
        f"{','.join(map(str, range(12)))}\n{commas}",
        saved(np.savetxt, BITS),
        commas.replace("0", "FALSE").replace("1", "TRUE"),
        str(BITS),
        str(BITS > 0),
        repr(BITS.tolist()),
        f"bits = [{TEXT}];",
    ):
        assert np.array_equal(read(text), BITS), text


@pytest.mark.parametrize("dtype", ["uint8", "int8", "int16", "float32", "float64"])
def test_arrays_of_any_type(read, dtype):
    values = BITS.astype(np.dtype(dtype).newbyteorder("<"))
    assert np.array_equal(read(values.tobytes(), dtype), BITS.ravel())
    assert np.array_equal(read(saved(np.save, values)), BITS)
    assert np.array_equal(read(saved(scipy.io.savemat, {"u": values, "snr": 2})), BITS)
    for content in (TEXT, saved(np.save, values)):
        with pytest.raises(InputError, match="leave out --dtype"):
            read(content, dtype)


def test_a_matlab_column_named_bits(read):
    content = saved(scipy.io.savemat, {"llr": 1.0 - BITS, "Bits": BITS.reshape(-1, 1) > 0})
    assert np.array_equal(read(content), BITS.ravel())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 1\n0 2 1\n", "line 2 holds '2'"),
        ("1 -1 1\n", "line 1 holds '-1'"),
        ("0 1 1\n0 1 1\n0 1\n", "line 3 has 2 bits"),
        ("0;1;1\n0;;1\n", "empty cell"),
        ("0110l0010110\n" + STRINGS, "line 1 holds '0110l"),
        ("a5c3f00f12de\n" + STRINGS, "line 1 holds 'a5c3"),
        ("1.0 0001\n", "holds '0001'"),
        ("a = [0 1];\nb = [1 1];\n", "several variables"),
        (saved(np.save, np.packbits(BITS)), "unpack bytes"),
        (saved(np.save, np.where(BITS, np.nan, 0)), "is nan"),
        (saved(np.save, BITS[None]), "not shape"),
        (saved(scipy.io.savemat, {"a": BITS, "b": BITS}), "'a', 'b'"),
        (np.eye(4, dtype=np.int16).tobytes(), "--dtype"),
        ("", "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("bits", [[[0, 1], [1]], ["01"], [], 1, [0.5]], ids=str)
def test_a_bad_array_is_refused(bits):
    with pytest.raises(InputError):
        checked_bits(bits)


@pytest.mark.filterwarnings("error")
def test_damaged_files_give_bits_or_a_message(read):
    samples, refused = [*as_people_save(TEXT), STRINGS.encode(), *[saved(np.save, BITS)] * 8], 0
    for content in damaged(samples, 1000):
        try:
            assert read(content).max() <= 1
        except InputError:
            refused += 1
    assert 300 < refused < 1000

import hashlib
import json

import numpy as np
import pytest
from matrices import dense
from nr_vectors import VECTORS, unpack, vector_name
from packages import small_design, small_family, small_nr_design, small_package
from samples import sample_design

from ibldpc import InputError, TransportBlock, TransportTransmitter, decode, encode, generate
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.nr.transport import CRCS
from ibldpc.design.file.storage import save_design
from ibldpc.design.schedule import graph_of
from ibldpc.encoding import engines

pytestmark = pytest.mark.filterwarnings("error")

MODELS = ["fast", "golden"]
BLOCK = {"bg": 2, "k": 24, "e": 120, "rv": 2, "qm": 4, "ncb": 150}


def random_bits(*shape):
    return np.random.default_rng(0).integers(2, size=shape, dtype=np.uint8)


@pytest.mark.parametrize("engine", MODELS)
@pytest.mark.parametrize(
    ("name", "k", "choice"),
    [("pbrl-1032", 1032, {"rate": "1/2"}), ("nr-bg2-z7", 70, {}), ("ccsds-tc-128", 64, {})],
)
def test_decode_undoes_encode_from_a_name_or_a_design(name, k, choice, engine):
    design, bits = sample_design([graph_of(get_code(name))], name=name), random_bits(3, k)
    sent = encode(name, bits, engine=engine, **choice)
    assert np.array_equal(encode(design, bits, engine=engine, **choice), sent)
    decoded = decode(design, 8.0 - 16.0 * sent, **choice)
    assert decoded.converged.all() and np.array_equal(decoded.bits, bits)


@pytest.mark.parametrize("engine", MODELS)
def test_a_matrix_file_with_a_dependent_row(tmp_path, engine):
    matrix = dense(small_family())
    np.savetxt(tmp_path / "h.txt", [*matrix, matrix[0] ^ matrix[7]], fmt="%d")
    sent = encode(tmp_path / "h.txt", random_bits(5, 20), engine=engine)
    assert sent.any() and not (sent @ matrix.T % 2).any()


def test_a_package_of_any_kind_stands_for_its_design(tmp_path_factory):
    bits, package = random_bits(2, 20), small_package("lookup", tmp_path_factory)
    assert np.array_equal(encode(package, bits, layers=4), encode(small_family(), bits)[:, :35])


def test_frames_are_encoded_in_batches(monkeypatch):
    bits = random_bits(7, 20)
    whole = encode(small_design(), bits)
    monkeypatch.setattr(engines, "_BATCH_BITS", 100)
    assert np.array_equal(encode(small_design(), bits), whole)


@pytest.mark.parametrize("vector", VECTORS, ids=vector_name)
def test_published_code_blocks(vector):
    options = {key: vector[key] for key in ("bg", "k", "e", "rv", "qm", "ncb")}
    sent = encode("nr", unpack(vector)[2], **options)
    assert hashlib.sha256(np.packbits(sent)).hexdigest()[:32] == vector["rate_matched"]


@pytest.mark.parametrize("engine", MODELS)
@pytest.mark.parametrize("source", ["nr", "nr-bg2", "nr-bg2-z4", small_nr_design()], ids=type)
def test_the_crc_is_attached(source, engine):
    bits = random_bits(3, 8)
    whole = [CRCS["16"].attach(row) for row in bits]
    sent = encode(source, bits, crc=16, engine=engine, **BLOCK)
    assert np.array_equal(sent, encode("nr", whole, **BLOCK))


@pytest.mark.parametrize("engine", MODELS)
@pytest.mark.parametrize(("size", "limit"), [(144, None), (3840, 9000)])
def test_a_transport_block_whose_code_blocks_differ_in_length(size, limit, engine):
    block, payload = TransportBlock(size, rate="1/4", tbs_lbrm=limit), random_bits(size)
    sent = TransportTransmitter("nr", block, engine=engine).transmit(payload, 5202, rv=3, qm=2)
    assert np.array_equal(sent, block.encode(payload, 5202, rv=3, qm=2))


def test_one_row_or_column_may_hold_several_frames():
    bits = random_bits(2, 20)
    sent = encode(small_family(), bits)
    assert np.array_equal(encode(small_family(), bits[0].tolist()), sent[:1])
    for shape in (-1, (-1, 1)):
        with pytest.warns(UserWarning, match="read as 2 frames"):
            assert np.array_equal(encode(small_family(), bits.reshape(shape)), sent)


SHORT_NR = sample_design([graph_of(get_code("nr-bg2-z4"), [6])], name="nr-bg2-z4")


@pytest.mark.parametrize(
    ("source", "shape", "options", "message"),
    [
        ("wifi-648-r12", (2, 300), {}, "takes 324 bits a frame, but the input's length is 300"),
        ("wifi-648-r12", (324, 2), {}, "transpose"),
        ("wifi-648-r12", (1, 648), {}, "a row of its own"),
        ("wifi-648-r12", (1, 324), {"engine": "bp"}, "no engine 'bp'"),
        ("wifi-648-r12", (1, 324), {"e": 500}, "give its --k too"),
        ("wifi-648-r12", (1, 324), {"code": "wifi-648-r23"}, "is a code already"),
        ("wifi-648-r12", (1, 324), {"bg": 1}, "no base graph 1"),
        ("wifi-648-r12", (1, 324), {"k": 324, "e": 500}, "need a 5G code"),
        ("wifi-648-r12", (1, 324), {"dtype": "int8"}, "for a raw file"),
        ("missing.json", (1, 324), {}, "cannot read design file"),
        ("nr", (1, 24), {}, "add --bg"),
        ("nr", (1, 24), {"bg": 2, "z": 0}, "no lifting size 0"),
        ("nr", (1, 24), {"bg": 2, "k": 24}, "takes --k and --e"),
        ("nr", (1, 24), BLOCK | {"layers": 5}, "neither --rate nor --layers"),
        ("nr", (1, 24), BLOCK | {"crc": "16"}, "takes 8 bits a frame"),
        ("nr", (1, 24), BLOCK | {"rv": 4}, "no redundancy version 4"),
        ("nr", (99, 24), BLOCK | {"e": 1 << 22}, "at most 64 at a time"),
        ("nr-bg1", (1, 24), BLOCK, "no base graph 2"),
        (SHORT_NR, (1, 24), BLOCK, "reaches 30 layers, and design nr-bg2-z4 has 6"),
        (SHORT_NR, (1, 40), {"puncture": "0"}, "for matrix files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_explained(source, shape, options, message):
    with pytest.raises(InputError, match=message):
        encode(source, random_bits(*shape), **options)


def test_the_command_writes_only_over_its_own_output(cli, tmp_path):
    bits = random_bits(2, 20)
    np.savetxt(tmp_path / "bits.txt", bits, fmt="%d")
    save_design(small_design(), tmp_path / "design.json")
    command = ("encode", "design.json", "bits.txt", "--layers", 4, "-o")
    done = cli(*command, "sent.npy", "--json", cwd=tmp_path)
    assert json.loads(done.stdout) == {"frames": 2, "transmitted_bits": 35}
    assert np.array_equal(np.load(tmp_path / "sent.npy"), encode(small_family(), bits, layers=4))
    (tmp_path / "notes.txt").write_text("mine")
    for name, message in (("bits.txt", "named twice"), ("notes.txt", "exists")):
        before, refused = (tmp_path / name).read_bytes(), cli(*command, name, cwd=tmp_path)
        assert refused.returncode == 2 and message in refused.stderr
        assert (tmp_path / name).read_bytes() == before


def test_the_verilog_of_a_bare_code(need_tool):
    need_tool("verilator")
    bits = random_bits(3, 20)
    sent = encode(small_family(), bits, layers=4, engine="rtl")
    assert np.array_equal(sent, encode(small_family(), bits, layers=4))


@pytest.mark.parametrize("core", [None, "encoder"])
def test_a_code_block_in_a_transmitter_or_around_an_encoder(core, tmp_path, need_tool):
    need_tool("verilator")
    source = generate(small_nr_design(), tmp_path, core=core).folder if core else "nr"
    bits = random_bits(3, 8)
    sent = encode(source, bits, crc=16, engine="rtl", **BLOCK)
    assert np.array_equal(sent, encode("nr", bits, crc=16, **BLOCK))


def test_a_decoders_verilog_cannot_encode(tmp_path_factory):
    with pytest.raises(InputError, match="encoder"):
        encode(small_package("lookup", tmp_path_factory), random_bits(1, 20), engine="rtl")

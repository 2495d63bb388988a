import json
import re

import numpy as np
import pytest
from nr_vectors import VECTORS, unpack, vector_name
from samples import sample_design

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.codes.nr.transport import CRCS
from ibldpc.decoding import decode
from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.storage import save_design
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.error_rates import measure_fer

pytestmark = pytest.mark.filterwarnings("error")

CODE = get_code("nr-bg2-z16")
DESIGN = sample_design([graph_of(CODE, [7, 12, 22])], sets=1, iterations=30, name=CODE.name)
# K' and redundancy version of the vectors that no amount of belief propagation decodes.
TOO_LITTLE_FOR_BP = {(8400, 1), (1056, 1), (6336, 1), (2560, 1)}


def noisy(ebn0, frames=12, fading=False):
    """Return information bits and their true LLRs, at rate 1/2."""
    rng = np.random.default_rng(0)
    bits = rng.integers(2, size=(frames, 160))
    sent = 1 - 2.0 * encoder_for(CODE.member(12)).encode(bits)[:, 32:]
    gains, variance = rng.rayleigh(0.5**0.5, sent.shape) if fading else 1, 10 ** (-ebn0 / 10)
    return bits, 2 * gains * (gains * sent + rng.normal(0, variance**0.5, sent.shape)) / variance


BITS, LLRS = noisy(3.5)


@pytest.fixture(scope="module")
def nr_design():
    return sample_design([nr_graph(1, 384), nr_graph(2, 384)], sets=1, iterations=50, name="nr")


@pytest.mark.parametrize("engine", ["fast", "golden", "bp", "layered-bp"])
def test_every_engine_decodes(engine):
    decoded = decode(DESIGN, LLRS, engine=engine, rate="1/2")
    assert np.array_equal(decoded.bits, BITS) and decoded.converged.all()


def test_int8_scale_and_sign_give_the_same_result():
    expected = decode(DESIGN, LLRS, layers=12)
    for llrs, options in (
        (to_llr8(LLRS), {}),
        (-LLRS, {"flip_sign": True}),
        (LLRS * 16, {"llr_scale": 1 / 16}),
    ):
        assert all(map(np.array_equal, decode(DESIGN, llrs, layers=12, **options), expected))
    assert set(decode(DESIGN, LLRS, layers=12, iterations=7, early_stop=False).iterations) == {7}


def advised_scale(llrs, message):
    with pytest.warns(UserWarning, match=message) as caught:
        decode(DESIGN, llrs, layers=12)
    return float(re.search(r"--llr-scale ([^,]+),", str(caught[0].message))[1])


@pytest.mark.parametrize(("ebn0", "fading"), [(1.5, False), (6, False), (5, True)])
@pytest.mark.parametrize("factor", [1 / 16, 0.5, 2, 16])
def test_a_wrong_scale_is_named_and_auto_finds_it(ebn0, fading, factor):
    bits, llrs = noisy(ebn0, 60, fading)
    message = "too small" if factor < 1 else "too large"
    true = decode(DESIGN, llrs, layers=12)
    if (ebn0, factor) == (6, 0.5):
        # Here the true scale loses a block, so it must not be advised.
        assert decode(DESIGN, llrs * factor, layers=12).converged.sum() > true.converged.sum()
    else:
        assert advised_scale(llrs * factor, message) == pytest.approx(1 / factor, rel=0.15)
    found = decode(DESIGN, llrs * factor, layers=12, llr_scale="auto")
    assert found.llr_scale == pytest.approx(1 / factor, rel=0.15)
    errors = [(each.bits != bits).any(axis=1).sum() for each in (found, true)]
    assert errors[0] <= 1.5 * errors[1] + 1


@pytest.mark.parametrize("wrong", [0, 1, 8])
def test_auto_decodes_hard_decisions(wrong):
    signs = np.sign(noisy(60)[1])
    signs[:, 7 : 7 + 37 * wrong : 37] *= -1
    assert np.array_equal(decode(DESIGN, signs, layers=12, llr_scale="auto").bits, BITS)


@pytest.mark.parametrize(
    ("llrs", "options", "message"),
    [
        (LLRS * 0, {"llr_scale": "auto"}, "is 0"),
        (1.0 * (LLRS < 0), {}, "like bits"),
        (to_llr8(LLRS).astype(int) % 256, {}, "no value is negative.*0 to 255"),
        (-LLRS, {}, "--flip-sign"),
        (LLRS[:, ::-1], {"llr_scale": "auto"}, "is a guess"),
    ],
)
def test_values_that_cannot_be_right_give_a_warning(llrs, options, message):
    with pytest.warns(UserWarning, match=message):
        decode(DESIGN, llrs, layers=12, **options)


@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize("ebn0", [-10, 0, 1.5, 4, 10, 16])
def test_true_llrs_give_no_warning(ebn0, fading):
    assert decode(DESIGN, noisy(ebn0, 100, fading)[1], layers=12).bits.shape == (100, 160)


@pytest.mark.parametrize(
    ("llrs", "options", "message"),
    [
        (LLRS, {}, "the length for --layers 12"),
        (LLRS[:, 1:], {"layers": 12}, "takes 320 LLRs"),
        (LLRS.T, {"layers": 12}, "transpose"),
        (np.ones(352), {"layers": 12}, "punctured"),
        (np.where(LLRS[2, 5] == LLRS, np.nan, LLRS), {"layers": 12}, "NaN.*frame 2 at position 5"),
        (LLRS > 0, {"layers": 12}, "signed real"),
        (LLRS, {"layers": 12, "llr_scale": -1}, "--flip-sign"),
        (LLRS, {"layers": 12, "iterations": 31}, "1 to 30"),
        (LLRS, {"engine": "gpu"}, "no engine"),
        (LLRS, {"trace": "unused"}, "--engine golden"),
        (LLRS, {"rv": 1}, "--k"),
        (LLRS, {"crc": "16"}, "--k"),
        (LLRS, {"k": 96, "crc": "32"}, "16, 24a, 24b"),
        (LLRS, {"k": 96, "e": 160}, "does not fit"),
        ([LLRS, LLRS], {"k": 96}, "1 for 2"),
        ([LLRS, LLRS[:3]], {"k": 96, "rv": "0,2"}, "same code blocks"),
        (LLRS, {"code": "other"}, "choose from nr-bg2-z16"),
        (LLRS, {"dtype": "int8"}, "raw file"),
        (LLRS, {"k": 400}, "nr-bg2-z52"),
        (LLRS, {"k": 96, "bg": 1}, "nr-bg1-z5"),
    ],
)
def test_bad_input_is_explained(llrs, options, message):
    with pytest.raises(InputError, match=message):
        decode(DESIGN, llrs, **options)


def test_a_flat_list_of_several_frames_is_announced():
    with pytest.warns(UserWarning, match="12 frames"):
        assert np.array_equal(decode(DESIGN, LLRS.ravel(), layers=12).bits, BITS)


def test_a_code_block_takes_the_next_member_that_the_design_has():
    block = CodeBlock(2, 96)
    sent = block.rate_match(block.encode(BITS[:, :96]), Transmission(200, qm=4))
    assert np.array_equal(decode(DESIGN, 4 - 8.0 * sent, k=96, qm=4).bits, BITS[:, :96])
    sent = block.rate_match(block.encode(BITS[:, :96]), Transmission(700))
    with pytest.warns(UserWarning, match="go unused"):
        assert np.array_equal(decode(DESIGN, 4 - 8.0 * sent, k=96).bits, BITS[:, :96])


@pytest.mark.parametrize("vector", VECTORS, ids=vector_name)
def test_each_vector_that_bp_decodes_is_decoded(nr_design, vector):
    block, transmission, bits = unpack(vector)
    llrs = 10 - 20.0 * block.rate_match(block.encode(bits), transmission)
    options = {key: vector[key] for key in ("bg", "k", "rv", "qm", "ncb")}
    ours, bp = (
        np.array_equal(decode(nr_design, llrs, engine=engine, **options).bits, bits)
        for engine in ("fast", "layered-bp")
    )
    assert ours == bp == ((block.k, transmission.rv) not in TOO_LITTLE_FOR_BP)


def test_the_command_reads_and_writes_files(cli, tmp_path):
    design, llrs, bits, trace = (
        tmp_path / name for name in ("d.json", "l.txt", "b.txt", "t.jsonl")
    )
    save_design(DESIGN, design)
    np.savetxt(llrs, LLRS[:2])
    options = ("--rate", "1/2", "--engine", "golden", "--trace", trace, "--json")
    result = cli("decode", design, llrs, "-o", bits, *options)
    report = json.loads(result.stdout)
    assert (report["converged"], result.stderr) == ([True, True], "")
    assert np.array_equal(np.loadtxt(bits), BITS[:2])
    header, *_, last = map(json.loads, trace.read_text().splitlines())
    assert header == {"format": "ibldpc-trace", "version": 1}
    assert (last["frame"], last["iteration"]) == (1, report["iterations"][1])

    before = design.read_bytes()
    result = cli("decode", design, llrs, "-o", design, "--rate", "1/2")
    assert (result.returncode, result.stderr.count("\n"), design.read_bytes()) == (2, 1, before)


def test_a_rate_may_be_a_number():
    assert np.array_equal(decode(DESIGN, LLRS, rate=0.5).bits, BITS)


def test_a_whole_codeword_is_named_before_the_rate_of_the_same_length(nr_design):
    with pytest.raises(InputError, match="punctured bits, unless you meant --layers 14"):
        decode(nr_design, np.ones(88), bg=2, z=4, layers=12)


def two_transmissions(crc, lengths=(100, 140)):
    """Return four code blocks and their LLRs. The second has a bad CRC, and the last is erased."""
    rng, block = np.random.default_rng(0), CodeBlock(2, 96)
    bits = np.array([CRCS[crc].attach(row[: 96 - CRCS[crc].width]) for row in BITS[:4]], np.uint8)
    bits[1, -1] ^= 1
    llrs = []
    for sent in map(Transmission, lengths, (0, 1), (2, 2)):
        signs = 1 - 2.0 * block.rate_match(block.encode(bits), sent)
        llrs.append(5 * rng.normal(signs, 0.4**0.5) * [[1], [1], [1], [0]])
    return bits, llrs


@pytest.mark.parametrize(("engine", "crc"), [("fast", "16"), ("golden", "24a"), ("bp", "24b")])
def test_transmissions_are_combined_and_the_crc_is_checked(engine, crc):
    bits, llrs = two_transmissions(crc)
    options = {"k": 96, "qm": 2, "crc": crc, "engine": engine}
    assert not decode(DESIGN, llrs[0], **options).crc_ok.any()
    decoded = decode(DESIGN, llrs, rv=[0, 1], **options)
    assert np.array_equal(decoded.bits[:3], bits[:3])
    assert decoded.crc_ok.tolist() == [True, False, True, False]


def test_the_command_combines_raw_files_at_the_scale_that_it_finds(cli, tmp_path):
    files = [tmp_path / name for name in ("d.json", "a.bin", "b.bin")]
    save_design(DESIGN, files[0])
    for path, llrs in zip(files[1:], two_transmissions("24b", (140, 140))[1], strict=True):
        (llrs * 256).astype("<i2").tofile(path)
    block = ("--k", 96, "--e", 140, "--rv", "0,1", "--qm", 2, "--crc", "24B")
    raw = ("--dtype", "int16", "--llr-scale", "auto", "--json")
    report = json.loads(cli("decode", *files, *block, *raw).stdout)
    assert report["crc_ok"] == [True, False, True, False]
    assert report["llr_scale"] == pytest.approx(1 / 256, rel=0.3)


def test_a_code_of_several_is_picked_by_name():
    names = ("nr-bg2-z8", "nr-bg2-z16")
    graphs = [graph_of(get_code(name), [12]).model_copy(update={"name": name}) for name in names]
    design = sample_design(graphs, sets=1, iterations=30, name="pair")
    assert np.array_equal(decode(design, LLRS, code=names[1]).bits, BITS)
    run = {"ebn0": 3, "max_frames": 8, "jobs": 1}
    points = [measure_fer(design, code=name, **run)[0] for name in names]
    assert [(point.code, point.k) for point in points] == list(zip(names, (80, 160), strict=True))
    assert points[0].curve != points[1].curve
    assert measure_fer(design, bg=2, k=96, e=200, **run)[0].code == names[1]
    with pytest.raises(InputError, match="check --code"):
        decode(design, LLRS, code=names[0], k=96)

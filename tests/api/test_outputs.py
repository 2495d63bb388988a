"""Hard decisions into `decode`, and soft values and corrections out of it."""

import json
from functools import partial

import numpy as np
import pytest
from cores import core_of
from packages import small_design
from receivers import receiver_design
from samples import for_hard_input, sample_design

import ibldpc
from ibldpc import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.design.schedule import graph_of
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim import engine

BOTH = {"soft_output": True, "count_corrections": True}


def wifi(decoder="sum", **options):
    return sample_design([graph_of(get_code("wifi-648-r12"))], decoder, **options)


def sent(design, frames, seed=0):
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(frames, len(design.code(design.select()).information)))
    return bits, ibldpc.encode(design, bits), rng


@pytest.fixture(scope="module")
def hard():
    """A design, its information bits, and their codewords with five bits flipped."""
    design = for_hard_input(wifi(), 4)
    bits, codewords, _ = sent(design, 4)
    codewords[:, [3, 100, 200, 400, 600]] ^= 1
    return design, bits, codewords


@pytest.mark.parametrize(
    "form",
    [
        lambda bits: bits,
        lambda bits: bits.astype(bool),
        lambda bits: bits.astype(float),
        lambda bits: bits.tolist(),
        lambda bits: 1 - 2 * bits.astype(np.int8),
        lambda bits: (1 - 2.0 * bits) * np.geomspace(1e-6, 1e6, bits.shape[1]),
    ],
)
def test_hard_frames_come_as_bits_or_as_signs_of_any_size(hard, form):
    design, bits, received = hard
    decoded = ibldpc.decode(design, form(received), soft=True)
    assert (decoded.bits == bits).all()
    assert (decoded.soft == ibldpc.decode(design, received, soft=True).soft).all()


def test_files_of_hard_frames(hard, tmp_path):
    design, bits, received = hard
    words = ["".join(map(str, frame)) for frame in received]
    (tmp_path / "words.txt").write_text("\n".join(words))
    np.savetxt(tmp_path / "signs.txt", 1 - 2.0 * received)
    np.save(tmp_path / "bits.npy", received)
    typeset = (tmp_path / "signs.txt").read_text().replace("-", "\N{MINUS SIGN}")
    (tmp_path / "typeset.txt").write_text(typeset, encoding="utf-8")
    for name in ("words.txt", "signs.txt", "typeset.txt", "bits.npy"):
        assert (ibldpc.decode(design, tmp_path / name).bits == bits).all()
    (tmp_path / "slip.txt").write_text("\n".join([*words[:3], words[3][:-1] + "2"]))
    with pytest.raises(InputError, match=r"line 4 .* not 0 or 1"):
        ibldpc.decode(design, tmp_path / "slip.txt")


def test_a_floating_reference_finds_the_llr_of_a_hard_decision(hard):
    design, bits, received = hard
    decoded = ibldpc.decode(design, received, engine="layered-bp")
    assert (decoded.bits == bits).all()
    assert decoded.llr_scale == pytest.approx(np.log(643 / 5), rel=0.1)


def test_a_frame_of_only_ones_is_read_as_signs_unless_its_type_has_none(hard, tmp_path):
    np.savetxt(tmp_path / "ones.txt", np.ones((1, 648)))
    for ones in (np.ones(648), tmp_path / "ones.txt"):
        with pytest.warns(UserWarning, match="read as \\+1"):
            assert not ibldpc.decode(hard[0], ones).bits.any()
    assert ibldpc.decode(hard[0], np.ones(648, np.uint8), iterations=1).bits.any()


@pytest.mark.filterwarnings("ignore:the LLRs")
@pytest.mark.parametrize("decoder", ["lookup", "sum"])
def test_all_engines_give_the_same_soft_values_and_counts(decoder, monkeypatch, need_tool):
    need_tool("iverilog")
    monkeypatch.setattr(engine, "decode_rtl", partial(engine.decode_rtl, simulator="icarus"))
    design = small_design(decoder, disturbed=0.05, iterations=5)
    _, codewords, rng = sent(design, 6)
    llrs = 2 * (1 - 2.0 * codewords + rng.normal(size=codewords.shape))
    llrs[rng.random(llrs.shape) < 0.1] = 0
    core = core_of(design, **BOTH)
    fast, *others = (
        ibldpc.decode(core, llrs, engine=name, soft=True) for name in ("fast", "golden", "rtl")
    )
    assert ((fast.soft < 0) == fast.bits).all() and fast.corrected.any()
    for other in others:
        assert (other.soft == fast.soft).all() and (other.corrected == fast.corrected).all()


def test_the_command_writes_soft_values_and_counts_only_received_information(cli, tmp_path):
    design = wifi()
    bits, codewords, _ = sent(design, 3)
    llrs = 4 - 8.0 * codewords
    llrs[:, [1, 2, 500]] *= -1
    llrs[1, 5], llrs[:, 10:20] = -llrs[1, 5], 0
    np.save(tmp_path / "llrs.npy", llrs)
    core = core_of(design, count_corrections=True)
    for name, read in (("soft.npy", np.load), ("soft.txt", np.loadtxt), ("soft.txt", np.loadtxt)):
        run = cli("decode", core, tmp_path / "llrs.npy", "--soft", tmp_path / name, "--json")
        report = json.loads(run.stdout)
        assert report["corrected"] == [2, 3, 2] and report["soft_scale"] == 1 / 8
        assert ((read(tmp_path / name) < 0) == bits).all()
    assert np.load(tmp_path / "soft.npy").dtype == np.int8
    assert ibldpc.decode(design, llrs).corrected is None


def test_soft_values_overwrite_no_file_of_the_users(hard, tmp_path):
    design, _, received = hard
    notes, llrs = tmp_path / "notes.txt", tmp_path / "llrs.npy"
    notes.write_text("mine")
    np.save(llrs, 1 - 2 * received.view(np.int8))
    before = llrs.read_bytes()
    with pytest.raises(InputError, match="soft values"):
        ibldpc.decode(design, received, soft=notes)
    with pytest.raises(InputError, match="named twice"):
        ibldpc.decode(design, llrs, soft=llrs)
    with pytest.warns(UserWarning, match="kept as"):
        ibldpc.decode(design, received, soft=llrs)
    assert notes.read_text() == "mine"
    assert before in [path.read_bytes() for path in tmp_path.iterdir()]


@pytest.mark.filterwarnings("ignore:the LLRs")
def test_a_receiver_counts_neither_punctured_bits_nor_fillers():
    core = core_of(receiver_design(), core="receiver", count_corrections=True, interleave=1)
    block = {"bg": 1, "k": 50, "e": 150}
    bits = np.random.default_rng(1).integers(2, size=(2, 50))
    llrs = 5 - 10.0 * ibldpc.encode(core / "design.json", bits, **block)
    llrs[0, [0, 43, 44]] *= -0.2
    decoded = ibldpc.decode(core, llrs, **block)
    assert (decoded.bits == bits).all() and decoded.corrected.tolist() == [2, 0]


@pytest.mark.parametrize(
    ("is_hard", "options", "complaint"),
    [
        (False, {"input_format": "hard"}, "--channel bsc, or choose --input labels or llr8"),
        (True, {"input_format": "hard", "llr_scale": 0.5}, "--llr-scale needs --input llr8"),
        (False, {"input_format": "labels", "count_corrections": True}, "llr8; .* --input hard"),
        (False, {"core": "receiver", "soft_output": True}, "choose --core decoder"),
        (False, {"core": "encoder", "count_corrections": True}, "--core decoder or receiver"),
        (True, {"core": "receiver"}, "--channel awgn, or choose --core decoder"),
        (False, {"soft_output": "no"}, "True or False"),
    ],
)
def test_an_impossible_core_is_refused_with_those_that_are_possible(is_hard, options, complaint):
    design = for_hard_input(receiver_design()) if is_hard else receiver_design()
    with pytest.raises(InputError, match=complaint):
        CoreSpec(design=design, **options)


@pytest.mark.parametrize(
    ("is_hard", "options", "expected"),
    [
        (False, {"soft_output": True}, "labels"),
        (False, {"count_corrections": True}, "llr8"),
        (True, {"count_corrections": True, "lanes": 1}, "hard"),
        (True, {"llr_scale": 0.5}, "llr8"),
    ],
)
def test_the_default_input_suits_the_design_and_the_options(is_hard, options, expected):
    design = for_hard_input(small_design()) if is_hard else small_design()
    assert CoreSpec(design=design, **options).input_format == expected


def test_decode_refuses_what_its_engine_cannot_do():
    design = for_hard_input(small_design())
    signs = 1 - 2 * sent(design, 1)[1].view(np.int8)
    with pytest.raises(InputError, match="choose fast, golden or rtl"):
        ibldpc.decode(design, signs, engine="bp", soft=True)
    with pytest.raises(InputError, match="generate it with --soft-output"):
        ibldpc.decode(core_of(design), signs, engine="rtl", soft=True)
    signs[0, :5] = 0
    assert ibldpc.decode(core_of(design), signs).converged.all()
    signs[0, 7] = 0
    with pytest.raises(InputError, match="erased bit"):
        ibldpc.decode(core_of(design), signs)

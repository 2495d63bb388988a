"""Frames that are not whole block columns in order, and counting behind an outer code."""

from dataclasses import replace

import numpy as np
import pytest
from samples import sample_design, small_dvb_code, small_shortened_code

from ibldpc import code_info, decode, encode, export_code, load_code, measure_fer, read_results
from ibldpc.base.errors import InputError
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import frames_of
from ibldpc.codes.matrix import ones_of
from ibldpc.codes.properties import four_cycles
from ibldpc.design.file.channel import quantize
from ibldpc.design.schedule import graph_of
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.montecarlo.kernels.references import ReferenceDecoder
from ibldpc.montecarlo.problem import Designed, Problem, Reference
from ibldpc.montecarlo.trials import Simulator, Stretch

CODES = {"dvb": small_dvb_code(z=24), "shortened": small_shortened_code(z=31, shortened=20)}
each_code = pytest.mark.parametrize("code", CODES.values(), ids=CODES)


def designed(code):
    design = sample_design([graph_of(code)], sets=1)
    return Designed(design, design.select())


def sent_frames(code, count):
    bits = np.random.default_rng(0).integers(2, size=(count, len(code.information)))
    return bits, frames_of(code, encoder_for(code).encode(bits))


@each_code
@pytest.mark.parametrize(
    ("modulation", "channel"), [("bpsk", "awgn"), ("16qam", "awgn"), ("qpsk", "rayleigh")]
)
def test_saved_failures_are_frames_as_sent(code, modulation, channel):
    decoder = designed(code)
    simulator = Simulator(Problem(decoder, modulation=modulation, channel=channel))
    ((counts, failures),) = simulator.run(Stretch(2.0, 0, 0, 100, failures_wanted=100))
    sent = frames_of(code, encoder_for(code).encode(failures.bits))
    assert ((failures.llrs < 0) != sent).mean(axis=0).max() < 0.45
    again = CompiledDecoder(*decoder).decode(quantize(*decoder, failures.llrs))
    assert (again.bits != failures.bits).sum() == counts.bit_errors > 0
    ((clean, _),) = simulator.run(Stretch(25.0, 0, 0, 100))
    assert clean.frame_errors == 0 and clean.total_iterations < 200


@each_code
@pytest.mark.parametrize("kind", ["bp", "oms"])
def test_a_reference_decodes_as_on_the_expanded_matrix(code, kind):
    bits, sent = sent_frames(code, 40)
    llrs = np.random.default_rng(1).normal(1 - 2.0 * sent, 0.5) * 8
    ours, flat = (ReferenceDecoder(each, kind).decode(llrs) for each in (code, code.expanded()))
    right = (ours.bits == bits).all(axis=1) & ours.converged
    assert right.sum() > 25 and ours.iterations.max() > 1
    assert np.array_equal(ours.iterations[right], flat.iterations[right])


@each_code
def test_encode_and_decode_with_a_found_scale(code):
    design = designed(code).design
    bits, sent = sent_frames(code, 60)
    for source, engine in ((code, "fast"), (design, "fast"), (design, "golden")):
        assert np.array_equal(encode(source, bits, engine=engine), sent)
    llrs = np.random.default_rng(1).normal(1 - 2.0 * sent, 0.45) * 2 / 0.45**2
    llrs[:, code.sent_bits - code.padding :] = -np.inf
    result = decode(design, llrs * 10, llr_scale="auto", engine="bp")
    assert result.llr_scale == pytest.approx(0.1, rel=0.25)
    assert (result.bits == bits).all(axis=1).mean() > 0.9


def test_four_cycles_are_those_of_the_whole_matrix():
    for seed in range(20):
        code = small_dvb_code(z=4, seed=seed)
        ones, matrix = ones_of(code), np.zeros((code.m, code.n), dtype=int)
        matrix[ones.checks, ones.bits] = 1
        shared = np.triu(matrix @ matrix.T, 1)
        assert four_cycles(code) == (shared * (shared - 1) // 2).sum()


def test_info_and_exports_are_about_the_standards_code(tmp_path):
    facts = code_info("ccsds-c2-8160")
    assert (facts.k, facts.transmitted_bits, facts.rank, facts.lanes) == (7136, 8160, 1020, 511)
    with pytest.warns(UserWarning, match="not its shortening"):
        export_code("ccsds-c2-8160", tmp_path / "c2.qc", form="base")
    name = "dvbs2-16200-r89"
    with pytest.raises(InputError, match="export an alist"):
        export_code(name, tmp_path / "dvb.qc", form="base")
    export_code(name, tmp_path / f"{name}.alist")
    assert load_code(tmp_path / f"{name}.alist") == load_code(name)


def test_a_curve_keeps_its_hash_until_something_new_is_used():
    plain = Problem(Reference("bp", load_code("wifi-648-r12")))
    assert plain.curve == "4ae12fdcd6ad35cc"
    code = CODES["dvb"]
    others = [Problem(Reference("bp", each)) for each in (code, replace(code, interleaved=False))]
    others += [replace(plain, outer_errors=count) for count in (1, 2)]
    assert len({problem.curve for problem in (plain, *others)}) == 5


def test_an_outer_code_mends_the_frames_with_few_wrong_bits(tmp_path):
    design, selection = designed(CODES["dvb"])
    run = {"ebn0": 2.0, "min_errors": 0, "max_frames": 100, "jobs": 1, "output": tmp_path / "f.csv"}
    (bare,) = measure_fer(design, **run, save_failures=tmp_path)
    llrs, bits = (np.load(next(tmp_path.glob(f"*.{part}.npy"))) for part in ("llrs", "bits"))
    decoded = CompiledDecoder(design, selection).decode(quantize(design, selection, llrs))
    wrong = (decoded.bits != bits).sum(axis=1)
    limit = int(np.sort(wrong)[len(wrong) // 2])
    (outer,) = measure_fer(design, **run, outer_errors=limit)
    assert 0 < outer.frame_errors == (wrong > limit).sum() < bare.frame_errors
    assert outer.bit_errors == wrong[wrong > limit].sum()
    labels = [point.label for point in read_results(run["output"])]
    assert labels == [bare.label, f"{bare.label}, outer-errors={limit}"]
    for bad in (-1, 1.5, 96):
        with pytest.raises(InputError, match="whole number from 0 to 95"):
            measure_fer(design, **run, outer_errors=bad)

"""`design` must serve any rate, and say so when it cannot."""

import warnings

import numpy as np
import pytest

from ibldpc import Code, InputError, code_info, decode, encoder_for, make_design, measure_fer
from ibldpc.codes.qc import Circulant
from ibldpc.design_check import warn_of_stalls, warn_of_weak_tables
from ibldpc.table_trial import best_on_frames


def array_code(layers, columns, z, **fields):
    """Every block is a circulant. With a prime Z these shifts close no cycle of length 4."""
    factors = np.random.default_rng(0).permutation(z)
    rows = tuple(
        tuple(Circulant(c, int(factors[row] * factors[-1 - c]) % z) for c in range(columns))
        for row in range(layers)
    )
    return Code(name="array", z=z, columns=columns, rows=rows, core_layers=layers, **fields)


def lowest_rate_code():
    """Rate 1/10: a staircase of nine columns behind one information column."""
    rng, z = np.random.default_rng(1), 48
    rows = [[(0, int(rng.integers(z))), (row + 1, 0), *[(row, 0)] * (row > 0)] for row in range(9)]
    blocks = tuple(tuple(Circulant(*edge) for edge in row) for row in rows)
    return Code(name="low", z=z, columns=10, rows=blocks, core_layers=9)


def errors(source, ebn0, frames, **options):
    options |= {"min_errors": 0, "max_frames": frames, "jobs": 1}
    return measure_fer(source, ebn0=ebn0, **options)[0].frame_errors


@pytest.mark.parametrize("decoder", ["lookup", "sum", "min-sum"])
@pytest.mark.parametrize(
    ("code", "ebn0", "allowed_db"),
    [
        (lowest_rate_code(), 1.5, 0.9),
        (array_code(3, 6, 61), 1.7, 0.4),
        pytest.param(array_code(4, 40, 61), 4.0, 0.3, marks=pytest.mark.regress),
        (array_code(3, 131, 131), 5.45, 0.3),
    ],
    ids=["0.1", "0.5", "0.9", "0.98"],
)
@pytest.mark.filterwarnings("ignore:the .* tables for")
def test_every_datapath_is_near_belief_propagation_at_any_rate(decoder, code, ebn0, allowed_db):
    reference = errors(code, ebn0, 128, decoder="layered-bp")
    assert 5 < reference < 110
    assert errors(make_design(code, decoder=decoder), ebn0 + allowed_db, 128) <= reference


@pytest.mark.parametrize(
    ("decoder", "bits"), [("lookup", None), ("sum", None), *(("min-sum", n) for n in (5, 6, 7))]
)
@pytest.mark.filterwarnings("error")
def test_a_high_rate_design_corrects_hard_decisions(decoder, bits):
    code, rng = array_code(4, 40, 127), np.random.default_rng(0)
    encoder = encoder_for(code)
    words = encoder.encode(rng.integers(2, size=(50, encoder.k)))
    hard = 1 - 2.0 * (words ^ (rng.random(words.shape) < 0.005))
    design = make_design(code, decoder=decoder, bits=bits)
    assert decode(design, hard, llr_scale="auto").converged.sum() >= 42


@pytest.mark.filterwarnings("error")
def test_a_design_that_only_creeps_at_its_threshold_does_not_warn():
    design = make_design("nr-bg1-z64", decoder="min-sum")
    with pytest.warns(UserWarning, match="density evolution stalls"):
        warn_of_stalls(design.provenance, is_given=False)


def test_a_puncturing_that_never_fills_is_refused():
    with pytest.raises(InputError, match="punctured columns 0, 1 never fill"):
        make_design(array_code(3, 6, 7, punctured=(0, 1)))


def test_a_design_point_below_the_threshold_warns():
    with pytest.warns(UserWarning, match="density evolution stalls at -1.00 dB"):
        make_design("wifi-648-r12", decoder="min-sum", design_ebn0=-1.0)


def test_only_spoilt_tables_are_said_to_fail_easy_frames():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        design = make_design("wifi-648-r12", decoder="min-sum")
    spoilt = design.model_copy(update={"tables": design.tables.model_copy(update={"offset": 8})})
    with pytest.warns(UserWarning, match="fail frames that should be easy"):
        warn_of_weak_tables(spoilt, lambda _: None)


def test_rival_tables_are_told_apart_on_frames():
    design = make_design(array_code(3, 6, 61), decoder="min-sum", iterations=10)
    spoilt = design.model_copy(update={"tables": design.tables.model_copy(update={"offset": 6})})
    assert best_on_frames([spoilt, design, spoilt], lambda _: None) == 1


def test_the_flooding_designers_search_ends():
    rows = [[(0, 0), (1, 1), (2, 2), (3, 0)], [(1, 3), (2, 1), (3, 0), (4, 0)]]
    blocks = tuple(tuple(Circulant(*edge) for edge in row) for row in rows)
    code, lines = Code(name="tiny", z=6, columns=5, rows=blocks, core_layers=2), []
    make_design(code, decoder="flooding", iterations=10, progress=lines.append)
    assert len(set(lines)) == len(lines) < 40


@pytest.mark.parametrize(
    ("code", "lanes", "reason"),
    [
        ("wifi-648-r12", 27, "1, 3, 9, 27 lanes: any divisor of Z = 27"),
        ("ccsds-tc-128", 16, "16 lanes: any divisor of Z = 16"),
        (array_code(2, 4, 5).expanded(), 1, "not made of circulants"),
    ],
)
def test_the_lanes_are_told_before_the_wait(code, lanes, reason):
    lines = []
    make_design(code, decoder="min-sum", iterations=2, progress=lines.append)
    assert reason in lines[0] and code_info(code).lanes == lanes


def test_the_summary_counts_codes_and_not_their_rates(cli, tmp_path):
    flags = ("--max-z", 4, "--decoder", "min-sum", "--iterations", 2)
    assert ", 6 codes," in cli("design", "nr", *flags, "-o", tmp_path / "d.json").stdout

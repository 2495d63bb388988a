from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from packages import (
    DATAPATHS,
    run_cleanly,
    small_design,
    small_family,
    small_nr_design,
    write_files,
)
from samples import reordered, sample_design, standard_frames

from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import frames_of, in_columns
from ibldpc.codes.qc import Circulant
from ibldpc.design.file.channel import quantize
from ibldpc.design.schedule import graph_of
from ibldpc.golden.decoder import decode_block
from ibldpc.hdl.interface import CONTROL_FIELDS, STATUS_FIELDS, CoreSpec, pack
from ibldpc.package.c_model import model_files

DRIVER = Path(__file__).with_name("c_model_driver.c")


def repeating_turns():
    graph = graph_of(small_family()).model_copy(update={"repeat_turns": True})
    return sample_design([graph], sets=4, bits=5, disturbed=0.05)


def unlike_graphs():
    family, nr = graph_of(small_family()), graph_of(get_code("nr-bg2-z6"), [4, 7])
    return [reordered(family, decides_in_core=False), reordered(nr, fold=3)]


def split_family(decoder):
    """A sum on the punctured column, whose copy comes before the leaves."""
    family = small_family()
    rows = ((Circulant(0, 2), *family.rows[0]), *family.rows[1:])
    return sample_design([graph_of(replace(family, rows=rows))], decoder, disturbed=0.02)


DESIGNS = {
    **{kind: lambda kind=kind: small_design(kind, disturbed=0.05) for kind in DATAPATHS},
    **{f"nr {kind}": lambda kind=kind: small_nr_design(kind, iterations=7) for kind in DATAPATHS},
    "repeated turns": repeating_turns,
    "3 bits": lambda: small_design(bits=3, sets=1),
    "saturating sum": lambda: small_design("sum", posterior_bits=8, bits=5, disturbed=0.05),
    **{
        f"sum in {bits} bits": partial(small_design, "sum", posterior_bits=bits, lean=True)
        for bits in range(6, 11)
    },
    "lean min-sum": lambda: small_design("min-sum", bits=4, lean=True),
    "narrow min-sum": lambda: small_design("min-sum", bits=4, posterior_bits=5),
    "folded sums": lambda: sample_design(
        [graph_of(get_code("ccsds-tc-128"), fold=4)], iterations=6
    ),
    **{f"frames of {kind}": partial(standard_frames, kind) for kind in DATAPATHS},
    **{f"split {kind}": partial(split_family, kind) for kind in DATAPATHS[:2]},
    "channel maps": lambda: sample_design(unlike_graphs(), maps=2, disturbed=0.05),
    "staged sum": lambda: sample_design(unlike_graphs(), "sum", sets=3, staged=True),
}


@pytest.fixture
def run_model(tmp_path, compile_c):
    def run(design, lines):
        write_files(tmp_path, model_files(CoreSpec(design=design, name="core")))
        return run_cleanly(compile_c(DRIVER), input="\n".join(lines)).splitlines()

    return run


def noisy_codeword(code, rng):
    """Return LLRs of a random codeword, with erased and known bits and at times an empty column."""
    encoder = encoder_for(code)
    codeword = encoder.encode(rng.integers(0, 2, (1, encoder.k), dtype=np.uint8))
    signs = 1.0 - 2 * frames_of(code, codeword)[0]
    sigma = rng.choice([0.35, 0.6, 0.8, 1.3])
    llrs = 2 * (signs + sigma * rng.standard_normal(signs.shape)) / sigma**2
    llrs = np.where(rng.random(llrs.shape) < 0.02, signs * np.inf, llrs)
    llrs[rng.random(llrs.shape) < 0.03] = 0
    columns = in_columns(code, np.arange(len(llrs))[None], -1)[0]
    erased = columns[rng.random(len(columns)) < rng.choice([0, 0, 0.1, 0.6])]
    llrs[erased[erased >= 0]] = 0
    return llrs


@pytest.mark.parametrize("kind", DESIGNS)
def test_model_equals_golden(kind, run_model):
    design, rng = DESIGNS[kind](), np.random.default_rng(1)
    selections = design.selections()
    lines, expected, outcomes = [], [], set()
    for block in range(120 if len(selections) == 3 or "frames" in kind else 24):
        selection = selections[rng.integers(len(selections))]
        llrs = noisy_codeword(design.code(selection), rng)
        limits = {
            "iterations": int(rng.integers(design.iterations)) + 1,
            "early_stop": block % 3 > 0,
        }
        words = quantize(design, selection, llrs.reshape(1, -1)).words(0)
        result = decode_block(design, selection, words, **limits)
        control = pack(CONTROL_FIELDS, id=block, **limits, **selection._asdict())
        status = pack(
            STATUS_FIELDS, id=block, iterations=result.iterations, converged=result.converged
        )
        lines.append(" ".join(map(repr, [control, len(words), *llrs.tolist()])))
        expected.append(f"{status} {''.join(map(str, result.bits))}")
        outcomes.add(result.converged)
    assert run_model(design, lines) == expected
    assert outcomes == {False, True}


def test_model_flags_what_the_core_refuses(run_model):
    good = {"id": 9, "iterations": 12, "layers": 4, "z": 2, "graph": 1}
    faults = [{"iterations": 0}, {"iterations": 13}, {"layers": 3}, {"layers": 43}, {"z": 6}]
    lines = [f"{pack(CONTROL_FIELDS, **good | fault)} 12" for fault in faults]
    lines += [f"{pack(CONTROL_FIELDS, **good)} {beats}" + " 1" * 2 * beats for beats in (11, 13)]
    flags = ["bad_control"] * len(faults) + ["too_short", "too_long"]
    expected = [f"{pack(STATUS_FIELDS, id=9, **{flag: 1})} " for flag in flags]
    assert run_model(small_nr_design(), lines) == expected


@pytest.mark.parametrize("kind", [*DATAPATHS, "frames of sum"])
def test_model_has_no_warning_when_optimized_or_read_as_cpp(kind, tmp_path, other_warnings):
    write_files(tmp_path, model_files(CoreSpec(design=DESIGNS[kind](), name="core")))
    assert other_warnings() == ""

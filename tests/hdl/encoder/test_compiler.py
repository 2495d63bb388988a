"""The encoder's programs, run by a machine that follows the definition of a step."""

from dataclasses import replace

import numpy as np
import pytest
from encoders import any_codes, assert_is_codeword
from hypothesis import given, settings
from samples import small_dvb_code

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.qc import Circulant, Code
from ibldpc.hdl.encoder import compiler
from ibldpc.hdl.encoder.compiler import compile_routine


def run(steps, inputs):
    work, emitted, total, lanes = {}, [], 0, np.arange(inputs.shape[1])
    for step in steps:
        word = np.roll((inputs if step.from_input else work)[step.source], -step.shift)
        is_unwrapped = lanes + step.shift < len(lanes)
        total = total ^ word * np.where(is_unwrapped, step.takes_unwrapped, step.takes_wrapped)
        if step.ends:
            # The hardware stores while the last step still reads.
            assert not (step.stores and step[:2] == (step.target, False) and step.shift)
            work |= {step.target: total} if step.stores else {}
            emitted += [total] * step.emits
            total = 0
    return np.array(emitted)


def check(code):
    rng, places = np.random.default_rng(1), encoder_for(code).information_bits
    code = replace(code, information=tuple(places.tolist()))
    routine = compile_routine(code)
    for layers in code.layer_choices[:: max(1, len(code.layer_choices) // 3)]:
        # The other bits of the information columns are noise.
        bits, steps = rng.integers(2, size=code.n), routine.steps[: routine.lengths[layers]]
        sent = run(steps, bits.reshape(-1, code.z)[np.unique(places // code.z)])
        assert steps[-1].emits
        assert_is_codeword(code.member(layers), bits[places], sent)


@settings(max_examples=150)
@given(any_codes())
def test_any_matrix_is_encoded(code):
    check(code)


@pytest.mark.parametrize(
    ("name", "most_steps"),
    [
        ("nr-bg1-z208", 298),
        ("nr-bg2-z15", 170),
        ("wifi-1944-r12", 110),
        ("wimax-576-r34b", 112),
        ("pbrl-1032", 461),
        ("ar4ja-1024-r12", 663),
        ("ccsds-tc-128", 120),
    ],
)
def test_catalogue_codes_take_few_steps(name, most_steps):
    check(get_code(name))
    assert len(compile_routine(get_code(name)).steps) <= most_steps


def test_a_lacking_entry_outside_a_staircase_is_refused():
    code = small_dvb_code()
    with pytest.raises(InputError, match=r"closes a staircase.*--z 1"):
        compile_routine(replace(code, lacking=((1, code.columns - 2),), interleaved=False))


def test_information_bits_that_do_not_begin_their_column_are_refused():
    rows = ((Circulant(0, 0), Circulant(0, 1), Circulant(1, 0), Circulant(1, 2)),)
    code = Code(name="late", z=5, columns=2, rows=rows, core_layers=1, information=(*range(5), 9))
    assert encoder_for(code).k == 6
    with pytest.raises(InputError, match=r"block column 1, H leaves the first 1 bits free.*design"):
        compile_routine(code)


@pytest.mark.parametrize(("limit", "cause"), [(100, "dense inverse"), (600, r"6\d\d steps")])
def test_a_long_program_is_refused_with_a_way_out(monkeypatch, limit, cause):
    monkeypatch.setattr(compiler, "MAX_STEPS", limit)
    with pytest.raises(InputError, match=f"{cause}.*ibldpc encode"):
        compile_routine.__wrapped__(get_code("ar4ja-1024-r12"))

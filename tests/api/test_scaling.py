"""No scale that is chosen or advised decodes worse, and saturation is named where it does harm."""

import re

import numpy as np
import pytest
from samples import sample_design

from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.qc import Circulant, Code
from ibldpc.decoding import decode
from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.model import Design
from ibldpc.design.schedule import graph_of

pytestmark = pytest.mark.filterwarnings("error")

ROWS = tuple(tuple(Circulant(c, r * c % 43) for c in range(40)) for r in range(4))
CODE = Code(name="array", z=43, columns=40, rows=ROWS, core_layers=4)
LOOKUP = sample_design([graph_of(CODE)], sets=1, iterations=20)
_MIN_SUM = sample_design([graph_of(CODE)], "min-sum", iterations=20)
# It corrects hard decisions only if they are larger than its largest message.
MIN_SUM = Design(
    **dict(_MIN_SUM, tables=_MIN_SUM.tables.model_copy(update={"largest_message": 24}))
)

_RNG, _ENCODER = np.random.default_rng(0), encoder_for(CODE)
BITS = _RNG.integers(2, size=(60, _ENCODER.k))
SENT = 1 - 2.0 * _ENCODER.encode(BITS)
NOISE = _RNG.normal(size=SENT.shape)
HARD = np.where(_RNG.random(SENT.shape) < 0.005, -SENT, SENT)


def true_llrs(sigma):
    return 2 * (SENT + sigma * NOISE) / sigma**2


def right(decoded):
    return (decoded.bits == BITS).all(axis=1).sum()


def test_hard_decisions_get_the_scale_that_decodes_them():
    best = right(decode(MIN_SUM, HARD, llr_scale=16))
    with pytest.warns(UserWarning, match="too small") as caught:
        true = decode(MIN_SUM, HARD, llr_scale=np.log(0.995 / 0.005))
    advice = float(re.search(r"--llr-scale ([^,]+),", str(caught[0].message))[1])
    assert 2 * right(true) < best
    for scale in ("auto", advice):
        assert right(decode(MIN_SUM, HARD, llr_scale=scale)) >= best


def test_a_floating_reference_gets_the_true_scale():
    found = decode(MIN_SUM, HARD, llr_scale="auto", engine="layered-bp").llr_scale
    assert found == pytest.approx(np.log(0.995 / 0.005), rel=0.05)


def test_a_scale_that_saturates_is_named_with_a_better_one():
    with pytest.warns(UserWarning, match=r"--llr-scale 0\.0[56].*% of the LLRs are saturated"):
        decode(LOOKUP, 16 * true_llrs(0.44))


def test_saturation_is_named_even_if_no_scale_decodes():
    with pytest.warns(UserWarning, match="saturated.*No scale was found"):
        decode(LOOKUP, 100 * true_llrs(0.7)[:1])


@pytest.mark.parametrize("scale", ["auto", 0.045])
def test_clipped_input_is_named_at_any_scale(scale):
    with pytest.warns(UserWarning, match="saturated at its largest value"):
        decode(LOOKUP, to_llr8(30 * true_llrs(0.38)), llr_scale=scale)


@pytest.mark.parametrize("sigma", [0.1, 0.3, 0.44, 0.48, 0.5])
@pytest.mark.parametrize("form", [np.asarray, to_llr8])
def test_true_llrs_are_never_called_saturated(sigma, form):
    assert decode(LOOKUP, form(true_llrs(sigma))).llr_scale == (1 / 8 if form is to_llr8 else 1)


@pytest.mark.parametrize("size", [16, 1e6, np.inf])
def test_noiseless_input_gives_no_warning(size):
    assert right(decode(LOOKUP, size * SENT)) == len(BITS)

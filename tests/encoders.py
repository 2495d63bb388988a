"""Random codes for the encoder, and a check of its words against H."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import sent_positions
from ibldpc.codes.matrix import ones_of
from ibldpc.codes.qc import Circulant, Code


@st.composite
def any_codes(draw, sizes=(1, 2, 3, 4, 6, 7, 8, 9, 12, 18, 20)):
    """Sums of circulants, dependent rows, punctured columns and leaves all occur."""
    z, core = draw(st.sampled_from(sizes)), draw(st.integers(1, 4))
    columns, leaves = core + draw(st.integers(1, 3)), draw(st.integers(0, 2))
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))

    def row(own):
        chosen = [*own, *rng.integers(columns, size=rng.integers(1, 6))]
        return tuple(sorted({Circulant(int(c), int(rng.integers(z))) for c in chosen}))

    rows = [row(range(layer, columns, core)) for layer in range(core)]
    code = Code(
        name="any",
        z=z,
        columns=columns + leaves,
        rows=(*rows, *(row([columns + leaf]) for leaf in range(leaves))),
        punctured=tuple(draw(st.lists(st.integers(0, columns - 1), max_size=1))),
        family=tuple(range(core, core + leaves + 1)) if leaves else (),
        core_layers=core,
    )
    assume(encoder_for(code).k <= code.member(core).sent_bits)
    return code


def assert_is_codeword(code, information, sent):
    """Punctured parity bits are not sent, so those come from the software encoder."""
    word = encoder_for(code).encode(information[None])[0]
    word[sent_positions(code)] = np.ravel(sent)[: code.sent_bits - code.padding]
    ones = ones_of(code)
    assert (word[list(code.information)] == information).all()
    assert not (np.bincount(ones.checks, word[ones.bits]) % 2).any()

"""Both cores on every DVB and CCSDS code."""

from itertools import count

import numpy as np
import pytest
from cores import core_of, design_of_codes
from dvb import accumulated

from ibldpc.codes.catalogue import get_code, group_names
from ibldpc.hdl.interface import read_core
from ibldpc.sim.checks.stimulus import MALFORMED
from ibldpc.sim.encoder.engine import encode_rtl

pytestmark = pytest.mark.regress
C2 = ("ccsds-c2", "ccsds-c2-8160")
LONG_AR4JA = (*group_names("ar4ja-4096"), *group_names("ar4ja-16384"))


def designed(names, decoder="min-sum"):
    return design_of_codes(map(get_code, names), decoder, iterations=2, lean=True)


def reaches_all(check_core, core, names):
    """Well-formed blocks take the codes in turn."""
    stimulus = read_core(core).core_kind.stimulus(1)
    frames = next(n for n in count() if stimulus.turn(n, MALFORMED) > len(names))
    assert len(check_core(core, frames).reached.selections) == len(names)


@pytest.mark.parametrize(
    ("names", "decoder", "lanes"),
    [
        (group_names("dvbs2"), "sum", 90),
        (group_names("dvbs2x"), "min-sum", 45),
        (group_names("dvbt2"), "lookup", 60),
        (C2, "sum", 73),
        (C2, "lookup", 511),
        (LONG_AR4JA, "sum", 32),
    ],
    ids=["dvbs2", "dvbs2x", "dvbt2", "c2 73", "c2 511", "ar4ja"],
)
def test_the_decoder_passes_cosim_on_every_code(check_core, names, decoder, lanes):
    reaches_all(check_core, core_of(designed(names, decoder), lanes=lanes), names)


@pytest.mark.parametrize("standard", ["dvbs2", "dvbs2x", "dvbt2"])
def test_the_encoder_equals_the_standards_rule(check_core, standard):
    names, rng = group_names(standard), np.random.default_rng(1)
    design = designed(names)
    core = core_of(design, core="encoder", lanes=64)
    reaches_all(check_core, core, names)
    for name in names:
        bits = rng.integers(2, size=(1, len(get_code(name).information)), dtype=np.uint8)
        sent = encode_rtl(core, design.select(code=name), bits)
        assert (sent[0] == accumulated(name, bits[0])).all()


@pytest.mark.parametrize("names", [C2, LONG_AR4JA], ids=["c2", "ar4ja"])
def test_the_encoder_passes_cosim_on_every_ccsds_code(check_core, names):
    reaches_all(check_core, core_of(designed(names), core="encoder", lanes=128), names)

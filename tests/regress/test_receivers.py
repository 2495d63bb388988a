"""The 5G receiver at length, on the published vectors, and against the bare core's speed."""

from functools import cache

import numpy as np
import pytest
from cores import core_of
from nr_vectors import VECTORS, unpack
from receivers import receiver_design, with_few_rates

from ibldpc.decoding import decode
from ibldpc.designing import make_design
from ibldpc.verifying import throughput

pytestmark = pytest.mark.regress
designed = cache(make_design)
RECEIVER = {"input_format": "rate-matched"}

# Datapath, largest Z, options of the core, blocks.
SMALL = [
    ("lookup", 6, {"beat": 8}, 1000),
    ("sum", 12, {"lanes": 4, "beat": 24, "framing": "count"}, 500),
    ("min-sum", 4, {"beat": 136, "interleave": 1, "reset": "low", "llr_scale": 0.25}, 500),
]
assert sum(row[-1] for row in SMALL) >= 2000


@pytest.mark.parametrize(("decoder", "most_z", "options", "blocks"), SMALL, ids=lambda v: str(v))
def test_small_receiver_at_length(check_core, decoder, most_z, options, blocks):
    design = receiver_design(decoder, most_z)
    if decoder == "min-sum":
        design = with_few_rates(design)
    reached = check_core(core_of(design, **RECEIVER, **options), blocks, seed=2).reached
    assert len(reached.cases) == 17 - (options.get("framing") == "count") and reached.resets


def test_the_full_receiver(check_core):
    check_core(core_of(designed("nr"), lanes=64, **RECEIVER), 46)


def test_every_published_vector_that_software_decodes_also_decodes_in_the_verilog():
    core, decodable = core_of(designed("nr"), lanes=64, **RECEIVER), 0
    for vector in VECTORS:
        block, sent, bits = unpack(vector)
        llrs = 8.0 - 16.0 * block.rate_match(block.encode(bits), sent)
        options = {key: vector[key] for key in ("bg", "k", "rv", "qm", "ncb")}
        software = decode(designed("nr"), llrs, **options)
        hardware = decode(core, llrs, engine="rtl", **options)
        assert all(map(np.array_equal, software, hardware))
        decodable += (hardware.bits == bits).all()
    print(f"{decodable} of {len(VECTORS)} vectors decode")
    assert decodable > len(VECTORS) // 2


def test_the_receiver_keeps_up_with_the_bare_core():
    stream = {"bg": 1, "rate": "1/2", "iterations": 6, "blocks": 6}
    bare = throughput(core_of(designed("nr"), lanes=64), **stream)
    whole = throughput(core_of(designed("nr"), lanes=64, **RECEIVER), qm=4, **stream)
    print(bare.summary(), whole.summary(), sep="\n")
    assert whole.cycles_per_block <= 1.1 * bare.cycles_per_block

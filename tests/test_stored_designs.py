"""Design files that were stored with a release must decode to the same bits for ever."""

import json
from pathlib import Path

import numpy as np
import pytest

import ibldpc

FIXTURES = Path(__file__).parent / "fixtures"
DECODERS = ["lookup", "sum", "min-sum", "flooding"]


@pytest.mark.filterwarnings("ignore:.*LLR")
@pytest.mark.parametrize("engine", ["golden", "fast"])
@pytest.mark.parametrize("decoder", DECODERS)
def test_version_1_decodes_to_the_stored_bits(decoder, engine):
    design = ibldpc.load_design(FIXTURES / f"design-v1-{decoder}.json")
    lines = (FIXTURES / f"design-v1-{decoder}.decoded.jsonl").read_text().splitlines()
    cases = [json.loads(line) for line in lines]
    assert {case["converged"] for case in cases} == {False, True}
    for case in cases:
        llrs = np.frombuffer(bytes.fromhex(case["llr8"]), dtype=np.int8)[None]
        decoded = ibldpc.decode(design, llrs, engine=engine, **case["select"])
        assert "".join(map(str, decoded.bits[0])) == case["bits"]
        assert decoded.iterations[0] == case["iterations"]
        assert decoded.converged[0] == case["converged"]


@pytest.mark.parametrize("decoder", DECODERS)
def test_version_1_opens_whole(decoder):
    path = FIXTURES / f"design-v1-{decoder}.json"
    assert ibldpc.load_design(path).model_dump(mode="json") == json.loads(path.read_text())

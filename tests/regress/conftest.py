"""The count of blocks that the long regression has run through the RTL."""

import pytest

from ibldpc.verifying import cosim


@pytest.fixture
def check_core(record_property):
    """Run `cosim`, require 0 mismatches over all the blocks asked for, and count them."""

    def check(core, frames, **options):
        result = cosim(core, frames=frames, **options)
        print(result.summary())
        record_property("rtl_blocks", result.frames)
        record_property("rtl_mismatches", result.mismatches)
        assert (result.frames, result.mismatches) == (frames, 0), result.summary()
        return result

    return check

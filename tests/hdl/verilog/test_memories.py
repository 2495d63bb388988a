"""The core needs no more of a RAM than its datasheet says."""

import re

import pytest
from cores import any_size_design, copy_of, core_of
from packages import small_design
from receivers import small_receiver

from ibldpc.hdl.export import memories
from ibldpc.hdl.interface import read_core
from ibldpc.verifying import cosim

COLLIDES = "write_enable && write_address == read_address"
FORGETS = """
  integer word;
  always @(posedge clk) if (ibldpc.rst) for (word = 0; word < {words}; word = word + 1)
    words[word] <= 'bx;
endmodule"""


def with_worst_rams(core, *, beyond_contract=False):
    """Give X for a clocked read of the word being written, and for all words after a reset."""
    for ram in memories(read_core(core)):
        path = core / "rtl" / f"ibldpc_{ram.name}.v"
        spoilt = COLLIDES if ram.registered else "0"
        if beyond_contract and ram.registered:
            spoilt = "write_enable"
        text, count = re.subn(r"(?=words\[read_address\])", f"{spoilt} ? 'bx : ", path.read_text())
        assert count == 1
        path.write_text(text.replace("endmodule", FORGETS.format(words=ram.words)))
    return core


@pytest.mark.parametrize(
    ("decoder", "options"),
    [
        ("lookup", {}),
        ("min-sum", {"lanes": 2}),
        pytest.param(
            "min-sum",
            {"lanes": 2, "soft_output": True, "count_corrections": True},
            marks=pytest.mark.regress,
        ),
        pytest.param("sum", {"beat": 8, "framing": "count"}, marks=pytest.mark.regress),
        pytest.param("lookup", {"lanes": 4, "interleave": 1}, marks=pytest.mark.regress),
    ],
)
def test_the_core_works_with_the_worst_rams_allowed(decoder, options, tmp_path, need_tool):
    need_tool("iverilog")
    core = with_worst_rams(copy_of(core_of(any_size_design(decoder), **options), tmp_path))
    result = cosim(core, simulator="icarus", frames=24)
    assert result.passed and result.reached.resets


def test_the_receiver_works_with_the_worst_rams_allowed(tmp_path, need_tool):
    need_tool("iverilog")
    core = with_worst_rams(copy_of(small_receiver(), tmp_path))
    result = cosim(core, simulator="icarus", frames=22)
    assert result.passed, result.summary()
    assert result.reached.resets and {"crc passed", "harq in", "bad harq"} < {*result.reached.cases}


def test_rams_that_break_the_contract_are_noticed(tmp_path, need_tool):
    need_tool("iverilog")
    core = with_worst_rams(copy_of(core_of(small_design()), tmp_path), beyond_contract=True)
    assert not cosim(core, simulator="icarus", frames=2, fail_fast=True).passed

"""The table ROMs are compared with the design file, so a fault of the generator shows."""

import pytest
from packages import small_design

from ibldpc.generating import generate
from ibldpc.hdl.datapaths import roms
from ibldpc.hdl.interface import read_core
from ibldpc.sim.checks.roms import check_roms
from ibldpc.sim.simulators.runner import read_rtl


@pytest.mark.parametrize(
    ("decoder", "options", "wrong"),
    [
        ("lookup", {"maps": 2}, {"extrinsic", "gather", "check", "channel_map"}),
        ("lookup", {"sets": 3}, {"from_earlier", "running_to_check", "check_to_running"}),
        ("sum", {}, {"start", "step", "label", "check"}),
    ],
)
def test_a_generator_that_packs_tables_wrongly_is_caught(
    need_tool, monkeypatch, tmp_path, decoder, options, wrong
):
    need_tool("iverilog")
    joined = roms._joined
    monkeypatch.setattr(roms, "_joined", lambda tables: joined(tables)[::-1])
    core = generate(small_design(decoder, **options), tmp_path).folder
    _, failures = check_roms(read_core(core), read_rtl(core), "icarus")
    assert {failure.subject for failure in failures} >= {f"ROM ibldpc_{n}_rom" for n in wrong}

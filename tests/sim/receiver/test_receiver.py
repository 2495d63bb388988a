"""The receiver's bench, engines and package. Its Verilog runs in tests/hdl/verilog and regress."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from cores import change_signal, copy_of, core_of
from packages import run_cleanly, small_design
from receivers import receiver_design, small_receiver

from ibldpc.base.errors import InputError
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.codes.nr.transport import CRC16
from ibldpc.decoding import decode
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.interface import CoreSpec, read_core, unpack
from ibldpc.package.c_model import model_files
from ibldpc.sim.receiver.blocks import make_code_block, settings_of
from ibldpc.sim.receiver.stimulus import ReceiverStimulus
from ibldpc.sim.scoreboard import Scoreboard
from ibldpc.verifying import cosim, throughput

SCOREBOARD = Path(__file__).with_name("dpi_replay.sv")
WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror")


def test_a_wrong_soft_bit_is_named(tmp_path, need_tool):
    need_tool("iverilog")
    core = copy_of(small_receiver(), tmp_path)
    change_signal(core, "harq_joiner", "part_0", "{} ^ 64'h100")
    result = cosim(core, frames=1, simulator="icarus", fail_fast=True)
    assert result.failures[0].problem.startswith("first wrong soft bit is 1:")


def test_a_sequence_brings_the_soft_bits_that_the_block_before_gave():
    spec = read_core(small_receiver())
    stimulus = ReceiverStimulus(spec, 3)
    blocks = list(map(stimulus.block, range(4 * len(stimulus.kinds))))
    for number, block in enumerate(blocks):
        kind, settings = stimulus.kind(number), settings_of(spec, block.control)
        assert (settings is None) == (kind == "bad control")
        if kind in ("second", "third", "fourth"):
            given = Scoreboard(spec).predict(blocks[number - 1]).harq
            mask = (1 << 8 * (settings.buffer % 16 or 16)) - 1
            assert (*block.harq[:-1], block.harq[-1] & mask) == given


def test_zeros_are_good_only_if_they_were_received():
    spec, own = read_core(small_receiver()), Settings(bg=2, z=3, k=24, e=120, crc=1)
    for llr, is_good in ((0.0, 0), (5.0, 1)):
        reply = Scoreboard(spec).predict(make_code_block(spec, own, np.full(120, llr)))
        assert not any(reply.beats)
        assert unpack(spec.status_fields, reply.status)["crc_ok"] == is_good


@pytest.mark.parametrize("engine", ["golden", pytest.param("rtl", marks=pytest.mark.regress)])
def test_all_engines_combine_two_transmissions_alike(engine):
    rng, block = np.random.default_rng(1), CodeBlock(2, 18)
    bits = np.array([CRC16.attach(row) for row in rng.integers(2, size=(12, 2), dtype=np.uint8)])
    sent = [block.rate_match(block.encode(bits), Transmission(60, rv, 2)) for rv in (0, 2)]
    llrs = [rng.normal(2 - 4.0 * each, 2) for each in sent]
    llrs[1][0, 40:] = llrs[1][1] = llrs[0][1] = 0
    options = {"bg": 2, "k": 18, "rv": "0,2", "qm": 2, "crc": 16}
    fast, other = (decode(small_receiver(), llrs, engine=e, **options) for e in ("fast", engine))
    assert all(map(np.array_equal, (*fast, fast.crc_ok), (*other, other.crc_ok)))
    assert fast.crc_ok.sum() >= 4 and not fast.crc_ok[1]
    assert (fast.bits == bits)[fast.crc_ok].all()


def test_what_a_receiver_cannot_do_is_refused():
    llrs = np.random.default_rng(1).normal(size=(1, 198))
    with pytest.raises(InputError, match="needs a 5G code"):
        CoreSpec(design=small_design(), input_format="rate-matched")
    with pytest.raises(InputError, match="give --k"):
        decode(small_receiver(), llrs, engine="rtl")
    with pytest.raises(InputError, match="leave out --layers"):
        decode(small_receiver(), llrs, bg=1, k=60, layers=5)
    with pytest.raises(InputError, match="not fillers"):
        decode(small_receiver(), llrs, bg=1, k=6, ncb=5)
    with pytest.raises(InputError, match="--qm does not apply"):
        throughput(core_of(small_design()), qm=2)


@pytest.mark.parametrize(("language", "framing"), [("c", "tlast"), ("c++", "count")])
def test_the_c_model_compiles_without_a_warning(language, framing, tmp_path, need_tool):
    need_tool("cc")
    spec = CoreSpec(design=receiver_design(), input_format="rate-matched", framing=framing)
    for path, text in model_files(spec).items():
        (tmp_path / Path(path).name).write_text(text)
    run_cleanly("cc", "-x", language, *WARNINGS, "-c", "ibldpc_model.c", cwd=tmp_path)


def replay_through_dpi(core, folder, blocks):
    """Have the DPI model answer blocks, and compare it with the golden model."""
    spec = read_core(core)
    lines, expected = [], []
    for block in map(ReceiverStimulus(spec, 2).block, range(blocks)):
        reply = Scoreboard(spec).predict(block)
        lines += [block.control, len(block.beats), *block.beats, len(block.harq), *block.harq]
        expected += [reply.status, len(reply.beats), *reply.beats, len(reply.harq), *reply.harq]
    # Verilator's makefiles refuse a path with spaces.
    model = shutil.copytree(core / "model", folder / "model")
    (model / "blocks.hex").write_text("".join(f"{word:x}\n" for word in lines))
    run_cleanly(
        *("verilator", "--binary", "-Wno-lint", "--top-module", "dpi_replay", "-o", "run"),
        *("-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", "ibldpc_dpi.sv", SCOREBOARD),
        *model.glob("*.c"),
        cwd=model,
    )
    printed = run_cleanly(model / "obj_dir/run", cwd=model)
    assert [int(word, 16) for word in re.findall(r"word (\w+)", printed)] == expected


@pytest.mark.regress
def test_the_dpi_model_answers_like_the_golden_model(tmp_path, need_tool):
    need_tool("verilator")
    replay_through_dpi(small_receiver(), tmp_path, 92)


@pytest.mark.regress
def test_the_dpi_model_of_a_folded_receiver_that_counts_beats(tmp_path, need_tool):
    need_tool("verilator")
    options = {"input_format": "rate-matched", "lanes": 4, "beat": 24, "framing": "count"}
    options["count_corrections"] = True
    replay_through_dpi(core_of(receiver_design("sum", 12), **options), tmp_path, 460)


@pytest.mark.regress
def test_the_packages_own_testbench_passes(need_tool):
    need_tool("iverilog")
    kinds = len(set(ReceiverStimulus.kinds))
    assert f"PASS: {kinds} blocks" in run_cleanly("make", cwd=small_receiver() / "tb")

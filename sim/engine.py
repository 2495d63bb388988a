"""The RTL as a decoding engine."""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ibldpc.base.errors import InputError, ToolError
from ibldpc.base.progress import partway
from ibldpc.design.file.model import Design, Selection
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.export import verilog_files
from ibldpc.hdl.interface import CoreSpec, read_core, unpack
from ibldpc.montecarlo.kernels.decoded import Detailed
from ibldpc.sim.blocks import information_bits, information_llrs, make_block
from ibldpc.sim.checks.coverage import ERRORS
from ibldpc.sim.packets import AnyBlock, AnyReply, PortError, Round
from ibldpc.sim.receiver.blocks import items_of, make_code_block
from ibldpc.sim.session import build_core, play, scratch_folder
from ibldpc.sim.simulators.runner import Model, Simulator, read_rtl


def decode_rtl(
    core: Design | Path,
    selection: Selection,
    llrs: Iterable[ArrayLike],
    *,
    iterations: int | None = None,
    early_stop: bool = True,
    soft: bool = False,
    simulator: Simulator = "verilator",
    progress: Callable[[str], None] | None = None,
) -> Detailed:
    """Decode frames of true LLRs in the Verilog of a package, or in a design's default core."""
    spec = read_core(core) if isinstance(core, Path) else CoreSpec(design=core, soft_output=soft)
    if spec.core_kind.decodes and spec.core_kind.takes_code_blocks:
        raise InputError(f"{core} is a receiver, which takes rate-matched code blocks; give --k")
    spec.kind.require("decoder", core)
    if soft and not spec.soft_output:
        raise InputError(
            f"the Verilog in {core} has no soft output; generate it with --soft-output, or choose "
            "--engine fast or golden"
        )
    blocks = [
        make_block(
            spec, frame, selection, iterations=iterations, early_stop=early_stop, block_id=number
        )
        for number, frame in enumerate(llrs)
    ]
    sources = read_rtl(core) if isinstance(core, Path) else verilog_files(spec)
    replies = run_blocks(
        spec, build_core(spec, sources, simulator, progress=progress), blocks, progress
    )
    decoded = _decoded(spec, replies, [information_bits(spec, selection, each) for each in replies])
    if soft:
        decoded.soft = np.array([information_llrs(spec, selection, each) for each in replies])
    return decoded


def receive_rtl(
    folder: Path,
    spec: CoreSpec,
    blocks: Sequence[Sequence[tuple[Settings, ArrayLike]]],
    *,
    iterations: int | None = None,
    early_stop: bool = True,
    progress: Callable[[str], None] | None = None,
) -> tuple[Detailed, list[bool]]:
    """Send each code block's transmissions through a receiver, and return bits and CRC verdicts.

    The soft bits that the Verilog gives for one transmission go back in with the next.
    """
    spec.kind.require("receiver", folder)
    model = build_core(spec, read_rtl(folder), "verilator", progress=progress)
    replies: list[AnyReply] = []
    for turn, transmissions in enumerate(zip(*blocks, strict=True), start=1):
        is_last = turn == len(blocks[0])
        sent = [
            make_code_block(
                spec,
                settings,
                llrs,
                replies[number] if replies else None,
                harq_out=not is_last,
                iterations=iterations if is_last else 1,
                early_stop=early_stop,
                block_id=number,
            )
            for number, (settings, llrs) in enumerate(transmissions)
        ]
        replies = run_blocks(spec, model, sent, progress)
    bits = [items_of(spec, reply.beats, blocks[0][0][0].k, 1) for reply in replies]
    passed = [bool(unpack(spec.status_fields, reply.status)["crc_ok"]) for reply in replies]
    return _decoded(spec, replies, bits), passed


def run_blocks(
    spec: CoreSpec, model: Model, blocks: Sequence[AnyBlock], progress: Callable[[str], None] | None
) -> list[AnyReply]:
    """Return the replies to well-formed blocks whose ids count from 0."""
    rounds = [Round(tuple(blocks), spec.core_kind.patience(blocks))]
    replies: list[AnyReply] = []
    started = time.monotonic()
    with scratch_folder() as folder, play(spec, model, rounds, folder) as stream:
        try:
            for number, reply in enumerate(stream):
                status = unpack(spec.status_fields, reply.status)
                if status["id"] != number % 256 or any(map(status.get, (*ERRORS, "bad_harq"))):
                    raise PortError(f"block {number} came back with status {status}")
                replies.append(reply)
                if progress and len(replies) % 50 == 0:
                    line = f"simulated {len(replies)} of {len(blocks)} blocks"
                    progress(partway(line, len(replies), len(blocks), time.monotonic() - started))
        except PortError as fault:
            raise ToolError(f"the simulated core failed: {fault}") from None
    return replies


def _decoded(spec: CoreSpec, replies: Sequence[AnyReply], bits: ArrayLike) -> Detailed:
    statuses = [unpack(spec.status_fields, reply.status) for reply in replies]
    decoded = Detailed(
        np.array(bits, np.uint8),
        np.array([status["iterations"] for status in statuses], np.int32),
        np.array([status["converged"] for status in statuses], np.bool_),
    )
    if spec.count_corrections:
        decoded.corrected = np.array([status["corrected"] for status in statuses], np.int32)
    return decoded

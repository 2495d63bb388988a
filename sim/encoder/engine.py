"""The RTL as an encoding engine."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.design.file.model import Design, Selection
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.export import verilog_files
from ibldpc.hdl.interface import CoreSpec, read_core
from ibldpc.hdl.options import MAX_LANES, KindName
from ibldpc.sim.encoder.blocks import make_information_block, make_transmission
from ibldpc.sim.engine import run_blocks
from ibldpc.sim.packets import AnyBlock, AnyReply
from ibldpc.sim.receiver.blocks import items_of
from ibldpc.sim.session import build_core
from ibldpc.sim.simulators.runner import read_rtl

Progress = Callable[[str], None] | None


def encode_rtl(
    core: Design | Path,
    selection: Selection,
    frames: NDArray[np.uint8],
    *,
    progress: Progress = None,
) -> NDArray[np.uint8]:
    """Encode frames x k bits in the Verilog of a package, or in a design's default encoder."""
    spec = _spec_of(core, "encoder")
    blocks = [
        make_information_block(spec, bits, selection, block_id=number)
        for number, bits in enumerate(frames)
    ]
    count = spec.design.code(selection).sent_bits
    replies = _run(core, spec, blocks, progress)
    return np.array([items_of(spec, reply.beats, count, 1) for reply in replies], np.uint8)


def transmit_rtl(
    core: Design | Path, blocks: Sequence[tuple[Settings, ArrayLike]], *, progress: Progress = None
) -> list[NDArray[np.uint8]]:
    """Return the E bits of each code block, which is given without its CRC."""
    spec = _spec_of(core, "transmitter")
    sent = [make_transmission(spec, *each, block_id=number) for number, each in enumerate(blocks)]
    return [
        items_of(spec, reply.beats, settings.e, 1).view(np.uint8)
        for (settings, _), reply in zip(blocks, _run(core, spec, sent, progress), strict=True)
    ]


def _spec_of(core: Design | Path, wanted: KindName) -> CoreSpec:
    if isinstance(core, Design):
        return CoreSpec(design=core, core=wanted, lanes=MAX_LANES)
    spec = read_core(core)
    spec.kind.require(wanted, core)
    return spec


def _run(
    core: Design | Path, spec: CoreSpec, blocks: Sequence[AnyBlock], progress: Progress
) -> list[AnyReply]:
    sources = read_rtl(core) if isinstance(core, Path) else verilog_files(spec)
    model = build_core(spec, sources, "verilator", progress=progress)
    return run_blocks(spec, model, blocks, progress)

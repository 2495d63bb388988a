"""Both ends of a 5G NR link for one transport block, with HARQ, on any engine."""

import warnings
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.llrs import Scale, checked_llrs, given_scale, warn_if_unsigned
from ibldpc.codes.nr.block import Transmission
from ibldpc.codes.nr.graphs import CORE_LAYERS
from ibldpc.codes.nr.transport import Bits, TransportBlock
from ibldpc.codes.scale import speaks_against
from ibldpc.decoding.engines import Engine, EngineName, open_design
from ibldpc.decoding.frames import Arrival, CodeBlocks, select_block
from ibldpc.decoding.scaling import find_factor, warn_of_scale
from ibldpc.design.file.model import Design
from ibldpc.encoding import engines as encoding
from ibldpc.encoding.sources import AnySource, open_source

__all__ = ["Reception", "TransportBlock", "TransportReceiver", "TransportTransmitter"]


class TransportTransmitter:
    """`TransportBlock.encode` on an engine of `encode`.

    `source` may be a package, whose Verilog the engine "rtl" then runs.
    """

    def __init__(
        self,
        source: AnySource,
        block: TransportBlock,
        *,
        engine: encoding.EngineName = "fast",
        progress: Callable[[str], None] | None = None,
    ) -> None:
        codes = open_source(source, bg=block.code_block.bg, k=block.code_block.k)
        codes.select_block(block.code_block, CORE_LAYERS)
        self._block = block
        self._engine = encoding.Engine(engine, codes, progress)

    def transmit(
        self, bits: ArrayLike, g: int, *, rv: int = 0, qm: int = 1, mimo_layers: int = 1
    ) -> Bits:
        """Return the `g` coded bits of one transmission of the payload, before scrambling."""
        block, crc = self._block.code_block, self._block.block_crc
        sent = self._block.transmissions(g, rv=rv, qm=qm, mimo_layers=mimo_layers)
        # The engine attaches the CRC that ends each code block, as the hardware does.
        frames = self._block.segment(bits)[:, : -crc.width]
        return np.concatenate(self._engine.transmit(block, crc, frames, sent))


class _Verdict(NamedTuple):
    bits: Bits
    ok: bool
    blocks_ok: NDArray[np.bool_]
    iterations: NDArray[np.int32]


class Reception(_Verdict):
    """What the transmissions so far have given.

    Attributes:
        bits: The payload; only a guess unless `ok`.
        ok: Whether every CRC holds, on bits that were really received.
        blocks_ok: The same for each code block.
        iterations: What each code block took this time; 0 for one that was good already.
        llr_scale: The scale that was used. It is not one of the tuple's four items.
    """

    llr_scale = 1.0


class TransportReceiver:
    """One HARQ process. It keeps the transmissions of one transport block until there is new data.

    `design` may be a package, whose Verilog the engine "rtl" then runs.
    """

    def __init__(
        self,
        design: Design | str | Path,
        block: TransportBlock,
        *,
        engine: EngineName = "fast",
        iterations: int | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._design, folder, spec = open_design(design)
        self._block = block
        self._engine = Engine(
            name=engine, package=folder, spec=spec, iterations=iterations, progress=progress
        )
        select_block(self._design, block.code_block, CORE_LAYERS)
        self.reset()

    def reset(self) -> None:
        """Forget all that was received, for new data of the same size."""
        self._arrivals: list[Arrival] = []
        self._bits = np.zeros((self._block.count, self._block.code_block.k), dtype=np.uint8)
        self._good = np.zeros(self._block.count, dtype=np.bool_)
        # What the LLRs lack to be true ones, as far as that is known.
        self._lacking = 1.0

    def receive(
        self,
        llrs: ArrayLike,
        *,
        rv: int = 0,
        qm: int = 1,
        mimo_layers: int = 1,
        new_data: bool = False,
        llr_scale: Scale = None,
        flip_sign: bool = False,
    ) -> Reception:
        """Add the G descrambled LLRs of one transmission, and decode the blocks not yet good.

        Args:
            new_data: Whether they begin another transport block, as after `reset`.
            llr_scale: "auto" finds one scale for all the transmissions of a transport block.
        """
        values = checked_llrs(llrs).copy()
        if values.ndim != 1:
            raise InputError(f"a transmission is one row of LLRs, not shape {values.shape}")
        scale = given_scale(values, llr_scale, self._engine.step)
        sent = self._block.transmissions(len(values), rv=rv, qm=qm, mimo_layers=mimo_layers)
        if new_data:
            self.reset()
        if llr_scale == "auto" and self._arrivals:
            scale = abs(self._arrivals[-1].scale)
        arrivals = _share(values, sent, -scale if flip_sign else scale)
        reads_signs = self._design.channel == "bsc" and not self._engine.is_reference
        has_scale = not warn_if_unsigned(values) and not reads_signs
        self._warn_of_other_data(arrivals)

        iterations = np.zeros(self._block.count, dtype=np.int32)
        if len(pending := np.flatnonzero(~self._good)):
            self._arrivals += arrivals
            block, crc = self._block.code_block, self._block.block_crc
            blocks = CodeBlocks(self._design, block, self._arrivals, crc=crc)
            if llr_scale == "auto" and has_scale:
                factor, true, _ = find_factor(blocks, self._engine)
                blocks, scale = blocks.times(factor), scale * factor
                self._arrivals, self._lacking = blocks.arrivals, true / factor
            decoded, self._good[pending] = blocks.decode(self._engine, pending)
            if llr_scale != "auto" and has_scale:
                self._lacking = warn_of_scale(blocks, self._engine, pending, decoded, scale)
            self._bits[pending] = decoded.bits[:, : block.k]
            iterations[pending] = decoded.iterations
        bits, crc_holds = self._block.join(self._bits)
        blocks_ok = self._good.copy()
        if blocks_ok.all() and not crc_holds:
            # Some code block's CRC passed by chance, and there is no telling which.
            self._good[:] = False
        reception = Reception(bits, crc_holds and bool(blocks_ok.all()), blocks_ok, iterations)
        reception.llr_scale = scale
        return reception

    def _warn_of_other_data(self, arrivals: list[Arrival]) -> None:
        if len(held := np.flatnonzero(self._good)):
            block = self._block.code_block
            soft = CodeBlocks(self._design, block, arrivals).soft(held)
            if speaks_against(soft * min(self._lacking, 1), block.encode(self._bits[held])):
                warnings.warn(
                    "these LLRs contradict the payload that the receiver holds, and still "
                    "returns; pass new_data=True with a new transport block, or check rv and qm",
                    stacklevel=3,
                )


def _share(values: Array, sent: list[Transmission], scale: float) -> list[Arrival]:
    """Cut a transport block's LLRs into runs of code blocks that have the same length."""
    arrivals, first = [], 0
    for transmission, run in groupby(sent):
        count = len(list(run))
        own, values = np.split(values, [count * transmission.e])
        arrivals.append(Arrival(transmission, own.reshape(count, -1), scale, first))
        first += count
    return arrivals

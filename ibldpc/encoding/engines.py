"""One call for every encoder: information bits in, transmitted bits out."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, get_args

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.progress import partway
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.formats.bits import Bits
from ibldpc.codes.frames import frames_of
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.codes.nr.transport import CRCS, Crc
from ibldpc.design.file.model import Selection
from ibldpc.encoding.sources import Source
from ibldpc.golden import encoder as golden_encoder
from ibldpc.golden import transmitter as golden_transmitter
from ibldpc.golden.receiver import TILE_SYMBOLS, Settings

EngineName = Literal["fast", "golden", "rtl"]

# As float32 LLRs, this many fill the largest file that `decode` reads.
MAX_ENCODED_BITS = 1 << 28
_BATCH_BITS = 1 << 24


@dataclass(frozen=True)
class Engine:
    """An encoder for the codes of one source."""

    name: EngineName
    source: Source
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.name not in (names := get_args(EngineName)):
            raise InputError(f"there is no engine {self.name!r}; choose from {', '.join(names)}")

    def encode(self, selection: Selection, frames: Bits) -> Bits:
        """Turn frames x k bits into frames x transmitted bits."""
        code = self.source.code(selection)
        _check_size(len(frames), code.sent_bits)
        if self.name == "rtl":
            from ibldpc.sim.encoder.engine import encode_rtl

            return encode_rtl(self.source.core(), selection, frames, progress=self.progress)
        sent = np.empty((len(frames), code.sent_bits), np.uint8)
        if self.name == "golden":
            for number in self._counted(len(frames)):
                sent[number] = golden_encoder.encode(code, frames[number].tolist())
            return sent
        encoder, step = encoder_for(code), max(1, _BATCH_BITS // code.n)
        for start in range(0, len(frames), step):
            part = slice(start, start + step)
            sent[part] = frames_of(code, encoder.encode(frames[part]))
        return sent

    def transmit(
        self, block: CodeBlock, crc: Crc | None, frames: Bits, sent: Sequence[Transmission]
    ) -> list[Bits]:
        """Turn each frame, a code block without its `crc`, into the E bits of its transmission."""
        selection = self.source.select_block(block, block.layers(*set(sent)))
        _check_size(len(frames), max(transmission.e for transmission in sent))
        if self.name == "fast" or (self.name == "rtl" and self.source.matches_rate_in_software):
            return self._match_rate(selection, block, crc, frames, sent)
        field = (None, *CRCS.values()).index(crc)
        settings = [
            Settings(block.bg, block.z, block.k, each.e, each.rv, each.qm, block.ncb, field)
            for each in sent
        ]
        if self.name == "golden":
            code = self.source.code(selection)
            return [
                np.array(golden_transmitter.transmit(settings[n], code, frames[n].tolist()), "u1")
                for n in self._counted(len(frames))
            ]
        from ibldpc.sim.encoder.engine import transmit_rtl

        if not settings[0].is_possible():
            raise InputError(
                f"a transmitter needs an Ncb with {TILE_SYMBOLS} bits that are not fillers"
            )
        blocks = list(zip(settings, frames, strict=True))
        return transmit_rtl(self.source.core(), blocks, progress=self.progress)

    def _match_rate(
        self,
        selection: Selection,
        block: CodeBlock,
        crc: Crc | None,
        frames: Bits,
        sent: Sequence[Transmission],
    ) -> list[Bits]:
        """Put the CRC, the fillers and the rate matching around `encode`, in NumPy."""
        k = len(self.source.code(selection).information or ())
        filled = np.zeros((len(frames), k), np.uint8)
        filled[:, : block.k] = frames if crc is None else [crc.attach(row) for row in frames]
        buffers = self.encode(selection, filled)
        matched: list[Bits] = []
        for transmission, run in groupby(sent):
            own = buffers[len(matched) : len(matched) + len(list(run))]
            matched.extend(own.take(block.positions(transmission), axis=1))
        return matched

    def _counted(self, count: int) -> Iterator[int]:
        """Yield the frames' numbers, and report the progress about once a second."""
        started = shown = time.monotonic()
        for number in range(count):
            if self.progress and (now := time.monotonic()) > shown + 1:
                line, shown = f"encoded {number} of {count} blocks", now
                self.progress(partway(line, number, count, now - started))
            yield number


def _check_size(frames: int, width: int) -> None:
    if frames * width > MAX_ENCODED_BITS:
        raise InputError(
            f"{frames:,} frames of {width:,} encoded bits are past the limit of "
            f"{MAX_ENCODED_BITS:,} bits; encode at most {MAX_ENCODED_BITS // width:,} at a time"
        )

"""The 5G receiver around a decoder: rate recovery, HARQ and CRC, after 3GPP TS 38.212.

A *place* counts the bits of a codeword without its two punctured columns. *Soft bits* are the sums
of the 8-bit LLRs that have arrived for each place.
"""

from collections.abc import Sequence
from typing import NamedTuple

LARGEST = 127
# Sums saturate, so their order counts: this many symbols at a time, bit by bit of the symbol.
TILE_SYMBOLS = 8

# By base graph: systematic columns, sent columns, and each version's start (Table 5.4.2.1-2).
_GRAPHS = {1: (22, 66, (0, 17, 33, 56)), 2: (10, 50, (0, 13, 25, 43))}
# The powers of D in gCRC16, gCRC24A and gCRC24B (5.1), by the control word's field.
_GENERATORS = {
    1: (16, 12, 5, 0),
    2: (24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
    3: (24, 23, 6, 5, 1, 0),
}


class Settings(NamedTuple):
    """One transmission of a code block, as the fields of the control word give it."""

    bg: int
    z: int
    k: int
    e: int
    rv: int = 0
    qm: int = 1
    ncb: int = 0
    crc: int = 0

    @property
    def whole_buffer(self) -> int:
        return _GRAPHS[self.bg][1] * self.z

    @property
    def buffer(self) -> int:
        """Ncb, which is also the length of a HARQ packet."""
        return self.ncb or self.whole_buffer

    @property
    def fillers(self) -> range:
        return range(max(self.k - 2 * self.z, 0), (_GRAPHS[self.bg][0] - 2) * self.z)

    @property
    def crc_bits(self) -> int:
        return _GENERATORS.get(self.crc, (0,))[0]

    def crc_remainder(self, bits: Sequence[int]) -> int:
        """Divide the bits, the first as the highest power, by the generator that `crc` names."""
        generator, remainder = sum(1 << power for power in _GENERATORS[self.crc]), 0
        width = self.crc_bits
        for bit in bits:
            remainder = remainder << 1 | bit
            if remainder >> width:
                remainder ^= generator
        return remainder

    def circle(self) -> list[int]:
        """Return one lap of the circular buffer from k0, without the fillers."""
        k0 = _GRAPHS[self.bg][2][self.rv] * self.buffer // self.whole_buffer * self.z
        fillers = self.fillers
        return [p for p in (*range(k0, self.buffer), *range(k0)) if p not in fillers]

    def is_possible(self) -> bool:
        return (
            self.bg in _GRAPHS
            and self.crc_bits < self.k <= _GRAPHS[self.bg][0] * self.z
            and self.qm in (1, 2, 4, 6, 8, 10)
            and self.e > 0
            and self.e % self.qm == 0
            and self.fillers.start < self.buffer <= self.whole_buffer
            and len(self.circle()) >= TILE_SYMBOLS
        )


class Combined(NamedTuple):
    """All that has arrived of a code block.

    Attributes:
        soft: For the whole buffer, with the largest value for a filler.
        reach: The place after the last one for which anything but 0 arrived.
    """

    settings: Settings
    soft: list[int]
    reach: int

    def harq(self) -> list[int]:
        """Return the soft bits to keep for the next transmission."""
        return self.soft[: self.settings.buffer]

    def layers(self, choices: Sequence[int]) -> int:
        """Return the fewest of a decoder's layer counts that take in all that arrived."""
        return next((n for n in choices if self._length(n) >= self.reach), choices[-1])

    def decoder_input(self, layers: int) -> list[int]:
        return self.soft[: self._length(layers)]

    def passes_crc(self, bits: Sequence[int]) -> bool:
        """Whether K' decoded bits pass the CRC, and were really received.

        A decoder that knows nothing gives zeros, which pass every CRC. A channel carries no more
        bits than its right signs outnumber the wrong ones, so zeros need a lead of K'.
        """
        if not self.settings.crc:
            return False
        lead = sum((value > 0) - (value < 0) for value in self.soft) - len(self.settings.fillers)
        return self.settings.crc_remainder(bits) == 0 and (any(bits) or lead >= self.settings.k)

    def corrections(self, bits: Sequence[int]) -> int:
        """Count those of the K' bits that contradict their soft bits. The first 2 Z have none."""
        pairs = zip(self.soft, bits[2 * self.settings.z :], strict=False)
        return sum(value > 0 if bit else value < 0 for value, bit in pairs)

    def _length(self, layers: int) -> int:
        return self.settings.fillers.stop + layers * self.settings.z


def combine(settings: Settings, llrs: Sequence[int], earlier: Sequence[int] = ()) -> Combined:
    """Add E LLRs, as the demapper gives them, to the Ncb soft bits of earlier transmissions."""
    circle, qm, symbols = settings.circle(), settings.qm, settings.e // settings.qm
    arrivals = list(enumerate(earlier))
    for first in range(0, symbols, TILE_SYMBOLS):
        tile = range(first, min(first + TILE_SYMBOLS, symbols))
        arrivals += [
            (circle[(row * symbols + symbol) % len(circle)], llrs[symbol * qm + row])
            for row in range(qm)
            for symbol in tile
        ]
    soft = [0] * settings.whole_buffer
    for place, value in arrivals:
        soft[place] = max(-LARGEST, min(soft[place] + value, LARGEST))
    for place in settings.fillers:
        soft[place] = LARGEST
    reach = max((place + 1 for place, value in arrivals if value), default=0)
    return Combined(settings, soft, reach)

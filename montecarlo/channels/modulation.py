"""BPSK and Gray QAM in Gaussian noise, with fading or hard decisions, and their exact LLRs.

QAM symbols are those of 3GPP TS 38.211, 5.1: even bits choose the real part and odd bits the
imaginary part, so each axis is a channel of its own.
"""

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.design.file.hard import crossover_at, hard_llr

SYMBOL_BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8, "1024qam": 10}

# Samples demapped at once; more would leave the cache.
_DEMAP_RUN = 4096

Floats = NDArray[np.float64]


def modulation_name(text: str) -> str:
    """Return the key of `SYMBOL_BITS` for a spelling such as 16-QAM or qam16."""
    for name in SYMBOL_BITS:
        if text.lower().replace("-", "") in (name, "qam" + name.removesuffix("qam")):
            return name
    raise InputError(f"there is no modulation {text!r}; choose from {', '.join(SYMBOL_BITS)}")


class Awgn:
    """The channel at one Eb/N0 in dB, for `rate` information bits in each sent bit.

    Attributes:
        levels: The amplitudes of one axis, of mean power 1. Bit j of an index is the axis's bit j.
        sigma: The deviation of the noise on one axis.
    """

    def __init__(self, modulation: str, ebn0: float, rate: float) -> None:
        self.symbol_bits = SYMBOL_BITS[modulation]
        self.axis_bits = max(1, self.symbol_bits // 2)
        self.sigma = float((2 * rate * self.axis_bits * 10 ** (ebn0 / 10)) ** -0.5)
        self._bits = np.arange(1 << self.axis_bits) >> np.arange(self.axis_bits)[:, None] & 1
        levels = np.zeros(1 << self.axis_bits)
        for depth, bits in enumerate(self._bits[::-1]):
            levels = (1 - 2 * bits) * (2**depth - levels)
        self.levels = levels / np.sqrt(np.mean(levels**2))

    def demap(self, samples: Floats, gains: Floats | None = None) -> Floats:
        """Return the LLRs of one axis: samples x bits."""
        llrs = np.empty((len(samples), self.axis_bits))
        for start in range(0, len(samples), _DEMAP_RUN):
            part = slice(start, start + _DEMAP_RUN)
            levels = self.levels[:, None] * (1 if gains is None else gains[part])
            distances = (samples[part] - levels) ** 2 / (2 * self.sigma**2)
            # The floor keeps both sums above zero; it only caps LLRs near 600.
            weights = np.exp(np.maximum(distances.min(axis=0) - distances, -600))
            for place, bits in enumerate(self._bits):
                ratio = weights[bits == 0].sum(axis=0) / weights[bits == 1].sum(axis=0)
                llrs[part, place] = np.log(ratio)
        return llrs

    def whole_symbols(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Fill each row's last symbol with the row's first bits."""
        length = bits.shape[1]
        if length % self.symbol_bits == 0:
            return bits
        return bits.take(np.arange(length + -length % self.symbol_bits), axis=1, mode="wrap")

    def transmit(self, bits: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        """Send frames x bits, and return their LLRs."""
        if self.axis_bits == 1:
            llrs = rng.standard_normal(bits.shape)
            llrs *= self.sigma
            llrs += 1 - 2 * bits.view(np.int8)
            llrs *= 2 / self.sigma**2
            return llrs
        sent = self._modulate(bits)
        samples = sent + self.sigma * rng.standard_normal(sent.shape)
        return self._in_order(self.demap(samples.ravel()), bits)

    def _modulate(self, bits: NDArray[np.uint8]) -> Floats:
        """Return symbols x axes."""
        axes = self.symbol_bits // self.axis_bits
        symbols = self.whole_symbols(bits).reshape(-1, self.axis_bits, axes)
        indices = sum(symbols[:, place] << place for place in range(self.axis_bits))
        return np.asarray(self.levels[indices])

    def _in_order(self, llrs: Floats, bits: NDArray[np.uint8]) -> Floats:
        by_axis = llrs.reshape(-1, self.symbol_bits // self.axis_bits, self.axis_bits)
        return by_axis.transpose(0, 2, 1).reshape(len(bits), -1)[:, : bits.shape[1]]


class Rayleigh(Awgn):
    """Each symbol fades alone, by a gain of mean power 1 that the receiver knows."""

    def transmit(self, bits: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        sent = self._modulate(bits)
        axes = sent.shape[1]
        # One draw, symbol by symbol, so that the first frames do not depend on how many follow.
        normal = rng.standard_normal((len(sent), axes + 2))
        gains = (np.hypot(normal[:, -2], normal[:, -1]) / np.sqrt(2)).repeat(axes)
        samples = gains * sent.ravel() + self.sigma * normal[:, :axes].ravel()
        if self.axis_bits == 1:
            return self._in_order(2 * gains * samples / self.sigma**2, bits)
        return self._in_order(self.demap(samples, gains), bits)


class Bsc(Awgn):
    """The hard decisions of BPSK or QPSK: each bit is flipped with the probability `crossover`."""

    def __init__(self, modulation: str, ebn0: float, rate: float) -> None:
        super().__init__(modulation, ebn0, rate)
        self.crossover = crossover_at(ebn0, rate)
        self.llr = hard_llr(self.crossover)

    def transmit(self, bits: NDArray[np.uint8], rng: np.random.Generator) -> Floats:
        received = bits ^ (rng.random(bits.shape) < self.crossover)
        return np.asarray(self.llr * (1 - 2 * received.view(np.int8)))


CHANNELS = {"awgn": Awgn, "rayleigh": Rayleigh, "bsc": Bsc}

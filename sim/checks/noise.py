"""Random codewords behind a noisy channel, at levels that suit any code and rate."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import frames_of
from ibldpc.codes.qc import Code
from ibldpc.design.file.model import Channel

# By capacity, it is 1.6 dB at rate 1/2 and 1.2 dB at rate 9/10.
_HARD_DECISION_LOSS_DB = 1.5


class Codeword(NamedTuple):
    """Information bits, and the sent bits as BPSK symbols."""

    information: NDArray[np.uint8]
    symbols: NDArray[np.float64]


def random_codeword(code: Code, rng: np.random.Generator) -> Codeword:
    encoder = encoder_for(code)
    information = rng.integers(2, size=encoder.k, dtype=np.uint8)
    return Codeword(information, 1.0 - 2.0 * frames_of(code, encoder.encode(information[None]))[0])


def noisy_llrs(
    code: Code, symbols: NDArray[np.float64], ebn0: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return true LLRs after an AWGN channel."""
    return through_awgn(symbols, rate_of(code), ebn0, rng)


def through_awgn(
    symbols: NDArray[np.float64], rate: float, ebn0: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    mean = 4 * rate * 10 ** (ebn0 / 10)
    return np.asarray(mean * symbols + np.sqrt(2 * mean) * rng.standard_normal(len(symbols)))


def rate_of(code: Code) -> float:
    return encoder_for(code).k / code.sent_bits


def waterfall_ebn0(code: Code, channel: Channel = "awgn") -> float:
    """Estimate the Eb/N0 in dB at which most blocks converge, but late."""
    loss = _HARD_DECISION_LOSS_DB * (channel == "bsc")
    return converging_ebn0(rate_of(code), encoder_for(code).k) - 1 + loss


def converging_ebn0(rate: float, k: int) -> float:
    """Estimate the Eb/N0 in dB at which most blocks converge soon: 1 dB above the waterfall."""
    return capacity_ebn0(rate) + 1.7 + 10 / float(np.sqrt(k + 16))


@cache
def capacity_ebn0(rate: float) -> float:
    """Return the Eb/N0 in dB below which no code of this rate works with BPSK."""
    rate = min(rate, 0.99)
    nodes, weights = np.polynomial.hermite_e.hermegauss(64)
    levels = np.arange(-2, 9, 0.02)
    means = 4 * rate * 10 ** (levels[:, None] / 10)
    doubt = np.logaddexp(0, -(means + np.sqrt(2 * means) * nodes)) @ weights / weights.sum()
    return float(np.interp(rate, 1 - doubt / np.log(2), levels))

"""Measure what the receiver's 8-bit combining loses: `python benchmarks/combining.py`.

Four transmissions (versions 0, 2, 3, 1) of random code blocks are added up twice: in floating
point, and by the golden model of the receiver. The same compiled decoder takes both. The loss is
the Eb/N0 that the integers need more, for as many wrong blocks in the waterfall.
"""

import argparse
from functools import cache

import numpy as np

from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.decoding.engines import Engine
from ibldpc.decoding.frames import Arrival, CodeBlocks
from ibldpc.designing import make_design
from ibldpc.hdl.interface import CoreSpec
from ibldpc.montecarlo.channels.modulation import SYMBOL_BITS, Awgn

VERSIONS = (0, 2, 3, 1)
# Base graph, K', the E of each transmission, modulation, and an Eb/N0 where about 1 in 5 fails.
CASES = (
    (2, 500, 1000, "qpsk", 0.2),
    (2, 500, 2500, "qpsk", 0.2),
    (1, 1000, 1200, "16qam", 1.8),
    (1, 1000, 1200, "256qam", 4.1),
)
# The floating-point receiver also runs this much lower, in the same noise, for the curve's slope.
STEP_DB = 0.05
BATCH = 250
designed = cache(make_design)


def failures(case: tuple, batches: int) -> np.ndarray:
    """Return which blocks fail: with integers, with floats, and with floats a step lower."""
    bg, k, e, modulation, ebn0 = case
    block = CodeBlock(bg, k)
    design = designed(block.code.name)
    spec = CoreSpec(design=design, input_format="rate-matched")
    runs = [(spec, ebn0), (None, ebn0), (None, ebn0 - STEP_DB)]
    failed = np.zeros((len(runs), batches, BATCH), dtype=bool)
    for batch in range(batches):
        bits = np.random.default_rng([1, batch]).integers(2, size=(BATCH, k), dtype=np.uint8)
        buffers = block.encode(bits)
        for run, (core, level) in enumerate(runs):
            channel = Awgn(modulation, level, k / (e * len(VERSIONS)))
            rng, arrivals = np.random.default_rng([2, batch]), []
            for rv in VERSIONS:
                sent = Transmission(e, rv, SYMBOL_BITS[modulation])
                llrs = channel.transmit(block.rate_match(buffers, sent), rng)
                arrivals.append(Arrival(sent, llrs, 1.0))
            blocks = CodeBlocks(design, block, arrivals)
            decoded, _ = blocks.decode(Engine(name="fast", spec=core), np.arange(BATCH))
            failed[run, batch] = (decoded.bits[:, :k] != bits).any(axis=1)
    return failed.reshape(len(runs), -1)


def loss_db(failed: np.ndarray) -> float:
    integers, floats, lower = np.log(failed.sum(axis=1))
    return STEP_DB * (integers - floats) / (lower - floats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--blocks", type=int, default=1000, help="for each case")
    count, rng = -(-parser.parse_args().blocks // BATCH), np.random.default_rng(3)
    for case in CASES:
        failed = failures(case, count)
        resampled = [loss_db(rng.choice(failed, failed.shape[1], axis=1)) for _ in range(400)]
        print(
            "BG{}, K' = {}, E = {}, {}, {} dB:".format(*case),
            "{} wrong with integers, {} with floats, {} a step lower;".format(*failed.sum(axis=1)),
            f"loss {loss_db(failed):.3f} dB,",
            "95% within {:.3f} to {:.3f}".format(*np.percentile(resampled, [2.5, 97.5])),
            flush=True,
        )


if __name__ == "__main__":
    main()

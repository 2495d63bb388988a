"""Edge updates a second of each kernel on one core, and how much of that `fer` keeps.

An edge update is one one of H in one iteration that was run. Times are process CPU time. Datapaths
take turns over several rounds, so that a busy neighbour on the core slows them alike.
"""

import argparse
from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np

from ibldpc.codes.encoder import encoder_for
from ibldpc.design.file.channel import Received, quantize
from ibldpc.design.file.model import Design, Selection
from ibldpc.designing import make_design
from ibldpc.error_rates import measure_fer
from ibldpc.montecarlo.channels.modulation import Awgn
from ibldpc.montecarlo.kernels.choice import available_kernels
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

# Code, rate and Eb/N0. Errors are rare at these points, so frames are short, as in a long run.
CASES = (("pbrl-1032", "1/2", 2.0), ("nr-bg2-z104", "1/2", 2.2), ("nr-bg1-z384", "1/3", 1.0))
BITS_DECODED = 1 << 19
BITS_SIMULATED = 1 << 25


def noisy_frames(design: Design, selection: Selection, ebn0: float) -> Received:
    code = design.code(selection)
    encoder, frames, rng = encoder_for(code), BITS_DECODED // code.n, np.random.default_rng(0)
    words = encoder.encode(rng.integers(2, size=(frames, encoder.k)))
    sent = words.reshape(frames, -1, code.z)[:, code.sent_columns].reshape(frames, -1)
    llrs = Awgn("bpsk", ebn0, encoder.k / code.sent_bits).transmit(sent, rng)
    return quantize(design, selection, llrs)


def kernel_speed(decoder: CompiledDecoder, received: Received) -> float:
    start, iterations = process_time(), 0
    while (seconds := process_time() - start) < 0.1:
        iterations += int(decoder.decode(received).iterations.sum())
    return decoder.code.edges * iterations / seconds


def fer_speed(design: Design, ebn0: float) -> float:
    """Time a whole call: set-up, encoder, channel, decoder and counting."""
    code = design.code(design.select())
    start = process_time()
    (point,) = measure_fer(
        design, ebn0=ebn0, min_errors=0, max_frames=BITS_SIMULATED // code.n, jobs=1
    )
    return code.edges * point.total_iterations / (process_time() - start)


def timers(design: Design, ebn0: float) -> dict[str, Callable[[], float]]:
    """Return a measurement of each kernel, and of `fer`."""
    selection = design.select()
    received = noisy_frames(design, selection, ebn0)
    decoders = {name: CompiledDecoder(design, selection, name) for name in available_kernels()}
    results = [decoder.decode(received) for decoder in decoders.values()]
    if not all(all(map(np.array_equal, result, results[0])) for result in results):
        raise SystemExit("the kernels disagree")
    print(
        f"{design.name}, {selection.layers} layers, {design.bits}-bit {design.decoder}, "
        f"{ebn0} dB, {results[0].iterations.mean():.1f} iterations"
    )
    kernels = {name: partial(kernel_speed, each, received) for name, each in decoders.items()}
    return {**kernels, "fer": partial(fer_speed, design, ebn0)}


def report(designs: list[Design], ebn0: float, rounds: int) -> None:
    """Print each design's speeds, and how they compare with the first design's."""
    by_design = [timers(design, ebn0) for design in designs]
    for name in by_design[0]:
        speeds = np.array([[own[name]() for own in by_design] for _ in range(rounds)])
        for design, own in zip(designs, speeds.T, strict=True):
            print(
                f"  {name:11}{design.decoder:8}median {np.median(own):.2e}  best {own.max():.2e}  "
                f"{np.median(own / speeds[:, 0]):5.2f} x {designs[0].decoder}"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    datapaths = ["lookup", "sum", "min-sum"]
    parser.add_argument("--decoder", action="append", choices=datapaths, help="default: all")
    parser.add_argument("--bits", type=int)
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    for code, rate, ebn0 in CASES:
        designs = [
            make_design(code, decoder=decoder, bits=options.bits, rates=rate)
            for decoder in options.decoder or datapaths
        ]
        report(designs, ebn0, options.rounds)


if __name__ == "__main__":
    main()

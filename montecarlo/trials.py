"""Simulating frames in one thread.

A seed and an Eb/N0 define an endless sequence of frames, so any stretch of it can be simulated
anywhere, by any kernel, with the same result.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.encoder import encoder_for
from ibldpc.design.file.channel import Received, quantize
from ibldpc.design.file.model import Design, Selection
from ibldpc.montecarlo.channels.links import Indices, LabelLink, LlrLink, Llrs, make_link
from ibldpc.montecarlo.counts import Counts
from ibldpc.montecarlo.kernels.choice import choose_kernel
from ibldpc.montecarlo.kernels.decoded import Decoded
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.montecarlo.kernels.native import library, pointer
from ibldpc.montecarlo.kernels.references import ReferenceDecoder
from ibldpc.montecarlo.problem import Designed, Problem, microdecibels


class Stretch(NamedTuple):
    """Frames `start` to `stop` of a sequence.

    Attributes:
        enough_errors: Ends the stretch after the batch that reaches it; 0 never does.
        failures_wanted: How many failed frames to return, at most.
    """

    ebn0: float
    seed: int
    start: int
    stop: int
    enough_errors: int = 0
    failures_wanted: int = 0


class Failures(NamedTuple):
    """Failed frames: the decoder's input, and the information bits that were sent."""

    llrs: Llrs
    bits: NDArray[np.uint8]


class Outcome(NamedTuple):
    """What one batch gave."""

    counts: Counts
    failures: Failures | None


class Simulator:
    """Holds a problem's encoder, channel and decoders. One object serves one thread."""

    def __init__(self, problem: Problem, kernel: str = "auto") -> None:
        self._problem = problem
        self._kernel = choose_kernel(kernel)
        self._encoder = encoder_for(problem.code)
        self._decoders = {layers: self._decoder(layers) for layers in set(problem.attempt_layers)}
        self._links: dict[float, LlrLink | LabelLink] = {}

    def run(self, stretch: Stretch) -> Iterator[Outcome]:
        """Yield the outcome of each batch that the stretch touches."""
        size = self._problem.batch_frames
        if stretch.ebn0 not in self._links:
            self._links = {stretch.ebn0: make_link(self._problem, stretch.ebn0, self._kernel)}
        errors = 0
        for batch in range(stretch.start // size, -(-stretch.stop // size)):
            stream = (microdecibels(stretch.ebn0) % 2**32, batch)
            rng = np.random.default_rng(np.random.SeedSequence(stretch.seed, spawn_key=stream))
            frames = range(size)[max(stretch.start - batch * size, 0) : stretch.stop - batch * size]
            wanted = stretch.failures_wanted - errors
            outcome = self._run_batch(self._links[stretch.ebn0], rng, frames, wanted)
            yield outcome
            errors += outcome.counts.frame_errors
            if 0 < stretch.enough_errors <= errors:
                return

    def _decoder(self, layers: int) -> CompiledDecoder | ReferenceDecoder:
        decoder = self._problem.decoder
        if isinstance(decoder, Designed):
            selection = decoder.selection._replace(layers=layers)
            return CompiledDecoder(decoder.design, selection, self._kernel.name)
        return ReferenceDecoder(decoder.code.member(layers), decoder.kind, self._problem.iterations)

    def _run_batch(
        self, link: LlrLink | LabelLink, rng: np.random.Generator, frames: range, wanted: int
    ) -> Outcome:
        started = time.thread_time()
        information, codewords = self._encode(rng)
        failed = np.arange(frames.start, frames.stop)
        iterations = transmissions = 0
        inputs: Iterator[Received | Llrs] = link.attempts(codewords, frames.stop, rng)
        for layers, arrived in zip(self._problem.attempt_layers, inputs, strict=False):
            decoded = self._decode(layers, arrived, failed)
            wrong = count_wrong_bits(decoded.bits, information, failed)
            wrong[wrong <= self._problem.outer_errors] = 0
            iterations += int(decoded.iterations.sum())
            transmissions += len(failed)
            failed = failed[wrong > 0]
            if not len(failed):
                break
        failures = None
        if wanted > 0 and len(failed):
            failures = _failures(link, arrived, information, failed[:wanted])
        counts = Counts(
            frames=len(frames),
            frame_errors=len(failed),
            bit_errors=int(wrong.sum()),
            squared_bit_errors=int(np.square(wrong).sum()),
            undetected_errors=int(decoded.converged[wrong > 0].sum()),
            total_iterations=iterations,
            transmissions=transmissions,
            cpu_seconds=time.thread_time() - started,
        )
        return Outcome(counts, failures)

    def _encode(self, rng: np.random.Generator) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Return the planes of a batch's information bits, and of its codewords."""
        problem = self._problem
        words = np.zeros((self._encoder.k, -(-problem.batch_frames // 64)), dtype=np.uint64)
        if not problem.all_zero:
            # Any rows beyond these are filler bits.
            words[: problem.k] = rng.bit_generator.random_raw((problem.k, words.shape[1]))
        return _planes(words[: problem.k]), _planes(self._encoder.encode_packed(words))

    def _decode(self, layers: int, arrived: Received | Llrs, frames: Indices) -> Decoded:
        decoder, problem = self._decoders[layers], self._problem
        is_run = frames[-1] - frames[0] == len(frames) - 1
        rows = slice(frames[0], frames[-1] + 1) if is_run else frames
        if isinstance(decoder, ReferenceDecoder):
            assert isinstance(arrived, np.ndarray)
            return decoder.decode(arrived[rows])
        if isinstance(arrived, Received):
            received = Received(arrived.labels[rows], arrived.empty[rows])
        else:
            received = quantize(decoder.design, decoder.selection, arrived[rows])
        return decoder.decode(received, problem.iterations, problem.early_stop)


def count_errors(
    design: Design,
    selection: Selection,
    ebn0: float,
    *,
    min_errors: int = 100,
    max_frames: int = 10**6,
    seed: int = 0,
    iterations: int | None = None,
) -> Counts:
    """Simulate BPSK on the design's channel, in this thread.

    Designs for one code and channel meet the same codewords and noise.
    """
    started = time.perf_counter()
    simulator = Simulator(Problem(Designed(design, selection), iterations, channel=design.channel))
    outcomes = simulator.run(Stretch(ebn0, seed, 0, max_frames, min_errors))
    counts = sum((outcome.counts for outcome in outcomes), Counts())
    return replace(counts, seconds=time.perf_counter() - started)


def _planes(words: NDArray[np.uint64]) -> NDArray[np.uint8]:
    return np.ascontiguousarray(words.view(np.uint8).T)


def count_wrong_bits(
    bits: NDArray[np.uint8], planes: NDArray[np.uint8], frames: Indices
) -> Indices:
    wrong = np.empty(len(frames), dtype=np.int64)
    arrays = pointer(bits), pointer(planes), pointer(frames), pointer(wrong)
    library().ib_count_wrong_bits(*arrays, len(frames), planes.shape[1], bits.shape[1])
    return wrong


def _failures(
    link: LlrLink | LabelLink, arrived: Received | Llrs, planes: NDArray[np.uint8], frames: Indices
) -> Failures:
    bits = (planes[frames // 8] >> frames[:, None] % 8 & 1).astype(np.uint8)
    if isinstance(arrived, Received):
        assert isinstance(link, LabelLink)
        return Failures(link.last_llrs(arrived.labels[frames]), bits)
    return Failures(arrived[frames], bits)

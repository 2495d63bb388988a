"""From codewords to a decoder's input, by labels where that is exact and by LLRs elsewhere."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes import frames as framing
from ibldpc.codes.matrix import column_positions
from ibldpc.design.file.channel import Received, magnitude_of, quantize
from ibldpc.montecarlo.channels.labels import can_draw_labels, label_channel, typical_llrs
from ibldpc.montecarlo.channels.modulation import CHANNELS, Awgn
from ibldpc.montecarlo.kernels.choice import Kernel
from ibldpc.montecarlo.problem import Designed, Problem

Llrs = NDArray[np.float64]
Indices = NDArray[np.int64]


def sent_positions(problem: Problem) -> list[Indices]:
    """Return the codeword position of each bit of each transmission, without the padding."""
    sent = framing.sent_positions(problem.code)
    if problem.matching is None:
        return [sent]
    return [sent[problem.matching.block.positions(t)] for t in problem.transmissions]


def make_link(problem: Problem, ebn0: float, kernel: Kernel) -> "LlrLink | LabelLink":
    channel = CHANNELS[problem.channel](problem.modulation, ebn0, float(problem.rate))
    positions = np.concatenate(sent_positions(problem))
    # A bit that is sent twice is added up before it is quantized.
    is_exact = can_draw_labels(channel) and np.bincount(positions).max() == 1
    if isinstance(problem.decoder, Designed) and is_exact:
        return LabelLink(problem, problem.decoder, channel, kernel)
    return LlrLink(problem, channel)


class LlrLink:
    """Noise, demapping and soft combining in floating point."""

    def __init__(self, problem: Problem, channel: Awgn) -> None:
        self._problem, self._channel = problem, channel
        self._positions = sent_positions(problem)

    def attempts(
        self, planes: NDArray[np.uint8], frames: int, rng: np.random.Generator
    ) -> Iterator[Llrs]:
        """Yield the decoder's input after each transmission."""
        problem, soft = self._problem, None
        for attempt, stream in enumerate(rng.spawn(len(self._positions))):
            sent = planes.take(self._positions[attempt], axis=1)
            sent = np.pad(sent, ((0, 0), (0, problem.code.padding)))
            bits = np.empty((frames, sent.shape[1]), dtype=np.uint8)
            for frame in range(8):
                bits[frame::8] = sent[: len(bits[frame::8])] >> frame & 1
            llrs = self._channel.transmit(bits, stream)
            if problem.matching:
                block = problem.matching.block
                recovered = block.recover(llrs, problem.transmissions[attempt])
                soft = recovered if soft is None else np.add(soft, recovered, out=soft)
                llrs = block.decoder_input(soft, problem.attempt_layers[attempt])
            yield llrs


class _Attempt(NamedTuple):
    """The input of a code block's decoder, but for the bits that have been sent.

    Attributes:
        llrs: 0 for a bit not yet sent, and infinite for a filler.
        sources: Each bit's place in a row of the drawn labels followed by `unsent_labels`.
    """

    llrs: Llrs
    is_sent: NDArray[np.bool_]
    unsent_labels: NDArray[np.uint8]
    sources: Indices
    empty: NDArray[np.bool_]


class LabelLink:
    """Labels drawn from their probabilities, for frames in which no bit is sent twice."""

    def __init__(self, problem: Problem, decoder: Designed, channel: Awgn, kernel: Kernel) -> None:
        self._code = code = problem.code
        self._known_zero = magnitude_of(decoder.design, np.inf)
        # Where bits share no noise, their order is nothing to the channel, and need not be undone.
        self._by_columns = None
        if channel.axis_bits == 1:
            self._by_columns = column_positions(code)[list(code.sent_columns)].ravel()
        self._channel = label_channel(decoder.design, channel, kernel)
        self._typical = typical_llrs(decoder.design)
        self._positions = sent_positions(problem)
        self._attempts = list(_code_block_attempts(problem, decoder))

    def attempts(
        self, planes: NDArray[np.uint8], frames: int, rng: np.random.Generator
    ) -> Iterator[Received]:
        """Yield the decoder's input after each transmission."""
        if not self._attempts:
            labels = self._draw_codewords(planes, frames, rng)
            yield Received(labels, np.zeros(labels.shape[:2], dtype=bool))
        drawn = []
        for attempt, positions in zip(self._attempts, self._positions, strict=False):
            drawn.append(self._channel.draw(planes.take(positions, axis=1), frames, rng))
            unsent = np.tile(attempt.unsent_labels, (frames, 1))
            labels = np.hstack([*drawn, unsent]).take(attempt.sources, axis=1)
            empty = np.tile(attempt.empty, (frames, 1))
            yield Received(labels.reshape(frames, -1, self._code.z), empty)

    def last_llrs(self, labels: NDArray[np.uint8]) -> Llrs:
        """Return LLRs that the quantizer turns into these labels of the last attempt."""
        llrs = self._typical[labels]
        if not self._attempts:
            return framing.from_columns(self._code, llrs)
        last = self._attempts[-1]
        return np.where(last.is_sent, llrs.reshape(len(llrs), -1), last.llrs)

    def _draw_codewords(
        self, planes: NDArray[np.uint8], frames: int, rng: np.random.Generator
    ) -> NDArray[np.uint8]:
        """Return frames x sent columns x Z labels."""
        code = self._code
        if self._by_columns is None:
            labels = self._channel.draw(framing.frames_of(code, planes), frames, rng)
            return framing.in_columns(code, labels, self._known_zero)
        labels = self._channel.draw(planes.take(self._by_columns, axis=1), frames, rng)
        labels[:, : code.shortened] = self._known_zero
        return labels.reshape(frames, -1, code.z)


def _code_block_attempts(problem: Problem, decoder: Designed) -> Iterator[_Attempt]:
    if problem.matching is None:
        return
    block = problem.matching.block
    for count, layers in enumerate(problem.attempt_layers, start=1):
        places = np.concatenate([block.positions(t) for t in problem.transmissions[:count]])
        soft = np.zeros((1, block.buffer_bits))
        soft[:, places] = 1
        llrs = block.decoder_input(soft, layers)
        labels, empty = quantize(decoder.design, decoder.selection._replace(layers=layers), llrs)
        is_sent = llrs[0] == 1
        unsent, sources = np.unique(labels.ravel(), return_inverse=True)
        sources += len(places)
        sources[places] = np.arange(len(places))
        yield _Attempt(llrs[0], is_sent, unsent, sources, empty[0])

"""Modulator, noise, demapper and quantizer in one step: labels drawn from their probabilities.

Sent bits come as *planes*: bit f % 8 of row f // 8 belongs to frame f.
"""

import ctypes
import math

import numpy as np
from numpy.typing import NDArray

from ibldpc.design.file.channel import llr_thresholds, magnitude_of
from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR, Design
from ibldpc.montecarlo.channels.modulation import Awgn, Bsc
from ibldpc.montecarlo.kernels.choice import Kernel
from ibldpc.montecarlo.kernels.native import library, pointer, structure

# The structures of csrc/channel.c.
_Draw = structure("seed planes labels", "frames length")
_Axis = structure("ends guide labels", "cells symbol_bits")
_SEED_WORDS = 64
_GUIDE_BITS = 10
_SPARE_BYTES = 8
_AXIS_BITS = 4

# Noise beyond this many deviations is rarer than a 32-bit number can tell.
_REACH = 7
_GRID_POINTS = 1 << 15
_BISECTIONS = 30


class LabelChannel:
    """A design's channel labels at one Eb/N0. Each probability is right to within 2**-32."""

    def __init__(self, design: Design, channel: Awgn, kernel: Kernel) -> None:
        self._channel, self._level = channel, kernel.level
        self._thresholds = llr_thresholds(design)
        self._magnitudes = len(self._thresholds) + 1
        if channel.axis_bits == 1:
            self._tree = self._search_tree()
        else:
            self._axis = self._cut_axis()

    def draw(
        self, planes: NDArray[np.uint8], frames: int, rng: np.random.Generator
    ) -> NDArray[np.uint8]:
        """Return frames x bits labels. The first frames do not depend on how many follow."""
        seed = rng.integers(1 << 32, size=_SEED_WORDS, dtype=np.uint32)
        bits = planes.shape[1]
        if self._channel.axis_bits == 1:
            labels = np.empty((frames, bits), dtype=np.uint8)
            draw = ctypes.byref(_Draw(seed, planes, labels, frames, bits))
            library().ib_draw_bpsk(draw, pointer(self._tree), 2 * self._magnitudes, self._level)
            return labels
        whole = self._channel.whole_symbols(planes)
        length = whole.shape[1]
        spared = np.pad(whole.ravel(), (0, _SPARE_BYTES))
        padded = np.empty(frames * length + _SPARE_BYTES, dtype=np.uint8)
        draw = ctypes.byref(_Draw(seed, spared, padded, frames, length))
        library().ib_draw_qam(draw, ctypes.byref(self._axis))
        return padded[:-_SPARE_BYTES].reshape(frames, length)[:, :bits]

    def _search_tree(self) -> NDArray[np.uint32]:
        sigma, outcomes = self._channel.sigma, 2 * self._magnitudes
        llrs = np.concatenate([-self._thresholds[::-1], [0], self._thresholds])
        bounds = _as_numbers((llrs * sigma**2 / 2 - 1) / sigma)
        tree = np.zeros(128, dtype=np.uint32)
        width = 1
        while width < outcomes:
            stride = outcomes // width
            tree[width : 2 * width] = bounds[stride // 2 - 1 :: stride]
            width *= 2
        return tree

    def _labels_at(self, samples: NDArray[np.float64]) -> NDArray[np.uint8]:
        llrs = self._channel.demap(samples)
        magnitudes = np.searchsorted(self._thresholds, np.abs(llrs), side="right")
        return np.asarray(magnitudes + self._magnitudes * (llrs < 0), dtype=np.uint8)

    def _label_changes(self, reach: float) -> NDArray[np.float64]:
        """Return the received values at which any bit's label changes."""
        grid = np.linspace(-reach, reach, _GRID_POINTS)
        llrs = self._channel.demap(grid)
        bounds = np.unique(np.concatenate([-self._thresholds, [0], self._thresholds]))
        above = llrs[:, :, None] >= bounds
        step, bit, bound = np.nonzero(above[1:] != above[:-1])
        low, high, rising = grid[step], grid[step + 1], above[step + 1, bit, bound]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            values = self._channel.demap(middle)[np.arange(len(bit)), bit]
            passed = (values >= bounds[bound]) == rising
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        return np.sort(high)

    def _cut_axis(self) -> ctypes.Structure:
        channel = self._channel
        reach = channel.levels.max() + _REACH * channel.sigma
        cuts = np.concatenate([[-reach], self._label_changes(reach), [reach]])
        labels = np.zeros((len(cuts) - 1, _AXIS_BITS), dtype=np.uint16)
        labels[:, : channel.axis_bits] = self._labels_at((cuts[1:] + cuts[:-1]) / 2)
        ends = _as_numbers((cuts[1:] - channel.levels[:, None]) / channel.sigma)
        ends[:, -1] = 2**32 - 1
        starts = np.arange(1 << _GUIDE_BITS) << (32 - _GUIDE_BITS)
        # The number 0 must not land in a cell of no probability.
        guide = np.array([np.searchsorted(row, starts.clip(1)) for row in ends], dtype=np.uint16)
        return _Axis(ends, guide, labels, len(labels), channel.symbol_bits)


class HardLabelChannel:
    """A design's labels of hard decisions. The crossover probability is right to within 2**-32."""

    def __init__(self, design: Design, channel: Bsc, kernel: Kernel) -> None:
        self._flipping = ctypes.c_uint32(round(channel.crossover * 2**32))
        self._magnitude, self._sign = (
            magnitude_of(design, channel.llr),
            1 << design.channel_bits - 1,
        )
        self._level = kernel.level

    def draw(
        self, planes: NDArray[np.uint8], frames: int, rng: np.random.Generator
    ) -> NDArray[np.uint8]:
        """Return frames x bits labels. The first frames do not depend on how many follow."""
        seed = rng.integers(1 << 32, size=_SEED_WORDS, dtype=np.uint32)
        labels = np.empty((frames, planes.shape[1]), dtype=np.uint8)
        draw = ctypes.byref(_Draw(seed, planes, labels, *labels.shape))
        library().ib_draw_bsc(draw, self._flipping, self._magnitude, self._sign, self._level)
        return labels


def label_channel(design: Design, channel: Awgn, kernel: Kernel) -> LabelChannel | HardLabelChannel:
    if isinstance(channel, Bsc):
        return HardLabelChannel(design, channel, kernel)
    return LabelChannel(design, channel, kernel)


def can_draw_labels(channel: Awgn) -> bool:
    return type(channel) in (Awgn, Bsc) and channel.axis_bits <= _AXIS_BITS


def typical_llrs(design: Design) -> NDArray[np.float64]:
    """Return an LLR for each label, which the quantizer turns back into that label."""
    if design.channel == "bsc":
        return np.repeat([1.0, -1.0], 1 << design.channel_bits - 1)
    lowest = np.array([1, *design.channel_thresholds])
    highest = np.append(lowest[1:] - 1, min(LLR8_LARGEST, lowest[-1] * 3 // 2))
    sizes = np.maximum((lowest + highest) // 2, 1) / LLR8_PER_LLR
    return np.concatenate([sizes, -sizes])


def _as_numbers(deviations: NDArray[np.float64]) -> NDArray[np.uint32]:
    """Return how many of all 32-bit numbers stand for noise below each value."""
    below = np.vectorize(math.erfc)(-deviations / math.sqrt(2)) / 2
    return np.asarray(np.minimum(np.rint(below * 2**32), 2**32 - 1), dtype=np.uint32)

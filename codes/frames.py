"""Between a codeword, the frame that is sent, and the block columns that a decoder works on."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.matrix import Indices, column_positions
from ibldpc.codes.qc import Code

Item = TypeVar("Item", bound=np.generic)


def sent_positions(code: Code) -> Indices:
    """Return the codeword position of each bit of a frame, without its padding."""
    return np.sort(column_positions(code)[list(code.sent_columns)], axis=None)[code.shortened :]


def frames_of(code: Code, codewords: NDArray[Item]) -> NDArray[Item]:
    """Turn frames x n bits into frames x sent bits."""
    return np.pad(codewords.take(sent_positions(code), axis=1), ((0, 0), (0, code.padding)))


def in_columns(code: Code, frames: NDArray[Item], known_zero: float) -> NDArray[Item]:
    """Turn frames x sent values into frames x sent columns x Z. Shortened bits get `known_zero`."""
    if code.shortened or code.padding:
        unpadded = frames[:, : frames.shape[1] - code.padding]
        frames = np.pad(unpadded, ((0, 0), (code.shortened, 0)), constant_values=known_zero)
    if code.interleaved:
        frames = frames.take(column_positions(code).ravel(), axis=1)
    return frames.reshape(len(frames), len(code.sent_columns), code.z)


def from_columns(code: Code, columns: NDArray[Item]) -> NDArray[Item]:
    """Undo `in_columns`. The padding gets 0."""
    whole = np.zeros((len(columns), code.n), dtype=columns.dtype)
    whole[:, column_positions(code)[list(code.sent_columns)]] = columns
    return frames_of(code, whole)

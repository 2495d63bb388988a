"""From LLRs to the channel labels that every engine decodes."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.frames import in_columns
from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR, NEVER, Design, Selection


class Received(NamedTuple):
    """Channel labels of several blocks, without the punctured columns.

    Attributes:
        labels: frames x sent columns x Z.
        empty: frames x sent columns; True where a column holds no information at all.
    """

    labels: NDArray[np.uint8]
    empty: NDArray[np.bool_]

    def words(self, frame: int) -> list[list[int] | None]:
        """Return one block in the golden model's form."""
        return [
            None if empty else word
            for word, empty in zip(self.labels[frame].tolist(), self.empty[frame], strict=True)
        ]


def to_llr8(llrs: ArrayLike) -> NDArray[np.int8]:
    """Round true LLRs to eighths. Only 0 becomes 0, since 0 marks an erased bit."""
    values = np.asarray(llrs, dtype=np.float64)
    if np.isnan(values).any():
        raise InputError("the LLRs hold NaN; use 0 for a bit that is unknown")
    sizes = np.floor(np.minimum(np.abs(values), LLR8_LARGEST) * LLR8_PER_LLR + 0.5)
    return np.asarray(np.sign(values) * np.clip(sizes, 1, LLR8_LARGEST), dtype=np.int8)


def llr_thresholds(design: Design) -> NDArray[np.float64]:
    """Return the true LLRs at which a label's magnitude steps up; infinity for never."""
    thresholds = np.array(design.channel_thresholds, dtype=np.float64)
    thresholds[thresholds == NEVER] = np.inf
    return np.where(thresholds > 1, (thresholds - 0.5) / LLR8_PER_LLR, 0.0)


def magnitude_of(design: Design, llr: float) -> int:
    """Return the magnitude of one LLR's label."""
    return bisect_right(design.channel_thresholds, abs(int(to_llr8(llr))))


def quantize_llr8(design: Design, selection: Selection, llr8: NDArray[np.int8]) -> Received:
    """Label 8-bit LLRs (frames x sent bits)."""
    code = design.code(selection)
    if llr8.ndim != 2 or llr8.shape[1] != code.sent_bits:
        raise InputError(
            f"{design.name} with {selection.layers} layers takes {code.sent_bits} LLRs a frame, "
            f"but the input has shape {llr8.shape}; check --rate or --layers"
        )
    values = in_columns(code, llr8, LLR8_LARGEST).astype(np.int16)
    magnitudes = np.searchsorted(design.channel_thresholds, np.abs(values), side="right")
    # Erased bits alternate in sign, like a chessboard, so that they favour neither bit value.
    chessboard = np.indices(values.shape[1:]).sum(axis=0) % 2 == 1
    negative = np.where(values == 0, chessboard, values < 0)
    labels = magnitudes + (negative << (design.channel_bits - 1))
    empty = np.asarray(~values.any(axis=2))
    if code.interleaved:
        # A core sees such a column's bits far apart, and does not look for one that is all erased.
        empty[:, -code.layers :] = False
    return Received(labels.astype(np.uint8), empty)


def quantize(design: Design, selection: Selection, llrs: ArrayLike) -> Received:
    """Label true LLRs (frames x sent bits). 0 is an erased bit and +-inf a known one."""
    return quantize_llr8(design, selection, to_llr8(llrs))

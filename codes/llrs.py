"""Taking in a user's LLRs: their shape, sign and scale."""

import math
import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.formats.bits import checked_bits

INT8_SCALE = 1 / 8

Floats = NDArray[np.float64]
Scale = float | Literal["auto"] | None


def checked_llrs(llrs: ArrayLike) -> Array:
    """Return LLRs as an array of their own type, refusing what cannot be LLRs."""
    try:
        values = np.asarray(llrs)
    except ValueError:
        raise InputError("the frames of LLRs differ in length") from None
    if values.dtype.kind not in "if":
        raise InputError(f"LLRs must be signed real numbers (float or int8), not {values.dtype}")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"LLRs must be frames x bits, but they have shape {values.shape}")
    if np.isnan(values.max()):
        frame, place = np.argwhere(np.isnan(np.atleast_2d(values)))[0]
        raise InputError(
            f"the LLRs hold NaN, first in frame {frame} at position {place}; "
            "use 0 for a bit that is unknown"
        )
    return values


def signs_of(decisions: ArrayLike) -> NDArray[np.int8]:
    """Return +1 for each bit 0 and -1 for each bit 1, given bits or else signed values.

    Among signed values 0 is an erased bit, and stays 0.
    """
    try:
        values = np.asarray(decisions)
    except ValueError:
        raise InputError("the frames of hard decisions differ in length") from None
    if values.dtype.kind not in "bu":
        values = checked_llrs(values)
        if (values == 1).all():
            warnings.warn("every value is 1, which is read as +1, and so as bit 0", stacklevel=3)
            return values.astype(np.int8)
        if not ((values == 0) | (values == 1)).all():
            warn_if_unsigned(values)
            return np.asarray(np.sign(values), dtype=np.int8)
    return 1 - 2 * checked_bits(values).view(np.int8)


def given_scale(values: Array, scale: Scale, int8_scale: float) -> float:
    """Return what one unit is as an LLR. By default that is 1, for all types but int8."""
    if scale is None or scale == "auto":
        return int8_scale if values.dtype == np.int8 else 1.0
    if isinstance(scale, str) or not 0 < scale < math.inf:
        raise InputError(
            f"--llr-scale {scale} must be auto or above 0; --flip-sign turns the sign round"
        )
    return float(scale)


def scaled(values: Array, scale: float) -> Floats:
    with np.errstate(over="ignore"):
        return values.astype(np.float64) * scale


def warn_if_unsigned(values: Array) -> bool:
    """Warn of values that cannot be the LLRs of random bits, and return whether they are such."""
    if values.min() < 0:
        return False
    if not values.any():
        doubt = "every LLR is 0, so the decoded bits mean nothing"
    elif ((values == 0) | (values == 1)).all():
        doubt = "the values are all 0 or 1, like bits; an LLR is positive for 0 and negative for 1"
    else:
        doubt = (
            "no value is negative, so every bit reads the same. Unless that was sent, they may be "
            "int8 written as 0 to 255 (take 256 from those above 127), offset binary, "
            "magnitudes or probabilities"
        )
    warnings.warn(doubt, stacklevel=3)
    return True

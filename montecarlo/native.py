"""The C library that is built with the package, from montecarlo/csrc."""

import ctypes
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.errors import ToolError


@cache
def library() -> ctypes.CDLL:
    """Load the library. A call into it releases the interpreter lock."""
    spec = find_spec("ibldpc.montecarlo._native")
    if spec is None or spec.origin is None:
        raise ToolError("the compiled decoders are not built; install ibldpc again with pip")
    return ctypes.CDLL(spec.origin)


def pointer(array: NDArray[Any]) -> ctypes.c_void_p:
    """Return an array's address. The pointer keeps the array alive."""
    if not array.flags.c_contiguous:
        raise ValueError("the C library takes contiguous arrays")
    return array.ctypes.data_as(ctypes.c_void_p)


def int32s(values: object) -> NDArray[np.int32]:
    return np.ascontiguousarray(values, dtype=np.int32)

"""Files of LLRs."""

import re
import warnings
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited
from ibldpc.base.text import Row, check_filled, check_widths, counts_up, decode_text, read_tables
from ibldpc.codes.formats.arrays import Array, is_mat, is_npy, read_mat, read_npy

MAX_NPY_BYTES = 1 << 30
MAX_TEXT_BYTES = 64 << 20

RawType = Literal["int8", "int16", "float32", "float64"]
_RAW_TYPES = get_args(RawType)
_FORMATS = (
    "LLRs are read from .npy, MATLAB .mat, text, and raw little-endian values with "
    f"--dtype {'|'.join(_RAW_TYPES)}"
)
_NUMBERS_IN_TEXT = re.compile(rb"(?:[-+.eE\d]{1,30}[,;\s]{1,20}){16}")


def read_llrs(path: Path, dtype: RawType | None = None) -> Array:
    """Return a file's values: frames x LLRs, or one dimension if it does not mark the frames."""
    check_raw_type(dtype)
    return llrs_in(read_limited(path, MAX_NPY_BYTES, "LLR file"), path, dtype)


def check_raw_type(dtype: object, known: tuple[str, ...] = _RAW_TYPES) -> None:
    if dtype not in (None, *known):
        raise InputError(f"--dtype {dtype} is unknown; choose from {', '.join(known)}")


def llrs_in(content: bytes, path: Path, dtype: RawType | None) -> Array:
    try:
        if dtype is not None:
            return _from_raw(content, np.dtype(dtype).newbyteorder("<"))
        if is_npy(content):
            return read_npy(content)
        return _from_matlab(content) if is_mat(content) else _from_text(content)
    except InputError as error:
        raise InputError(f"LLR file {path}: {error}. {_FORMATS}") from None


def _from_raw(content: bytes, dtype: np.dtype[np.generic]) -> Array:
    if is_npy(content) or is_mat(content) or _is_text(content[:1024]):
        raise InputError("it is not raw values; leave out --dtype")
    if not content or len(content) % dtype.itemsize:
        raise InputError(f"its {len(content)} bytes are no whole number of {dtype.name} values")
    return np.frombuffer(content, dtype)


def _is_text(start: bytes) -> bool:
    return start.isascii() and _NUMBERS_IN_TEXT.search(start) is not None


def _from_matlab(content: bytes) -> Array:
    variables = read_mat(content, as_values=True).items()
    found = {name: v for name, v in variables if isinstance(v, np.ndarray) and v.size > 1}
    named = [values for name, values in found.items() if name.lower() in ("llr", "llrs")]
    if not found:
        raise InputError("it holds no array of real numbers outside a struct or a cell array")
    values, *others = named or found.values()
    if others:
        names = ", ".join(map(repr, list(found)[:20]))
        raise InputError(f"it holds several arrays ({names}); give the LLRs the name llr")
    return values.ravel() if 1 in values.shape else values


def _from_text(content: bytes) -> Array:
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"it is past the limit of {MAX_TEXT_BYTES >> 20} MiB for text; use .npy")
    rows, *others = read_tables(decode_text(content)).values()
    if others:
        raise InputError("it holds several variables; keep only the LLRs")
    if len(rows) > 3 and rows[0].cells[1:] and counts_up(["".join(r.cells[:1]) for r in rows]):
        warnings.warn("the first column counts up like an index, and is read as LLRs", stacklevel=2)
    if rows[1:] and len(rows[0].cells) > 3 and counts_up(rows[0].cells):
        rows = rows[1:]
    width = len(rows[len(rows) // 2].cells)
    check_filled(rows)
    check_widths(rows, width)
    values = np.array([_number(cell, row) for row in rows for cell in row.cells])
    return values if width == 1 else values.reshape(len(rows), width)


def _number(cell: str, row: Row) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"line {row.line} holds {cell[:40]!r}, which is not a number") from None

"""Files of LLRs, and the writing of bits."""

import hashlib
import io
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.base.files import (
    cache_folder,
    check_replaceable,
    keep_a_copy,
    read_limited,
    write_atomically,
)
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
    if dtype not in (None, *_RAW_TYPES):
        raise InputError(f"--dtype {dtype} is unknown; choose from {', '.join(_RAW_TYPES)}")
    content = read_limited(path, MAX_NPY_BYTES, "LLR file")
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


def check_bits_target(path: Path) -> None:
    check_replaceable(path, _is_bits_file, "a file of bits")


def write_bits(path: Path, bits: NDArray[np.uint8]) -> None:
    """Write frames x bits: as .npy if the name ends so, and else as text with a frame a line."""
    check_bits_target(path)
    content = _npy(bits) if path.suffix.lower() == ".npy" else _text(bits)
    old = path.read_bytes() if path.exists() else b""
    if old not in (b"", content) and not _was_written_here(path, old):
        copy = keep_a_copy(path, old)
        warnings.warn(f"{path} held bits from elsewhere; they are kept as {copy}", stacklevel=2)
    write_atomically(path, content)
    # Without a cache, the next run only keeps a copy that it need not.
    with suppress(OSError):
        _receipt(path).write_bytes(hashlib.sha256(content).digest())


def _receipt(path: Path) -> Path:
    """Where the hash of the last bits written to `path` is, since they have no room for a mark."""
    return cache_folder("written") / hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]


def _was_written_here(path: Path, content: bytes) -> bool:
    try:
        return _receipt(path).read_bytes() == hashlib.sha256(content).digest()
    except OSError:
        return False


def _npy(bits: NDArray[np.uint8]) -> bytes:
    stream = io.BytesIO()
    np.save(stream, np.ascontiguousarray(bits))
    return stream.getvalue()


def _text(bits: NDArray[np.uint8]) -> bytes:
    letters = np.full((len(bits), 2 * bits.shape[1]), ord(" "), dtype=np.uint8)
    letters[:, ::2] = bits + ord("0")
    letters[:, -1] = ord("\n")
    return letters.tobytes()


def _is_bits_file(path: Path) -> bool:
    """Whether `write_bits` could have written exactly these bytes."""
    try:
        content = read_limited(path, 2 * MAX_NPY_BYTES, "file")
        if is_npy(content):
            bits = read_npy(content)
            return bool(bits.dtype == np.uint8 and bits.ndim == 2 and bits.max() <= 1)
        letters = np.frombuffer(content, np.uint8).reshape(content.count(b"\n"), -1)
    except ValueError:
        return False
    return _text(letters[:, ::2] & np.uint8(1)) == content

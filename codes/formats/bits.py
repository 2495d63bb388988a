"""Reading files of bits. `llrs.py` writes them."""

import re
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited
from ibldpc.base.text import Row, check_filled, counts_up, decode_text, read_tables
from ibldpc.codes.formats.arrays import Array, is_mat, is_npy, read_mat, read_npy
from ibldpc.codes.formats.llrs import (
    MAX_NPY_BYTES,
    MAX_TEXT_BYTES,
    RawType,
    check_raw_type,
    llrs_in,
)

Bits = NDArray[np.uint8]
BitType = Literal["uint8", "int8", "int16", "float32", "float64"]

_RAW_TYPES = get_args(BitType)
_FORMATS = (
    "Bits are read as 0 and 1 from .npy, MATLAB .mat, text, and raw little-endian values with "
    f"--dtype {'|'.join(_RAW_TYPES)}"
)
_NEGATIVE = re.compile(r"(?<!\w)-[\d.i]", re.IGNORECASE)
_TRUTH = re.compile(r"\b(?:(true)|false)\b", re.IGNORECASE)
# One long word of digits, with a slip in it or in hexadecimal, would pass for a title.
_WORD_OF_DIGITS = re.compile(r"\W*(?:(?=\w*[01]{4})(?=[01])\S{8,}|(?:0x)?[0-9a-f]{12,})\W*", re.I)


def read_bits(path: Path, dtype: BitType | None = None) -> Bits:
    """Return a file's bits: frames x bits, or one dimension if it does not mark the frames."""
    check_raw_type(dtype, _RAW_TYPES)
    return _bits_in(read_limited(path, MAX_NPY_BYTES, "bit file"), path, dtype)


def read_decisions(path: Path, dtype: RawType | None = None) -> Array:
    """Return hard decisions: the file's bits, or else its signed values."""
    check_raw_type(dtype)
    content = read_limited(path, MAX_NPY_BYTES, "file of decisions")
    try:
        bits = _bits_in(content, path, dtype)
        # Nothing but ones may be signed values too, unless an array's type says otherwise.
        return bits if not bits.all() else read_npy(content) if is_npy(content) else bits.view("i1")
    except InputError:
        # Text with nothing negative was meant as bits, and 0121 must not pass for an LLR.
        is_text = not (dtype or is_npy(content) or is_mat(content))
        if is_text and (
            len(content) > MAX_TEXT_BYTES or not _NEGATIVE.search(decode_text(content))
        ):
            raise
    return llrs_in(content, path, dtype)


def _bits_in(content: bytes, path: Path, dtype: BitType | None) -> Bits:
    try:
        if dtype is not None:
            return checked_bits(_from_raw(content, np.dtype(dtype).newbyteorder("<")))
        if is_npy(content):
            return checked_bits(read_npy(content))
        return checked_bits(_from_matlab(content)) if is_mat(content) else _from_text(content)
    except InputError as error:
        raise InputError(f"bit file {path}: {error}. {_FORMATS}") from None


def checked_bits(bits: ArrayLike) -> Bits:
    """Return one row of zeros and ones, or frames of them, and refuse all else."""
    try:
        values = np.asarray(bits)
    except ValueError:
        raise InputError("the frames of bits have different lengths") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"bits must be the numbers 0 and 1, not {values.dtype} values")
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(f"bits must be one row, or frames x bits, not shape {values.shape}")
    if (is_other := (values != 0) & (values != 1)).any():
        place = [int(index) for index in np.unravel_index(is_other.argmax(), values.shape)]
        value = values[tuple(place)]
        advice = "; unpack bytes first, as np.unpackbits does" * (values.dtype == np.uint8)
        raise InputError(f"the value at {place} is {value:g}, which is not a bit{advice}")
    return values.astype(np.uint8, copy=False)


def _from_raw(content: bytes, dtype: np.dtype[np.generic]) -> Array:
    if is_npy(content) or is_mat(content) or content[:1] in (b"0", b"1"):
        raise InputError("it is not one raw value for each bit; leave out --dtype")
    if len(content) % dtype.itemsize:
        raise InputError(f"its {len(content)} bytes are no whole number of {dtype.name} values")
    return np.frombuffer(content, dtype)


def _from_matlab(content: bytes) -> Array:
    variables = read_mat(content).items()
    found = {name: v for name, v in variables if isinstance(v, np.ndarray) and v.size > 1}
    chosen = [v for name, v in found.items() if name.lower() == "bits"] or list(found.values())
    if len(chosen) != 1:
        names = ", ".join(map(repr, list(found)[:20])) or "none"
        raise InputError(f"it must hold one full array, or one named bits, and it has {names}")
    return chosen[0].ravel() if 1 in chosen[0].shape else chosen[0]


def _from_text(content: bytes) -> Bits:
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"it is past the limit of {MAX_TEXT_BYTES >> 20} MiB for text; use .npy")
    text = _TRUTH.sub(lambda word: "1" if word[1] else "0", decode_text(content))
    rows, *others = read_tables(text, whole=True).values()
    if others:
        raise InputError("it holds several variables; keep only the bits")
    for number, title in enumerate(text.split("\n", rows[0].line)[: rows[0].line - 1], start=1):
        if not title.lstrip().startswith(("#", "%", "//")) and _WORD_OF_DIGITS.fullmatch(title):
            raise _not_bits(number, title)
    if rows[1:] and len(rows[0].cells) > 2 and counts_up(rows[0].cells):
        rows = rows[1:]
    check_filled(rows)
    lines = [_digits(row) for row in rows]
    width = len(lines[len(lines) // 2])
    for row, line in zip(rows, lines, strict=True):
        if len(line) != width:
            raise InputError(f"line {row.line} has {len(line)} bits where other lines have {width}")
    bits = np.frombuffer("".join(lines).encode(), np.uint8) & np.uint8(1)
    return bits if width == 1 else bits.reshape(len(rows), width)


def _digits(row: Row) -> str:
    """Return a row as a string of 0 and 1. Its bits may stand apart, together or in groups."""
    joined = "".join(row.cells)
    if not joined.strip("01"):
        return joined
    return "".join(_digit(cell, row.line) for cell in row.cells)


def _digit(cell: str, line: int) -> str:
    """Read a bit that may be written like 1.0 or 1e+00."""
    try:
        # float() would also take the bit strings 0001 and 0_1 for a single 1.
        if not re.match(r"\d[\d_]", cell):
            return {0.0: "0", 1.0: "1"}[float(cell)]
    except (ValueError, KeyError):
        pass
    raise _not_bits(line, cell)


def _not_bits(line: int, text: str) -> InputError:
    return InputError(f"line {line} holds {text[:40]!r}, which is not 0 or 1")

"""Files of LLRs, and files of decoded bits: .npy or text."""

import io
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.arrays import Array, is_npy, read_npy
from ibldpc.codes.errors import InputError
from ibldpc.codes.files import check_replaceable, read_limited, write_atomically
from ibldpc.codes.text import Row, check_widths, counts_up, decode_text, read_tables

MAX_NPY_BYTES = 1 << 30
MAX_TEXT_BYTES = 64 << 20


def read_llrs(path: Path) -> Array:
    """Return a file's values: frames x LLRs, or one dimension for text with one value a line."""
    content = read_limited(path, MAX_NPY_BYTES, "LLR file")
    try:
        return read_npy(content) if is_npy(content) else _from_text(content)
    except InputError as error:
        raise InputError(f"LLR file {path}: {error}") from None


def _from_text(content: bytes) -> Array:
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"it is past the limit of {MAX_TEXT_BYTES >> 20} MiB for text; use .npy")
    rows, *others = read_tables(decode_text(content)).values()
    if others:
        raise InputError("it holds several variables; keep only the LLRs")
    if rows[1:] and len(rows[0].cells) > 3 and counts_up(rows[0].cells):
        rows = rows[1:]
    width = len(rows[len(rows) // 2].cells)
    check_widths(rows, width)
    values = np.array([_number(cell, row) for row in rows for cell in row.cells])
    return values if width == 1 else values.reshape(len(rows), width)


def _number(cell: str, row: Row) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"line {row.line} holds {cell[:40]!r}, which is not a number") from None


def check_bits_target(path: Path) -> None:
    check_replaceable(path, _is_bits_file, "a file of decoded bits")


def write_bits(path: Path, bits: NDArray[np.uint8]) -> None:
    """Write frames x bits: as .npy if the name ends so, and else as text with a frame a line."""
    check_bits_target(path)
    write_atomically(path, _npy(bits) if path.suffix.lower() == ".npy" else _text(bits))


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
    """Whether `write_bits` could have written exactly these bytes; they have no room for a mark."""
    try:
        content = read_limited(path, 2 * MAX_NPY_BYTES, "file")
        if is_npy(content):
            bits = read_npy(content)
            return bool(bits.dtype == np.uint8 and bits.ndim == 2 and bits.max() <= 1)
        letters = np.frombuffer(content, np.uint8).reshape(content.count(b"\n"), -1)
    except ValueError:
        return False
    return _text(letters[:, ::2] & np.uint8(1)) == content

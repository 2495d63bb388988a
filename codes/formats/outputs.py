"""Writing frames of bits, or of soft values: as .npy if the name ends so, and else as text."""

import hashlib
import io
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.files import (
    cache_folder,
    check_replaceable,
    keep_a_copy,
    read_limited,
    write_atomically,
)
from ibldpc.codes.formats.arrays import Array, is_npy, read_npy
from ibldpc.codes.formats.llrs import MAX_NPY_BYTES


def check_bits_target(path: Path) -> None:
    check_replaceable(path, _is_bits_file, "a file of bits")


def check_soft_target(path: Path) -> None:
    check_replaceable(path, _is_soft_file, "a file of soft values")


def write_bits(path: Path, bits: NDArray[np.uint8]) -> None:
    check_bits_target(path)
    _write(path, bits, _bits_text, "bits")


def write_soft(path: Path, soft: NDArray[np.int8]) -> None:
    check_soft_target(path)
    _write(path, soft, _soft_text, "values")


def _write(path: Path, frames: Array, as_text: Callable[[Array], bytes], what: str) -> None:
    content = _npy(frames) if path.suffix.lower() == ".npy" else as_text(frames)
    old = path.read_bytes() if path.exists() else b""
    if old not in (b"", content) and not _was_written_here(path, old):
        copy = keep_a_copy(path, old)
        warnings.warn(f"{path} held {what} from elsewhere; they are kept as {copy}", stacklevel=3)
    write_atomically(path, content)
    # Without a cache, the next run only keeps a copy that it need not.
    with suppress(OSError):
        _receipt(path).write_bytes(hashlib.sha256(content).digest())


def _receipt(path: Path) -> Path:
    """Where the hash of what was last written to `path` is, since that has no room for a mark."""
    return cache_folder("written") / hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]


def _was_written_here(path: Path, content: bytes) -> bool:
    try:
        return _receipt(path).read_bytes() == hashlib.sha256(content).digest()
    except OSError:
        return False


def _npy(frames: Array) -> bytes:
    stream = io.BytesIO()
    np.save(stream, np.ascontiguousarray(frames))
    return stream.getvalue()


def _bits_text(bits: Array) -> bytes:
    letters = np.full((len(bits), 2 * bits.shape[1]), ord(" "), dtype=np.uint8)
    letters[:, ::2] = bits + ord("0")
    letters[:, -1] = ord("\n")
    return letters.tobytes()


def _soft_text(soft: Array) -> bytes:
    return "".join(" ".join(map(str, frame.tolist())) + "\n" for frame in soft).encode()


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
    return _bits_text(letters[:, ::2] & np.uint8(1)) == content


def _is_soft_file(path: Path) -> bool:
    """Whether `write_soft` could have written exactly these bytes."""
    try:
        content = read_limited(path, 2 * MAX_NPY_BYTES, "file")
        if is_npy(content):
            soft = read_npy(content)
            return bool(soft.dtype == np.int8 and soft.ndim == 2)
        soft = np.array([line.split() for line in content.splitlines()]).astype(np.int8)
    except (ValueError, OverflowError):
        return False
    return _soft_text(soft) == content

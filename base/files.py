"""Reading within a size limit, and writing that never loses a user's data."""

import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from platformdirs import user_cache_path

from ibldpc.base.errors import InputError

_PIECE_BYTES = 1 << 20
# No write takes so long, so a scratch file of this age has lost its process.
_ABANDONED_SECONDS = 3600


def read_limited(path: Path, limit: int, kind: str) -> bytes:
    """Return the bytes of a `kind` file, refusing one of more than `limit` bytes."""
    try:
        if (size := path.stat().st_size) <= limit:
            with path.open("rb") as stream:
                # A pipe reports no size, and one read up to the limit would reserve all of it.
                pieces, room = [], limit
                while room >= 0 and (piece := stream.read(max(size, _PIECE_BYTES))):
                    pieces.append(piece)
                    room -= len(piece)
            if room >= 0:
                return b"".join(pieces)
    except OSError as error:
        raise InputError(f"cannot read {kind} {path}: {error.strerror}") from None
    raise InputError(f"{kind} {path} is larger than the limit of {limit >> 20} MiB")


def check_parents(path: Path) -> None:
    """Refuse an output whose path leads through something that is not a folder."""
    for parent in path.parents:
        if os.path.lexists(parent) and not parent.is_dir():
            raise InputError(
                f"cannot write {path}: {parent} is not a folder; "
                "move it away, or choose another folder"
            )


def check_replaceable(path: Path, is_ours: Callable[[Path], bool], kind: str) -> None:
    """Refuse `path` as an output if something other than a `kind` of ours is already there."""
    check_parents(path)
    if path.exists() and not (path.is_file() and (path.stat().st_size == 0 or is_ours(path))):
        raise InputError(f"{path} exists and is not {kind}; choose another name or remove it")


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write a file so that a reader, or a crash, sees all of the old or all of the new."""
    check_parents(path)
    target = path.resolve()
    remove_scratch_files(target, older_than=_ABANDONED_SECONDS)
    scratch = target.with_name(f"{_scratch_prefix(target)}{uuid.uuid4().hex}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with scratch.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            # There may be no old file, or a file system without permissions.
            with suppress(OSError):
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def remove_scratch_files(path: Path, older_than: float | None = None) -> None:
    """Remove what killed runs left while writing `path`, if it is `older_than` so many seconds."""
    with suppress(OSError):
        for scratch in path.parent.glob(f"{_scratch_prefix(path)}{'[0-9a-f]' * 32}.tmp"):
            if older_than is None or time.time() - scratch.stat().st_mtime > older_than:
                scratch.unlink()


def _scratch_prefix(path: Path) -> str:
    """A hash stands for the file's name, which may already be as long as a name can be."""
    return f".ibldpc-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}-"


def keep_a_copy(path: Path, content: bytes) -> Path:
    """Save what `path` holds under a new name beside it, before it is replaced."""
    names = (path.with_name(f"{path.stem}.old{number}{path.suffix}") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    write_atomically(copy, content)
    return copy


def cache_folder(topic: str) -> Path:
    """Return a folder for results that can be rebuilt; IBLDPC_CACHE moves it."""
    folder = Path(os.environ.get("IBLDPC_CACHE") or user_cache_path("ibldpc")).resolve() / topic
    folder.mkdir(parents=True, exist_ok=True)
    return folder

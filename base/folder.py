"""A package's folder: `core.json` lists what the tool wrote, and nothing else is ever touched."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_parents, read_limited, remove_scratch_files, write_atomically

MANIFEST = "core.json"
FORMAT = "ibldpc-core"
VERSION = 1
_MAX_MANIFEST_BYTES = 1 << 20


class _Hashes(NamedTuple):
    """SHA-256 by path. `replaced` holds what an interrupted run may have left in place."""

    files: dict[str, str]
    replaced: dict[str, str]

    def owns(self, name: str, digest: str) -> bool:
        return digest in (self.files.get(name), self.replaced.get(name))


def write_folder(folder: Path, files: Mapping[str, str], options: Mapping[str, object]) -> None:
    """Make `files` the folder's package, or refuse before anything is written."""
    wanted = {name: hashlib.sha256(files[name].encode()).hexdigest() for name in sorted(files)}
    for name in (MANIFEST, *wanted):
        _check_place(folder, name)
    before = _read_hashes(folder)
    present = {
        name: _file_hash(folder / name)
        for name in sorted({*wanted, *before.files, *before.replaced})
        if (folder / name).is_file()
    }
    ours = {name: digest for name, digest in present.items() if before.owns(name, digest)}
    changing = [name for name in wanted if present.get(name) != wanted[name]]
    if blocking := [name for name in changing if name in present and name not in ours]:
        raise InputError(_describe_conflict(folder, blocking, before))

    for name in {MANIFEST, *wanted, *before.files}:
        remove_scratch_files(folder / name)
    # Without the options the folder is no core yet, but a rerun knows every file in it.
    _write_manifest(folder, {"files": wanted, "replaced": ours})
    for name in changing:
        write_atomically(folder / name, files[name])
    for name in sorted(present.keys() - wanted.keys()):
        if name in ours:
            _remove(folder, name)
        else:
            warnings.warn(
                f"{folder / name} is no longer part of the package; it was edited, so it stays",
                stacklevel=2,
            )
    _write_manifest(folder, {**options, "files": wanted})


def package_files(folder: str | Path) -> list[str]:
    """Return the relative paths of all that `generate` wrote, but for the manifest."""
    return list(_read_hashes(Path(folder)).files)


def is_edited(folder: Path, name: str) -> bool:
    """Whether `generate` wrote this file, and it has changed since."""
    written = _read_hashes(folder).files.get(name)
    return written is not None and written != _file_hash(folder / name)


def rtl_files(folder: str | Path) -> list[Path]:
    """Return the core's Verilog files, without any that the user keeps beside them."""
    paths = [Path(folder) / name for name in package_files(folder) if name.startswith("rtl/")]
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} is missing; run `ibldpc generate` again")
    return paths


def _check_place(folder: Path, name: str) -> None:
    path = folder / name
    if path.is_symlink() or (path.exists() and not path.is_file()):
        raise InputError(f"{path} is not a plain file; move it away, or choose another folder")
    check_parents(path)


def _describe_conflict(folder: Path, names: list[str], before: _Hashes) -> str:
    cause = "was edited after ibldpc wrote it" if names[0] in before.files else "is not from ibldpc"
    others = f" (also in the way: {', '.join(names[1:])})" if names[1:] else ""
    return (
        f"{folder / names[0]} {cause}{others}, so nothing was written; "
        "move or delete it, or choose another folder"
    )


def _read_hashes(folder: Path) -> _Hashes:
    path = folder / MANIFEST
    if not path.exists():
        return _Hashes({}, {})
    content = read_limited(path, _MAX_MANIFEST_BYTES, "manifest")
    problem = "is not from ibldpc; move or delete it"
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        manifest = json.loads(content)
        if manifest["format"] == FORMAT and manifest["version"] > VERSION:
            problem = "is from a newer ibldpc; upgrade ibldpc"
        elif manifest["format"] == FORMAT:
            hashes = _Hashes(dict(manifest["files"]), dict(manifest.get("replaced", {})))
            if all(map(_stays_inside, (*hashes.files, *hashes.replaced))):
                return hashes
    raise InputError(f"{path} {problem}, or choose another folder")


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not path.is_absolute() and ".." not in path.parts and not set(name) & set("\\:\0")


def _write_manifest(folder: Path, content: Mapping[str, object]) -> None:
    document = {"format": FORMAT, "version": VERSION, **content}
    write_atomically(folder / MANIFEST, json.dumps(document, indent=1) + "\n")


def _file_hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _remove(folder: Path, name: str) -> None:
    (folder / name).unlink()
    with suppress(OSError):
        for parent in PurePosixPath(name).parents[:-1]:
            (folder / parent).rmdir()

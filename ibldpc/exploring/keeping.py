"""Designs and counts in the user's cache."""

import hashlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from ibldpc.base.cache import cached_file

# The modules and packages whose source decides a design or a count.
_DECISIVE = (
    "codes",
    "design",
    "designing",
    "map_trial",
    "table_trial",
    "montecarlo",
    "exploring.waterfall",
)

Kept = TypeVar("Kept")


def kept(
    topic: str, ingredients: object, make: Callable[[], str], read: Callable[[Path], Kept]
) -> Kept:
    """Read the text that `make` returns, making it at most once. A damaged entry is made again."""

    def write(folder: Path) -> Path:
        (folder / topic).write_text(make(), "utf-8")
        return folder / topic

    entry = cached_file(topic, (_source_digest(), ingredients), write)
    try:
        return read(entry)
    except ValueError:
        entry.unlink(missing_ok=True)
        return read(cached_file(topic, (_source_digest(), ingredients), write))


@cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for name in _DECISIVE:
        path = Path(str(import_module(f"ibldpc.{name}").__file__))
        paths = path.parent.rglob("*.py") if path.stem == "__init__" else [path]
        for each in sorted(paths, key=Path.as_posix):
            digest.update(each.read_bytes())
    return digest.hexdigest()

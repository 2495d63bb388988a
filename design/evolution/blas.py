"""Keeps NumPy's matrix products in one thread while a design is made.

Density evolution multiplies thousands of small matrices. OpenBLAS shares each among threads that
spin until all are done, which gains nothing, and on a busy machine takes several times as long.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

# The functions' names in NumPy's wheels, and in a system's own OpenBLAS.
_NAMES = ("scipy_openblas_{}_num_threads64_", "openblas_{}_num_threads")


def set_threads(count: int) -> int | None:
    """Return the count before, or None if NumPy has no OpenBLAS that can be reached."""
    try:
        # A symbol is also looked for in the libraries that this one was linked with.
        library = ctypes.CDLL(import_module("numpy._core._multiarray_umath").__file__)
    except (ImportError, OSError):
        return None
    for name in _NAMES:
        if hasattr(library, name.format("set")):
            before = int(getattr(library, name.format("get"))())
            getattr(library, name.format("set"))(count)
            return before
    return None


@contextmanager
def one_thread() -> Iterator[None]:
    before = set_threads(1)
    try:
        yield
    finally:
        if before is not None and before > 1:
            set_threads(before)

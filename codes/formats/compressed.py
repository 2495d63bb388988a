"""JSON objects of compressed columns or rows, under the names that Julia and SciPy give them."""

import json
import re
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.positions import Lists
from ibldpc.codes.matrix import Base, Indices, Ones, check_size
from ibldpc.codes.qc import Circulant

# Keys are compared in lower case, without underscores.
_STARTS = ("colptr", "rowptr", "indptr")
_PLACES = ("rowval", "rowidx", "rowind", "colval", "colidx", "colind", "indices")
_VALUES = ("nzval", "data", "values", "vals", "val", "shifts")
_JULIA_Z = "qcexpansionfactor"
_Z = (_JULIA_Z, "z", "zc", "liftingsize")
_KEY = re.compile(r'"(?:col|row|ind)_?ptr"\s*:', re.IGNORECASE)


def is_compressed(text: str) -> bool:
    return _KEY.search(text) is not None


def read_compressed(text: str, reading: Collection[str]) -> tuple[Ones | Base, int | None]:
    """Return the matrix and its Z. Stored values are shifts, unless all of them are 0 or 1."""
    fields = _fields(text)
    z = _number(fields, _Z)
    entries = _entries(fields)
    values = _numbers(fields, _VALUES)
    if values is None:
        others = (v for key, v in fields.items() if key not in (*_STARTS, *_PLACES, "shape"))
        if any(isinstance(v, list) and len(v) == len(entries.bits) for v in others):
            raise _damaged("a list that may hold their values is not named nzval or data")
        return entries, z
    if len(values) != len(entries.bits):
        raise _damaged(f"there are {len(values)} values for {len(entries.bits)} indices")
    is_binary = bool(np.isin(values, (0, 1)).all())
    if "dense" in reading and not is_binary:
        raise InputError("--reading dense needs a matrix of only 0 and 1")
    if is_binary and "base" not in reading and ("dense" in reading or _JULIA_Z not in fields):
        return type(entries)(*entries.where(values == 1)), z
    if values.min(initial=0) < -1:
        raise InputError(f"it lists a shift of {values.min()}; an empty block is -1")
    if z and _JULIA_Z in fields:
        # LDPCStorage.jl writes the identity as a shift of Z, as a sparse matrix drops zeros.
        if (values == 0).any():
            warnings.warn("a stored 0 is read as a shift, not as an empty block", stacklevel=2)
        values = np.where(values == z, 0, values)
    layers: list[list[Circulant]] = [[] for _ in range(entries.m)]
    for layer, column, shift in sorted(np.column_stack([*entries[2:], values]).tolist()):
        if shift >= 0:
            layers[layer].append(Circulant(column, shift))
    return Base(entries.n, tuple(map(tuple, layers)), z), z


def _fields(text: str) -> dict[str, Any]:
    """Return the one object that has pointers, over the keys of the object around it all."""
    found: list[dict[str, Any]] = []

    def note(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = {key.lower().replace("_", ""): value for key, value in pairs}
        if len(fields) < len(pairs):
            raise _damaged("an object has the same key twice")
        found.extend(fields for key in _STARTS if key in fields)
        return fields

    try:
        whole = json.loads(text, object_pairs_hook=note)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise _damaged(f"it is not valid JSON ({error})") from None
    if len(found) != 1:
        raise _damaged(f"it has {len(found)} lists of pointers, where one matrix has one")
    return (whole if isinstance(whole, dict) else {}) | found[0]


def _entries(fields: dict[str, Any]) -> Ones:
    starts, inner = _numbers(fields, _STARTS), _numbers(fields, _PLACES)
    if starts is None or inner is None or len(starts) < 2 or not len(inner):
        raise _damaged("it lacks the pointers, or the indices (rowval, colval or indices)")
    first, count = int(starts[0]), len(starts) - 1
    if first not in (0, 1) or starts[-1] - first != len(inner) or (np.diff(starts) < 0).any():
        raise _damaged(f"the pointers do not rise from 0 or 1 through the {len(inner)} indices")
    outer, inner = np.repeat(np.arange(count), np.diff(starts)), inner - first
    shape = _numbers(fields, ("shape",))
    if shape is not None and len(shape) != 2:
        raise _damaged("the shape is not two numbers")
    m, n = (
        (
            _number(fields, ("nrows", "rows", "m")),
            _number(fields, ("ncolumns", "ncols", "cols", "n")),
        )
        if shape is None
        else shape.tolist()
    )
    form = str(fields.get("format")).lower()
    by_rows = "rowptr" in fields or form == "csr"
    by_columns = "colptr" in fields or form == "csc" or (not by_rows and n == count != m)
    stated, size = (n, m) if by_columns else (m, n)
    size = int(inner.max()) + 1 if size is None else size
    if stated not in (None, count) or inner.min() < 0 or inner.max() >= size:
        raise _damaged(f"the pointers or indices, counted from {first}, do not fit its sizes")
    check_size(count, size, len(inner))
    if by_columns:
        return Ones(size, count, inner, outer)
    return (Ones if by_rows or m != n else Lists)(count, size, outer, inner)


def _numbers(fields: dict[str, Any], keys: tuple[str, ...]) -> Indices | None:
    key = next((key for key in keys if fields.get(key) is not None), None)
    if key is None:
        return None
    values = fields[key] if isinstance(fields[key], list) else [fields[key]]
    for value in values:
        if not (isinstance(value, int | float) and abs(value) < 1e18 and value == int(value)):
            raise _damaged(f"{key} holds {str(value)[:40]!r}, which is not a whole number")
    return np.array(values, np.int64)


def _number(fields: dict[str, Any], keys: tuple[str, ...]) -> int | None:
    values = _numbers(fields, keys)
    if values is not None and len(values) != 1:
        raise _damaged(f"{' or '.join(key for key in keys if key in fields)} is not one number")
    return None if values is None else int(values[0])


def _damaged(cause: str) -> InputError:
    return InputError(f"it holds compressed columns or rows, but {cause}")

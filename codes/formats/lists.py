"""Files with a line for each entry: (row, column), (row, column, 1) or (row, column, shift)."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, check_filled, check_widths, counts_up, whole_numbers
from ibldpc.codes.dvb import GROUP
from ibldpc.codes.matrix import Base, Indices, Ones, check_size
from ibldpc.codes.qc import Circulant

ADDRESS_TABLE_ADVICE = "give its length like --reading n=16200, or its q like --reading q=25"

_LEAST_ENTRIES = 6
_LEAST_LISTS = 9
_HEADINGS = (r"row|check|layer|^(?:i|r|cn)$", r"col|bit|var|^(?:j|c|vn)$", r"shift|^val")


def is_list(rows: list[Row]) -> bool:
    """Tell a list from a narrow base matrix, whose entries would not count through a range."""
    if len(rows) < _LEAST_ENTRIES or any(len(row.cells) > 3 for row in rows):
        return False
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    entries = _numbers([row for row in rows[1:] if len(row.cells) == width])
    if width < 2 or entries is None or entries.max() < 2:
        return False
    return width == 2 or _are_places(entries[:, :2])


def read_list(rows: list[Row], heading: str) -> Ones | Base | None:
    """Return the matrix if the rows are a list. A heading may order and choose the columns."""
    if named := _named_columns(heading, rows):
        return _read_entries(named, is_named=True)
    return _read_entries(rows, is_named=False) if is_list(rows) else None


def _read_entries(rows: list[Row], *, is_named: bool) -> Ones | Base:
    """Read entries counted from 0 if one names row or column 0, and else from 1."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    check_filled(rows)
    check_widths(rows[1:], width)
    first = whole_numbers(rows[0])
    entries = np.array([whole_numbers(row) for row in rows[1:]], np.int64)
    is_header = len(first) != width or _states_sizes(first, entries[:, :2])
    if not is_header:
        entries = np.vstack([first, entries])
    places = entries[:, :2] - min(int(entries[:, :2].min()), 1)
    if entries[:, :2].min() < 0:
        raise InputError("it is a list of rows and columns, and one of them is below 0")
    m, n = (places.max(axis=0) + 1).tolist()
    check_size(m, n, len(entries))
    sizes = [size for size in first if is_header and size not in (m, n, len(entries))]
    # MATLAB's `spconvert` takes a last line of (rows, columns, 0) for the size.
    if width == 2 or ((entries[:-1, 2] == 1).all() and entries[-1, 2] in (0, 1)):
        if sizes:
            raise InputError(f"its first line does not match the {len(entries)} entries below it")
        ones = Ones(m, n, places[:, 0], places[:, 1])
        if not is_named and width == 2 and m == n and (places[:, 0] != places[:, 1]).all():
            warnings.warn(
                "its lines are read as (row, column), which gives a square matrix; "
                "say --reading column-lists if each is a column with two ones",
                stacklevel=2,
            )
        return ones if width == 2 else ones.where(entries[:, 2] == 1)
    if m > n and not is_named:
        raise InputError(
            "it lists shifts, and its first column has more values than its second; "
            "add a heading such as column,row,shift"
        )
    if sizes[1:]:
        raise InputError(f"its first line does not match the {m} x {n} blocks listed below it")
    if entries[:, 2].min() < -1:
        raise InputError(f"it lists a shift of {entries[:, 2].min()}; an empty block is -1")
    if len(np.unique(places, axis=0)) < len(places):
        warnings.warn("a block that is listed twice is read as a sum of circulants", stacklevel=2)
    layers: list[list[Circulant]] = [[] for _ in range(m)]
    for layer, column, shift in sorted(np.column_stack([places, entries[:, 2]]).tolist()):
        if shift >= 0:
            layers[layer].append(Circulant(column, shift))
    return Base(n, tuple(map(tuple, layers)), sizes[0] if sizes else None)


def _named_columns(heading: str, rows: list[Row]) -> list[Row]:
    """Return the list in the columns that a heading calls row, column and shift, if it does."""
    words = re.split(r"[,;\t]" if re.search(r"[,;\t]", heading) else r"\s+", heading.lower())
    names = [word.strip('" ') for word in words]
    row, column, value = (
        [place for place, name in enumerate(names) if re.search(pattern, name)]
        for pattern in _HEADINGS
    )
    if len(row) != 1 or len(column) != 1 or row == column:
        return []
    others = [place for place in range(len(names)) if place not in row + column]
    if any(len(_slots(each)) < len(names) for each in rows):
        return []
    numeric = [place for place in others if _slots(rows[0])[place].lstrip("-")[:1].isdigit()]
    value = value if len(value) == 1 and value[0] in others else numeric
    named = row + column + value
    chosen = [Row(each.line, [_slots(each)[place] for place in named]) for each in rows]
    return chosen if is_list(chosen) else []


def _slots(row: Row) -> Sequence[str]:
    return row.slots or row.cells


def _states_sizes(first: list[int], places: Indices) -> bool:
    """Whether a line gives the sizes. The last corner looks so, but comes first only downwards."""
    sizes = places.max(axis=0) + (places.min() == 0)
    is_downwards = places.min() > 0 and places[0].tolist() > places[-1].tolist()
    return sorted(first[:2]) == sorted(sizes.tolist()) and not is_downwards


def _numbers(rows: list[Row]) -> Indices | None:
    try:
        return np.array([whole_numbers(row) for row in rows], np.int64)
    except ValueError:
        return None


def _are_places(pairs: Indices) -> bool:
    """Whether pairs use nearly every row and column of a matrix, and some of them again."""
    fewer, more = sorted(counts := [len(np.unique(side)) for side in pairs.T])
    fills = (counts >= 0.8 * (pairs.max(axis=0) + (pairs.min() == 0))).all()
    # A few dozen shifts of a small Z would fill a square.
    is_oblong = more > 1.05 * fewer or len(pairs) > 64
    return bool(pairs.min() >= 0 and fewer > 1 and fills and is_oblong and len(pairs) > 1.2 * more)


def refuse_lookalikes(rows: list[Row]) -> None:
    """Name the tables that would pass for a base matrix, and give another code."""
    widths = [len(row.cells) for row in rows]
    if max(widths) < 3 or (widths[0] <= 3 < widths[-1] and len(set(widths[1:])) == 1):
        return
    if len(rows) in (2, 3) and min(widths) > 4 * _LEAST_ENTRIES and _is_list_in_rows(rows):
        raise InputError("it looks like a list of entries laid out in rows; transpose it")
    if len(rows) <= min(widths) or len(rows) < _LEAST_ENTRIES:
        return
    try:
        numbers = [whole_numbers(row) for row in rows if row.cells]
    except InputError:
        return
    largest = max(map(max, numbers))
    if min(map(min, numbers)) < 0 or largest < 2:
        return
    if _has_lifting_sets(numbers):
        raise InputError(
            "it looks like a table with a shift for each lifting set, as in 3GPP TS 38.212. Use a "
            "name such as nr-bg1-z384, or keep three columns: row, column and one set's shift"
        )
    # Zeros may be padding.
    lists = [[number for number in row if number] for row in numbers]
    are_positions = all(len(set(row)) == len(row) for row in lists)
    if len(rows) >= _LEAST_LISTS and are_positions and not any(row.has_blank for row in rows):
        other = (
            f". If it is a DVB address table, {ADDRESS_TABLE_ADVICE}" if largest >= GROUP else ""
        )
        raise InputError(
            "it looks like a list of each row's or column's ones with some left out; write the "
            f"matrix as an alist, or as a line of (row, column) for each one{other}"
        )


def _is_list_in_rows(rows: list[Row]) -> bool:
    pairs = _numbers(rows[:2])
    is_sorted = pairs is not None and (np.diff(pairs) >= 0).all(axis=1).any()
    return bool(pairs is not None and is_sorted and pairs.max() > 1 and _are_places(pairs.T))


def _has_lifting_sets(rows: list[list[int]]) -> bool:
    width, *others = sorted({len(row) for row in rows}, reverse=True)
    if not others:
        return width > 3 and _are_places(np.array(rows)[:, :2])
    # The standard prints each row's number once.
    numbered = [str(row[0]) for row in rows if len(row) == width]
    return others == [width - 1] and width > 6 and counts_up(numbered)

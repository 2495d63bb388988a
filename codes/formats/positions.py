"""Tables with a line for each column that names its rows, or for each row its columns."""

from collections.abc import Collection
from itertools import chain, pairwise

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, check_filled, counts_up, whole_number
from ibldpc.codes.formats.empties import is_nan
from ibldpc.codes.formats.lists import ADDRESS_TABLE_ADVICE
from ibldpc.codes.matrix import Ones, check_size

SIDES = ("column-lists", "row-lists")
_LEAST_LINES = 6


class Lists(Ones):
    """A matrix with a row for each list, though the lists may be its columns."""


def read_positions(rows: list[Row], reading: Collection[str], z: int | None) -> Lists | None:
    """Return the matrix if the rows are such lists, or if `reading` says that they are."""
    if any(side in reading for side in SIDES):
        lines = _numbers(rows)
    elif "base" in reading or (found := _recognised(rows, z)) is None:
        return None
    else:
        lines = found
    check_no_cell_is_lost(rows[-len(lines) :])
    first = _first_index(lines, reading)
    lists = [_without_padding(line, first) for line in lines]
    for row, own in zip(rows[-len(lists) :], lists, strict=True):
        if min(own, default=first) < first or len(set(own)) < len(own):
            raise InputError(f"line {row.line} is no list of different positions from {first} up")
    places = np.fromiter(chain(*lists), np.int64) - first
    size = int(places.max(initial=0)) + 1
    check_size(len(lists), size, len(places))
    if 2 * len(np.unique(places)) < size:
        raise InputError(
            f"most positions up to {size} are in no list, as in a DVB address table. "
            f"If it is one, {ADDRESS_TABLE_ADVICE}"
        )
    owners = np.repeat(np.arange(len(lists)), [len(own) for own in lists])
    return Lists(len(lists), size, owners, places)


def check_no_cell_is_lost(rows: list[Row]) -> None:
    """In a spreadsheet, a short list leaves its last cells blank, and no others."""
    check_filled(rows)
    starts = {row.line: row.slots.index(row.cells[0]) for row in rows if row.slots}
    if len(set(starts.values())) > 1:
        raise InputError(f"line {max(starts, key=starts.__getitem__)} begins with an empty cell")


def are_positions(rows: list[Row], z: int | None) -> bool:
    return _recognised(rows, z) is not None


def _recognised(rows: list[Row], z: int | None) -> list[list[int]] | None:
    """Tell lists from shifts: they are many, and use every position, but none twice in a line."""
    widest = max(len(row.cells) for row in rows)
    if len(rows) < _LEAST_LINES or len(rows) <= widest or any(row.has_blank for row in rows):
        return None
    try:
        lines = _numbers(rows)
    except InputError:
        return None
    lists = [_without_padding(line, 1) for line in lines]
    used = set(chain(*lists))
    if len(used) < 3 or min(used) < 0 or not _is_complete(used):
        return None
    # Positions reach past the size of a circulant, and shifts do not.
    if (z or 0) >= max(used) or any(len(set(own)) < len(own) for own in lists):
        return None
    # Pairs are (row, column), unless that would leave the first column empty.
    if {len(line) for line in lines} == {2} and not _ascend(lists):
        return None
    return lines


def _is_complete(used: set[int]) -> bool:
    return bool(used) and min(used) <= 1 and len(used) == max(used) - min(used) + 1


def _ascend(lists: list[list[int]]) -> bool:
    return all(a < b for own in lists for a, b in pairwise(own))


def _numbers(rows: list[Row]) -> list[list[int]]:
    """Return the lists without a line of sizes above them, or a label or degree before each."""
    lines = [
        [
            -1 if cell == "-" or is_nan(cell) else whole_number(cell.removesuffix(":"), row.line)
            for cell in row.cells
        ]
        for row in rows
    ]
    if not all(lines):
        raise InputError(f"line {rows[lines.index([])].line} lists no positions")
    if len(lines) < _LEAST_LINES:
        return lines
    top, body = lines[0], _unlabelled(lines[1:])
    used = set(chain(*body))
    count, sizes = len(body), {max(used), max(used) + (0 in used)}
    has_both = len(top) in (2, 3) and count in top[:2] and bool(sizes.intersection(top[:2]))
    has_one = len(top) == 1 and top[0] in (count, *sizes) and min(map(len, body)) > 1
    return body if has_both or has_one else _unlabelled(lines)


def _unlabelled(lines: list[list[int]]) -> list[list[int]]:
    if min(map(len, lines)) < 2:
        return lines
    rests = [line[1:] for line in lines]
    are_degrees = all(
        line[0] in (len(_without_padding(line[1:], first)) for first in (0, 1)) for line in lines
    )
    # The rows of [I P] count up too, but then nothing else names the first column.
    used = set(chain(*rests)) - {-1}
    are_labels = counts_up([str(line[0]) for line in lines]) and _is_complete(used - {0})
    is_diagonal = lines[0][0] == 0 and 0 not in used and _ascend(lines)
    return rests if are_degrees or (are_labels and not is_diagonal) else lines


def _without_padding(line: list[int], first: int) -> list[int]:
    """Drop the -1 at the end of a line, and the zeros there that cannot be a position."""
    end = len(line)
    while end and (line[end - 1] == -1 or (first and line[end - 1] == 0)):
        end -= 1
    return line[:end]


def _first_index(lines: list[list[int]], reading: Collection[str]) -> int:
    """Return 0 if a zero is a position, and 1 if every zero is padding."""
    if "from-0" in reading or "from-1" in reading:
        return int("from-1" in reading)
    lists = [_without_padding(line, 1) for line in lines]
    if not any(0 in line for line in lines):
        return 1
    is_padded_otherwise = len(set(map(len, lines))) > 1 or any(-1 in line for line in lines)
    if any(0 in own for own in lists):
        if _ascend(lists) and any(
            own and line[-1] == 0 for own, line in zip(lists, lines, strict=True)
        ):
            raise InputError("0 seems to be both a position and padding; pad the lists with -1")
        return 0
    if (_ascend(lists) and not is_padded_otherwise) or any(line.count(0) > 1 for line in lines):
        return 1
    raise InputError(
        "it lists positions, and a 0 only ever ends a line; say --reading from-0 if that is a "
        "position, or --reading from-1 if it is padding"
    )

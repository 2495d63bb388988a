"""Empty blocks that are not written as -1: blank cells, NaN, and marks such as 255."""

import re
import warnings
from collections import Counter
from collections.abc import Collection

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, check_filled
from ibldpc.codes.matrix import Base

# What -1 becomes in an unsigned word, and the nines that stand for a missing value.
_MARKS = {*((1 << bits) - 1 for bits in (*range(5, 17), 32)), 99, 999, 9999}
_MAX_CELLS = 1 << 26
_NAN = re.compile(r"(?:(?:np|numpy|math)\.)?nan", re.IGNORECASE)


def is_nan(cell: str) -> bool:
    return _NAN.fullmatch(cell) is not None


def without_nans(rows: list[Row], reading: Collection[str]) -> list[Row]:
    """Take NaN for an empty block, unless it is more likely a value that was lost."""
    entries = set().union(*(row.cells for row in rows))
    if not (nans := set(filter(is_nan, entries))):
        return rows
    line = next(row.line for row in rows if nans.intersection(row.cells))
    others = {re.sub(r"\.0*(?:e\+0+)?$", "", entry) for entry in entries - nans}
    if others & {"-", "-1"}:
        raise InputError(f"line {line} holds NaN, though other empty blocks are -1; use one mark")
    if others == {"0", "1"} and "base" not in reading:
        raise InputError(
            f"line {line} holds NaN among zeros and ones; say --reading base if those are shifts"
        )
    return [
        Row(
            row.line,
            *(["-" if cell in nans else cell for cell in part] for part in (row.cells, row.slots)),
        )
        for row in rows
    ]


def fill_blanks(rows: list[Row], reading: Collection[str]) -> list[Row]:
    """Fill in the blank cells of a spreadsheet that has no other mark for an empty block."""
    if not (all(row.slots for row in rows) and any("" in row.slots for row in rows)):
        return rows
    places = [[place for place, slot in enumerate(row.slots) if slot] for row in rows]
    used = sorted(set().union(*places))
    if all(own == used for own in places):
        _check_columns(used, reading)
        return rows
    entries = {cell for row in rows for cell in row.cells}
    is_square = len({len(row.slots) for row in rows}) == 1
    # Lines of unlike length with as many entries are lined up with tabs.
    is_lined_up = not is_square and len(set(map(len, places))) == 1
    if entries & {"-", "-1"}:
        check_filled([] if is_lined_up else rows)
        return rows
    if is_lined_up or not (is_square or any(row.has_blank for row in rows)):
        check_filled(rows)
        return rows
    _check_columns(used, reading)
    if entries == {"0", "1"} and "base" not in reading:
        raise InputError("it has blank cells among zeros and ones; fill them with 0, or with -1")
    if len(rows) * len(used) > _MAX_CELLS:
        raise InputError(f"its {len(rows)} x {len(used)} cells are past the limit of {_MAX_CELLS}")
    blank = "0" if entries == {"1"} and "base" not in reading else "-"
    return [Row(row.line, ["".join(row.slots[p : p + 1]) or blank for p in used]) for row in rows]


def _check_columns(used: list[int], reading: Collection[str]) -> None:
    steps = np.diff(used)
    # Equal steps are a separator of two tabs.
    if len(set(steps)) > 1 and "one-table" not in reading:
        raise InputError(
            f"its column {used[steps.argmax()] + 2} is blank. If that parts two tables, keep one; "
            "if it only spaces one table, say --reading one-table"
        )


def without_marks(base: Base, z: int | None, reading: Collection[str]) -> Base:
    """Take a number such as 255 for an empty block, in a table that seems to have none."""
    if "no-marks" in reading or any(len(row) < base.columns for row in base.rows):
        return base
    shifts = Counter(shift for row in base.rows for _, shift in row)
    largest, *others = sorted(shifts, reverse=True)
    is_too_large = z is not None and largest >= z and "modulo" not in reading
    stands_alone = is_too_large and max(others, default=0) < (z or 0)
    if largest in _MARKS and others and (stands_alone or shifts[largest] > shifts.total() / 8 + 1):
        warnings.warn(
            f"{largest} is read as the mark of an empty block, as the table has no other "
            "(--reading no-marks if it is a shift)",
            stacklevel=2,
        )
        rows = tuple(tuple(block for block in row if block.shift != largest) for row in base.rows)
        return base._replace(rows=rows)
    common = max((0, largest), key=shifts.__getitem__)
    share = shifts[common] / shifts.total()
    doubt = (
        f"{common} fills {shifts[common]} cells and no block is empty; if it marks one, write -1"
    )
    # Shifts counted from 1 reach Z exactly, and leave 0 for an empty block.
    if is_too_large and shifts[common] > 1 and (share > 0.2 or largest == z):
        raise InputError(f"it has a shift of {largest}, too large for Z = {z}. {doubt}")
    if shifts.total() >= 24 and share > 0.4 and "base" not in reading:
        warnings.warn(doubt, stacklevel=2)
    return base

"""Text files that hold several tables, one under another."""

import re
import warnings
from collections.abc import Mapping, Sequence
from itertools import chain, pairwise

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, is_title
from ibldpc.codes.formats.grids import states_height
from ibldpc.codes.formats.lists import is_list
from ibldpc.codes.matrix import Base, Rows

_HEADER_CELLS = 3
# One code's columns seldom have a mean degree above this.
_USUAL_DEGREE = 4


def split_tables(rows: list[Row]) -> dict[str, list[Row]]:
    """Part the rows at blank lines, comments, titles and headers, where whole tables result."""
    pieces = _pieces(rows)
    if len(pieces) < 2 or states_height(rows):
        return {"": rows}
    tables = _lists(pieces) if is_list(list(chain(*pieces))) else _grids(pieces)
    if len(tables) == 1:
        return {"": tables[0]}
    return {f"table{number}": table for number, table in enumerate(tables, start=1)}


def has_gaps(rows: list[Row]) -> bool:
    return len({below.line - above.line for above, below in pairwise(rows)}) > 1


def _pieces(rows: list[Row]) -> list[list[Row]]:
    """Cut at every gap that is wider than the usual one, since some files are double-spaced."""
    kept = [row for row in rows if not is_title(" ".join(row.cells[:20]))]
    steps = [below.line - above.line for above, below in pairwise(kept)]
    usual = min(steps, default=1)
    pieces = [kept[:1]]
    for (above, row), step in zip(pairwise(kept), steps, strict=True):
        is_header = len(row.cells) <= _HEADER_CELLS < len(above.cells) - 2 and "" not in row.slots
        if step > usual or (is_header and len(kept[0].cells) == len(row.cells)):
            pieces.append([])
        pieces[-1].append(row)
    return pieces


def _lists(pieces: list[list[Row]]) -> list[list[Row]]:
    """A list ends where its places come again, or where its rows are counted anew."""
    tables: list[list[Row]] = []
    seen: set[tuple[str, ...]] = set()
    for piece in pieces:
        places = {tuple(row.cells[:2]) for row in piece}
        if not tables or places & seen or (is_list(piece) and is_list(tables[-1])):
            tables.append([])
            seen = set()
        tables[-1] += piece
        seen |= places
    return tables


def _grids(pieces: list[list[Row]]) -> list[list[Row]]:
    """A grid is whole once it has two rows, and an entry in every column."""
    tables: list[list[Row]] = []
    rows: list[Row] = []
    filled: set[int] = set()
    joints, height = [], 0
    for piece in pieces:
        if tables and not rows and _is_puncture_line(piece):
            tables[-1] += piece
            continue
        if height:
            joints.append(piece[0].line)
        rows += piece
        grid = _cells(piece)
        if len(grid[0]) > _HEADER_CELLS or grid[1:]:
            height += len(grid)
            filled |= _columns(grid, but=_empty_marks(grid))
        if height > 1 and filled >= _columns(grid, but={""}):
            tables.append(rows)
            rows, filled, height = [], set(), 0
    if rows and tables:
        joints.append(rows[0].line)
        rows = tables.pop() + rows
    if joints:
        warnings.warn(
            f"the rows on both sides of the gap above line {min(joints)} are read as one table, "
            "since they are no code apart (--reading one-table says so)",
            stacklevel=2,
        )
    return [*tables, rows] if rows else tables


def _is_puncture_line(rows: list[Row]) -> bool:
    return len(rows) == 1 and set(rows[0].cells) <= {"0", "1"}


def _cells(rows: list[Row]) -> list[Sequence[str]]:
    """Return the cells of the widest rows. Digits with nothing between them are a cell each."""
    grid = [row.slots or (row.cells if row.cells[1:] else "".join(row.cells)) for row in rows]
    width = max(map(len, grid))
    return [cells for cells in grid if len(cells) == width]


def _empty_marks(grid: list[Sequence[str]]) -> set[str]:
    is_dense = set().union(*grid) <= {"", "0", "1", "0.0", "1.0"}
    return {"", "0", "0.0"} if is_dense else {"", "-", "-1", "-1.0", "NaN", "nan", "NAN"}


def _columns(grid: list[Sequence[str]], *, but: set[str]) -> set[int]:
    return {place for place, column in enumerate(zip(*grid, strict=True)) if set(column) - but}


def warn_if_stacked(base: Base) -> None:
    """Warn of a grid with no gap whose top and bottom would each be a code."""
    cells, blocks = len(base.rows) * base.columns, sum(map(len, base.rows))
    if blocks <= _USUAL_DEGREE * base.columns or blocks > 0.95 * cells:
        return
    top, bottom = (_covering_rows(rows, base.columns) for rows in (base.rows, base.rows[::-1]))
    if max(top, 3) + max(bottom, 3) <= len(base.rows):
        warnings.warn(
            f"its first {top} rows and its last {bottom} each reach every column. If they belong "
            "to two tables, put a blank line between those (--reading one-table if not)",
            stacklevel=2,
        )


def _covering_rows(rows: Rows, columns: int) -> int:
    reached: set[int] = set()
    for count, row in enumerate(rows, start=1):
        reached.update(block.column for block in row)
        if len(reached) == columns:
            return count
    return len(rows)


def several_tables(tables: Mapping[str, list[Row]], text: str) -> InputError:
    described = []
    for name, rows in list(tables.items())[:20]:
        title = line_above(text, rows[0].line)
        lines = f"lines {rows[0].line}-{rows[-1].line}"
        described.append(f"{name} ({title[:40]!r}, {lines})" if title else f"{name} ({lines})")
    return InputError(
        f"it holds {len(tables)} tables: {', '.join(described)}. Choose one like "
        "--reading table1, or say --reading one-table if they are the rows of one matrix"
    )


def line_above(text: str, line: int) -> str:
    """Return the title or heading of the table that starts on a line, if it has one."""
    for above in reversed(text.split("\n", line - 1)[: line - 1]):
        words = above.strip("#%/,;\"' \t")
        if words and not re.match(r"(?i)zc? *[=:]|punctur", words):
            return words if re.search(r"[^\W\d]", words) else ""
    return ""


def remarks(
    pattern: re.Pattern[str], text: str, tables: Mapping[str, list[Row]], name: str
) -> list[str]:
    """Return what the lines like `Z = 5` say that belong to one table of a file."""
    found, line, counted = [], 1, 0
    for match in pattern.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        found.append((line, match[1]))
    spans = [(rows[0].line, rows[-1].line) for rows in tables.values()]
    place = list(tables).index(name)
    is_program = not name.startswith("table")
    is_between = any(spans[0][1] < line < spans[-1][0] for line, _ in found)
    if len(spans) == 1 or (len(found) == 1 and (is_program or not is_between)):
        return [value for _, value in found]
    if len(found) == len(spans):
        return [found[place][1]]
    start = spans[place - 1][1] if place else 0
    return [value for line, value in found if start < line < spans[place][1]]

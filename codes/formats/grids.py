"""Files that write out every entry: a base matrix of shifts, or a dense matrix of 0 and 1."""

import re
import warnings
from collections import Counter
from collections.abc import Collection

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, check_widths, counts_up, whole_number, whole_numbers
from ibldpc.codes.formats.addresses import are_addresses, read_addresses
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.formats.empties import fill_blanks, without_nans
from ibldpc.codes.formats.lists import read_list, refuse_lookalikes
from ibldpc.codes.formats.positions import read_positions
from ibldpc.codes.matrix import Base, Ones, check_size
from ibldpc.codes.qc import MAX_BITS, Circulant, Code

_LONGEST_HEADER = 6
_SUM = re.compile(r"\d+(?:[+&]\d+)+")


def read_array(array: Array, reading: Collection[str], z: int | None) -> Ones | Base:
    if array.ndim != 2:
        raise InputError(f"it holds an array of shape {array.shape}, not a matrix")
    m, n = array.shape
    check_size(m, n)
    is_one = array == 1
    if "base" not in reading and (is_one | (array == 0)).all():
        check_size(m, n, int(is_one.sum()))
        checks, bits = np.nonzero(is_one)
        return Ones(m, n, checks, bits)
    check_size(m, n, int(((array != -1) & ~np.isnan(array)).sum()))
    rows = [Row(line, list(map(str, row))) for line, row in enumerate((array + 0).tolist(), 1)]
    if are_addresses(rows, reading, z):
        return read_addresses(rows, reading)
    return read_grid(rows, reading, z)


def read_grid(
    rows: list[Row], reading: Collection[str], z: int | None, heading: str = ""
) -> Ones | Base:
    """Read a table, which may turn out to be a list of entries, or lists of positions."""
    if (positions := read_positions(rows, reading, z)) is not None:
        return positions
    listed = read_list(rows, heading)
    # A narrow base matrix can look like a list of shifts.
    if listed is not None and not ("base" in reading and isinstance(listed, Base)):
        return listed
    if not {"base", "dense", "transposed", "as-written"}.intersection(reading):
        refuse_lookalikes(rows)
    top = _header_lines(rows)
    header, body = _split_header(
        rows[:top] + fill_blanks(without_nans(rows[top:], reading), reading)
    )
    width = len(body[0].cells)
    check_widths(body, width)
    check_size(len(body), width)
    if width > 3 and counts_up(body[0].cells) and body[1:] and _is_binary(body[1:]):
        body = body[1:]
    if "base" not in reading and _is_binary(body):
        return _dense(header, body, reading)
    if "dense" in reading:
        raise InputError("--reading dense needs a matrix of only 0 and 1")
    z, height = _layout(header, body, reading)
    if len(header) < 2:
        _warn_of_labels(body)
    sent = whole_numbers(body[-1]) if height < len(body) else []
    punctured = tuple(column for column, is_sent in enumerate(sent) if not is_sent)
    return Base(width, tuple(map(_circulants, body[:height])), z, punctured)


def states_height(rows: list[Row]) -> bool:
    """Whether a header counts all the rows below it, of which the last may be a puncture line."""
    try:
        header, body = _split_header(rows)
    except InputError:
        return False
    heights = {len(body), len(body) - _is_binary(body[-1:])}
    return len(header) > 1 and any(_lifting_sizes(header, h, len(body[0].cells)) for h in heights)


def _header_lines(rows: list[Row]) -> int:
    """Count the lines of sizes above a table whose rows may have blanks, and so be as short."""
    first = rows[0].cells
    if len(rows) < 2 or len(first) > 3 or not re.fullmatch(r"\d{1,18}", "".join(first)):
        return 0
    width = len({place for row in rows[1:] for place, slot in enumerate(row.slots) if slot})
    header, heights = whole_numbers(rows[0]), (len(rows) - 1, len(rows) - 2)
    return int(any(_lifting_sizes(header, height, width) for height in heights))


def _warn_of_labels(body: list[Row]) -> None:
    """Row or column numbers would pass for shifts, and give another code."""
    for kind, cells in (("row", body[0].cells), ("column", [row.cells[0] for row in body])):
        if len(cells) > 3 and counts_up(cells):
            warnings.warn(
                f"the matrix's first {kind} counts {', '.join(cells[:3])}... and is read as "
                f"shifts; remove that {kind} if it holds labels",
                stacklevel=2,
            )


def _split_header(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """Return the numbers on the short lines at the top, and the other lines."""
    if len(rows[-1].cells) == 1 and re.fullmatch("[01]{4,}", rows[-1].cells[0]):
        # Digits with nothing between them.
        size = len(rows[-1].cells[0])
        rows = [Row(n, list(c[0]) if len(c) == 1 and len(c[0]) == size else c) for n, c, _ in rows]
    if len(rows[0].cells) <= _LONGEST_HEADER and len(rows[0].cells) > 1:
        for cell in rows[0].cells:
            if cell.isdecimal() and (len(cell) > 18 or int(cell) > MAX_BITS):
                raise InputError(f"its header claims {cell[:40]}, past the limit of {MAX_BITS}")
    widths = Counter(len(row.cells) for row in rows)
    width = max(widths) if max(widths) > _LONGEST_HEADER > len(rows) else 0
    width = width or max(widths, key=lambda size: (size > 3, widths[size], size))
    first = next(place for place, row in enumerate(rows) if len(row.cells) == width)
    if width == 3 and first == 0 and len(rows) > 2 and {"2", "3"} <= set(rows[0].cells):
        first = 1
    if sum(len(row.cells) for row in rows[:first]) > _LONGEST_HEADER:
        check_widths(rows[first - 1 :], width)
    return [number for row in rows[:first] for number in whole_numbers(row)], rows[first:]


def _is_binary(rows: list[Row]) -> bool:
    for row in rows:
        for cell in set(row.cells):
            try:
                if float(cell) not in (0, 1):
                    return False
            except ValueError:
                return False
    return True


def _dense(header: list[int], body: list[Row], reading: Collection[str]) -> Ones:
    m, n = len(body), len(body[0].cells)
    if header and sorted(header) not in (sorted([m, n]), [n - m, n]) and "dense" not in reading:
        if not _lifting_sizes(header, m, n):
            raise _misfit(header, m, n)
        raise InputError(
            "its entries are all 0 or 1, yet its header seems to give a lifting size; say "
            "--reading base if they are shifts, or --reading dense if they are the matrix itself"
        )
    rows = [np.flatnonzero(np.array(row.cells, dtype=np.float64)) for row in body]
    checks = np.repeat(np.arange(m), [len(bits) for bits in rows])
    return Ones(m, n, checks, np.concatenate(rows))


def _lifting_sizes(header: list[int], height: int, width: int) -> set[int | None]:
    """Return each Z with which a header describes the matrix; None where it names no Z."""
    if len(header) == 1:
        return {header[0]}
    if not header or sorted(header) == sorted([height, width]):
        return {None}
    sizes: set[int | None] = set()
    for place, z in enumerate(header):
        others = set(header[:place] + header[place + 1 :])
        n, m = width * z, height * z
        pairs = ({height, width}, {m, n}, {n - m, n})
        if others <= set.union(*pairs) and any(pair <= others for pair in pairs):
            sizes.add(z)
    return sizes


def _misfit(header: list[int], height: int, width: int) -> InputError:
    return InputError(
        f"its header ({' '.join(map(str, header))}) does not match the {height} rows of "
        f"{width} entries below it; is the file cut short?"
    )


def _layout(header: list[int], body: list[Row], reading: Collection[str]) -> tuple[int | None, int]:
    """Return the header's Z, and how many lines are layers: the last may be a puncture line."""
    count, width = len(body), len(body[0].cells)
    heights = [] if "puncture-line" in reading else [count]
    if count > 1 and _is_binary(body[-1:]) and "no-puncture-line" not in reading:
        mostly_sent = 2 * sum(whole_numbers(body[-1])) >= width and not _is_binary(body)
        if mostly_sent or len(header) > 1 or not heights:
            heights.append(count - 1)
    if not heights:
        raise InputError(f"line {body[-1].line} is no puncture line, which holds only 0 and 1")
    fits = [(z, height) for height in heights for z in _lifting_sizes(header, height, width)]
    if not fits:
        raise _misfit(header, count, width)
    if len({height for _, height in fits}) > 1:
        raise InputError(
            f"line {body[-1].line} could be a layer, or could mark punctured columns with 0; "
            "say --reading no-puncture-line or --reading puncture-line"
        )
    return fits[0] if len(fits) == 1 else (None, fits[0][1])


def _circulants(row: Row) -> tuple[Circulant, ...]:
    blocks = []
    for column, cell in enumerate(row.cells):
        if cell in ("-", "-1"):
            continue
        for part in re.split("[+&]", cell) if _SUM.fullmatch(cell) else [cell]:
            shift = whole_number(part, row.line)
            if shift < -1:
                raise InputError(f"line {row.line} holds {shift}; an empty block is -1 or -")
            if shift >= 0:
                blocks.append(Circulant(column, shift))
    return tuple(blocks)


def base_matrix_text(code: Code) -> str:
    """Return the base matrix in AFF3CT's .qc layout, with a+b for a sum of circulants."""
    lines = [f"{code.columns} {code.layers} {code.z}", ""]
    for row in code.rows:
        cells = ["-1"] * code.columns
        for column, shift in sorted(row):
            cells[column] = str(shift) if cells[column] == "-1" else f"{cells[column]}+{shift}"
        lines.append(" ".join(cells))
    if punctured := set(code.punctured):
        lines += ["", " ".join("01"[column not in punctured] for column in range(code.columns))]
    return "\n".join(lines) + "\n"

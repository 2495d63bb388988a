"""Address tables as DVB prints them: a line for each group of 360 information bits.

The lines do not tell how many parity bits there are, so n or q must come with them.
"""

import re
import warnings
from collections.abc import Collection
from itertools import chain

from ibldpc.base.errors import InputError
from ibldpc.base.text import Row, whole_number
from ibldpc.codes.dvb import GROUP, address_code
from ibldpc.codes.formats.empties import is_nan
from ibldpc.codes.formats.lists import ADDRESS_TABLE_ADVICE, is_list
from ibldpc.codes.formats.positions import SIDES, check_no_cell_is_lost
from ibldpc.codes.matrix import Ones, check_size, ones_of

# The words of --reading that give a size.
SIZE_WORD = re.compile(r"([nq])=([0-9]{1,9})", re.I)

# Such as "q = 25" or "Nldpc = 64 800". The first group catches the end of "n - k = 9000".
_STATED_SIZE = re.compile(
    r"(\b[nN]\w{0,5} ?- ?)?\b([nkq])(?:_?ldpc)?[ \t]{0,9}[=:][ \t]{0,9}"
    r"([0-9]{1,3}[ ,.'][0-9]{3}\b|[0-9]{1,9})",
    re.I,
)
_OTHER_READINGS = {"base", "dense", "transposed", "as-written", *SIDES}
# The shortest DVB code has 3,240 information bits.
_LEAST_LINES = 9
_MOST_LINES = 3000
_UNLIKELY = 1e-6


def are_addresses(rows: list[Row], reading: Collection[str], z: int | None, text: str = "") -> bool:
    """Tell addresses by their size: too large for shifts, and too few to be all positions."""
    if any(map(SIZE_WORD.fullmatch, reading)):
        if other := _OTHER_READINGS.intersection(reading):
            raise InputError(f"--reading cannot be both an address table's size and {min(other)}")
        return True
    if z not in (None, 1, GROUP) or _OTHER_READINGS.intersection(reading):
        return False
    if not 0 < len(rows) <= _MOST_LINES or (len(rows) < _LEAST_LINES and not _stated_sizes(text)):
        return False
    widths = [len(row.cells) for row in rows]
    # A list of entries, or a base matrix under its header.
    if is_list(rows) or widths[0] <= 3 < widths[-1]:
        return False
    try:
        lines = [[address for address in line if address] for line in _lines(rows)]
    except InputError:
        return False
    used = set(chain(*lines))
    is_sparse = min(used, default=0) > 0 and max(used) >= max(GROUP, 2 * len(used))
    return is_sparse and all(len(set(line)) == len(line) for line in lines)


def read_addresses(rows: list[Row], reading: Collection[str], text: str = "") -> Ones:
    """Return the matrix in the standard's order. `text` is the file, which may state sizes."""
    lines = _lines(rows)
    layers = _layers(len(lines), reading, text)
    m, count = layers * GROUP, sum(map(len, lines))
    check_size(m, len(lines) * GROUP + m, count * GROUP + 2 * m - 1)
    if len(set(map(len, lines))) == 1 and sum(line[-1:] == [0] for line in lines) > 2:
        raise InputError("0 is an address, and seems to pad the lines too; pad them with -1")
    for row, line in zip(rows, lines, strict=True):
        if not line or len(set(line)) < len(line):
            raise InputError(f"line {row.line} is no list of different addresses")
        if outside := [address for address in line if not 0 <= address < m]:
            raise InputError(
                f"line {row.line} has the address {outside[0]}, outside 0 to {m - 1}; check n or "
                f"q, and that each of the {len(lines)} lines is one whole group"
            )
    if (((largest := max(map(max, lines))) + 1) / m) ** count < _UNLIKELY:
        warnings.warn(
            f"the table's addresses reach only {largest}, of {m} parity bits; check n or q, and "
            "that no line is missing",
            stacklevel=2,
        )
    return ones_of(address_code("", lines, layers))


def _lines(rows: list[Row]) -> list[list[int]]:
    """Return the addresses, without padding, or a count before them."""
    check_no_cell_is_lost(rows)
    lines = [
        [-1 if cell == "-" or is_nan(cell) else whole_number(cell, row.line) for cell in row.cells]
        for row in rows
    ]
    for line in lines:
        while line[-1:] == [-1]:
            line.pop()
    if all(line and 0 < line[0] < len(line) and not any(line[line[0] + 1 :]) for line in lines):
        return [line[1 : line[0] + 1] for line in lines]
    return lines


def _stated_sizes(text: str) -> dict[str, set[int]]:
    sizes: dict[str, set[int]] = {}
    for difference, letter, digits in _STATED_SIZE.findall(text):
        if not difference:
            sizes.setdefault(letter.lower(), set()).add(int(re.sub(r"\D", "", digits)))
    return sizes


def _layers(groups: int, reading: Collection[str], text: str) -> int:
    """Return q. All that is given must agree, but a size that a file states twice says nothing."""
    sizes = [
        (letter, min(values)) for letter, values in _stated_sizes(text).items() if len(values) == 1
    ]
    words = filter(None, map(SIZE_WORD.fullmatch, sorted(reading)))
    sizes += [(word[1].lower(), int(word[2])) for word in words]
    k, lengths = groups * GROUP, set[int]()
    for letter, value in sizes:
        if letter != "k":
            lengths.add(value if letter == "n" else k + value * GROUP)
        elif value != k:
            raise InputError(
                f"it states k = {value}, but its {groups} lines of addresses make k = {k}; "
                f"each group of {GROUP} bits needs one line"
            )
    if not lengths:
        raise InputError(
            f"it looks like a DVB address table, which does not tell its length; "
            f"{ADDRESS_TABLE_ADVICE}, or add a line such as `# n = 16200`"
        )
    given = " and ".join(f"{letter} = {value}" for letter, value in sizes if letter != "k")
    layers, rest = divmod(min(lengths) - k, GROUP)
    if len(lengths) > 1 or rest or layers < 2:
        raise InputError(
            f"its {groups} lines of addresses do not fit {given}: n must be "
            f"{GROUP} x ({groups} + q), with a q of 2 or more"
        )
    return layers

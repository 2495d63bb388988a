"""Tables of numbers in text, as editors, spreadsheets, MATLAB and Python save them."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ibldpc.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = (
    dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
    | dict.fromkeys(map(ord, "\u201c\u201d"), '"')
    | dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")
    | {0x221E: "inf"}
)
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"(?<![^\s;\]])(?:#(?!N/[AV]\b|[A-Z/0]{3,8}[!?]|#+[,;\t])|%|//|```).*")
_NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,+&eE-]*|inf|infinity|nan)|-", re.IGNORECASE)
_BAD_CELL = re.compile(r"#?N/?A|#[A-Z/0]{3,8}[!?]", re.IGNORECASE)
_TWO_DECIMALS = re.compile(r"\d,\d+(?:[eE][-+]?\d+)?[ \t]+[-+]?\d|\d[ \t]+[-+]?\d+,\d")
_NO_DECIMAL_COMMA = re.compile(r"\.|,\D|,$|,\d+,", re.MULTILINE)
# Blanks, and the ends of lines that MATLAB's dots or a backslash continue.
_GAP = r"(?:[ \t]|(?:\.\.\.|\\)[^\n]{0,200}\n){0,80}+"
_LITERAL = re.compile(
    r"(?:^[ \t]{0,80}|\b(\w{1,64})(?:\[\w{0,20}\]){0,2}"
    rf"{_GAP}={_GAP}(?:[\w.]{{1,20}}\({_GAP})?\s{{0,20}})"
    r"([\[{])(?=(?:[\s\[{]|\.\.\.){0,200}(?:[-+]?\.?\d|-|[iI]nf|(?:\w{2,5}\.)?(?i:nan)\b))",
    re.MULTILINE,
)
_AFTER_LITERAL = re.compile(r"[ \t]*(?:$|[;)]|, *dtype)", re.MULTILINE)
# A statement that sets a variable, or a part of it, to more than itself in another container.
_CHANGE = re.compile(
    r"(?:^|;)[ \t]{0,80}([A-Za-z_]\w{0,63})(?:[(\[][^\n;]{0,200}?[)\]])? {0,20}[-+*/%]?=(?!=)"
    r"(?! {0,20}(?:\w{1,20}\.){0,2}(?:(?:as)?array|(?:cs[rc]_)?matrix|sparse|full|double|logical"
    r"|u?int\d\d?)\(\1(?:, ?dtype=[\w.]{1,20})?\)[ \t]*(?:;|$))",
    re.MULTILINE,
)
_HEXADECIMAL = re.compile(r"\b(?:0x|\d{1,2}'h)([0-9a-f]{1,15})u?\b", re.IGNORECASE)
_BARE_HEXADECIMAL = re.compile(
    r"^(?:\w{1,64} ?= ?)?+(?=.*[a-df])(?=.*(?<!\w)\d)[ \t\[{\"]*+"
    r"(?:(?:[0-9a-f]{1,4}h?|-1?)(?:[ \t,;\[\]{}\"]++|$)){3,}+$",
    re.IGNORECASE | re.MULTILINE,
)
_BRACKET = re.compile(r"[\[\]{}]")


class Row(NamedTuple):
    """A line's entries. Where a separator can mark blank cells, `slots` holds those too."""

    line: int
    cells: list[str]
    slots: Sequence[str] = ()

    @property
    def has_blank(self) -> bool:
        """Whether a blank cell stands between two entries."""
        if len(self.slots) <= len(self.cells):
            return False
        filled = [place for place, slot in enumerate(self.slots) if slot]
        return bool(filled) and filled[-1] - filled[0] >= len(filled)


def decode_bytes(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:4096]
    if encoding == "utf-8" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeError:
        # Digits are the same in every code page, so the choice only touches titles and dashes.
        return content.decode("cp1252", errors="replace")


def decode_text(content: bytes) -> str:
    """Return a file's text, with plain line ends, spaces and minus signs."""
    text = decode_bytes(content).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("it is not text, nor a binary format that ibldpc reads")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return re.sub(r"\r+\n?", "\n", text)


def without_hexadecimal(text: str) -> str:
    """Write 0x1F and 8'h1F as 31. Refuse a bare 1F, since the 10 beside it may be 10 or 16."""
    if bare := _BARE_HEXADECIMAL.search(text):
        line = text.count("\n", 0, bare.start()) + 1
        raise InputError(f"line {line} seems to be hexadecimal; write 0x before each such number")
    return _HEXADECIMAL.sub(lambda number: str(int(number[1], 16)), text)


def read_tables(text: str, *, whole: bool = False) -> dict[str, list[Row]]:
    """Return each bracketed literal by its variable's name, or else the whole text as one table.

    Comments, titles and empty rows are left out, and decimal commas become points. In a table
    of `whole` numbers, a lone comma on each line is a separator.
    """
    text = _COMMENT.sub("", text)
    if " + " in text or " & " in text:
        text = re.sub(r"(?<=\d) ([+&]) (?=\d)", r"\1", text)
    tables: dict[str, list[Row]] = {}
    ends = {}
    for name, rows, end in _literals(text):
        if name in tables:
            what = f"sets {name}" if name else "holds an unnamed list"
            raise InputError(f"it {what} more than once; keep one, on line {rows[0].line} or above")
        tables[name], ends[name] = rows, end
    if not tables:
        return {"": _plain_table(text, whole)}
    _check_unchanged(text, {name: end for name, end in ends.items() if tables[name][1:]} or ends)
    return tables


def _check_unchanged(text: str, ends: dict[str, int]) -> None:
    """Refuse a program that goes on to change a variable, given where each literal ends."""
    for change in _CHANGE.finditer(text, min(ends.values())):
        if change.start() >= ends.get(change[1], len(text)):
            line = text.count("\n", 0, change.start(1)) + 1
            raise InputError(f"line {line} computes with {change[1]}; save the result instead")


def _literals(text: str) -> Iterator[tuple[str, list[Row], int]]:
    if "[" not in text and "{" not in text:
        return
    position, line = 0, 1
    while match := _LITERAL.search(text, position):
        start = match.start(2)
        line += text.count("\n", position, start)
        depth = 0
        for bracket in _BRACKET.finditer(text, start):
            depth += 1 if bracket[0] in "[{" else -1
            if depth == 0:
                break
        else:
            raise InputError(f"the bracket on line {line} is never closed; is the file cut short?")
        position = bracket.end()
        found = list(_literal_tables(match[1] or "", text[start:position], line))
        line += text.count("\n", start, position)
        if not _AFTER_LITERAL.match(text, position):
            raise InputError(f"line {line} computes with the matrix; save the result instead")
        yield from ((name, rows, position) for name, rows in found if rows)


def _literal_tables(name: str, literal: str, line: int) -> Iterator[tuple[str, list[Row]]]:
    """Yield a literal's table, or each table of a list or cell array of them."""
    parts, depth, start, counted, first = [], 0, 0, 0, line
    for bracket in _BRACKET.finditer(literal):
        depth += 1 if bracket[0] in "[{" else -1
        if depth == 2 and bracket[0] in "[{":
            start = bracket.end()
        elif depth == 1 and start:
            line, counted = line + literal.count("\n", counted, start), start
            parts.append((literal[start : bracket.start()], line))
    # Python wraps a long row, where MATLAB would begin another.
    is_cell_array = literal[0] == "{" and "[" in literal
    if is_cell_array or any(_BRACKET.search(body) or ";" in body for body, _ in parts):
        tables = [_literal_rows(*part) for part in parts]
        if any(rows[1:] for rows in tables):
            yield from ((f"{name or 'table'}{n}", rows) for n, rows in enumerate(tables, start=1))
            return
    yield name, _literal_rows(literal[1:-1], first)


def _literal_rows(body: str, line: int) -> list[Row]:
    is_nested = _BRACKET.search(body) is not None
    # A vertical tab stands for the end of a line that MATLAB's dots continue.
    body = re.sub(r"\.\.\.[ \t]*\n", "\v", body)
    rows = []
    for piece in re.split(r"(?<=[\]}])" if is_nested else r"(?<=[;\n])", body):
        if cells := re.sub(r"[\[\]{},;]", " ", piece).split():
            rows.append(Row(line, cells))
        line += piece.count("\n") + piece.count("\v")
    return rows


def _plain_table(text: str, whole: bool) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t,;\"'")
    ]
    first = next((place for place, (_, line) in enumerate(lines) if not is_title(line)), None)
    if first is None:
        raise InputError("it holds no rows of numbers")
    body = "\n".join(line for _, line in lines[first:])
    if re.search(r";[ \t]*[^\s;]", body):
        separator = ";"
    elif "," in body and not _has_decimal_commas(body, whole):
        separator = ","
    else:
        separator = "\t" if "\t" in body else ""
    rows = [_row(number, line, separator) for number, line in lines[first:]]
    return _without_index(rows, lines[max(first - 1, 0)][1], has_title=first > 0)


def is_title(line: str) -> bool:
    """Whether a line is words. A row of numbers with a slip in it is not."""
    words = re.sub(r"[,;\"']", " ", line[:2000]).split()
    numbers = sum(_NUMBER.fullmatch(word) is not None for word in words)
    if words and numbers + sum(bool(_BAD_CELL.fullmatch(word)) for word in words) == len(words):
        return False
    return 2 * numbers <= len(words) or (numbers <= 4 and "".join(words[:2]).isalpha())


def _has_decimal_commas(body: str, whole: bool) -> bool:
    """Whether each comma is inside a number that blanks, or the ends of its line, set apart."""
    if _NO_DECIMAL_COMMA.search(body):
        return False
    is_column = not whole and "\n" in body and " " not in body.strip()
    return is_column or _TWO_DECIMALS.search(body) is not None


def _row(number: int, line: str, separator: str) -> Row:
    if not separator:
        return Row(number, line.replace(",", ".").replace('"', " ").replace(";", " ").split())
    if '"' in line and separator != "\t":
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"line {number} has a quotation mark that is not closed") from None
    else:
        fields = line.split(separator)
    slots = [field.replace(",", ".").replace('"', " ").strip().strip("; ") for field in fields]
    cells = " ".join(slots).split()
    return Row(number, cells, slots if len(cells) == len(slots) - slots.count("") else ())


def counts_up(cells: list[str]) -> bool:
    """Whether cells are 0, 1, 2... or 1, 2, 3..., like the labels of rows or columns."""
    return any(all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1))


def _without_index(rows: list[Row], heading: str, *, has_title: bool) -> list[Row]:
    """Drop the row numbers that pandas and R write under an empty corner cell."""
    body = rows if has_title else rows[1:]
    if not (body and re.match(r'("")?[,;\t]', heading) and all(row.cells for row in body)):
        return rows
    labels = len(re.split(r"[,;\t]", heading.rstrip(",;\t")))
    is_heading = has_title or (len(rows[0].cells) == labels - 1 and counts_up(rows[0].cells))
    fits = is_heading and labels in (len(body[0].cells), len(body[0].slots))
    if fits and counts_up([row.cells[0] for row in body]):
        return [Row(row.line, row.cells[1:], row.slots[1:]) for row in body]
    return rows


def whole_number(cell: str, line: int) -> int:
    """Read an integer, which may be written like 3.0 or 3e+00."""
    if cell.isdecimal() and len(cell) < 18:
        return int(cell)
    try:
        value = float(cell)
        if value.is_integer() and abs(value) < 1e18 and "_" not in cell:
            return int(value)
    except ValueError:
        pass
    raise InputError(f"line {line} holds {cell[:40]!r}, which is not a whole number")


def whole_numbers(row: Row) -> list[int]:
    return [whole_number(cell, row.line) for cell in row.cells]


def check_filled(rows: list[Row]) -> None:
    line = next((row.line for row in rows if row.has_blank), None)
    # Two tabs between all entries are one separator.
    if line is not None and any(any(row.slots[1::2]) for row in rows):
        raise InputError(f"line {line} has an empty cell between its numbers")


def check_widths(rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} entries where other lines have {width}"
            )

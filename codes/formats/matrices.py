"""Recognise a matrix file by its content, and turn it into a code."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.text import decode_text, read_tables, without_hexadecimal
from ibldpc.codes import dvb
from ibldpc.codes.elimination import first_information_set
from ibldpc.codes.formats import arrays, sparse
from ibldpc.codes.formats.addresses import SIZE_WORD, are_addresses, read_addresses
from ibldpc.codes.formats.compressed import is_compressed, read_compressed
from ibldpc.codes.formats.empties import without_marks
from ibldpc.codes.formats.grids import read_array, read_grid
from ibldpc.codes.formats.parts import (
    has_gaps,
    line_above,
    remarks,
    several_tables,
    split_tables,
    warn_if_stacked,
)
from ibldpc.codes.formats.positions import SIDES, Lists, are_positions
from ibldpc.codes.formats.puncturing import (
    PUNCTURE_LINE,
    mention_of_puncturing,
    parse_puncture,
    warn_of_mention,
)
from ibldpc.codes.matrix import (
    Base,
    Ones,
    check_ones,
    check_size,
    circulants_of,
    largest_circulants,
    ones_of,
)
from ibldpc.codes.qc import MAX_LIFTING_SIZE, Circulant, Code

# The words of --reading. Those of one group exclude each other.
READINGS = (
    ("base", "dense"),
    ("as-written", "transposed", *SIDES),
    ("from-0", "from-1"),
    ("puncture-line", "no-puncture-line"),
    ("modulo",),
    ("one-table",),
    ("no-marks",),
)
_Z_LINE = re.compile(
    r'^[#%/" \t]{0,80}zc?[ \t]{0,9}[=:][ \t]{0,9}(-?[0-9]{1,200}(?:\.0+)?(?:e\+?[0-9]{1,2})?)'
    r'[;,"\t ]*(?:[#%].*)?$',
    re.I | re.M,
)


class _Content(NamedTuple):
    """A matrix, and what its file says beside it."""

    matrix: Ones | Base
    z: int | None = None
    puncture: str | None = None
    is_alist: bool = False
    unread_puncture: str | None = None


def parse_matrix(
    content: bytes,
    name: str,
    *,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
) -> Code:
    """Return the code in a file's bytes. An error's message calls the file "it"."""
    words, variable = _parse_reading(reading)
    found = _recognise(content, words, variable, z)
    stated = found.matrix.z if isinstance(found.matrix, Base) and found.matrix.z else found.z
    is_expanded = z == 1 and stated is not None
    if z is None or is_expanded:
        z = stated
    elif stated not in (None, z) and "modulo" not in words:
        raise InputError(
            f"it gives Z = {stated}, not {z}; leave out --z. Only if your standard takes shifts "
            "modulo Z, say --reading modulo"
        )
    if z is not None and not 1 <= z <= MAX_LIFTING_SIZE:
        raise InputError(f"lifting size {z} is outside the limits, 1 to {MAX_LIFTING_SIZE}")
    is_punctured = _names_columns(found.puncture if puncture is None else puncture)
    if isinstance(found.matrix, Base):
        base = without_marks(found.matrix, z, words)
        code = _lift(base, name, z, words)
        if base.z is None and "one-table" not in words:
            warn_if_stacked(base)
    elif "base" in words:
        raise InputError("it lists the ones of a matrix, so --reading base does not apply")
    elif not is_punctured and (staircase := _as_dvb(found.matrix, name, z, words)):
        code = staircase
    else:
        code = _fold(found.matrix, name, z)
    if not code.interleaved:
        code = _without_empty_layers(_upright(code, words, found))
    if puncture is None and found.unread_puncture:
        warn_of_mention(found.unread_puncture, code)
    puncture = found.puncture if puncture is None else puncture
    if puncture is not None:
        code = replace(code, punctured=parse_puncture(puncture, code))
        if z == 1 and stated is None:
            _warn_if_blocks_are_meant(code)
    if not code.sent_bits:
        raise InputError("every column is punctured, so nothing would be sent")
    return code.expanded() if is_expanded else code


def _names_columns(puncture: str | Sequence[int] | None) -> bool:
    if isinstance(puncture, str):
        return re.search("[0-9]", puncture) is not None
    return puncture is not None and len(puncture) > 0


def _as_dvb(ones: Ones, name: str, z: int | None, words: Collection[str]) -> Code | None:
    """Look for DVB's structure, with the longer side as the bits unless --reading says which."""
    if z not in (None, dvb.GROUP):
        return None
    check_ones(ones)
    is_turned = "transposed" in words or "column-lists" in words
    is_kept = "as-written" in words or "row-lists" in words
    is_turned = is_turned or (ones.m > ones.n and not is_kept)
    return dvb.found_in(name, ones.transposed() if is_turned else ones)


def _warn_if_blocks_are_meant(code: Code) -> None:
    """With --z 1, the block columns of a file that gives no Z are single bits."""
    z, _ = largest_circulants(ones_of(code))
    if len({bit // z for bit in code.punctured}) * z > len(code.punctured):
        warnings.warn(
            f"{code.name}: with --z 1 the punctured columns are single bits. If they are block "
            f"columns of its circulants, add the line `Z = {z}` to the file",
            stacklevel=2,
        )


def _parse_reading(reading: str | None) -> tuple[set[str], str | None]:
    """Split --reading into its known words, and the name of a variable."""
    words = set(re.sub(" ?= ?", "=", reading or "").replace(",", " ").split())
    others = set(filterfalse(SIZE_WORD.fullmatch, words.difference(*READINGS)))
    for group in (*READINGS, others):
        if len(clash := sorted(words.intersection(group))) > 1:
            raise InputError(f"--reading cannot be both {clash[0]} and {clash[1]}")
    return words - others, min(others, default=None)


def _recognise(
    content: bytes, words: Collection[str], variable: str | None, z: int | None
) -> _Content:
    if arrays.is_npy(content):
        _choose([""], variable)
        return _Content(read_array(arrays.read_npy(content), words, z))
    if arrays.is_mat(content):
        return _from_variables(arrays.read_mat(content), words, variable, z)
    if arrays.is_zip(content):
        return _from_variables(arrays.read_npz(content), words, variable, z)
    if content.startswith(b"\x1f\x8b"):
        raise InputError("it is compressed with gzip; unpack it")
    return _from_text(decode_text(content), words, variable, z)


def _from_text(text: str, words: Collection[str], variable: str | None, z: int | None) -> _Content:
    if re.search(r'"format"\s*:\s*"ibldpc-design"', text[:4096]):
        raise InputError("it is a design file, and a code is needed here")
    if is_compressed(text):
        _choose([""], variable)
        return _Content(*read_compressed(text, words), unread_puncture=mention_of_puncturing(text))
    text = without_hexadecimal(text)
    unread = PUNCTURE_LINE.sub("", _Z_LINE.sub("", text))
    tables = read_tables(unread, whole=True)
    banner = sparse.market_banner(text)
    if list(tables) == [""] and banner is None and not sparse.is_alist(tables[""]):
        is_literal = re.search(r"^[ \t]{0,80}[\[{]", text, re.M)
        # A short list under a long one is no header of another table.
        is_whole = not has_gaps(tables[""]) and (
            any(side in words for side in SIDES) or are_positions(tables[""], z)
        )
        is_whole = is_whole or are_addresses(tables[""], words, z, text)
        if not (is_literal or is_whole or "one-table" in words):
            tables = split_tables(tables[""])
        if len(tables) > 1 and variable is None:
            raise several_tables(tables, text)
    tables = {name: rows for name, rows in tables.items() if rows[1:]} or tables
    name = _choose(tables, variable)
    rows = tables[name]
    sizes = {int(Decimal(size)) for size in remarks(_Z_LINE, text, tables, name)}
    if len(sizes) > 1:
        warnings.warn(f"the file gives several lifting sizes, {sorted(sizes)[:8]}", stacklevel=2)
    stated = sizes.pop() if len(sizes) == 1 else None
    z = stated or z
    is_alist = banner is None and sparse.is_alist(rows)
    is_alist = is_alist and not (any(side in words for side in SIDES) or are_positions(rows, z))
    matrix: Ones | Base
    if is_alist:
        matrix = sparse.read_alist(rows)
    elif banner is None and are_addresses(rows, words, z, text):
        matrix = read_addresses(rows, words, text)
    elif banner is None:
        matrix = read_grid(rows, words, z, line_above(text, rows[0].line))
    elif "array" in banner:
        matrix = read_array(sparse.read_market_array(banner, rows), words, z)
    else:
        matrix = sparse.read_market_coordinates(banner, rows)
    puncture, *others = remarks(PUNCTURE_LINE, text, tables, name) or [""]
    mention = f"punctured: {others[0]}" if others else mention_of_puncturing(unread)
    return _Content(matrix, stated, puncture or None, is_alist, mention)


def _from_variables(
    variables: Mapping[str, arrays.Array | Ones],
    words: Collection[str],
    variable: str | None,
    z: int | None,
) -> _Content:
    matrices, stated = {}, None
    for name, value in variables.items():
        if isinstance(value, Ones) or (value.ndim == 2 and min(value.shape) > 1):
            matrices[name] = value
        elif name.lower() in ("z", "zc") and value.size == 1 and float(value.item()).is_integer():
            stated = int(value.item())
    chosen = _choose(matrices, variable)
    matrix = matrices[chosen]
    return _Content(
        matrix if isinstance(matrix, Ones) else read_array(matrix, words, stated or z),
        stated,
        unread_puncture=mention_of_puncturing(
            "\n".join(name for name in variables if name != chosen)
        ),
    )


def _choose(tables: Collection[str], variable: str | None) -> str:
    """Name the variable that is asked for; or else the only one, or the one named H."""
    names = ", ".join(repr(name) for name in list(tables)[:20] if name)
    if variable is not None and variable not in tables:
        known = ", ".join(word for group in (*READINGS, ("n=N", "q=Q")) for word in group)
        also = f", or a table of the file: {names}" if names else ""
        raise InputError(f"--reading {variable} means nothing here; choose from {known}{also}")
    if not tables:
        raise InputError("it holds no matrix of real numbers outside a struct or a cell array")
    if len(tables) == 1:
        return next(iter(tables))
    if variable is None and "H" not in tables:
        raise InputError(f"it holds several matrices ({names}); choose one with --reading NAME")
    return variable or "H"


def _lift(base: Base, name: str, z: int | None, words: Collection[str]) -> Code:
    largest = max((shift for row in base.rows for _, shift in row), default=0)
    if z is None:
        raise InputError(
            "it is a base matrix that does not give its lifting size; "
            f"add --z (its shifts need {largest + 1} or more). If its lines list the positions "
            "of ones instead, say --reading row-lists or --reading column-lists"
        )
    if largest >= z == 1 and "modulo" not in words:
        raise InputError(
            "it is a base matrix that does not give its lifting size, so --z 1 cannot expand it; "
            "add a line such as `Z = 27` to the file"
        )
    if largest >= z and "modulo" not in words:
        raise InputError(
            f"it has a shift of {largest}, too large for Z = {z}; correct --z. Only if your "
            "standard reduces shifts so (802.16e mostly scales them), say --reading modulo"
        )
    check_size(len(base.rows) * z, base.columns * z, sum(map(len, base.rows)) * z)
    rows = tuple(tuple(Circulant(column, shift % z) for column, shift in row) for row in base.rows)
    code = Code(
        name=name,
        z=z,
        columns=base.columns,
        rows=rows,
        punctured=base.punctured,
        core_layers=len(rows),
    )
    check_ones(ones_of(code))
    return code


def _fold(ones: Ones, name: str, z: int | None) -> Code:
    check_ones(ones)
    z, rows = largest_circulants(ones) if z is None else (z, circulants_of(ones, z))
    if rows is None:
        raise InputError(
            f"its {ones.m} x {ones.n} matrix is not made of circulants of size {z}; leave out "
            "--z, or say --reading base if its zeros and ones are shifts"
        )
    return Code(name=name, z=z, columns=ones.n // z, rows=rows, core_layers=len(rows))


def _upright(code: Code, words: Collection[str], found: _Content) -> Code:
    """Transpose a matrix whose rows are its bits. Both orders of lists are in wide use."""
    are_lists = isinstance(found.matrix, Lists)
    if not are_lists and any(side in words for side in SIDES):
        raise InputError(
            "it has no lines of positions, so --reading row-lists or column-lists does not apply"
        )
    if "as-written" in words or "row-lists" in words:
        return code
    if "transposed" not in words and "column-lists" not in words:
        turned, kept = SIDES if are_lists else ("transposed", "as-written")
        choice = f"--reading {turned} or --reading {kept} decides"
        has_two_orders = found.is_alist or are_lists
        if code.m == code.n and has_two_orders:
            order = "as a list for each row" if are_lists else "with its column lists first"
            warnings.warn(f"{code.name} is square, and is read {order}; {choice}", stacklevel=2)
        if code.m <= code.n:
            return code
        # A tall matrix is a code as it stands only if its columns are dependent.
        rank = code.m - first_information_set(ones_of(code).transposed(), code.z).sum()
        doubt = f"has more rows than columns ({code.m} x {code.n}): {choice} which are the checks"
        if rank < code.n and not has_two_orders:
            raise InputError(f"it {doubt}")
        if rank < code.n or not has_two_orders:
            warnings.warn(f"{code.name} is read as transposed. It {doubt}", stacklevel=2)
    if code.punctured:
        raise InputError("a matrix with a puncture line cannot be read as transposed")
    return _fold(ones_of(code).transposed(), code.name, code.z)


def _without_empty_layers(code: Code) -> Code:
    if len(unchecked := np.flatnonzero(ones_of(code).transposed().row_degrees() == 0)):
        raise InputError(f"bit {unchecked[0]} is in no check: its column is all zeros")
    rows = tuple(row for row in code.rows if row)
    if len(rows) < code.layers:
        dropped = (code.layers - len(rows)) * code.z
        warnings.warn(f"{code.name}: {dropped} rows of only zeros are left out", stacklevel=2)
    return replace(code, rows=rows, core_layers=len(rows))

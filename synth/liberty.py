"""Reading liberty files, as far as the scripts of Yosys and ABC must know their cells."""

import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited

# For each file, both packed and unpacked.
MAX_LIBERTY_BYTES = 512 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_PIECE_BYTES = 1 << 20
_INVERTS = re.compile(rb"\bfunction\s*:\s*\"\(?(!\(?\w+|\w+')\)*\"")
_COMMENT = re.compile(rb"/\*.*?\*/|^[ \t]*//[^\n]*", re.DOTALL | re.MULTILINE)
_SPECIAL = re.compile(rb"\b(is_isolation_cell|is_level_shifter|always_on|dont_use)\s*:\s*\"?true")


def read_liberty(path: Path) -> bytes:
    """Return the text of a liberty file, which may be gzipped."""
    content = read_limited(path, MAX_LIBERTY_BYTES, "liberty file")
    if content.startswith(_GZIP_MAGIC):
        content = _unpacked(path, content)
    if not re.search(rb"\blibrary\s*\(", content):
        raise InputError(f"{path} is not a liberty file; name a .lib or a .lib.gz")
    return content


def has_delays(libraries: Sequence[bytes]) -> bool:
    """Cells without tables of delays can be counted, but neither sized nor timed."""
    return any(b"cell_rise" in library for library in libraries)


def as_one_library(libraries: Sequence[bytes]) -> bytes:
    """Put the bodies of all files into the first one's group, since ABC crashes on merging them."""
    if len(libraries) == 1:
        return libraries[0]
    counts = Counter(name for library in libraries for name in dict(_cells([library])))
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise InputError(
            f"cell {repeated[0]} is in several liberty files; give those of one corner"
        )
    head, *rest = (_COMMENT.sub(b" ", library).rpartition(b"}")[0] for library in libraries)
    return b"\n".join([head, *(text.partition(b"{")[2] for text in rest), b"}\n"])


def special_cells(libraries: Sequence[bytes]) -> list[str]:
    """Name the cells that are not for ordinary logic, such as those between power domains."""
    return [name for name, text in _cells(libraries) if _SPECIAL.search(text)]


def weakest_inverter(libraries: Sequence[bytes]) -> str:
    """Name the inverter of least area, and among those of least input capacitance."""
    inverters = [
        (_number(b"area", text), _number(b"capacitance", text), name)
        for name, text in _cells(libraries)
        if _INVERTS.search(text)
        and len(re.findall(rb"\bpin\s*\(", text)) == 2
        and not _SPECIAL.search(text)
    ]
    if not inverters:
        raise InputError(
            "the liberty files have no inverter, so logic cannot be mapped to them; "
            "if the library comes in several files, give --liberty for each"
        )
    return min(inverters)[-1]


def _unpacked(path: Path, packed: bytes) -> bytes:
    pieces, room = [], MAX_LIBERTY_BYTES
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while room >= 0 and (piece := stream.read(_PIECE_BYTES)):
                pieces.append(piece)
                room -= len(piece)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"liberty file {path} is a damaged gzip file: {error}") from None
    if room < 0:
        raise InputError(
            f"liberty file {path} unpacks to more than the limit of {MAX_LIBERTY_BYTES >> 20} MiB"
        )
    return b"".join(pieces)


def _cells(libraries: Sequence[bytes]) -> Iterator[tuple[str, bytes]]:
    for library in libraries:
        parts = re.split(rb"\bcell\s*\(\s*\"?(\w+)\"?\s*\)", library)
        yield from zip(map(bytes.decode, parts[1::2]), parts[2::2], strict=True)


def _number(attribute: bytes, cell: bytes) -> float:
    """Return an attribute's largest value in a cell, or 0 without one."""
    values = re.findall(rb"\b%s\s*:\s*\"?(\d*\.?\d+(?:[eE][-+]?\d+)?)" % attribute, cell)
    return max(map(float, values), default=0.0)

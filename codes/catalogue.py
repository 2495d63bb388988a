"""The codes that have a name. Their shift values, with credit, are in the data folder."""

import re
import tomllib
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.codes.dvb import address_code
from ibldpc.codes.nr.graphs import LIFTING_SIZES, nr_code
from ibldpc.codes.qc import Circulant, Code

_WIMAX_COLUMNS = 24
_WIMAX_SIZES = range(24, 97, 4)
# One wrong letter in four passes; wifi for wimax does not.
_LEAST_LIKENESS = 0.75
_NR_NAME = re.compile(r"nr-bg([0-9]{1,9})-z([0-9]{1,9})")


class Family(NamedTuple):
    """Codes of one origin, as `ibldpc codes` lists them."""

    pattern: str
    summary: str
    names: tuple[str, ...]


@cache
def families() -> tuple[Family, ...]:
    return (
        Family("pbrl-1032", "UCLA PBRL code, k = 1032, 16 rates from 8/9 to 1/3", ("pbrl-1032",)),
        Family(
            "nr-bgG-zZ",
            "5G NR (TS 38.212) base graph G = 1 or 2 at one of the 51 lifting sizes, 2 to 384",
            tuple(f"nr-bg{bg}-z{z}" for bg in (1, 2) for z in LIFTING_SIZES),
        ),
        Family(
            "wifi-N-rR",
            "IEEE 802.11n, N = 648, 1296, 1944; R = 12, 23, 34, 56",
            tuple(_entries("wifi")),
        ),
        Family(
            "wimax-N-rR",
            "IEEE 802.16e, N = 576, 672, ..., 2304; R = 12, 23a, 23b, 34a, 34b, 56",
            tuple(
                f"wimax-{_WIMAX_COLUMNS * z}-{rate}"
                for z in _WIMAX_SIZES
                for rate in _entries("wimax")
            ),
        ),
        Family(
            "ccsds-tc-N",
            "CCSDS 231.1-O-1 telecommand, rate 1/2, N = 128, 256, 512",
            _names("ccsds", "ccsds-tc"),
        ),
        Family(
            "ccsds-c2",
            "CCSDS 131.0-B C2 (8176, 7156); ccsds-c2-8160 is its shortened (8160, 7136) form",
            ("ccsds-c2", "ccsds-c2-8160"),
        ),
        Family(
            "ar4ja-K-rR",
            "CCSDS 131.0-B AR4JA, K = 1024, 4096, 16384; R = 12, 23, 45",
            _names("ccsds", "ar4ja"),
        ),
        Family(
            "dvbs2-N-rR",
            "DVB-S2, N = 64800, 16200; R = 14, 13, 25, 12, 35, 23, 34, 45, 56, 89; 910 at 64800",
            _names("dvb", "dvbs2"),
        ),
        Family(
            "dvbs2x-N-rA_B",
            "DVB-S2X, N = 64800, 32400, 16200; the 34 rates A/B that it adds to DVB-S2",
            _names("dvb", "dvbs2x"),
        ),
        Family(
            "dvbt2-N-rR",
            "DVB-T2, N = 64800, 16200; R = 12, 35, 23, 34, 45, 56; 14, 13, 25 at 16200",
            _names("dvb", "dvbt2"),
        ),
    )


def code_names() -> tuple[str, ...]:
    return tuple(name for family in families() for name in family.names)


def is_code_name(name: str) -> bool:
    return name.lower() in code_names()


def group_names(name: str) -> tuple[str, ...]:
    """Return the codes that the start of a name, such as dvbs2 or dvbs2-16200, stands for.

    There are none for a code's own name, or for 5G NR, whose sizes share their graphs.
    """
    name = name.lower()
    if is_code_name(name) or name.startswith("nr"):
        return ()
    return tuple(known for known in code_names() if known.startswith(f"{name}-"))


@cache
def get_code(name: str) -> Code:
    """Return a code of the catalogue; the whole family where it has several rates."""
    name = name.lower()
    if match := _NR_NAME.fullmatch(name):
        return nr_code(int(match[1]), int(match[2]))
    if name == "nr":
        raise InputError("nr stands for 102 codes; name one here, such as nr-bg1-z384")
    if group := group_names(name):
        count = f"a group of {len(group)} codes" if len(group) > 1 else "a group of codes"
        raise InputError(f"{name} stands for {count}; name one here, such as {group[0]}")
    if not is_code_name(name):
        raise InputError(f"no code or file is named {name!r}; {_advice(name[:100])}")
    if name.startswith("pbrl"):
        return _pbrl(name)
    if name.startswith("wimax"):
        return _wimax(name)
    if name.startswith("dvb"):
        return _dvb(name)
    if name.startswith("ccsds-c2"):
        return _c2(name)
    code = _systematic(name, _entries("wifi" if name.startswith("wifi") else "ccsds")[name])
    if name.startswith("ar4ja"):
        return replace(code, punctured=tuple(range(code.columns - 4, code.columns)))
    return code


def _advice(name: str) -> str:
    """Suggest a name only if it has the same sizes and rate: any other is another code."""
    if meant := [known for known in code_names() if _is_misspelling(name, known)]:
        nearest = max(meant, key=lambda known: _likeness(name, known))
        return f"did you mean {nearest}?"
    word = re.split(r"[\W_]|\d\d", name)[0]
    if close := [each for each in families() if _is_close(word, each.pattern.partition("-")[0])]:
        family = max(close, key=lambda each: _likeness(name, each.pattern))
        return f"the catalogue has {family.pattern}: {family.summary}"
    patterns = ", ".join(family.pattern for family in families())
    return f"the catalogue has only {patterns} (`ibldpc codes`), so give a matrix file"


def _is_misspelling(name: str, known: str) -> bool:
    """Whether two names differ only in separators, a rate's r, and a slip in the first word."""
    typed, word, rest = (
        re.sub(r"[\W_]|r(?=\d\d)", "", part) for part in (name, *known.split("-", 1))
    )
    start = typed.removesuffix(rest)
    is_cut_in_a_number = start[-1:].isdigit() and start != word
    return start != typed and not is_cut_in_a_number and _is_close(start, word)


def _is_close(word: str, known: str) -> bool:
    return _likeness(word, known) >= _LEAST_LIKENESS


def _likeness(typed: str, known: str) -> float:
    return SequenceMatcher(None, typed, known).ratio()


@cache
def _entries(stem: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "data" / f"{stem}.toml").read_text())


def _names(stem: str, start: str) -> tuple[str, ...]:
    return tuple(name for name in _entries(stem) if name.startswith(f"{start}-"))


def _systematic(name: str, entry: dict[str, Any]) -> Code:
    """Return a full-rank code whose leading columns are its information."""
    rows = tuple(
        tuple(Circulant(*map(int, block.split(":"))) for block in layer.split())
        for layer in entry["layers"]
    )
    return Code(
        name=name,
        z=entry["z"],
        columns=entry["columns"],
        rows=rows,
        core_layers=len(rows),
        information=tuple(range((entry["columns"] - len(rows)) * entry["z"])),
    )


def _pbrl(name: str) -> Code:
    code = _systematic(name, _entries("pbrl")[name])
    # The leading 24 block columns are one bit short of being an information set.
    columns = (*range(21), 27, 28, 29)
    return replace(
        code,
        punctured=(0, 1, 2),
        core_layers=6,
        family=tuple(range(6, code.layers + 1, 3)),
        information=tuple(c * code.z + lane for c in columns for lane in range(code.z)),
    )


def _c2(name: str) -> Code:
    code = _systematic(name, _entries("ccsds")["ccsds-c2"])
    data_bits = code.n - code.m
    if name == "ccsds-c2":
        # A column of all ones is a codeword, so each parity column has one bit to spare.
        return replace(code, information=(*range(data_bits), data_bits, data_bits + code.z))
    # The standard spends those two bits on a generator of circulants whose first rows end in 0.
    # A parity column's weight then follows from the columns whose circulant has an odd weight.
    return replace(
        code,
        information=tuple(range(18, data_bits)),
        shortened=18,
        padding=2,
        even_columns=((5, 6, 8, 9, 10, 13, 14), (4, 5, 7, 9, 10, 11, 12, 13, 15)),
    )


def _dvb(name: str) -> Code:
    entries = _entries("dvb")
    entry = entries[entries[name].get("same_as", name)]
    table = [[int(word) for word in line.split()] for line in entry["addresses"].splitlines()]
    return address_code(name, table, entry["q"])


def _wimax(name: str) -> Code:
    _, length, rate = name.split("-")
    z, entry = int(length) // _WIMAX_COLUMNS, _entries("wimax")[rate]
    code = _systematic(name, entry | {"z": z})
    rows = tuple(
        tuple(Circulant(c, s % z if rate == "r23a" else s * z // entry["z"]) for c, s in row)
        for row in code.rows
    )
    return replace(code, rows=rows)

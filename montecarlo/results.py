"""The results file: a CSV of counts, with one row for each problem, Eb/N0 and seed.

A row counts the first frames of its seed's sequence. So rows of different seeds add up, and of two
rows with one seed the longer holds the shorter: no frame is counted twice, however files are mixed.
"""

import csv
import hashlib
import io
import math
import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, get_type_hints

from filelock import FileLock

from ibldpc.base import sheets
from ibldpc.base.errors import InputError
from ibldpc.base.files import (
    cache_folder,
    check_replaceable,
    keep_a_copy,
    read_limited,
    write_atomically,
)
from ibldpc.base.text import decode_bytes
from ibldpc.design.file.hard import crossover_at
from ibldpc.montecarlo.counts import COUNT_NAMES, Counts, bit_error_interval
from ibldpc.montecarlo.problem import point_key

VERSION = 1
MAX_RESULTS_BYTES = 64 << 20

# The word among a point's options that says that its channel is the binary symmetric one.
HARD_DECISIONS = "BSC"

_VERSION_COLUMN = "ibldpc_results"
# It is written for people, in a file that has such points. The reader works it out again.
_CROSSOVER_COLUMN = "crossover"
# A spreadsheet would run a cell that starts like this. A leading quote keeps it text.
_NEEDS_QUOTE = ("=", "+", "-", "@", "'")
# A hash that was left out, or that a spreadsheet took for a number.
_LOST_HASH = re.compile(r"\d{0,15}|\d{15}0|[\d.,]+[eE]\+\d+")


@dataclass(frozen=True, kw_only=True)
class Point(Counts):
    """The counts of one problem at one Eb/N0.

    Attributes:
        key: A hash of the problem and the Eb/N0.
        curve: A hash of the problem alone.
        bits: The width of a design's messages; 0 for a reference decoder.
        iterations: The iteration limit.
        options: Whatever else sets the problem apart, in words.
        seed: In a sum over seeds, the first.
    """

    key: str
    curve: str
    code: str
    decoder: str
    bits: int
    rate: str
    iterations: int
    modulation: str
    options: str = ""
    k: int
    ebn0: float
    seed: int = 0

    @property
    def label(self) -> str:
        decoder = f"{self.bits}-bit {self.decoder}" if self.bits else self.decoder
        modulation = "" if self.modulation == "bpsk" else self.modulation
        parts = (f"{self.code} rate {self.rate}", decoder, modulation, self.options)
        return ", ".join(filter(None, parts))

    @property
    def crossover(self) -> float | None:
        """The probability that a bit is flipped, or None if the channel is not "bsc"."""
        if HARD_DECISIONS not in self.options.split():
            return None
        # An Eb/N0 has six decimals, which fix these five digits.
        return float(f"{crossover_at(self.ebn0, float(Fraction(self.rate))):.5g}")

    @property
    def place(self) -> str:
        """Where the point lies on its curve, in words."""
        return f"crossover {self.crossover:g}" if self.crossover else f"{self.ebn0:g} dB"

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.frames * self.k, 1)

    @property
    def ber_interval(self) -> tuple[float, float]:
        return bit_error_interval(self, self.k)

    def as_dict(self) -> dict[str, Any]:
        derived = ("crossover", "fer", "fer_interval", "ber", "ber_interval")
        means = ("mean_iterations", "mean_transmissions")
        return {name: getattr(self, name) for name in (*_COLUMNS, *derived, *means)}


_TYPES = get_type_hints(Point)
_COLUMNS = (*(name for name in _TYPES if name not in COUNT_NAMES), *COUNT_NAMES)
_REALS = [name for name in _COLUMNS if _TYPES[name] is float]
_OPTIONAL = ("key", "options")
_HEADER = [_VERSION_COLUMN, *_COLUMNS]


def is_results_file(path: Path) -> bool:
    """Whether a file calls itself a results file, valid or not."""
    try:
        with path.open("rb") as stream:
            start = decode_bytes(stream.read(4096))
    except OSError:
        return False
    return sheets.heading_separator(start.lstrip("\ufeff"), _VERSION_COLUMN) is not None


def read_results(*paths: str | Path) -> list[Point]:
    """Read results files, and add up the seeds of each point."""
    points: dict[str, Point] = {}
    for run in _longest(run for path in paths for run in read_runs(Path(path))):
        points[run.key] = points[run.key] + run if run.key in points else run
    return list(points.values())


def read_runs(path: Path) -> list[Point]:
    """Read a results file, or several joined end to end: a row for each point and seed."""
    return _read(path)[0]


def _read(path: Path) -> tuple[list[Point], bool]:
    """Return a file's runs, and whether it also holds titles or columns of the user's own."""
    content = read_limited(path, MAX_RESULTS_BYTES, "results file")
    try:
        sheet = sheets.read_sheet(content, _VERSION_COLUMN)
    except ValueError as error:
        raise InputError(f"results file {path}, {error}") from None
    if sheet is None:
        raise InputError(
            f"{path} is not a results file as `ibldpc fer -o` writes it: "
            f"CSV with a column named {_VERSION_COLUMN}"
        )
    reals = (row.cells.get(name, "") for row in sheet.records for name in _REALS)
    mark = sheets.decimal_mark(reals, sheet.separator)
    runs, has_notes = [], sheet.has_titles
    for record in sheet.records:
        try:
            runs.append(_parse(record, mark))
        except ValueError as error:
            raise InputError(f"results file {path}, line {record.line}: {error}") from None
        own = [*_HEADER, _CROSSOVER_COLUMN] if runs[-1].crossover else _HEADER
        has_notes |= any(cell and name not in own for name, cell in record.cells.items())
    return _longest(runs), has_notes


class ResultsFile:
    """A file that runs resume from and save to. Several runs may share it at one time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        name = hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:32]
        self._lock = FileLock(cache_folder("locks") / name)

    def runs(self) -> list[Point]:
        return self._content()[0]

    def save(self, *runs: Point) -> None:
        with self._lock:
            saved, has_notes = self._content()
            text = io.StringIO()
            writer = csv.writer(text, lineterminator="\n")
            kept = _longest([*saved, *runs])
            has_hard = any(run.crossover for run in kept)
            writer.writerow(_HEADER + [_CROSSOVER_COLUMN] * has_hard)
            for run in kept:
                cells = [VERSION, *(_cell(getattr(run, name)) for name in _COLUMNS)]
                writer.writerow(cells + [run.crossover] * has_hard)
            if has_notes:
                copy = keep_a_copy(self._path, self._path.read_bytes())
                warnings.warn(
                    f"{self._path} has titles or columns of your own; they are kept in {copy}",
                    stacklevel=2,
                )
            write_atomically(self._path, text.getvalue())

    def _content(self) -> tuple[list[Point], bool]:
        check_replaceable(self._path, is_results_file, "a results file")
        has_rows = self._path.exists() and self._path.stat().st_size
        return _read(self._path) if has_rows else ([], False)


def _longest(runs: Iterable[Point]) -> list[Point]:
    """Keep the longest row of each point and seed, which must hold the others."""
    kept: dict[tuple[str, int], Point] = {}
    points: dict[str, Point] = {}
    for run in runs:
        first = points.setdefault(run.key, run)
        if (first.ebn0, first.k, first.decoder) != (run.ebn0, run.k, run.decoder):
            raise InputError(
                f"results with the key {run.key} are of different points ({first.ebn0:g} and "
                f"{run.ebn0:g} dB); empty their key cells, or remove one"
            )
        other = kept.get((run.key, run.seed), run)
        longer, shorter = (run, other) if run.frames > other.frames else (other, run)
        more_errors = longer.frame_errors - shorter.frame_errors
        if not 0 <= more_errors <= longer.frames - shorter.frames:
            warnings.warn(
                f"two rows of {run.label} at {run.place} have seed {run.seed} and disagree; "
                f"that of {shorter.frame_errors} errors in {shorter.frames} frames is left out",
                stacklevel=2,
            )
        kept[run.key, run.seed] = longer
    return list(kept.values())


def _cell(value: object) -> object:
    if isinstance(value, str):
        text = "".join(letter if letter.isprintable() else " " for letter in value)
        return "'" + text if text.startswith(_NEEDS_QUOTE) else text
    return round(value, 6) if isinstance(value, float) else value


def _parse(record: sheets.Record, mark: str) -> Point:
    cells = {**dict.fromkeys(_OPTIONAL, ""), **record.cells}
    version = re.sub(r"[.,]0*$", "", cells.get(_VERSION_COLUMN, "").strip())
    if version.isdecimal() and int(version) > VERSION:
        raise ValueError(
            f"it has version {version}, and this ibldpc reads up to {VERSION}; upgrade"
        )
    if missing := [name for name in _HEADER if name not in (*record.columns, *_OPTIONAL)]:
        raise ValueError(f"in the heading above it, the columns must include {', '.join(missing)}")
    if version != str(VERSION) or not cells.keys() >= set(_HEADER):
        raise ValueError("the row is cut short or damaged; mend or remove it")
    values: dict[str, Any] = {}
    for name in _COLUMNS:
        cell = cells[name]
        try:
            if _TYPES[name] is str:
                values[name] = cell.strip().removeprefix("'")
            else:
                is_real = name in _REALS
                values[name] = sheets.read_real(cell) if is_real else sheets.read_whole(cell, mark)
        except ValueError:
            raise ValueError(f"{name} is {cell[:40]!r}, which is no valid number") from None
    if not math.isfinite(values["ebn0"]):
        raise ValueError(
            f"its Eb/N0 (ebn0) is {cells['ebn0'][:40]!r}, which is no finite number; "
            "mend or remove the row"
        )
    if not values["curve"]:
        raise ValueError("its curve is empty; copy that from another row of the same curve")
    point = Point(**values)
    if not (
        all(0 <= values[name] < 2**128 for name in (*COUNT_NAMES, "k"))
        and point.k > 0
        and point.undetected_errors <= point.frame_errors <= point.frames
        and point.frame_errors <= point.bit_errors <= point.frame_errors * point.k
    ):
        raise ValueError("the counts contradict each other; mend or remove the row")
    point = _mended(point)
    if HARD_DECISIONS in point.options.split() and not _gives_a_crossover(point):
        raise ValueError(
            f"its rate {point.rate[:40]!r} and its Eb/N0 of {point.ebn0:g} dB give no crossover "
            "probability; write the rate as a fraction like 5/6, or remove the row"
        )
    return point


def _gives_a_crossover(point: Point) -> bool:
    """A rate that a spreadsheet has rounded, or made a day's number, leaves no whole sent bits."""
    try:
        return (point.k / Fraction(point.rate)).denominator == 1 and point.crossover is not None
    except (ValueError, ArithmeticError):
        return False


def _mended(point: Point) -> Point:
    """Work out again the cells that spreadsheets spoil: the key, and a rate that became a date."""
    if _LOST_HASH.fullmatch(point.key) and not (point.key and _LOST_HASH.fullmatch(point.curve)):
        point = replace(point, key=point_key(point.curve, point.ebn0))
    if date := sheets.day_and_month(point.rate):
        # Only a code block's rate can be above 1.
        sent = re.search(r"\bE=([1-9]\d{0,8})", point.options)
        rate = str(Fraction(point.k, int(sent[1]))) if sent else f"{date[0]}/{date[1]}"
        point = replace(point, rate=rate)
    return point

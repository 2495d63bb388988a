"""A list of unlike blocks, as a user writes it in a CSV file."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ibldpc.base import sheets
from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited
from ibldpc.base.text import decode_bytes
from ibldpc.codes.nr.block import check_modulation_order, choose_lifting_size
from ibldpc.codes.nr.transport import CRCS
from ibldpc.design.file.model import Selection
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.packets import BlockOptions

MAX_BLOCKS = 10_000
MAX_TRAFFIC_BYTES = 1 << 20
EBN0_RANGE = (-20, 40)
# Without `ebn0`, a block runs this many iterations unless it says otherwise.
USUAL_LIMIT = 10
_HARQ = {
    **dict.fromkeys(("0", "no", "false", "none"), ""),
    **dict.fromkeys(("1", "yes", "true", "both"), "both"),
    **{"in": "in", "out": "out"},
}
_NOTES = ("note", "notes", "comment", "name")


class Run(NamedTuple):
    """`count` like blocks. The other fields are flags of `throughput` and `decode`.

    Attributes:
        harq: "in" for blocks that bring the soft bits of a transmission of version 0, "out" for
            blocks whose soft bits are kept, or "both".
        source: Where the run was written, for an error.
    """

    code: str | None = None
    rate: str | None = None
    layers: int | None = None
    bg: int | None = None
    z: int | None = None
    k: int | None = None
    e: int | None = None
    rv: int | None = None
    qm: int | None = None
    ncb: int | None = None
    crc: str | None = None
    iterations: int | None = None
    harq: str | None = None
    ebn0: float | None = None
    count: int | None = None  # type: ignore[assignment]
    source: str = ""

    def completed_by(self, defaults: "Run") -> "Run":
        pairs = zip(self, defaults, strict=True)
        return Run._make(default if own is None else own for own, default in pairs)


COLUMNS = Run._fields[:-1]


class Request(NamedTuple):
    """One block that is to be timed."""

    selection: Selection
    options: BlockOptions


def read_traffic(path: str | Path) -> list[Run]:
    """Read a CSV file with a heading, and a row for each run of blocks."""
    content = read_limited(Path(path), MAX_TRAFFIC_BYTES, "traffic file")
    try:
        sheet = _sheet(content)
    except ValueError as error:
        raise InputError(f"traffic file {path}, {error}") from None
    if sheet is None or not sheet.records:
        raise InputError(
            f"traffic file {path} needs a heading, and a row for each run of blocks; its columns "
            f"may be {', '.join(COLUMNS)}"
        )
    mark = sheets.decimal_mark(
        (row.cells.get("ebn0", "") for row in sheet.records), sheet.separator
    )
    return [_run_of(row, mark, f"traffic file {path}, line {row.line}") for row in sheet.records]


def _sheet(content: bytes) -> sheets.Sheet | None:
    lines = decode_bytes(content).splitlines()
    lines = ["" if line.lstrip().startswith("#") else line for line in lines]
    # The second try is for a heading of one column, which shows no separator.
    texts = ("\n".join(line + ending for line in lines).encode() for ending in ("", ","))
    found = (sheets.read_sheet(text, column) for text in texts for column in COLUMNS)
    return next(filter(None, found), None)


def _run_of(row: sheets.Record, mark: str, source: str) -> Run:
    if len(row.cells) < len(row.columns) and any(row.columns[len(row.cells) :]):
        raise InputError(f"{source}: the row has fewer cells than the heading; add the empty ones")
    fields: dict[str, object] = {"source": source}
    for name, cell in row.cells.items():
        if not (cell := cell.strip()) or name in _NOTES:
            continue
        if name not in COLUMNS:
            raise InputError(
                f"{source}: there is no column {name!r}; choose from {', '.join(COLUMNS)}, or "
                "call it note"
            )
        try:
            fields[name] = _value_of(name, cell, mark)
        except (ValueError, KeyError):
            wanted = {"harq": "0, 1, in, out or both", "ebn0": "a number"}
            raise InputError(
                f"{source}: {name} is {cell!r}, and not {wanted.get(name, 'a whole number')}"
            ) from None
    return Run(**fields)  # type: ignore[arg-type]


def _value_of(name: str, cell: str, mark: str) -> object:
    if name in ("code", "rate", "crc"):
        return cell
    if name == "harq":
        return _HARQ[cell.lower()]
    return sheets.read_real(cell) if name == "ebn0" else sheets.read_whole(cell, mark)


def requests_of(spec: CoreSpec, runs: Iterable[Run], limit: int | None = None) -> list[Request]:
    """Return a request for each block. `limit` is for the runs that give no iterations."""
    requests: list[Request] = []
    for run in runs:
        count = 1 if run.count is None else run.count
        try:
            if not 0 <= count <= MAX_BLOCKS - len(requests):
                raise InputError(
                    f"count is {count}, and all rows may have 1 to {MAX_BLOCKS} blocks"
                )
            selection, options = request_of(spec, run, limit)
        except InputError as error:
            raise InputError(f"{run.source}: {error}" if run.source else str(error)) from None
        numbers = range(len(requests), len(requests) + count)
        requests += [Request(selection, options._replace(block_id=n)) for n in numbers]
    if not requests:
        raise InputError("the traffic has no blocks: every count is 0")
    return requests


def request_of(spec: CoreSpec, run: Run, limit: int | None = None) -> Request:
    design, kind = spec.design, spec.core_kind
    if run.ebn0 is not None and not EBN0_RANGE[0] <= run.ebn0 <= EBN0_RANGE[1]:
        raise InputError(f"--ebn0 {run.ebn0} is outside {EBN0_RANGE[0]} to {EBN0_RANGE[1]} dB")
    named = {"rate": run.rate, "layers": run.layers, "bg": run.bg, "code": run.code}
    selection = design.select(z=run.z, **named)  # type: ignore[arg-type]
    given = {name: value for name, value in run._asdict().items() if value not in (None, "")}
    kind.check_timing(selection, given.keys() - {*named, "z", "count", "source"})
    check_modulation_order(1 if run.qm is None else run.qm)
    if run.k is not None and run.z is None:
        bg = next(bg for (bg, _), graph in spec.nr_graphs.items() if graph == selection.graph)
        selection = design.select(z=choose_lifting_size(bg, run.k), **named)  # type: ignore[arg-type]
    if run.crc is not None and run.crc.lower() not in CRCS:
        raise InputError(f"there is no CRC {run.crc!r}; choose {', '.join(CRCS)}")
    if run.iterations is not None or limit is not None or run.ebn0 is not None:
        limit = design.iteration_limit(limit if run.iterations is None else run.iterations)
    options = BlockOptions(
        iterations=(limit or min(design.iterations, USUAL_LIMIT)) * kind.decodes,
        ebn0=run.ebn0,
        crc=0 if run.crc is None else 1 + list(CRCS).index(run.crc.lower()),
        harq_in=run.harq in ("in", "both"),
        harq_out=run.harq in ("out", "both"),
        **{name: given[name] for name in ("k", "e", "rv", "qm", "ncb") if name in given},
    )
    # This refuses a code block that the core would refuse.
    kind.work(selection, options)
    return Request(selection, options)

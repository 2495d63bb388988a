"""The cycles of blocks that all run to their limits, with no simulator and no decoding."""

from collections.abc import Iterable

from ibldpc.design.file.model import Selection
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.packets import BlockOptions
from ibldpc.sim.timing.traffic import Run, requests_of

# Blocks before and after those that are timed, which keep the core as full as in a long stream.
MARGIN = 4


def traffic_cycles(spec: CoreSpec, runs: Iterable[Run], limit: int | None = None) -> int:
    """Return the cycles from the first beat in to the last beat out."""
    kind = spec.core_kind
    requests = requests_of(spec, (run._replace(ebn0=None) for run in runs), limit)
    return kind.reply_cycles([kind.work(*request) for request in requests])[-1]


def stream_cycles(spec: CoreSpec, selection: Selection, limit: int) -> float:
    """Return the cycles for each block of a long stream."""
    kind, blocks = spec.core_kind, spec.interleave
    work = kind.work(selection, BlockOptions(iterations=limit))
    cycles = kind.reply_cycles([work] * (blocks + 2 * MARGIN))
    return (cycles[MARGIN + blocks - 1] - cycles[MARGIN - 1]) / blocks

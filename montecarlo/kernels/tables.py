"""A design's tables, unfolded into the form that the C kernels take (see csrc/plan.h).

The kernels know 4-bit and 5-bit labels. A 3-bit label is a 4-bit one with a small magnitude.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.design.file.model import Design
from ibldpc.design.file.record import Table
from ibldpc.design.file.soft import soft_sizes
from ibldpc.design.file.tables import (
    MAX_TABLE_SETS,
    LookupSet,
    LookupTables,
    MinSumTables,
    PosteriorTables,
    SumSet,
    SumTables,
)

LOOKUP, SUM, MIN_SUM = range(3)

_TABLE_SET = np.dtype(
    [
        *((name, "u1", (32, 32)) for name in ("extrinsic", "gather", "check", "check_swapped")),
        *((name, "u1", 16) for name in ("after_strongest", "before_strongest")),
        *((name, "u1", 16) for name in ("running_to_check", "check_to_running")),
        ("from_earlier", "u1", (MAX_TABLE_SETS, 16)),
        *((name, "u1", 16) for name in ("bounds", "steps")),
        ("magnitudes", "u1", 128),
        ("reached", "u1", (2, 16)),
    ]
)


class KernelTables(NamedTuple):
    """`start` holds what each channel label becomes: a kernel's label, or a posterior."""

    datapath: int
    sets: NDArray[np.void]
    start: NDArray[np.int8]
    bits: int
    strongest: int
    posterior_bits: int = 0
    saturated_from: int = 0
    offset: int = 0
    is_lean: bool = False

    @property
    def value_bytes(self) -> int:
        return 2 if self.posterior_bits > 8 else 1


def kernel_tables(design: Design) -> KernelTables:
    tables = design.tables
    sets = np.zeros(design.stage_count, dtype=_TABLE_SET)
    if isinstance(tables, MinSumTables):
        start = _signed(tuple(range(1 << (design.channel_bits - 1))))
        strongest = tables.largest_message
        return KernelTables(MIN_SUM, sets, start, 4, strongest, *_range(tables), tables.offset)
    labels = _Labels(design.bits)
    strongest = labels.size - 1
    if isinstance(tables, SumTables):
        for packed, sum_set in zip(sets, tables.sets, strict=True):
            labels.pack_sum_set(packed, sum_set)
        start = _signed(tables.channel_steps)
        is_lean = (
            labels.bits == 4
            and tables.posterior_bits <= 7
            and tables.saturated_from is not None
            and all(each.thresholds[-1] <= 30 for each in tables.sets)
        )
        return KernelTables(SUM, sets, start, labels.bits, strongest, *_range(tables), 0, is_lean)
    if not isinstance(tables, LookupTables):
        raise ValueError(f"the layered kernels have no {tables.kind} datapath")
    # To a kernel, a stage with a channel map is a set that aligns nothing but the channel.
    mapped = (tables.sets[0].model_copy(update={"from_earlier": (m,)}) for m in tables.channel_maps)
    for packed, lookup_set in zip(sets, (*tables.sets, *mapped), strict=True):
        labels.pack_lookup_set(packed, lookup_set)
    start = np.resize(labels.from_design, 128).astype(np.int8)
    return KernelTables(LOOKUP, sets, start, labels.bits, strongest)


def soft_tables(design: Design) -> NDArray[np.int8]:
    """Return, for each stage of `lookup`, the LLR of a deciding edge's sent label and reply."""
    return np.array([_Labels(design.bits).soft(each) for each in soft_sizes(design)], dtype=np.int8)


def _range(tables: PosteriorTables) -> tuple[int, int]:
    return tables.posterior_bits, tables.saturated_from or tables.posterior_limit


def _signed(steps: Table) -> NDArray[np.int8]:
    return np.resize(np.array([*steps, *(-step for step in steps)], dtype=np.int8), 128)


class _Labels:
    """The sign and magnitude that each of 32 indices stands for in a kernel."""

    def __init__(self, design_bits: int) -> None:
        self.bits = max(design_bits, 4)
        self.size = 1 << (design_bits - 1)
        sign_bit = 1 << (self.bits - 1)
        self.sign = np.arange(32) & sign_bit
        self.magnitude = np.arange(32) % self.size
        self.from_design = np.concatenate([np.arange(self.size), np.arange(self.size) + sign_bit])

    def pack_lookup_set(self, packed: np.void, tables: LookupSet) -> None:
        self._pack_check(packed, tables.check)
        packed["extrinsic"] = self._variable(tables.extrinsic)
        packed["gather"] = self._variable(tables.gather)
        packed["running_to_check"] = self._alignment(tables.running_to_check)
        packed["check_to_running"] = self._alignment(tables.check_to_running)
        for earlier, table in enumerate(tables.from_earlier):
            packed["from_earlier"][earlier] = self._alignment(table)

    def pack_sum_set(self, packed: np.void, tables: SumSet) -> None:
        self._pack_check(packed, tables.check)
        packed["bounds"] = 127
        packed["bounds"][1 : self.size] = np.array(tables.thresholds) - 1
        reached = np.searchsorted(tables.thresholds, range(31), side="right")
        packed["reached"] = reached[:16], reached[15:] - reached[15]
        packed["magnitudes"] = np.searchsorted(tables.thresholds, np.r_[:64, 64:0:-1], side="right")
        packed["steps"] = np.take(tables.steps, self.magnitude[:16])

    def soft(self, table: Table) -> NDArray[np.int64]:
        sent, reply = self.magnitude[:, None], self.magnitude
        differ = (self.sign[:, None] != self.sign).astype(np.int64)
        sizes = np.reshape(table, (2, self.size, self.size))[differ, sent, reply]
        is_one = np.where(reply > sent, self.sign, self.sign[:, None]) != 0
        return np.asarray(np.where(is_one, -sizes, sizes))

    def _pack_check(self, packed: np.void, table: Table) -> None:
        grid = np.reshape(table, (self.size, self.size))[self.magnitude][:, self.magnitude]
        packed["check"], packed["check_swapped"] = grid, grid.T
        packed["after_strongest"] = grid[self.size - 1, :16]
        packed["before_strongest"] = grid[:16, self.size - 1]

    def _variable(self, table: Table) -> NDArray[np.int64]:
        entries = self.from_design[np.reshape(table, (2, self.size, self.size))]
        differ = (self.sign[:, None] != self.sign).astype(np.int64)
        return np.asarray(
            entries[differ, self.magnitude[:, None], self.magnitude] ^ self.sign[:, None]
        )

    def _alignment(self, table: Table) -> NDArray[np.int64]:
        return np.asarray(np.take(table, self.magnitude) | self.sign)[:16]

"""The contents of a lane's ROMs, from the design's tables. The table set is the top address."""

from collections.abc import Iterable
from typing import NamedTuple

from ibldpc.design.file.model import Design
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables
from ibldpc.hdl.interface import CoreSpec


class RomContents(NamedTuple):
    """A ROM with ports `address` and `data`, and if `registered` also `clk` and `enable`.

    `name` is its module, without the core's prefix.
    """

    name: str
    bits: int
    entries: tuple[int, ...]
    purpose: str
    registered: bool = False


def rom_contents(spec: CoreSpec) -> list[RomContents]:
    """List every table ROM of a core."""
    roms = list(datapath_roms(spec.design).values())
    return [*roms, channel_rom(spec)] if spec.input_format != "labels" else roms


def channel_rom(spec: CoreSpec) -> RomContents:
    design, thresholds = spec.design, spec.input_thresholds
    sizes = [*range(128), *range(128, 0, -1)]
    return RomContents(
        "channel_rom",
        design.channel_bits - 1,
        tuple(sum(size >= t for t in thresholds) for size in sizes),
        "8-bit LLR to the magnitude of its channel label",
    )


def datapath_roms(design: Design) -> dict[str, RomContents]:
    tables = design.tables
    if isinstance(tables, LookupTables):
        roms = _lookup_roms(tables, design.bits)
    elif isinstance(tables, SumTables):
        roms = _sum_roms(tables, design.bits)
    elif isinstance(tables, MinSumTables):
        roms = _min_sum_roms(tables, design.bits)
    else:
        roms = []
    return {rom.name: rom for rom in roms}


def alignment_pairs(sets: int) -> list[tuple[int, int]]:
    """List the (written in, read in) pairs of table sets. Map 0 is the identity; these follow."""
    return [(earlier, later) for later in range(sets) for earlier in range(later)]


def window_bits(tables: SumTables | MinSumTables) -> int:
    """Return the width of the signed values outside which every label is the strongest."""
    if isinstance(tables, SumTables):
        saturation = max(roms.thresholds[-1] for roms in tables.sets)
    else:
        saturation = tables.offset + tables.largest_message
    return min((saturation - 1).bit_length() + 1, tables.posterior_bits)


def _joined(tables: Iterable[Iterable[int]]) -> tuple[int, ...]:
    return tuple(entry for table in tables for entry in table)


def _lookup_roms(tables: LookupTables, bits: int) -> list[RomContents]:
    def rom(table: str, width: int, purpose: str) -> RomContents:
        entries = _joined(getattr(each, table) for each in tables.sets)
        return RomContents(f"{table}_rom", width, entries, purpose)

    roms = [
        rom("extrinsic", bits, "(set, signs differ, behind, ahead) to a message for the check"),
        rom("gather", bits, "(set, signs differ, running, message) to the new running label"),
        rom("check", bits - 1, "(set, magnitude, magnitude) to a magnitude"),
    ]
    if not tables.is_lean:
        roms += [
            rom("running_to_check", bits - 1, "(set, running magnitude) to a check magnitude"),
            rom("check_to_running", bits - 1, "(set, check magnitude) to a running magnitude"),
        ]
    if tables.channel_maps:
        entries = _joined([range(1 << (bits - 1)), *tables.channel_maps])
        purpose = "(stage, channel magnitude) to a running magnitude; stage 0 keeps it"
        roms.append(RomContents("channel_map_rom", bits - 1, entries, purpose))
    if pairs := alignment_pairs(tables.set_count):
        maps = [tables.sets[later].from_earlier[earlier] for earlier, later in pairs]
        entries = _joined([range(1 << (bits - 1)), *maps])
        purpose = "(pair of sets, running magnitude) to that of the later set; pair 0 keeps it"
        roms.append(RomContents("from_earlier_rom", bits - 1, entries, purpose))
    return roms


def _signed_rom(name: str, tables: list[tuple[int, ...]], purpose: str) -> RomContents:
    bits = max(map(max, tables)).bit_length() + 1
    entries = _joined([*steps, *(-step % (1 << bits) for step in steps)] for steps in tables)
    return RomContents(name, bits, entries, purpose)


def _window_sizes(tables: SumTables | MinSumTables) -> list[int]:
    half = 1 << (window_bits(tables) - 1)
    return [*range(half), *range(half, 0, -1)]


def _sum_roms(tables: SumTables, bits: int) -> list[RomContents]:
    labels = _joined(
        (sum(size >= t for t in roms.thresholds) for size in _window_sizes(tables))
        for roms in tables.sets
    )
    checks = _joined(roms.check for roms in tables.sets)
    start = _signed_rom("start_rom", [tables.channel_steps], "Channel label to a signed posterior")
    return [
        *(() if tables.has_uniform_channel else [start]),
        _signed_rom("step_rom", [s.steps for s in tables.sets], "(set, label) to a signed step"),
        RomContents("label_rom", bits - 1, labels, "(set, signed value) to a magnitude"),
        RomContents("check_rom", bits - 1, checks, "(set, magnitude, magnitude) to a magnitude"),
    ]


def _min_sum_roms(tables: MinSumTables, bits: int) -> list[RomContents]:
    labels = tuple(
        min(max(size - tables.offset, 0), tables.largest_message) for size in _window_sizes(tables)
    )
    return [RomContents("label_rom", bits - 1, labels, "Signed value to its size less the offset")]

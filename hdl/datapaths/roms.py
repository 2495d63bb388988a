"""The contents of a lane's ROMs, from the design's tables. The table set is the top address."""

from collections.abc import Iterable

from ibldpc.design.file.model import Design
from ibldpc.design.file.soft import soft_sizes
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables
from ibldpc.hdl.interface import SOFT_BITS, CoreSpec
from ibldpc.hdl.parts.legends import RomContents, RomField
from ibldpc.hdl.parts.memories import choice_bits


def rom_contents(spec: CoreSpec) -> list[RomContents]:
    """List every table ROM of a core."""
    roms, tables = list(datapath_roms(spec.design).values()), spec.design.tables
    if spec.has_quantizer:
        roms.append(channel_rom(spec))
    if spec.soft_output and isinstance(tables, LookupTables):
        roms.append(soft_rom(spec.design))
    return roms


def channel_rom(spec: CoreSpec) -> RomContents:
    design, thresholds = spec.design, spec.input_thresholds
    sizes = [*range(128), *range(128, 0, -1)]
    return RomContents(
        "channel_rom",
        tuple(sum(size >= t for t in thresholds) for size in sizes),
        (RomField(8, "an LLR in two's complement"),),
        (RomField(design.channel_bits - 1, "the magnitude of its channel label"),),
    )


def soft_rom(design: Design) -> RomContents:
    address = (
        RomField(design.bits - 1, "the magnitude of the deciding check's reply"),
        RomField(design.bits - 1, "the magnitude of the message to that check"),
        RomField(1, "their signs differ"),
        RomField(choice_bits(design.stage_count), "the stage"),
    )
    size = RomField(SOFT_BITS - 1, "the size of the bit's LLR")
    return RomContents("soft_rom", _joined(soft_sizes(design)), address, (size,))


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


def _set_field(sets: int) -> RomField:
    return RomField(choice_bits(sets), "the table set")


def _check_rom(tables: LookupTables | SumTables, bits: int) -> RomContents:
    inputs = (RomField(bits - 1, f"the {each} magnitude") for each in ("second", "first"))
    return RomContents(
        "check_rom",
        _joined(each.check for each in tables.sets),
        (*inputs, _set_field(tables.set_count)),
        (RomField(bits - 1, "the magnitude of their parity"),),
    )


def _lookup_roms(tables: LookupTables, bits: int) -> list[RomContents]:
    def of_sets(table: str) -> tuple[int, ...]:
        return _joined(getattr(each, table) for each in tables.sets)

    def magnitude(of: str) -> RomField:
        return RomField(bits - 1, f"the magnitude of {of}")

    def variable(table: str, first: str, second: str, result: str) -> RomContents:
        address = (magnitude(second), magnitude(first), RomField(1, "their signs differ"), sets)
        data = (magnitude(result), RomField(1, f"its sign is not that of {first}"))
        return RomContents(f"{table}_rom", of_sets(table), address, data)

    def alignment(
        name: str, entries: tuple[int, ...], of: str, to: str, by: RomField
    ) -> RomContents:
        return RomContents(f"{name}_rom", entries, (magnitude(of), by), (magnitude(to),))

    sets, kept = _set_field(tables.set_count), range(1 << (bits - 1))
    running, check = "a running label", "a check label"
    roms = [
        variable("extrinsic", "the label behind", "the label ahead", "the message to the check"),
        variable("gather", "the running label", "the check's reply", "the new running label"),
        _check_rom(tables, bits),
    ]
    if not tables.is_lean:
        roms += [
            alignment("running_to_check", of_sets("running_to_check"), running, check, sets),
            alignment("check_to_running", of_sets("check_to_running"), check, running, sets),
        ]
    if maps := tables.channel_maps:
        stage = RomField(choice_bits(1 + len(maps)), "the stage, from 0; stage 0 changes nothing")
        entries = _joined([kept, *maps])
        roms.append(alignment("channel_map", entries, "a channel label", running, stage))
    if pairs := alignment_pairs(tables.set_count):
        listed = ", ".join(f"{index} from set {a} to {b}" for index, (a, b) in enumerate(pairs, 1))
        pair = RomField(choice_bits(1 + len(pairs)), f"the map: 0 changes nothing, {listed}")
        entries = _joined([kept, *(tables.sets[b].from_earlier[a] for a, b in pairs)])
        roms.append(
            alignment("from_earlier", entries, running, "that label in the later set", pair)
        )
    return roms


def _signed_rom(name: str, tables: list[tuple[int, ...]], label: str, value: str) -> RomContents:
    bits = max(map(max, tables)).bit_length() + 1
    entries = _joined([*steps, *(-step % (1 << bits) for step in steps)] for steps in tables)
    magnitude = RomField(choice_bits(len(tables[0])), f"the magnitude of {label}")
    address = (magnitude, RomField(1, "its sign"), _set_field(len(tables)))
    return RomContents(name, entries, address, (RomField(bits, f"{value}, in two's complement"),))


def _label_rom(tables: SumTables | MinSumTables, bits: int, labels: tuple[int, ...]) -> RomContents:
    value = RomField(window_bits(tables), "a small posterior, in two's complement")
    magnitude = RomField(bits - 1, "the magnitude of its message to the check")
    return RomContents("label_rom", labels, (value, _set_field(tables.set_count)), (magnitude,))


def _window_sizes(tables: SumTables | MinSumTables) -> list[int]:
    half = 1 << (window_bits(tables) - 1)
    return [*range(half), *range(half, 0, -1)]


def _sum_roms(tables: SumTables, bits: int) -> list[RomContents]:
    labels = _joined(
        (sum(size >= t for t in roms.thresholds) for size in _window_sizes(tables))
        for roms in tables.sets
    )
    start = _signed_rom("start_rom", [tables.channel_steps], "a channel label", "its posterior")
    steps = [each.steps for each in tables.sets]
    return [
        *(() if tables.has_uniform_channel else [start]),
        _signed_rom("step_rom", steps, "a check's reply", "what it adds to the posterior"),
        _label_rom(tables, bits, labels),
        _check_rom(tables, bits),
    ]


def _min_sum_roms(tables: MinSumTables, bits: int) -> list[RomContents]:
    labels = tuple(
        min(max(size - tables.offset, 0), tables.largest_message) for size in _window_sizes(tables)
    )
    return [_label_rom(tables, bits, labels)]

"""What a core's table ROMs must hold, worked out from the design file and the golden model.

Nothing here comes from the generator, so a table that it packs wrongly is found at every entry,
and not only at those that the blocks happen to use.
"""

from bisect import bisect_right
from collections.abc import Iterable

from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.record import Table
from ibldpc.design.file.soft import soft_sizes
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables
from ibldpc.golden.posterior import alphabet
from ibldpc.hdl.interface import CoreSpec


def expected_entries(spec: CoreSpec, name: str, words: int, bits: int) -> list[int] | None:
    """Return the entries of a ROM of this name and size; None if it is one of the control's."""
    design, tables, table = spec.design, spec.design.tables, name.removesuffix("_rom")
    if table == "channel":
        sizes = abs(to_llr8([llr * spec.llr_scale for llr in _twos_complement(words)]).astype(int))
        return [bisect_right(design.channel_thresholds, size) for size in sizes]
    if isinstance(tables, LookupTables):
        return _in_a_row(soft_sizes(design)) if table == "soft" else _of_lookup(tables, table)
    if not isinstance(tables, SumTables | MinSumTables):
        return None
    alphabets = [alphabet(tables, design.bits, index) for index in range(tables.set_count)]
    if table == "label":
        values = _twos_complement(words // len(alphabets))
        return [each.label_of[v] % (1 << (design.bits - 1)) for each in alphabets for v in values]
    if table == "step":
        return [value % (1 << bits) for each in alphabets for value in each.value_of]
    if table == "start" and isinstance(tables, SumTables):
        return [sign * step % (1 << bits) for sign in (1, -1) for step in tables.channel_steps]
    if table == "check" and isinstance(tables, SumTables):
        return _in_a_row(each.check for each in tables.sets)
    return None


def _of_lookup(tables: LookupTables, table: str) -> list[int] | None:
    unchanged = tuple(range(len(tables.sets[0].running_to_check)))
    if table in ("extrinsic", "gather", "check", "running_to_check", "check_to_running"):
        return _in_a_row(getattr(each, table) for each in tables.sets)
    if table == "channel_map":
        return _in_a_row([unchanged, *tables.channel_maps])
    if table == "from_earlier":
        return _in_a_row([unchanged, *(one for each in tables.sets for one in each.from_earlier)])
    return None


def _in_a_row(tables: Iterable[Table]) -> list[int]:
    return [entry for table in tables for entry in table]


def _twos_complement(words: int) -> list[int]:
    """Return the number that each address stands for."""
    return [address - words * (2 * address >= words) for address in range(words)]

"""What a design's soft output means. It follows from the tables, and the file has no key for it."""

from functools import lru_cache

from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR, Design
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import LookupTables, PosteriorTables


def soft_scale(design: Design) -> float:
    """Return the LLR of one step: the posterior's own, or for `lookup` an eighth."""
    tables = design.tables
    return 1 / (tables.steps_per_llr if isinstance(tables, PosteriorTables) else LLR8_PER_LLR)


def soft_sizes(design: Design) -> tuple[Table, ...]:
    """Return, for each stage of `lookup`, the size of the LLR that an edge's two messages give.

    Each is laid out as a variable table is. Under a channel map all messages shrink as the
    channel does, though the bits are no less certain, so the sizes undo that.
    """
    tables = design.tables
    if not isinstance(tables, LookupTables):
        return ()
    first = tables.sets[0]
    meanings = first.running_meanings
    used = [design.hard_magnitude] if design.channel == "bsc" else range(len(meanings))
    whole = sum(meanings[each] for each in used)
    shrunk = (sum(meanings[table[each]] for each in used) for table in tables.channel_maps)
    mapped = (_sizes(first.check_meanings, whole / each if each else 1.0) for each in shrunk)
    return *(_sizes(each.check_meanings, 1.0) for each in tables.sets), *mapped


@lru_cache(maxsize=32)
def _sizes(meanings: tuple[float, ...], gain: float) -> Table:
    """No size is 0, since a soft value must tell its bit."""
    llrs = (abs(gain * (a + sign * b)) for sign in (1, -1) for a in meanings for b in meanings)
    return tuple(max(round(min(LLR8_LARGEST, llr * LLR8_PER_LLR)), 1) for llr in llrs)

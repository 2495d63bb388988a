"""What a design's soft output means. It follows from the tables, and the file has no key for it."""

from functools import lru_cache

from ibldpc.design.file.model import LLR8_LARGEST, LLR8_PER_LLR, Design
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import LookupSet, PosteriorTables


def soft_scale(design: Design) -> float:
    """Return the LLR of one step: the posterior's own, or for `lookup` an eighth."""
    tables = design.tables
    return 1 / (tables.steps_per_llr if isinstance(tables, PosteriorTables) else LLR8_PER_LLR)


@lru_cache(maxsize=32)
def soft_sizes(tables: LookupSet) -> Table:
    """Return the size of the sum of an edge's two messages, laid out as a variable table is."""
    meanings = tables.check_meanings
    return tuple(
        round(min(abs(first + sign * second) * LLR8_PER_LLR, LLR8_LARGEST))
        for sign in (1, -1)
        for first in meanings
        for second in meanings
    )

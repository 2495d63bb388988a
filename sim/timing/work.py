"""All that a block's cycles depend on."""

from typing import NamedTuple

from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import Settings


class Work(NamedTuple):
    """By default a block runs to its limit and passes its check, which takes the longest.

    Attributes:
        selection: What the decoder or encoder inside runs.
        iterations: Those that it takes.
        empty_columns: The leaves of which nothing was received.
        settings: Of a 5G code block.
    """

    selection: Selection
    limit: int = 0
    early_stop: bool = False
    iterations: int = 0
    converged: bool = True
    empty_columns: frozenset[int] = frozenset()
    settings: Settings | None = None
    harq_in: bool = False
    harq_out: bool = False

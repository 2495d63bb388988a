"""The `sum` and `min-sum` decoders: layered, around one saturating posterior for each bit."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from ibldpc.codes.qc import Code
from ibldpc.design.file.record import Table
from ibldpc.design.file.schedule import Schedule
from ibldpc.design.file.tables import MinSumTables, SumTables
from ibldpc.golden.nodes import Grid, check_grid, check_node
from ibldpc.golden.words import Step, Tracer, Word, rotate


class Alphabet(NamedTuple):
    """All that differs between the two decoders."""

    label_of: dict[int, int]
    value_of: list[int]
    check: Grid
    strongest: int


def iterations(
    code: Code,
    tables: SumTables | MinSumTables,
    widths: tuple[int, int],
    schedule: Schedule,
    channel: Sequence[Word],
    trace: Tracer | None,
) -> Iterator[list[Word]]:
    """Yield the posteriors of the core columns after each iteration.

    `widths` holds the bits of a message and of a channel label.
    """
    message_bits, channel_bits = widths
    limit = tables.posterior_limit
    saturated = tables.saturated_from or limit

    def add(first: Word, second: Word, sign: int) -> Word:
        if second is None:
            return first
        sums = (a + sign * b for a, b in zip(first or [0] * code.z, second, strict=True))
        return [v if -limit <= v < limit else -limit if v < 0 else limit - 1 for v in sums]

    def without(total: Word, old_reply: Word) -> Word:
        """A saturated posterior has lost some of what was added, so nothing is taken out of it."""
        if total is not None and old_reply is not None:
            pairs = zip(total, old_reply, strict=True)
            old_reply = [old if -saturated <= value < saturated else 0 for value, old in pairs]
        return add(total, old_reply, -1)

    uniform = tuple(range(1 << (channel_bits - 1)))
    start = _signed(tables.channel_steps if isinstance(tables, SumTables) else uniform)
    posterior = [word and [start[label] for label in word] for word in channel]
    added: dict[tuple[int, int], Word] = {}

    for iteration in count():
        current = schedule.table_set(schedule.stage(iteration))
        label_of, value_of, check, strongest = alphabet(tables, message_bits, current)
        for layer in schedule.order:
            row = code.rows[layer]
            extrinsic = [
                without(rotate(posterior[column], shift), added.get((layer, column)))
                for column, shift in row
            ]
            to_check = [word and [label_of[value] for value in word] for word in extrinsic]
            lacks = (layer, row[-1].column) in code.lacking
            to_variable = check_node(check, strongest, code.z, to_check, lacks)
            for (column, shift), rest, sent, reply in zip(
                row, extrinsic, to_check, to_variable, strict=True
            ):
                updated = None
                if column < code.core_columns:
                    added[layer, column] = reply and [value_of[label] for label in reply]
                    updated = add(rest, added[layer, column], +1)
                    posterior[column] = rotate(updated, -shift)
                if trace:
                    trace(Step(iteration + 1, layer, column, sent, reply, updated))
        yield posterior[: code.core_columns]


def _signed(steps: Table) -> list[int]:
    return [*steps, *(-step for step in steps)]


@lru_cache(maxsize=32)
def alphabet(tables: SumTables | MinSumTables, bits: int, current: int) -> Alphabet:
    magnitudes = 1 << (bits - 1)
    limit = tables.posterior_limit
    if isinstance(tables, SumTables):
        roms = tables.sets[current]
        strongest, steps, check = magnitudes - 1, roms.steps, roms.check
        by_size = [sum(size >= t for t in roms.thresholds) for size in range(limit + 1)]
    else:
        strongest, steps = tables.largest_message, tuple(range(magnitudes))
        check = tuple(min(first, second) for first in steps for second in steps)
        by_size = [min(max(size - tables.offset, 0), strongest) for size in range(limit + 1)]
    label_of = {v: by_size[abs(v)] + magnitudes * (v < 0) for v in range(-limit, limit)}
    return Alphabet(label_of, _signed(steps), check_grid(check, magnitudes), strongest)

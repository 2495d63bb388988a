"""A local search over a `sum` decoder's table set.

On a coarse grid, how thresholds, steps and check entries were rounded matters as much as the
alphabet that they came from. So each is moved in turn, for as long as that pays.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement, cycle, product

import numpy as np

from ibldpc.design.evolution.alphabets import as_table
from ibldpc.design.file.record import Table, ascends
from ibldpc.design.file.tables import SumSet
from ibldpc.design.layered.grid import Grid

# A move must gain this share of the merit. Less would not show in an error rate.
_LEAST_GAIN = 3e-4
# A threshold or a step moves by this share of itself, and at least by one.
_STRIDE = 0.1


def climb(start: SumSet, grid: Grid, merit: Callable[[SumSet], float], trials: int) -> SumSet:
    """Improve a set until no move helps, or `trials` sets are judged. Its top label stays."""
    # If label 0 holds only zero, it is an erasure and stays one.
    labels, ways = range(start.thresholds[0] == 1, len(start.steps) - 1), (-1, 1)
    parts = (("thresholds",), ("steps",), ("thresholds", "steps"))
    pairs = combinations_with_replacement(labels, 2)
    moves: list[Callable[[SumSet], SumSet]] = [
        *(partial(_move_label, *move) for move in product(parts, labels, ways)),
        *(partial(_move_entry, *move) for move in product(pairs, ways)),
    ]
    best, highest, tried, idle = start, merit(start), {start}, 0
    for move in cycle(moves):
        if idle == len(moves) or len(tried) >= trials:
            break
        idle, moved = idle + 1, move(best)
        if moved not in tried and _is_sound(moved, grid):
            tried.add(moved)
            if (found := merit(moved)) > highest * (1 + _LEAST_GAIN):
                best, highest, idle = moved, found, 0
    return best


def _move_label(parts: tuple[str, ...], label: int, way: int, tables: SumSet) -> SumSet:
    def moved(table: Table) -> Table:
        # Label 0 has no threshold, so both tables are counted from their ends.
        place = label - len(tables.steps)
        if -place > len(table):
            return table
        stride = max(round(_STRIDE * table[place]), 1)
        return (*table[:place], table[place] + way * stride, *table[place + 1 :])

    return tables.model_copy(update={part: moved(getattr(tables, part)) for part in parts})


def _move_entry(pair: tuple[int, ...], way: int, tables: SumSet) -> SumSet:
    check = np.reshape(tables.check, (len(tables.steps), -1))
    check[pair] = check[pair[::-1]] = check[pair] + way
    return tables.model_copy(update={"check": as_table(check)})


def _is_sound(tables: SumSet, grid: Grid) -> bool:
    check = np.reshape(tables.check, (len(tables.steps), -1))
    return (
        ascends((0, *tables.thresholds))
        and ascends((0, *tables.steps), strictly=False)
        and tables.steps[-2] >= grid.least_below_top
        and bool((np.diff(check, prepend=0) >= 0).all())
    )

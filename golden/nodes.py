"""Node operations on words of labels. `design/file/tables.py` defines the tables' layout."""

from collections.abc import Sequence
from functools import lru_cache

from ibldpc.design.file.record import Table
from ibldpc.golden.words import Word

# A table unfolded over both signs: grid[first label][second label].
Grid = list[list[int]]


@lru_cache(maxsize=64)
def variable_grid(table: Table, magnitudes: int) -> Grid:
    def output(first: int, second: int) -> int:
        differ = (first ^ second) // magnitudes
        entry = (differ * magnitudes + first % magnitudes) * magnitudes + second % magnitudes
        return table[entry] ^ (first & magnitudes)

    labels = range(2 * magnitudes)
    return [[output(first, second) for second in labels] for first in labels]


@lru_cache(maxsize=64)
def check_grid(table: Table, magnitudes: int) -> Grid:
    def output(first: int, second: int) -> int:
        entry = first % magnitudes * magnitudes + second % magnitudes
        return table[entry] | ((first ^ second) & magnitudes)

    labels = range(2 * magnitudes)
    return [[output(first, second) for second in labels] for first in labels]


def look_up(grid: Grid, first: list[int], second: list[int]) -> list[int]:
    return [grid[a][b] for a, b in zip(first, second, strict=True)]


def align(table: Table, word: Word) -> Word:
    """Move a word to another alphabet, keeping its signs."""
    if word is None:
        return None
    signed = [*table, *(magnitude + len(table) for magnitude in table)]
    return [signed[label] for label in word]


def check_node(
    grid: Grid, strongest: int, z: int, inputs: Sequence[Word], last_lacks: bool = False
) -> list[Word]:
    """Give each edge the combination of all the others, by a forward and a backward chain.

    Both chains start from the label `strongest`. An empty input empties every other output.

    With `last_lacks`, check 0 has no last edge. The other edges' replies in lane 0 leave that input
    out, and its own reply there has magnitude 0.
    """

    def extend(chain: Word, word: Word) -> Word:
        return None if chain is None or word is None else look_up(grid, chain, word)

    prefixes: list[Word] = [[strongest] * z]
    for word in inputs[:-1]:
        prefixes.append(extend(prefixes[-1], word))
    outputs = []
    suffix: Word = [strongest] * z
    for prefix, word in zip(reversed(prefixes), reversed(inputs), strict=True):
        outputs.append(extend(prefix, suffix))
        suffix = extend(suffix, word)
        if last_lacks and len(outputs) == 1:
            magnitudes = len(grid) // 2
            outputs[0] = outputs[0] and [outputs[0][0] & magnitudes, *outputs[0][1:]]
            suffix = suffix and [strongest, *suffix[1:]]
    return outputs[::-1]

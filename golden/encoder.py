"""A systematic encoder for any code: it solves H x = 0 for the parity bits.

The core layers go through Gaussian elimination, with a Python integer for each row. Every later
layer then gives its leaf directly.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

from ibldpc.codes.qc import Circulant, Code


class _Equation(NamedTuple):
    """A check of the core after elimination.

    Attributes:
        unknowns: Bit i stands for the i-th parity bit. The highest one is the pivot. It is 0 for a
            check that follows from earlier ones.
        known: Positions of the information bits in the check as H has it.
        added: The earlier equations that elimination added to it.
    """

    unknowns: int
    known: list[int]
    added: list[int]


class _Echelon(NamedTuple):
    """The core's checks, and for each parity bit its position and the equation that gives it."""

    equations: list[_Equation]
    pivots: list[tuple[int, int]]


def encode(code: Code, information: Sequence[int]) -> list[int]:
    """Return the transmitted bits, given the bits that stand at `code.information`."""
    word, z = codeword(code, information), code.z
    return [bit for column in code.sent_columns for bit in word[column * z : (column + 1) * z]]


def codeword(code: Code, information: Sequence[int]) -> list[int]:
    """Return all n bits, the punctured ones included."""
    if code.information is None:
        raise ValueError(f"{code.name} does not say where its information bits stand")
    word = [0] * code.n
    for position, bit in zip(code.information, information, strict=True):
        word[position] = int(bit)
    core = code.rows[: code.core_layers]
    _solve_core(_eliminate(core, code.z, code.core_columns, code.information), word)
    for layer in code.rows[code.core_layers :]:
        for check in _checks(layer, code.z):
            # The leaves follow the core's columns, and this one is still 0.
            word[max(check)] = sum(word[position] for position in check) & 1
    return word


def _checks(layer: Sequence[Circulant], z: int) -> Iterator[list[int]]:
    """Yield the positions of the bits in each check of a layer."""
    for row in range(z):
        yield [column * z + (row + shift) % z for column, shift in layer]


@lru_cache(maxsize=8)
def _eliminate(
    layers: tuple[tuple[Circulant, ...], ...], z: int, columns: int, information: tuple[int, ...]
) -> _Echelon:
    """Bring the parity part of the core to echelon form."""
    parity = sorted(set(range(columns * z)).difference(information))
    index = {position: i for i, position in enumerate(parity)}
    equations: list[_Equation] = []
    owners: dict[int, int] = {}
    for check in (check for layer in layers for check in _checks(layer, z)):
        unknowns = reduce(xor, (1 << index[p] for p in check if p in index), 0)
        added = []
        # Taking the highest bit as the pivot leaves a staircase as sparse as it is.
        while (owner := owners.get(unknowns.bit_length() - 1)) is not None:
            unknowns ^= equations[owner].unknowns
            added.append(owner)
        if unknowns:
            owners[unknowns.bit_length() - 1] = len(equations)
        equations.append(_Equation(unknowns, [p for p in check if p not in index], added))
    if len(owners) < len(parity):
        raise ValueError("the information bits leave some parity bits undecided")
    return _Echelon(equations, [(position, owners[i]) for i, position in enumerate(parity)])


def _solve_core(echelon: _Echelon, word: list[int]) -> None:
    """Fill in the core's parity bits, from the lowest to the highest."""
    sums: list[int] = []
    for unknowns, known, added in echelon.equations:
        sums.append((sum(word[p] for p in known) + sum(sums[earlier] for earlier in added)) & 1)
        if sums[-1] and not unknowns:
            raise ValueError("no codeword has these information bits")
    solved = 0
    for i, (position, owner) in enumerate(echelon.pivots):
        lower_bits = echelon.equations[owner].unknowns & solved
        word[position] = (sums[owner] + lower_bits.bit_count()) & 1
        solved |= word[position] << i

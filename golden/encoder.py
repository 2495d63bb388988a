"""A systematic encoder for any code: it solves H x = 0 for the parity bits.

The core layers go through Gaussian elimination, with a Python integer for each row. Every later
layer then gives its leaf directly.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

from ibldpc.codes.qc import Code


class _Equation(NamedTuple):
    """A check of the core after elimination.

    Attributes:
        pattern, start: Bit i of the pattern stands for parity bit start + i. The highest one is the
            pivot. The pattern is 0 for a check that follows from earlier ones.
        known: Positions of the information bits in the check as H has it.
        added: The earlier equations that elimination added to it.
    """

    pattern: int
    start: int
    known: list[int]
    added: list[int]

    @property
    def unknowns(self) -> int:
        return self.pattern << self.start


class _Echelon(NamedTuple):
    """The core's checks, and for each parity bit its position and the equation that gives it."""

    equations: list[_Equation]
    pivots: list[tuple[int, int]]


def encode(code: Code, information: Sequence[int]) -> list[int]:
    """Return the frame as it is sent, given the bits that stand at `code.information`."""
    word = codeword(code, information)
    sent = sorted(_bits(code, code.sent_columns))[code.shortened :]
    return [word[position] for position in sent] + [0] * code.padding


def codeword(code: Code, information: Sequence[int]) -> list[int]:
    """Return all n bits, the punctured and shortened ones included."""
    if code.information is None:
        raise ValueError(f"{code.name} does not say where its information bits stand")
    word = [0] * code.n
    for position, bit in zip(code.information, information, strict=True):
        word[position] = int(bit)
    core = replace(code, rows=code.rows[: code.core_layers], columns=code.core_columns, family=())
    _solve_core(_eliminate(core), word)
    for layer in range(code.core_layers, code.layers):
        for row in range(code.z):
            check = _check(code, layer, row)
            # The leaves follow the core's columns, and this one is still 0.
            word[max(check)] = sum(word[position] for position in check) & 1
    return word


def _bits(code: Code, columns: Sequence[int]) -> list[int]:
    return [code.position(column, lane) for column in columns for lane in range(code.z)]


def _check(code: Code, layer: int, row: int) -> list[int]:
    """Return the positions of the bits in one check of a layer."""
    return [
        code.position(column, (row + shift) % code.z)
        for column, shift in code.rows[layer]
        if row or (layer, column) not in code.lacking
    ]


@lru_cache(maxsize=8)
def _eliminate(core: Code) -> _Echelon:
    """Bring the parity part of the core to echelon form. The shortened bits stay 0."""
    checks = [_check(core, layer, row) for layer in range(core.layers) for row in range(core.z)]
    checks += [_bits(core, columns) for columns in core.even_columns]
    parity = sorted(set(range(core.shortened, core.n)).difference(core.information or ()))
    index = {position: i for i, position in enumerate(parity)}
    equations: list[_Equation] = []
    owners: dict[int, int] = {}
    for check in checks:
        unknowns = reduce(xor, (1 << index[p] for p in check if p in index), 0)
        added = []
        # Taking the highest bit as the pivot leaves a staircase as sparse as it is.
        while (owner := owners.get(unknowns.bit_length() - 1)) is not None:
            unknowns ^= equations[owner].unknowns
            added.append(owner)
        if unknowns:
            owners[unknowns.bit_length() - 1] = len(equations)
        start = max((unknowns & -unknowns).bit_length() - 1, 0)
        known = [p for p in check if p not in index]
        equations.append(_Equation(unknowns >> start, start, known, added))
    if len(owners) < len(parity):
        raise ValueError("the information bits leave some parity bits undecided")
    return _Echelon(equations, [(position, owners[i]) for i, position in enumerate(parity)])


def _solve_core(echelon: _Echelon, word: list[int]) -> None:
    """Fill in the core's parity bits, from the lowest to the highest."""
    sums: list[int] = []
    for pattern, _, known, added in echelon.equations:
        sums.append((sum(word[p] for p in known) + sum(sums[earlier] for earlier in added)) & 1)
        if sums[-1] and not pattern:
            raise ValueError("no codeword has these information bits")
    solved = 0
    for i, (position, owner) in enumerate(echelon.pivots):
        lower_bits = echelon.equations[owner].unknowns & solved
        word[position] = (sums[owner] + lower_bits.bit_count()) & 1
        solved |= word[position] << i

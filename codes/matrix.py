"""A parity-check matrix bit by bit: the positions of its ones."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.qc import MAX_BITS, MAX_DEGREE, MAX_EDGES, MAX_LIFTING_SIZE, Circulant, Code

Indices = NDArray[np.int64]
Rows = tuple[tuple[Circulant, ...], ...]


class Ones(NamedTuple):
    """An m x n binary matrix with a one at each (checks[i], bits[i])."""

    m: int
    n: int
    checks: Indices
    bits: Indices

    def transposed(self) -> "Ones":
        return Ones(self.n, self.m, self.bits, self.checks)

    def where(self, keep: NDArray[np.bool_]) -> "Ones":
        return Ones(self.m, self.n, self.checks[keep], self.bits[keep])

    def row_degrees(self) -> Indices:
        return np.bincount(self.checks, minlength=self.m)

    def places(self) -> Indices:
        """Return the positions of the ones, counted row by row, ascending."""
        return np.sort(self.checks * self.n + self.bits)

    def row_lists(self) -> list[list[int]]:
        """Return the bits of each check, ascending."""
        bits = (self.places() % self.n).tolist()
        ends = self.row_degrees().cumsum().tolist()
        return [bits[start:end] for start, end in pairwise([0, *ends])]


class Base(NamedTuple):
    """A base matrix, with what its file says of the lifting size and the punctured columns."""

    columns: int
    rows: Rows
    z: int | None = None
    punctured: tuple[int, ...] = ()


def column_positions(code: Code) -> Indices:
    """Return `Code.position` of every bit, as block columns x Z."""
    firsts = np.array([code.position(column, 0) for column in range(code.columns)])[:, None]
    seconds = np.array([code.position(column, 1) for column in range(code.columns)])[:, None]
    return np.asarray(firsts + (seconds - firsts) * np.arange(code.z))


def ones_of(code: Code) -> Ones:
    """Return H as its users number it. The ones are listed circulant by circulant."""
    blocks = [(layer, *block) for layer, row in enumerate(code.rows) for block in row]
    layers, columns, shifts = np.array(blocks, dtype=np.int64).reshape(-1, 3).T[:, :, None]
    lanes = np.arange(code.z)
    checks = lanes * code.layers + layers if code.interleaved else layers * code.z + lanes
    bits = column_positions(code)[columns, (lanes + shifts) % code.z]
    is_there = np.ones(checks.shape, dtype=np.bool_)
    is_there[:, 0] = [block[:2] not in code.lacking for block in blocks]
    return Ones(code.m, code.n, checks[is_there], bits[is_there])


def non_binary(evidence: str) -> InputError:
    return InputError(f"it is a non-binary matrix ({evidence}); ibldpc decodes binary codes only")


def check_size(m: int, n: int, edges: int = 0) -> None:
    """Refuse a matrix that is past the limits, before anything of its size is made."""
    if min(m, n) < 1:
        raise InputError(f"a matrix of {m} x {n} is empty")
    if max(m, n) > MAX_BITS:
        raise InputError(f"a matrix of {m} x {n} is past the limit of {MAX_BITS} rows or columns")
    if edges > MAX_EDGES:
        raise InputError(f"a matrix with {edges} ones is past the limit of {MAX_EDGES}")


def check_ones(ones: Ones) -> None:
    """Refuse ones that lie outside their matrix, repeat, or crowd a row or column."""
    check_size(ones.m, ones.n, len(ones.bits))
    if not len(ones.bits):
        raise InputError("the matrix is all zeros")
    for side, kind in ((ones, "row"), (ones.transposed(), "column")):
        if len(outside := side.checks[(side.checks < 0) | (side.checks >= side.m)]):
            raise InputError(f"it names {kind} {outside[0] + 1}, outside 1 to {side.m}")
        if (degree := side.row_degrees().max()) > MAX_DEGREE:
            raise InputError(f"a {kind} has {degree} ones, past the degree limit of {MAX_DEGREE}")
    places = ones.places()
    if len(repeated := places[1:][np.diff(places) == 0]):
        row, column = divmod(int(repeated[0]), ones.n)
        raise InputError(f"it lists the one in row {row + 1}, column {column + 1} twice")


def circulants_of(ones: Ones, z: int) -> Rows | None:
    """Return the matrix as layers of Z x Z circulants, if it is made of them."""
    if ones.m % z or ones.n % z or len(ones.bits) % z:
        return None
    degrees = ones.row_degrees().reshape(-1, z)
    if (degrees != degrees[:, :1]).any():
        return None
    # Turn each one back along its diagonal, to the first row of its layer.
    lanes = ones.checks % z
    bits = ones.bits - ones.bits % z + (ones.bits - lanes) % z
    turned = Ones(ones.m // z, ones.n, ones.checks // z, bits)
    first_rows = turned.where(lanes == 0)
    if not np.array_equal(turned.places(), first_rows.places().repeat(z)):
        return None
    return tuple(tuple(Circulant(*divmod(bit, z)) for bit in row) for row in first_rows.row_lists())


def largest_circulants(ones: Ones) -> tuple[int, Rows]:
    """Return the largest circulant size that fits, which may be 1, and the layers at that size."""
    common = math.gcd(ones.m, ones.n, len(ones.bits))
    first, second = (ones.bits[ones.checks == row] for row in (0, 1))
    # The second row must be the first, turned by one: a quick test that most sizes fail.
    sizes = (
        z
        for z in range(min(common, MAX_LIFTING_SIZE), 0, -1)
        if z == 1 or (common % z == 0 and set(first - first % z + (first + 1) % z) == set(second))
    )
    return next((z, rows) for z in sizes if (rows := circulants_of(ones, z)) is not None)

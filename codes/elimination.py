"""Solving sparse binary equations, after Richardson and Urbanke (IEEE Trans. IT 47(2), 2001).

A check with one unknown bit gives that bit: it is *peeled*. When none is left, some bits are put
off into the *gap* and treated as known. The *spare* checks, which peeled nothing, then make a
small dense system for the gap. Dense vectors are Python integers, one bit a coordinate.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from heapq import heapify, heappop, heappush
from operator import xor

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.matrix import Ones

MAX_GAP = 12288
_MAX_MASK_BITS = 1 << 32
# Putting off whole block columns lets Z checks peel at a time, at the price of a larger gap.
_WHOLE_COLUMN_GAP = 1024


class Span:
    """The span of the vectors added so far."""

    def __init__(self) -> None:
        self._by_top_bit: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._by_top_bit)

    def remainder(self, vector: int) -> int:
        basis = self._by_top_bit
        while (member := basis.get(vector.bit_length())) is not None:
            vector ^= member
        return vector

    def add(self, vector: int, tag_bits: int = 0) -> bool:
        """Add a vector if it is independent, not counting its lowest `tag_bits` bits."""
        vector = self.remainder(vector)
        if independent := vector.bit_length() > tag_bits:
            self._by_top_bit[vector.bit_length()] = vector
        return independent

    def reduced(self) -> dict[int, int]:
        """Return a basis by top bit, in which no vector holds another's top bit."""
        basis: dict[int, int] = {}
        tops = 0
        for length, vector in sorted(self._by_top_bit.items()):
            basis[length - 1] = _cleared(vector, basis, tops)
            tops |= 1 << (length - 1)
        return basis

    def without(self, vectors: Iterable[int]) -> list[int]:
        """Map vectors linearly, so that exactly those within the span become 0."""
        basis = self.reduced()
        tops = sum(1 << top for top in basis)
        return [_cleared(vector, basis, tops) for vector in vectors]


def _cleared(vector: int, basis: dict[int, int], tops: int) -> int:
    while shared := vector & tops:
        vector ^= basis[shared.bit_length() - 1]
    return vector


def _sum(vectors: Sequence[int], places: Iterable[int]) -> int:
    return reduce(xor, map(vectors.__getitem__, places), 0)


class Triangle:
    """An order in which the checks give the unknown bits.

    Attributes:
        peeled: Each check and the bit that it gives, in order.
        unknowns: The unknown bits of each check.
        span: The gap's columns in the spare checks, each tagged with its place in the gap.
        dependencies: The sets of gap bits whose columns sum to zero, as tags.
    """

    def __init__(self, ones: Ones, unknown: NDArray[np.bool_], z: int) -> None:
        part = ones.where(unknown[ones.bits])
        self.unknowns = part.row_lists()
        self._checks_of = checks_of = part.transposed().row_lists()
        self.peeled, self.gap = peel(self.unknowns, checks_of, unknown.tolist(), z)
        self.spare = sorted(set(range(ones.m)).difference(check for check, _ in self.peeled))
        if len(self.gap) > MAX_GAP or len(self.spare) * ones.m > _MAX_MASK_BITS:
            raise InputError(
                f"the matrix is too dense for its size: encoding leaves {len(self.gap)} bits in "
                f"{len(self.spare)} dense equations, and the limit is {MAX_GAP} bits and "
                f"{_MAX_MASK_BITS // ones.m} equations"
            )

        reach = self.reach([1 << place for place in range(len(self.spare))])
        self.span = Span()
        self.dependencies = []
        for place, bit in enumerate(self.gap):
            column = self.span.remainder(_sum(reach, checks_of[bit]) << len(self.gap) | 1 << place)
            if not self.span.add(column, len(self.gap)):
                self.dependencies.append(column)

    def reach(self, spare_vectors: Sequence[int]) -> list[int]:
        """Sum, for each check, the vectors of the spare checks that a change in it spreads to."""
        reach = [0] * len(self.unknowns)
        for check, vector in zip(self.spare, spare_vectors, strict=True):
            reach[check] = vector
        for check, bit in reversed(self.peeled):
            reach[check] = _sum(reach, self._checks_of[bit])
        return reach


def peel(
    unknowns: list[list[int]], checks_of: list[list[int]], is_open: list[bool], z: int
) -> tuple[list[tuple[int, int]], list[int]]:
    """Return each peeled check with its bit, in order, and the gap."""
    counts = [len(bits) for bits in unknowns]
    # Among equals, the check that has waited longest goes first, which keeps chains short.
    queue = [(count, 0, check) for check, count in enumerate(counts) if count]
    heapify(queue)
    peeled: list[tuple[int, int]] = []
    gap: list[int] = []

    def close(bit: int) -> None:
        is_open[bit] = False
        for check in checks_of[bit]:
            counts[check] -= 1
            if counts[check]:
                heappush(queue, (counts[check], len(peeled) + len(gap), check))

    while queue:
        count, _, check = heappop(queue)
        if count != counts[check]:
            continue
        bit = max((b for b in unknowns[check] if is_open[b]), key=lambda b: len(checks_of[b]))
        if count == 1:
            peeled.append((check, bit))
            close(bit)
            continue
        first = bit - bit % z
        for other in range(first, first + z) if len(gap) + z <= _WHOLE_COLUMN_GAP else [bit]:
            if is_open[other]:
                gap.append(other)
                close(other)
    return peeled, gap + [bit for bit, still_open in enumerate(is_open) if still_open]


def first_information_set(ones: Ones, z: int) -> NDArray[np.bool_]:
    """Mark each bit that the bits before it do not determine: the earliest information set."""
    split = max(ones.n - ones.m, 0)
    information = np.arange(ones.n) < split
    triangle = Triangle(ones, ~information, z)
    if len(triangle.spare) > len(triangle.span):
        information[_earlier_parity_bits(triangle, ones.transposed().row_lists()[:split])] = False
    if triangle.dependencies:
        # Each dependency is a codeword that is zero before the split, and frees one later bit.
        codewords = [0] * ones.n
        tags = unpack_integers(triangle.dependencies, len(triangle.gap))
        for bit, row in zip(triangle.gap, np.packbits(tags.T, axis=1), strict=True):
            codewords[bit] = int.from_bytes(row.tobytes())
        for check, bit in triangle.peeled:
            codewords[bit] = _sum(codewords, triangle.unknowns[check])
        free = Span()
        for bit in range(split, ones.n):
            information[bit] = free.add(codewords[bit])
            if len(free) == len(triangle.dependencies):
                break
    return information


def _earlier_parity_bits(triangle: Triangle, checks_of: list[list[int]]) -> list[int]:
    """Return the last known bits whose columns add to the span of the unknown ones."""
    width = len(triangle.gap)
    missing = len(triangle.spare) - len(triangle.span)
    units = (1 << (width + place) for place in range(len(triangle.spare)))
    vectors = [vector >> width for vector in triangle.span.without(units)]
    reach, span, found, wasted = triangle.reach(vectors), Span(), [], 0
    for bit in reversed(range(len(checks_of))):
        if column := _sum(reach, checks_of[bit]):
            if span.add(column):
                found.append(bit)
            else:
                wasted += len(span)
        if len(found) == missing:
            break
        if wasted > 16 * len(reach):
            # Take the span out of every vector, so that a column within it is 0 at no cost.
            vectors = span.without(vectors)
            reach, span, wasted = triangle.reach(vectors), Span(), 0
    return found


def unpack_integers(vectors: Sequence[int], width: int) -> NDArray[np.uint8]:
    """Return the lowest `width` bits of each integer as a row, least significant first."""
    size, mask = -(-width // 8), (1 << width) - 1
    content = b"".join((vector & mask).to_bytes(size, "little") for vector in vectors)
    rows = np.frombuffer(content, dtype=np.uint8).reshape(len(vectors), size)
    return np.unpackbits(rows, axis=1, count=width, bitorder="little")

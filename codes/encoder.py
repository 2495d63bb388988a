"""A systematic encoder for any binary code. It works on 64 frames a word."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.elimination import Triangle, first_information_set, unpack_integers
from ibldpc.codes.matrix import Indices, Ones, column_positions, ones_of
from ibldpc.codes.qc import Code

Words = NDArray[np.uint64]

# Rows gathered at once; more would leave the cache.
_GATHER = 8192


class _Step(NamedTuple):
    """Set each target row to the sum of one column of `sources`, or else to a running sum."""

    targets: Indices
    sources: Indices | None


class _Sum(NamedTuple):
    """One row's sum. It needs only sums of lower depth, and the row that it `follows`.

    Rows that follow each other, as in a staircase, are a *chain*. They share one depth, and a
    running sum adds each to the next.
    """

    depth: int
    target: int
    sources: Sequence[int]
    follows: int | None = None


class Encoder:
    """Turns k information bits into a codeword of n bits, punctured and shortened ones too.

    Attributes:
        information_bits: Where the information bits stand in the codeword, ascending.
    """

    def __init__(self, code: Code) -> None:
        ones = _equations(code)
        if code.information is None:
            is_information = first_information_set(ones, code.z)
        else:
            is_information = np.isin(np.arange(code.n), code.information)
        self.information_bits: Indices = np.flatnonzero(is_information)
        self.information_bits.flags.writeable = False
        self.n = code.n
        self.k = len(self.information_bits)
        self.rank = self.n - self.k - code.shortened - len(code.even_columns)

        triangle = Triangle(ones, ~is_information, code.z)
        not_information = InputError(
            f"the information bits of {code.name} are not an information set of its matrix"
        )
        if triangle.dependencies or (code.information and len(code.information) != self.k):
            raise not_information
        self._plan(triangle, ones.row_lists())
        if len(triangle.spare) > len(triangle.gap):
            # The checks that go unused must follow from the others. Each of 256 random frames
            # shows one that does not with probability 1/2.
            rng = np.random.default_rng(0)
            words = self.encode_packed(rng.integers(1 << 64, size=(self.k, 4), dtype=np.uint64))
            syndromes = np.zeros((ones.m, 4), dtype=np.uint64)
            np.bitwise_xor.at(syndromes, ones.checks, words[ones.bits])
            if syndromes.any():
                raise not_information

    def encode(self, information: ArrayLike) -> NDArray[np.uint8]:
        """Encode frames x k bits as frames x n."""
        bits = np.asarray(information)
        if bits.ndim != 2 or bits.shape[1] != self.k:
            raise InputError(f"the encoder takes frames x {self.k} bits, not shape {bits.shape}")
        return unpack_frames(self.encode_packed(pack_frames(as_bits(bits))), len(bits))

    def encode_packed(self, information: Words) -> Words:
        """Encode k x W words as n x W; each bit position of a word is one frame."""
        rows = np.empty((self._height, information.shape[1]), dtype=np.uint64)
        rows[self.information_bits] = information
        rows[self.n :] = rows[self._gap] = 0
        if len(self._gap):
            _run(self._trial, rows)
            rows[self._gap] = _multiply(self._inverse, rows[self.n + 1 :])
        _run(self._final, rows)
        return rows[: self.n]

    def _plan(self, triangle: Triangle, bits_of: list[list[int]]) -> None:
        """Plan a trial with a gap of zeros, whose failing checks give the true gap.

        Row n of the work space stays zero, to pad with. The checks' sums follow it.
        """
        depths = [0] * self.n
        sums: list[_Sum] = []
        for check, bit in triangle.peeled:
            unknowns, sources = triangle.unknowns[check], bits_of[check].copy()
            sources.remove(bit)
            if len(unknowns) == 2 and sums and (before := sums[-1].target) in unknowns:
                sources.remove(before)
                sums.append(_Sum(depths[before], bit, sources, before))
            else:
                sums.append(_Sum(1 + max(map(depths.__getitem__, unknowns)), bit, sources))
            depths[bit] = sums[-1].depth
        self._final = _steps(sums, self.n)

        width = len(triangle.gap)
        basis = triangle.span.reduced()
        last = max(depths) + 1
        trial = [
            _Sum(last, self.n + 1 + place, bits_of[triangle.spare[top - width]])
            for place, top in enumerate(basis)
        ]
        needed = {bit for check in trial for bit in check.sources}
        for entry in reversed(sums):
            if entry.target in needed:
                needed.update(entry.sources, () if entry.follows is None else [entry.follows])
                trial.append(entry)
        self._trial = _steps(reversed(trial), self.n)
        self._gap = np.array(triangle.gap, dtype=np.int64)
        inverse = unpack_integers(list(basis.values()), width)
        self._inverse = np.packbits(inverse, axis=0, bitorder="little")
        self._height = self.n + 1 + 8 * len(self._inverse)


@lru_cache(maxsize=32)
def encoder_for(code: Code) -> Encoder:
    return Encoder(code)


def _equations(code: Code) -> Ones:
    """Return H, with a further check for each set of even columns and each shortened bit."""
    ones, positions = ones_of(code), column_positions(code)
    further = [positions[list(columns)].ravel() for columns in code.even_columns]
    further += list(np.arange(code.shortened)[:, None])
    checks = (np.full(len(bits), ones.m + place) for place, bits in enumerate(further))
    return Ones(
        ones.m + len(further),
        ones.n,
        np.concatenate([ones.checks, *checks]),
        np.concatenate([ones.bits, *further]),
    )


def as_bits(values: ArrayLike) -> NDArray[np.uint8]:
    """Return an array of zeros and ones, refusing any other value."""
    bits = np.asarray(values)
    if ((bits != 0) & (bits != 1)).any():
        raise InputError("bits must be 0 or 1")
    return bits.astype(np.uint8, copy=False)


def pack_frames(bits: NDArray[np.uint8]) -> Words:
    """Turn frames x bits into bits x words; frame f is bit f % 64 of word f // 64."""
    packed = np.zeros((bits.shape[1], -(-len(bits) // 64) * 8), dtype=np.uint8)
    packed[:, : -(-len(bits) // 8)] = np.packbits(bits.T, axis=1, bitorder="little")
    return packed.view(np.uint64)


def unpack_frames(words: Words, frames: int) -> NDArray[np.uint8]:
    """Undo `pack_frames`."""
    octets = np.ascontiguousarray(words.view(np.uint8).T)
    return np.unpackbits(octets, axis=0, count=frames, bitorder="little")


def _steps(sums: Iterable[_Sum], zero_row: int) -> list[_Step]:
    """Group sums of one depth and similar length, so that NumPy does many in a call."""
    groups = defaultdict(list)
    chains: list[tuple[int, list[int]]] = []
    for entry in sums:
        groups[entry.depth, len(entry.sources) // 4].append(entry)
        if entry.follows is not None:
            if not chains or chains[-1][1][-1] != entry.follows:
                chains.append((entry.depth, [entry.follows]))
            chains[-1][1].append(entry.target)
    steps = []
    for (depth, _), group in groups.items():
        width = max(1, *(len(entry.sources) for entry in group))
        targets = np.array([entry.target for entry in group])
        sources = np.array([[*e.sources, *[zero_row] * (width - len(e.sources))] for e in group])
        size = max(1, _GATHER // width)
        for start in range(0, len(group), size):
            part = slice(start, start + size)
            steps.append((depth, _Step(targets[part], sources[part].T.copy())))
    steps += [(depth, _Step(np.array(chain), None)) for depth, chain in chains]
    return [step for _, step in sorted(steps, key=itemgetter(0))]


def _run(steps: list[_Step], rows: Words) -> None:
    for targets, sources in steps:
        if sources is None:
            rows[targets] = np.bitwise_xor.accumulate(rows.take(targets, axis=0), axis=0)
        else:
            rows[targets] = np.bitwise_xor.reduce(rows.take(sources, axis=0), axis=0)


def _multiply(matrix: NDArray[np.uint8], rows: Words) -> Words:
    """Multiply by a dense matrix (input octets x outputs), looking up sums of 8 rows at a time."""
    octets, outputs = matrix.shape
    words = rows.shape[1]
    product = np.zeros((outputs, words), dtype=np.uint64)
    size = max(1, _GATHER // max(outputs, 256))
    for start in range(0, octets, size):
        part = matrix[start : start + size].astype(np.int64)
        count = len(part)
        inputs = rows[8 * start : 8 * (start + count)].reshape(count, 8, words)
        table = np.zeros((256, count, words), dtype=np.uint64)
        for bit in range(8):
            np.bitwise_xor(table[: 1 << bit], inputs[:, bit], out=table[1 << bit : 2 << bit])
        places = part * count + np.arange(count)[:, None]
        found = table.reshape(256 * count, words).take(places, axis=0)
        product ^= np.bitwise_xor.reduce(found, axis=0)
    return product

"""Counts that describe a code's graph."""

import numpy as np

from ibldpc.codes.matrix import Ones, ones_of
from ibldpc.codes.qc import Code

_PATHS_AT_ONCE = 1 << 22


def degree_counts(ones: Ones) -> dict[int, int]:
    """Return how many rows have each degree."""
    degrees, counts = np.unique(ones.row_degrees(), return_counts=True)
    return dict(zip(degrees.tolist(), counts.tolist(), strict=True))


def four_cycles(code: Code) -> int:
    """Count the cycles of length 4: each is two checks and two bits that they share."""
    from scipy.sparse import csr_array

    ones = ones_of(code)
    matrix = csr_array((np.ones_like(ones.bits), (ones.checks, ones.bits)), (ones.m, ones.n))
    transposed = matrix.T.tocsr()
    # Where a layer's checks are together and look alike, its first stands for Z of them.
    alike = 1 if code.lacking or code.interleaved else code.z
    first = matrix[::alike]
    degrees = ones.row_degrees()[::alike]
    paths = int(degrees.max()) * int(ones.transposed().row_degrees().max())
    step = max(1, _PATHS_AT_ONCE // paths)
    pairs = -int((degrees * (degrees - 1)).sum())
    for start in range(0, len(degrees), step):
        shared = (first[start : start + step] @ transposed).data
        pairs += int((shared * (shared - 1)).sum())
    return pairs * alike // 4

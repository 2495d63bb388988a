"""A parity-check matrix bit by bit: the positions of its ones."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.codes.qc import Code

Indices = NDArray[np.int64]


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

    def row_lists(self) -> list[list[int]]:
        """Return the bits of each check, ascending."""
        bits = self.bits[np.argsort(self.checks * self.n + self.bits)].tolist()
        ends = np.bincount(self.checks, minlength=self.m).cumsum().tolist()
        return [bits[start:end] for start, end in pairwise([0, *ends])]


def ones_of(code: Code) -> Ones:
    blocks = [(layer, *block) for layer, row in enumerate(code.rows) for block in row]
    layers, columns, shifts = np.array(blocks, dtype=np.int64).reshape(-1, 3).T[:, :, None]
    lanes = np.arange(code.z)
    checks = layers * code.z + lanes
    bits = columns * code.z + (lanes + shifts) % code.z
    return Ones(code.m, code.n, checks.ravel(), bits.ravel())

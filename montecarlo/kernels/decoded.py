"""What every compiled decoder returns."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Decoded(NamedTuple):
    """The results of several blocks, one row each. A failed block has its bits too.

    Attributes:
        bits: frames x k, in the order of the code's information bits.
    """

    bits: NDArray[np.uint8]
    iterations: NDArray[np.int32]
    converged: NDArray[np.bool_]


class Detailed(Decoded):
    """It unpacks as `Decoded` does, and has the optional outputs that were asked for.

    Attributes:
        soft: frames x k. A value is negative exactly where its bit is 1.
        corrected: For each block, the information bits that were received with the other sign.
    """

    soft: NDArray[np.int8] | None = None
    corrected: NDArray[np.int32] | None = None

    @classmethod
    def of_soft(
        cls, soft: NDArray[np.int8], iterations: NDArray[np.int32], converged: NDArray[np.bool_]
    ) -> Self:
        detailed = cls((soft < 0).astype(np.uint8), iterations, converged)
        detailed.soft = soft
        return detailed

"""The decoders that ours are measured against: belief propagation and two kinds of min-sum.

All stop as the designed decoders do, on the core checks. A check on an undecided bit fails.
"""

import ctypes
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import in_columns
from ibldpc.codes.qc import Code
from ibldpc.montecarlo.kernels.decoded import Decoded
from ibldpc.montecarlo.kernels.native import int32s, library, pointer

MAX_ITERATIONS = 10_000
# The exponential of this, times any message, is finite.
_LARGEST_LLR = 580.0


class MinSum(NamedTuple):
    """The arithmetic of a min-sum decoder, in whole steps.

    Attributes:
        step: The LLR that one step stands for.
        factor: Scales a check's minimum, in 32nds, before `offset` is taken from it.
    """

    step: float
    largest_channel: int
    largest_message: int
    largest_posterior: int
    offset: int = 0
    factor: int = 32


class _Kind(NamedTuple):
    layered: bool
    iterations: int
    min_sum: MinSum | None = None


# benchmarks/tune_references.py finds the steps, the offset and the factor.
_KINDS = {
    "bp": _Kind(layered=False, iterations=100),
    "layered-bp": _Kind(layered=True, iterations=50),
    "oms": _Kind(False, 100, MinSum(0.65, 7, 7, 31, offset=1)),
    "nmsa": _Kind(True, 100, MinSum(0.25, 1023, 31, 1023, factor=21)),
}
KINDS = tuple(_KINDS)


class _Reference(ctypes.Structure):
    """`Reference` of csrc/reference.h."""

    _fields_ = (
        ("sizes", ctypes.c_int32 * 8),
        ("arithmetic", ctypes.c_int32 * 4),
        ("arrays", ctypes.c_void_p * 3),
    )


class ReferenceDecoder:
    """A reference decoder of one of the `KINDS`, for one member of a family.

    Attributes:
        iterations: The iteration limit.
        min_sum: The arithmetic of `oms` or `nmsa`; the tuned one unless another is given.
    """

    def __init__(
        self, code: Code, kind: str, iterations: int | None = None, *, min_sum: MinSum | None = None
    ) -> None:
        if kind not in _KINDS:
            raise InputError(f"{kind!r} is no reference decoder; choose from {', '.join(KINDS)}")
        if iterations is not None and not 1 <= iterations <= MAX_ITERATIONS:
            raise InputError(f"{iterations} iterations is outside 1 to {MAX_ITERATIONS}")
        self.code, self.kind = code, kind
        self.iterations = iterations or _KINDS[kind].iterations
        self.min_sum = min_sum or _KINDS[kind].min_sum

        layers = [_checks(code, layer) for layer in range(code.layers)]
        degrees = np.concatenate([(checks >= 0).sum(axis=1) for checks in layers])
        self._row_starts = int32s([0, *np.cumsum(degrees)])
        self._columns = int32s(np.concatenate([checks[checks >= 0] for checks in layers]))
        self._information = int32s(code.information or encoder_for(code).information_bits)
        self._largest_degree = int(degrees.max())

    @property
    def parameters(self) -> dict[str, object]:
        """All that decides the output, beside the code."""
        arithmetic = self.min_sum._asdict() if self.min_sum else {}
        return {"kind": self.kind, "iterations": self.iterations, **arithmetic}

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode true LLRs (frames x sent bits). 0 is an erased bit and +-inf a known one."""
        values = self._channel_values(np.asarray(llrs, dtype=np.float64))
        frames = len(values)
        decoded = Decoded(
            np.empty((frames, len(self._information)), dtype=np.uint8),
            np.empty(frames, dtype=np.int32),
            np.empty(frames, dtype=np.bool_),
        )
        run = library().ib_reference_min_sum if self.min_sum else library().ib_reference_bp
        outputs = pointer(decoded.bits), pointer(decoded.iterations), pointer(decoded.converged)
        if run(ctypes.byref(self._describe()), frames, pointer(values), *outputs):
            raise MemoryError
        return decoded

    def _channel_values(self, llrs: NDArray[np.float64]) -> NDArray[np.float64 | np.int16]:
        """Return what the kernel takes for every bit: likelihood ratios, or whole steps."""
        code = self.code
        if llrs.ndim != 2 or llrs.shape[1] != code.sent_bits:
            raise InputError(
                f"{code.name} with {code.layers} layers takes {code.sent_bits} LLRs a frame, "
                f"but the input has shape {llrs.shape}; check --rate or --layers"
            )
        if np.isnan(llrs).any():
            raise InputError("the LLRs hold NaN; use 0 for a bit that is unknown")
        sent = np.clip(in_columns(code, llrs, _LARGEST_LLR), -_LARGEST_LLR, _LARGEST_LLR)
        shape = (len(llrs), code.columns, code.z)
        values: NDArray[np.float64 | np.int16]
        if self.min_sum:
            sent *= 1 / self.min_sum.step
            largest = self.min_sum.largest_channel
            np.clip(np.rint(sent, out=sent), -largest, largest, out=sent)
            values = np.zeros(shape, dtype=np.int16)
        else:
            np.exp(sent, out=sent)
            values = np.ones(shape)
        values[:, code.sent_columns] = sent
        return values

    def _describe(self) -> _Reference:
        code = self.code
        sizes = (code.n, code.core_columns * code.z, code.m, code.core_layers * code.z)
        sizes_and_schedule = (
            *sizes,
            self._largest_degree,
            len(self._information),
            self.iterations,
            _KINDS[self.kind].layered,
        )
        arrays = (self._row_starts, self._columns, self._information)
        return _Reference(
            sizes_and_schedule,
            self.min_sum[2:] if self.min_sum else (),
            tuple(array.ctypes.data for array in arrays),
        )


def _checks(code: Code, layer: int) -> NDArray[np.int64]:
    """Return the bits of each check of a layer, counted by block columns; -1 for one it lacks."""
    # In descending order a row's leaf comes first, where the C code expects it.
    row = sorted(code.rows[layer], reverse=True)
    columns, shifts = np.array(row, dtype=np.int64).reshape(-1, 2).T
    checks: NDArray[np.int64] = columns * code.z + (np.arange(code.z)[:, None] + shifts) % code.z
    checks[0, [(layer, column) in code.lacking for column, _ in row]] = -1
    return checks

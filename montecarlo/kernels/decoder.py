"""The compiled decoder of a design file. It equals the golden model, bit for bit."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.design.file.channel import Received
from ibldpc.design.file.model import Design, Selection
from ibldpc.montecarlo.kernels.choice import Kernel, choose_kernel
from ibldpc.montecarlo.kernels.decoded import Decoded, Detailed
from ibldpc.montecarlo.kernels.native import int32s, library, structure
from ibldpc.montecarlo.kernels.plan import Layout, plan_sweeps
from ibldpc.montecarlo.kernels.tables import kernel_tables, soft_tables

# The fields are those of csrc/plan.h.
_Sweep = structure(
    "alignments degrees edges decisions slots",
    "alignment_count layers set deciding_layers all_decided",
)
_Plan = structure(
    "sweeps sets start channel_words core_degrees core_edges core_lacks output_columns soft_tables",
    "set_count label_count sent_columns core_layers output_count "
    "datapath bits posterior_bits saturated_from offset strongest is_lean "
    "z pack decision_distance core_columns checked_columns both_ways soft_distance first_check",
)
_Batch = structure(
    "labels memory bits iterations converged empty is_empty spare_edges spare_decisions",
    "frames limit early_stop",
)

_PLANS_KEPT = 16


class CompiledDecoder:
    """Decodes one code of a design. One object serves one thread at a time."""

    def __init__(self, design: Design, selection: Selection, kernel: str = "auto") -> None:
        self.design, self.selection = design, selection
        self.code = design.code(selection)
        self.kernel = choose_kernel(kernel)
        self._engine: Any
        if design.decoder == "flooding":
            from ibldpc.montecarlo.kernels.flooding import FloodingDecoder

            self._engine = FloodingDecoder(design, selection, kernel)
        else:
            self._engine = _LayeredDecoder(design, selection, self.kernel)

    def decode(
        self, received: Received, iterations: int | None = None, early_stop: bool = True
    ) -> Decoded:
        """Decode any number of blocks. `iterations` is the limit; None means the design's."""
        limit = self.design.iteration_limit(iterations)
        decoded: Decoded = self._engine.decode(self._checked(received), limit, early_stop)
        return decoded

    def decode_softly(
        self, received: Received, iterations: int | None = None, early_stop: bool = True
    ) -> Detailed:
        """Do the same with a layered design, and give the soft output too."""
        limit = self.design.iteration_limit(iterations)
        output = self._engine.decode(self._checked(received), limit, early_stop, soft=True)
        return Detailed.of_soft(output.bits.view(np.int8), output.iterations, output.converged)

    def _checked(self, received: Received) -> Received:
        labels, empty = received
        shape = (len(labels), len(self.code.sent_columns), self.code.z)
        if labels.shape != shape or empty.shape != shape[:2] or labels.dtype != np.uint8:
            raise InputError(f"the decoder takes uint8 labels of shape {shape}, not {labels.shape}")
        if labels.max(initial=0) >> self.design.channel_bits:
            raise InputError(f"a channel label is wider than {self.design.channel_bits} bits")
        return received


class _LayeredDecoder:
    def __init__(self, design: Design, selection: Selection, kernel: Kernel) -> None:
        self._design, self._selection = design, selection
        self._graph = graph = design.graphs[selection.graph]
        self._code = code = design.code_as_run(selection)
        self._width = kernel.width
        self._run = getattr(library(), f"ib_decode_{kernel.name}")
        self._label_count = 1 << design.channel_bits
        self._tables = kernel_tables(design)
        self._layout = Layout(code, kernel.width, self._tables.value_bytes)
        self._memory = self._layout.memory()
        self._room = (
            np.zeros(self._layout.slots, dtype=np.bool_),
            np.zeros((code.circulants, 4), dtype=np.int32),
            np.zeros((code.core_columns, 2), dtype=np.int32),
        )
        self._output_columns = int32s(graph.as_run().information_columns)
        z = selection.z
        output = (int32s(graph.information_columns)[:, None] * z + np.arange(z)).ravel()
        self._kept = ~np.isin(output, graph.skipped_bits) if graph.skipped_bits else None
        self._plans: dict[tuple[bytes, int, bool], ctypes.Structure] = {}

    def decode(
        self, received: Received, limit: int, early_stop: bool, soft: bool = False
    ) -> Decoded:
        """With `soft`, the bytes of `bits` are the soft values."""
        labels, empty = received
        fold, z = self._graph.fold, self._code.z
        if fold > 1:
            labels, empty = _transposed(labels, z, fold), empty.repeat(fold, axis=1)
        if len(labels) > 1 and (empty == empty[0]).all():
            plan = self._plan_for(empty[0], limit, soft)
            decoded = self._follow(plan, labels, None, limit, early_stop)
        else:
            # A plan takes as long as hundreds of frames, so unlike frames share the general one.
            plan = self._plan_for(np.zeros(empty.shape[1], dtype=np.bool_), limit, soft)
            order = _alike_together(empty)
            rows = np.ascontiguousarray(empty[order], dtype=np.bool_)
            decoded = self._follow(plan, labels[order], rows, limit, early_stop)
            decoded = Decoded._make(field[np.argsort(order)] for field in decoded)
        if fold > 1:
            decoded = decoded._replace(bits=_transposed(decoded.bits, fold, z))
        if self._kept is None:
            return decoded
        return decoded._replace(bits=np.compress(self._kept, decoded.bits, axis=1))

    def _blank(self, frames: int) -> Decoded:
        return Decoded(
            np.empty((frames, len(self._output_columns) * self._code.z), dtype=np.uint8),
            np.empty(frames, dtype=np.int32),
            np.empty(frames, dtype=np.bool_),
        )

    def _follow(
        self,
        plan: ctypes.Structure,
        labels: NDArray[np.uint8],
        empty: NDArray[np.bool_] | None,
        limit: int,
        early_stop: bool,
    ) -> Decoded:
        """Decode blocks. `empty` holds their empty columns, unless the plan knows them."""
        decoded = self._blank(len(labels))
        arrays = (np.ascontiguousarray(labels), self._memory, *decoded, empty, *self._room)
        batch = _Batch(*arrays, len(labels), limit, bool(early_stop))
        self._run(ctypes.byref(plan), ctypes.byref(batch))
        return decoded

    def _plan_for(self, empty: NDArray[np.bool_], limit: int, soft: bool) -> ctypes.Structure:
        key = (empty.tobytes(), limit, soft)
        if key not in self._plans:
            if len(self._plans) == _PLANS_KEPT:
                self._plans.clear()
            self._plans[key] = self._plan(empty, limit, soft)
        return self._plans[key]

    def _plan(self, empty: NDArray[np.bool_], limit: int, soft: bool) -> ctypes.Structure:
        code, layout, tables = self._code, self._layout, self._tables
        sent = code.sent_columns
        nothing = frozenset([*code.punctured, *np.compress(empty, sent).tolist()])
        schedule = self._design.schedule(self._selection, limit)
        checked = self._design.code_as_checked(self._selection)
        columns, core = checked.core_columns, checked.rows[: checked.core_layers]
        sweeps = [
            _Sweep(*s[:5], len(s.alignments), len(s.degrees), *s[5:], s.decides(columns))
            for s in plan_sweeps(code, schedule, limit, self._width, tables.value_bytes, nothing)
        ]
        lacking = dict(checked.lacking)
        return _Plan(
            sweeps=sweeps,
            sets=tables.sets,
            start=tables.start,
            channel_words=int32s([layout.channel[column] for column in sent]),
            core_degrees=int32s([len(row) for row in core]),
            core_edges=int32s([(c, shift * layout.pack) for row in core for c, shift in row]),
            core_lacks=int32s([layer in lacking for layer in range(len(core))]),
            output_columns=self._output_columns,
            soft_tables=soft_tables(self._design) if soft else None,
            set_count=len(tables.sets),
            label_count=self._label_count,
            sent_columns=len(sent),
            core_layers=len(core),
            output_count=len(self._output_columns),
            datapath=tables.datapath,
            bits=tables.bits,
            posterior_bits=tables.posterior_bits,
            saturated_from=tables.saturated_from,
            offset=tables.offset,
            strongest=tables.strongest,
            is_lean=tables.is_lean,
            z=code.z,
            pack=layout.pack,
            decision_distance=layout.decision_distance,
            core_columns=code.core_columns,
            checked_columns=columns,
            both_ways=schedule.turns.both_ways,
            soft_distance=layout.soft_distance * soft,
            first_check=layout.first_check,
        )


def _alike_together(empty: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return an order of the frames in which those with the same empty columns are neighbours."""
    patterns = [row.tobytes() for row in np.packbits(empty, axis=1)]
    return np.array(sorted(range(len(patterns)), key=patterns.__getitem__), dtype=np.intp)


def _transposed(values: NDArray[np.uint8], rows: int, columns: int) -> NDArray[np.uint8]:
    """Read every `rows` x `columns` values by columns, which folds or unfolds a block column."""
    return values.reshape(-1, rows, columns).swapaxes(1, 2).reshape(values.shape)

"""One call for every decoder: true LLRs in, decisions out."""

import json
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.base.progress import partway
from ibldpc.codes.frames import in_columns
from ibldpc.codes.llrs import INT8_SCALE, Floats, scaled
from ibldpc.codes.qc import Code
from ibldpc.design.file.channel import Received, quantize, to_llr8
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import load_design
from ibldpc.golden.decoder import count_corrections, decode_softly
from ibldpc.golden.words import Step
from ibldpc.montecarlo.kernels.decoded import Detailed

if TYPE_CHECKING:
    from ibldpc.hdl.interface import CoreSpec

EngineName = Literal["fast", "golden", "rtl", "bp", "layered-bp"]

MAX_TRACE_BYTES = 256 << 20
_REFERENCES = ("bp", "layered-bp")
_TRACE_MARK = b'{"format": "ibldpc-trace"'


@dataclass(frozen=True, kw_only=True)
class Engine:
    """A decoder and its settings. The floating references take only the design's code.

    Attributes:
        package: A folder from `generate`, whose Verilog is then the "rtl" engine.
        spec: Of that package. The other models round, combine and count as its core does.
        soft: Whether to give the soft output.
    """

    name: EngineName
    package: Path | None = None
    spec: "CoreSpec | None" = None
    iterations: int | None = None
    early_stop: bool = True
    soft: bool = False
    trace: Path | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.name not in (names := get_args(EngineName)):
            raise InputError(f"there is no engine {self.name!r}; choose from {', '.join(names)}")
        if self.is_reference and not self.early_stop:
            raise InputError(f"engine {self.name} always stops early; leave out --no-early-stop")
        if self.soft and self.is_reference:
            raise InputError(f"engine {self.name} has no soft output; choose fast, golden or rtl")
        if self.soft and self.receiver:
            raise InputError(
                "a receiver has no soft output; give its design file, or a decoder's package"
            )
        if self.trace is not None:
            if self.name != "golden":
                raise InputError("only the golden model gives a trace; add --engine golden")
            check_replaceable(self.trace, _is_trace, "a trace")

    @property
    def is_reference(self) -> bool:
        return self.name in _REFERENCES

    @property
    def step(self) -> float:
        """The LLR of one step of an 8-bit input."""
        return self.spec.llr_scale if self.spec else INT8_SCALE

    @property
    def receiver(self) -> "CoreSpec | None":
        """The package's specification, if this engine is its 5G receiver or a model of that."""
        kind = self.spec and self.spec.kind
        is_exact = kind and kind.decodes and kind.takes_code_blocks and not self.is_reference
        return self.spec if is_exact else None

    @property
    def counts(self) -> bool:
        return bool(self.spec and self.spec.count_corrections)

    def run(self, design: Design, selection: Selection, batches: Iterable[Floats]) -> Detailed:
        """Decode batches of frames x sent bits. Only one is held as floats at a time."""
        if self.soft and design.decoder == "flooding":
            raise InputError("a flooding design has no soft output; design with another --decoder")
        if self.name == "rtl":
            from ibldpc.sim.engine import decode_rtl

            return decode_rtl(
                self.package or design,
                selection,
                chain.from_iterable(batches),
                iterations=design.iteration_limit(self.iterations),
                early_stop=self.early_stop,
                soft=self.soft,
                progress=self.progress,
            )
        code, signs = design.code(selection), list[NDArray[np.int8]]()

        def noted(batch: Floats) -> Floats:
            if self.spec and self.spec.input_format == "hard" and not self.is_reference:
                from ibldpc.sim.blocks import check_hard_input

                check_hard_input(self.spec, selection, batch)
            if self.counts:
                signs.append(in_columns(code, np.sign(batch).astype(np.int8), 0))
            return batch

        decoded = self._run_model(design, selection, map(noted, batches))
        if self.counts:
            decoded.corrected = self._corrections(code, np.concatenate(signs), decoded.bits)
        return decoded

    def _run_model(
        self, design: Design, selection: Selection, batches: Iterable[Floats]
    ) -> Detailed:
        if self.is_reference:
            from ibldpc.montecarlo.kernels.references import ReferenceDecoder

            reference = ReferenceDecoder(design.code(selection), self.name, self.iterations)
            return Detailed(*map(np.concatenate, zip(*map(reference.decode, batches), strict=True)))
        limit = design.iteration_limit(self.iterations)
        if self.step != INT8_SCALE:
            batches = (scaled(to_llr8(b * (INT8_SCALE / self.step)), self.step) for b in batches)
        labelled = (quantize(design, selection, batch) for batch in batches)
        received = Received(*map(np.concatenate, zip(*labelled, strict=True)))
        if self.name == "golden":
            return self._run_golden(design, selection, received)
        from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

        compiled = CompiledDecoder(design, selection)
        if self.soft:
            return compiled.decode_softly(received, limit, self.early_stop)
        return Detailed(*compiled.decode(received, limit, self.early_stop))

    def _corrections(
        self, code: Code, signs: NDArray[np.int8], bits: NDArray[np.uint8]
    ) -> NDArray[np.int32]:
        """`signs` is frames x sent columns x Z."""
        if self.name == "golden":
            pairs = zip(signs, bits, strict=True)
            return np.array(
                [count_corrections(code, s.tolist(), b.tolist()) for s, b in pairs], "i4"
            )
        whole = np.zeros((len(signs), code.columns, code.z), dtype=np.int8)
        whole[:, list(code.sent_columns)] = signs
        received = whole.reshape(len(signs), -1).take(code.information or (), axis=1)
        return np.asarray((received == 2 * bits.view(np.int8) - 1).sum(axis=1), dtype=np.int32)

    def _run_golden(self, design: Design, selection: Selection, received: Received) -> Detailed:
        trace = bytearray(_TRACE_MARK + b', "version": 1}\n')

        def record(frame: int, step: Step) -> None:
            line = json.dumps({"frame": frame, **step._asdict()}, separators=(",", ":"))
            trace.extend(f"{line}\n".encode())
            if len(trace) > MAX_TRACE_BYTES:
                raise InputError(
                    f"the trace passes the limit of {MAX_TRACE_BYTES >> 20} MiB in frame {frame}; "
                    "give fewer frames or --iterations"
                )

        results, frames, started = [], len(received.labels), time.monotonic()
        for frame in range(frames):
            if self.progress and frame and frame % 10 == 0:
                line = f"decoded {frame} of {frames} blocks"
                self.progress(partway(line, frame, frames, time.monotonic() - started))
            results.append(
                decode_softly(
                    design,
                    selection,
                    received.words(frame),
                    iterations=self.iterations,
                    early_stop=self.early_stop,
                    trace=partial(record, frame) if self.trace else None,
                )
            )
        if self.trace is not None:
            write_atomically(self.trace, bytes(trace))
        soft, iterations, converged = zip(*results, strict=True)
        decoded = Detailed.of_soft(
            np.array(soft, np.int8), np.array(iterations, np.int32), np.array(converged)
        )
        return decoded if self.soft else Detailed(*decoded)


def open_design(source: Design | str | Path) -> tuple[Design, Path | None, "CoreSpec | None"]:
    """Return a design, and its package and core if a package is what was given."""
    if isinstance(source, Design):
        return source, None, None
    if not Path(source).is_dir():
        return load_design(source), None, None
    from ibldpc.hdl.interface import read_core

    spec = read_core(source)
    return spec.design, Path(source), spec


def _is_trace(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_TRACE_MARK)) == _TRACE_MARK

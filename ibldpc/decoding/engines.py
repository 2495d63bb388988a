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

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.base.progress import partway
from ibldpc.codes.llrs import INT8_SCALE, Floats, scaled
from ibldpc.design.file.channel import Received, quantize, to_llr8
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import load_design
from ibldpc.golden.decoder import decode_block
from ibldpc.golden.words import Step
from ibldpc.montecarlo.kernels.decoded import Decoded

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
        spec: Of that package. The other models round and combine as its core does.
    """

    name: EngineName
    package: Path | None = None
    spec: "CoreSpec | None" = None
    iterations: int | None = None
    early_stop: bool = True
    trace: Path | None = None
    progress: Callable[[str], None] | None = None

    def __post_init__(self) -> None:
        if self.name not in (names := get_args(EngineName)):
            raise InputError(f"there is no engine {self.name!r}; choose from {', '.join(names)}")
        if self.is_reference and not self.early_stop:
            raise InputError(f"engine {self.name} always stops early; leave out --no-early-stop")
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

    def run(self, design: Design, selection: Selection, batches: Iterable[Floats]) -> Decoded:
        """Decode batches of frames x sent bits. Only one is held as floats at a time."""
        if self.is_reference:
            from ibldpc.montecarlo.kernels.references import ReferenceDecoder

            reference = ReferenceDecoder(design.code(selection), self.name, self.iterations)
            return Decoded(*map(np.concatenate, zip(*map(reference.decode, batches), strict=True)))
        limit = design.iteration_limit(self.iterations)
        if self.name == "rtl":
            from ibldpc.sim.engine import decode_rtl

            return decode_rtl(
                self.package or design,
                selection,
                chain.from_iterable(batches),
                iterations=limit,
                early_stop=self.early_stop,
                progress=self.progress,
            )
        if self.step != INT8_SCALE:
            batches = (scaled(to_llr8(b * (INT8_SCALE / self.step)), self.step) for b in batches)
        labelled = (quantize(design, selection, batch) for batch in batches)
        received = Received(*map(np.concatenate, zip(*labelled, strict=True)))
        if self.name == "golden":
            return self._run_golden(design, selection, received)
        from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

        return CompiledDecoder(design, selection).decode(received, limit, self.early_stop)

    def _run_golden(self, design: Design, selection: Selection, received: Received) -> Decoded:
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
                decode_block(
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
        bits, iterations, converged = zip(*results, strict=True)
        return Decoded(
            np.array(bits, np.uint8), np.array(iterations, np.int32), np.array(converged)
        )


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

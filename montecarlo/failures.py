"""Failed frames, saved in the form that `ibldpc decode` reads."""

import io
from pathlib import Path

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.base.files import write_atomically
from ibldpc.montecarlo.results import Point
from ibldpc.montecarlo.trials import Failures

MAX_SAVED_FRAMES = 100
_MAX_SAVED_LLRS = 1 << 24


class FailureFiles:
    """The first failures of one point and seed: NAME.llrs.npy, and the sent NAME.bits.npy."""

    def __init__(self, folder: Path, run: Point, frame_bits: int) -> None:
        place = f"p{run.crossover:g}" if run.crossover else f"{run.ebn0:g}dB"
        name = f"{place}-{run.key}-seed{run.seed}"
        self._paths = [folder / f"{name}.{part}.npy" for part in Failures._fields]
        self._limit = max(1, min(MAX_SAVED_FRAMES, _MAX_SAVED_LLRS // frame_bits))
        # By their LLRs, since a killed run may have saved frames that it had not yet counted.
        self._frames: dict[bytes, Failures] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if all(path.exists() for path in self._paths):
                self.add(Failures(*(np.load(path, allow_pickle=False) for path in self._paths)))
        except (OSError, ValueError, EOFError) as error:
            raise InputError(f"cannot save failures as {self._paths[0]}: {error}") from None
        self._saved = len(self._frames)

    @property
    def room(self) -> int:
        return self._limit - len(self._frames)

    @property
    def is_empty(self) -> bool:
        return not self._frames

    def add(self, failures: Failures) -> None:
        for llrs, bits in zip(*failures, strict=False):
            if self.room:
                self._frames.setdefault(llrs.tobytes(), Failures(llrs, bits))

    def save(self) -> None:
        if len(self._frames) > self._saved:
            parts = zip(*self._frames.values(), strict=True)
            for path, rows in zip(self._paths, parts, strict=True):
                content = io.BytesIO()
                np.save(content, np.array(rows))
                write_atomically(path, content.getvalue())
            self._saved = len(self._frames)

"""Measuring points to a stop rule, on any number of workers, and keeping what was measured."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from ibldpc.base.progress import partway
from ibldpc.montecarlo.counts import Counts
from ibldpc.montecarlo.failures import FailureFiles
from ibldpc.montecarlo.problem import Designed, Problem
from ibldpc.montecarlo.results import HARD_DECISIONS, Point, ResultsFile
from ibldpc.montecarlo.trials import Outcome, Stretch
from ibldpc.montecarlo.workers import Task, Workers

_SAVE_SECONDS = 1.0
# Long enough to hide the cost of a task, and short enough to stop soon.
_TASK_SECONDS = 0.25


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """Batches are counted in their order, whoever ran them, so jobs never change a count."""

    problem: Problem
    workers: Workers
    seed: int
    min_errors: int
    max_frames: int
    results: ResultsFile | None
    failure_folder: Path | None
    progress: Callable[[str], None]

    def measure(self, ebn0: float) -> Point:
        """Return the counts of this seed, going on from those in the results file."""
        point = self._saved_point(ebn0)
        files = None
        if self.failure_folder:
            files = FailureFiles(self.failure_folder, point, self.problem.code.n)
            if point.frame_errors and files.is_empty:
                warnings.warn(
                    f"the {point.frame_errors} errors already counted at {point.place} are not "
                    "saved; to save them, run the point again without -o",
                    stacklevel=2,
                )
        if point.reaches(self.min_errors, self.max_frames):
            return point
        first = point
        counted = saved = time.perf_counter()
        self.progress(f"{_heading(point)}: starting at frame {point.frames:,}")
        try:
            with closing(self._outcomes(point, files)) as outcomes:
                for counts, failures in outcomes:
                    if files and failures:
                        files.add(failures)
                    now = time.perf_counter()
                    point, counted = point + replace(counts, seconds=now - counted), now
                    if point.reaches(self.min_errors, self.max_frames):
                        break
                    if now - saved >= _SAVE_SECONDS:
                        self._save(point, files)
                        self.progress(self._status(point, first))
                        saved = time.perf_counter()
        finally:
            self._save(point, files)
        self.progress(self._status(point, first))
        return point

    def _outcomes(self, start: Point, files: FailureFiles | None) -> Generator[Outcome, None, None]:
        size = self.problem.batch_frames
        tasks: deque[Task] = deque()
        frame, seen = start.frames, Counts()
        window, checked = 2 * self.workers.capacity(), time.monotonic()
        try:
            while True:
                if time.monotonic() - checked > _SAVE_SECONDS:
                    window, checked = 2 * self.workers.capacity(), time.monotonic()
                while len(tasks) < window and frame < self.max_frames:
                    stop = (frame // size + self._task_batches(seen, window)) * size
                    stop = min(stop, self.max_frames)
                    missing = max(self.min_errors - start.frame_errors - seen.frame_errors, 0)
                    room = files.room if files else 0
                    stretch = Stretch(start.ebn0, self.seed, frame, stop, missing, room)
                    tasks.append(self.workers.submit(stretch))
                    frame = stop
                for outcome in tasks.popleft().outcomes():
                    seen += outcome.counts
                    yield outcome
        finally:
            for task in tasks:
                task.cancel()

    def _task_batches(self, seen: Counts, window: int) -> int:
        """Tasks grow with the run, so that those under way at its end waste little of it."""
        batches = seen.frames / self.problem.batch_frames
        return max(1, int(batches / max(8 * window, seen.cpu_seconds / _TASK_SECONDS)))

    def _saved_point(self, ebn0: float) -> Point:
        problem = self.problem
        key = problem.key(ebn0)
        for run in self.results.runs() if self.results else ():
            if (run.key, run.seed) == (key, self.seed):
                return run
        decoder = problem.decoder
        return Point(
            key=key,
            curve=problem.curve,
            code=_code_name(problem),
            decoder=decoder.design.decoder if isinstance(decoder, Designed) else decoder.kind,
            bits=decoder.design.bits if isinstance(decoder, Designed) else 0,
            rate=str(problem.rate),
            iterations=problem.iteration_limit,
            modulation=problem.modulation,
            options=_describe_options(problem),
            k=problem.k,
            ebn0=ebn0,
            seed=self.seed,
        )

    def _save(self, point: Point, files: FailureFiles | None) -> None:
        if files:
            files.save()
        if self.results and point.frames:
            self.results.save(point)

    def _status(self, point: Point, first: Point) -> str:
        done, seconds = point.frames - first.frames, max(point.seconds - first.seconds, 1e-9)
        line = (
            f"{_heading(point)}: {point.frame_errors:,} errors in {point.frames:,} frames, "
            f"FER {point.fer:.2e}, {done / seconds:,.0f} frames/s"
        )
        frames: float = self.max_frames
        if self.min_errors and point.frame_errors:
            frames = min(frames, self.min_errors / point.fer)
        return partway(line, done, frames - first.frames, seconds)


def _heading(point: Point) -> str:
    return point.place if point.crossover else f"Eb/N0 {point.place}"


def _code_name(problem: Problem) -> str:
    decoder = problem.decoder
    if not isinstance(decoder, Designed) or len(decoder.design.graphs) == 1:
        return problem.code.name
    index, z, _ = decoder.selection
    graph = decoder.design.graphs[index]
    name = graph.name or f"{decoder.design.name}-bg{index + 1}"
    return name if graph.name and len(graph.lifting_sizes) == 1 else f"{name}-z{z}"


def _describe_options(problem: Problem) -> str:
    words = {"rayleigh": ["Rayleigh"], "bsc": [HARD_DECISIONS]}.get(problem.channel, [])
    if isinstance(problem.decoder, Designed):
        designed_for = problem.decoder.design.channel
        if (designed_for == "bsc") != (problem.channel == "bsc"):
            words.append(f"{designed_for}-design")
    if problem.matching:
        block, e, versions = problem.matching
        words.append(f"K'={block.k} E={e} rv={'+'.join(map(str, versions))}")
        if block.ncb < block.buffer_bits:
            words.append(f"Ncb={block.ncb}")
    if problem.all_zero:
        words.append("all-zero")
    if not problem.early_stop:
        words.append("no-early-stop")
    if problem.outer_errors:
        words.append(f"outer-errors={problem.outer_errors:.0f}")
    return " ".join(words)

"""Where frames are simulated: in this thread, in local processes, or on a Dask cluster."""

import hashlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from ibldpc.base.errors import IbldpcError, InputError, ToolError
from ibldpc.montecarlo.problem import Problem
from ibldpc.montecarlo.trials import Outcome, Simulator, Stretch

MAX_JOBS = 1024
_CONNECT_SECONDS = 10

_own = threading.local()


class Task(NamedTuple):
    outcomes: Callable[[], Iterable[Outcome]]
    cancel: Callable[[], object]


class Workers(NamedTuple):
    """`capacity` tells how many tasks can run at once, which changes on a cluster."""

    submit: Callable[[Stretch], Task]
    capacity: Callable[[], int]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(problem: Problem, kernel: str, jobs: int) -> Iterator[Workers]:
    simulator = Simulator(problem, kernel)
    # A worker of a `multiprocessing.Pool` is a daemon, and may start no process.
    if jobs == 1 or multiprocessing.current_process().daemon:
        yield Workers(lambda stretch: Task(lambda: simulator.run(stretch), lambda: None), lambda: 1)
        return
    # A fork starts at once, and needs no `if __name__ == "__main__"` in the caller's script.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    finished = context.RawValue("b", False)
    pool = ProcessPoolExecutor(jobs, context, _start_process, (problem, kernel, finished))

    def submit(stretch: Stretch) -> Task:
        future = pool.submit(_simulate_in_process, stretch)
        return Task(future.result, future.cancel)

    try:
        yield Workers(submit, lambda: jobs)
    except BrokenExecutor:
        raise ToolError("a worker was killed, perhaps for lack of memory; lower --jobs") from None
    finally:
        finished.value = True
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(
    problem: Problem, kernel: str, address: str, progress: Callable[[str], None]
) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ToolError(
            "--scheduler needs Dask; it comes with the `cluster` extra: "
            "run `pip install -e '.[cluster]'` in ibldpc's source folder"
        ) from None
    if ":" not in address:
        raise InputError(f"--scheduler {address!r} is no address; write it like tcp://HOST:8786")
    connect: Any = Client
    try:
        client = connect(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    @contextmanager
    def cluster_errors() -> Iterator[None]:
        try:
            yield
        except IbldpcError:
            raise
        except Exception as error:
            raise ToolError(
                f"the Dask cluster failed ({type(error).__name__}: {error}); check that the "
                "scheduler is up, and that every worker has this version of ibldpc"
            ) from None

    def capacity() -> int:
        with cluster_errors():
            threads = sum(client.nthreads().values())
        if not threads:
            progress(f"waiting for a worker to join {address}")
        return max(1, int(threads))

    def submit(stretch: Stretch) -> Task:
        with cluster_errors():
            future = client.submit(_simulate_as, _release(), shared, kernel, stretch, pure=False)
        return Task(cluster_errors()(future.result), cluster_errors()(future.cancel))

    with client:
        # Dask makes the result of a task again when its worker dies. Scattered data would be lost.
        shared = client.submit(_unchanged, problem, pure=False)
        yield Workers(submit, capacity)


def _unchanged(problem: Problem) -> Problem:
    return problem


def _simulator(problem: Problem, kernel: str) -> Simulator:
    if getattr(_own, "serves", None) != (problem.curve, kernel):
        _own.simulator = Simulator(problem, kernel)
        _own.serves = (problem.curve, kernel)
    simulator: Simulator = _own.simulator
    return simulator


def _simulate(problem: Problem, kernel: str, stretch: Stretch) -> list[Outcome]:
    return list(_simulator(problem, kernel).run(stretch))


@cache
def _release() -> str:
    """Name this ibldpc by its version, and by the Python source that decides the counts."""
    digest = hashlib.sha256()
    for package in ("codes", "design.file", "montecarlo"):
        folder = Path(import_module(f"ibldpc.{package}").__path__[0])
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text("utf-8").encode())
    return f"{version('ibldpc')} (source {digest.hexdigest()[:8]})"


def _simulate_as(release: str, problem: Problem, kernel: str, stretch: Stretch) -> list[Outcome]:
    if release != _release():
        raise ToolError(
            f"a Dask worker has ibldpc {_release()}, and this is {release}; "
            "install the same on every worker, and restart them"
        )
    return _simulate(problem, kernel, stretch)


def _start_process(problem: Problem, kernel: str, finished: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _own.problem, _own.kernel, _own.finished = problem, kernel, finished
    threading.Thread(target=end_with_parent, daemon=True).start()


def _simulate_in_process(stretch: Stretch) -> list[Outcome]:
    # The pool cannot cancel a task that it has already queued.
    return [] if _own.finished.value else _simulate(_own.problem, _own.kernel, stretch)


def end_with_parent() -> None:
    """A pool's processes would otherwise wait for ever after `kill -9` of the command."""
    parent = multiprocessing.parent_process()
    while parent and os.getppid() == parent.pid:
        time.sleep(0.5)
    os._exit(1)

"""The function `explore`."""

import math
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, ProcessPoolExecutor, wait
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ibldpc.base.errors import InputError, ToolError
from ibldpc.base.progress import Lasting, partway
from ibldpc.design.file.model import MAX_ITERATIONS
from ibldpc.design.file.storage import is_design_file
from ibldpc.exploring.fitting import Bounds
from ibldpc.exploring.need import Need, stream_need, traffic_need
from ibldpc.exploring.results import Candidate, Exploration, unbeaten
from ibldpc.exploring.study import Study
from ibldpc.exploring.variants import USUAL_LIMIT, Subject, Variant, choose_variants
from ibldpc.hdl.options import CoreOptions
from ibldpc.montecarlo.workers import MAX_JOBS, end_with_parent, usable_cores
from ibldpc.sim.timing.traffic import read_traffic

DEFAULT_FER = 1e-2
_FER_RANGE = (1e-6, 0.3)


def explore(
    source: str | Path | Sequence[str | Path] | None = None,
    *,
    mhz: float,
    mbps: float | None = None,
    traffic: str | Path | None = None,
    deadline_us: float | None = None,
    fer: float = DEFAULT_FER,
    row: int | None = None,
    code: str | None = None,
    rate: str | None = None,
    layers: int | None = None,
    bg: int | None = None,
    z: int | None = None,
    decoder: str | Sequence[str] | None = None,
    bits: str | int | Sequence[int] | None = None,
    lanes: int | None = None,
    beat: int | None = None,
    iterations: int = USUAL_LIMIT,
    rates: str | None = None,
    max_z: int | None = None,
    puncture: str | None = None,
    reading: str | None = None,
    jobs: int | None = None,
    output: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Exploration:
    """Find the cores that meet a need even if every block runs to its iteration limit.

    Args:
        source: Names of codes or matrix files, as for `make_design`. Traffic of 5G code blocks
            needs none, and then means "nr".
        mhz: The core's clock.
        mbps: The information rate of a stream of like blocks. `code`, `rate`, `layers`, `bg` and
            `z` choose their code, by default the first, at its lowest rate and largest size.
        traffic: Or a traffic file, whose blocks must all be out `deadline_us` after the first came.
        fer: The frame error rate at which the candidates' Eb/N0 is measured.
        row: The row of the traffic, from 1, whose error rate counts. By default it is the one with
            the most information bits.
        decoder, bits: The datapaths and message widths to try, such as "sum,lookup" and "4,5".
        lanes: The most lanes to consider.
        beat: The one beat to consider, in place of the powers of two.
        iterations: The highest limit to consider, which the cores are designed for.
        rates, max_z, puncture, reading: As for `make_design`.
        jobs: Local processes; by default one for each core.
        output: A picture to draw, as .png, .svg or .pdf.
    """
    show = progress or (lambda _: None)
    choice = {"code": code, "rate": rate, "layers": layers, "bg": bg}
    _check_need(mhz, mbps, traffic, deadline_us, fer)
    _check_whole("--iterations", iterations, MAX_ITERATIONS)
    _check_whole("--jobs", jobs, MAX_JOBS)
    CoreOptions(lanes=lanes, beat=beat)
    variants = choose_variants(decoder, bits)
    if output is not None:
        # Matplotlib is slow to load.
        from ibldpc.exploring import picture

        picture.check_target(Path(output))

    runs = None if traffic is None else read_traffic(Path(traffic))
    codes = _codes(source, has_code_blocks=any(run.k for run in runs or ()))
    # For `nr`, --z picks one of its sizes. For any other code it is the size.
    own_z, chosen_z = (None, z) if "nr" in map(str.lower, codes) else (z, None)
    options = {"rates": rates, "max_z": max_z, "z": own_z, "puncture": puncture, "reading": reading}
    subject = Subject(codes, {"iterations": iterations, **options})
    show("Reading the code")
    need: Need
    if runs is None:
        assert mbps is not None
        if row is not None:
            raise InputError("--row picks a row of --traffic; leave it out with --mbps")
        selection = subject.sketch.select(code=code, rate=rate, layers=layers, bg=bg, z=chosen_z)
        need = stream_need(subject.sketch, selection, mbps, mhz)
    else:
        assert deadline_us is not None
        if strays := [name for name, v in (choice | {"z": chosen_z}).items() if v is not None]:
            raise InputError(f"--{strays[0]} does not go with --traffic; make it a column there")
        need = traffic_need(subject.sketch, runs, deadline_us, mhz, row)

    study = Study(subject, need, Bounds(lanes, beat), fer)
    result = _answer(study, variants, jobs or usable_cores(), show)
    if output is not None:
        picture.write(result, Path(output))
    return result


def _answer(
    study: Study, variants: list[Variant], jobs: int, show: Callable[[str], None]
) -> Exploration:
    found: dict[tuple[object, ...], Candidate] = {}
    if not study.is_hopeless():
        started, total = time.monotonic(), len(variants)
        show(partway(f"Designing and simulating {total} decoder{'s' * (total > 1)}", 0, total, 0))
        for done, (variant, own) in enumerate(_studied(study, variants, jobs), 1):
            show(Lasting(f"{variant}: {len(own)} candidate{'s' * (len(own) != 1)}"))
            show(partway(f"{done} of {total} decoders", done, total, time.monotonic() - started))
            # Two variants are one if the designer chooses the posterior that the other names.
            for each in own:
                key = (each.decoder, each.widths, each.lanes, each.beat)
                found[key] = min(each, found.get(key, each), key=lambda c: len(c.command))
    front, need = unbeaten(found.values()), study.need
    others = sorted(set(found.values()) - set(front), key=lambda c: (c.luts, c.command))
    result = Exploration(
        need=need.text,
        block=need.block_text,
        fer=study.fer,
        mhz=need.mhz,
        candidates=tuple(front),
        beaten=tuple(others),
    )
    if front:
        return result
    show("Finding the core that comes closest")
    # With few iterations `sum` is the best, so it gets by with the fewest.
    variant = min(variants, key=lambda each: (each.decoder != "sum", abs(each.bits - 4)))
    return replace(result, **study.shortfall(variant)._asdict())


def _studied(
    study: Study, variants: list[Variant], jobs: int
) -> Iterator[tuple[Variant, list[Candidate]]]:
    """Yield each variant's candidates as they are ready."""
    jobs = min(jobs, len(variants))
    # A worker of a `multiprocessing.Pool` is a daemon, and may start no process.
    if jobs == 1 or multiprocessing.current_process().daemon:
        yield from ((variant, study.candidates(variant)) for variant in variants)
        return
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    waiting = iter(variants)
    # Nothing is queued in the pool, where an interrupt could not cancel it.
    with ProcessPoolExecutor(jobs, context, _start_process) as pool:
        running = {pool.submit(study.candidates, each): each for each in islice(waiting, jobs)}
        try:
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
                    running |= {pool.submit(study.candidates, v): v for v in islice(waiting, 1)}
        except BrokenExecutor:
            raise ToolError(
                "a worker was killed, perhaps for lack of memory; lower --jobs"
            ) from None


def _start_process() -> None:
    threading.Thread(target=end_with_parent, daemon=True).start()


def _codes(
    source: str | Path | Sequence[str | Path] | None, *, has_code_blocks: bool
) -> tuple[str, ...]:
    sources = [source] if isinstance(source, str | Path) else list(source or ())
    if not sources and not has_code_blocks:
        raise InputError("name a code, such as pbrl-1032; only traffic with a column k needs none")
    for each in sources:
        if not isinstance(each, str | Path):
            raise InputError(
                f"explore takes names of codes and matrix files, not a {type(each).__name__}, "
                "since each candidate has a command that builds it"
            )
        if is_design_file(Path(each)):
            raise InputError(f"{each} is a design, and explore makes its own; name the code")
    return tuple(map(str, sources)) or ("nr",)


def _check_need(
    mhz: float, mbps: float | None, traffic: object, deadline_us: float | None, fer: float
) -> None:
    if (mbps is None) == (traffic is None):
        raise InputError("state one need: either --mbps, or --traffic with --deadline-us")
    if (traffic is None) != (deadline_us is None):
        raise InputError("--traffic and --deadline-us go together; give both, or --mbps alone")
    for flag, value in (("--mhz", mhz), ("--mbps", mbps), ("--deadline-us", deadline_us)):
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if (value is not None or flag == "--mhz") and not (is_number and value and value > 0):
            raise InputError(f"{flag} {value} is not possible; give a number above 0")
    low, high = _FER_RANGE
    if not (isinstance(fer, float) and low <= fer <= high):
        raise InputError(f"--fer {fer} is outside {low:g} to {high:g}")


def _check_whole(flag: str, value: int | None, highest: int) -> None:
    if value is not None and not (type(value) is int and 1 <= value <= highest):
        raise InputError(f"{flag} {value} is outside 1 to {highest}")

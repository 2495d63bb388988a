"""Measuring frame and bit error rates."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import is_code_name
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.block import (
    CodeBlock,
    check_modulation_order,
    choose_lifting_size,
    parse_versions,
)
from ibldpc.codes.nr.graphs import CORE_LAYERS, MAX_Z, graph_in_name, graph_of_block, nr_code
from ibldpc.codes.qc import Code
from ibldpc.codes.source import load_code
from ibldpc.decoding.frames import code_block, select_block
from ibldpc.design.file.hard import ebn0_at
from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import is_design_file, load_design
from ibldpc.montecarlo.campaign import Campaign
from ibldpc.montecarlo.channels.modulation import SYMBOL_BITS, modulation_name
from ibldpc.montecarlo.kernels.references import KINDS
from ibldpc.montecarlo.problem import Designed, Problem, RateMatching, Reference
from ibldpc.montecarlo.results import Point, ResultsFile
from ibldpc.montecarlo.workers import MAX_JOBS, dask_workers, local_workers, usable_cores

Values = str | float | Iterable[float]

DEFAULT_MAX_FRAMES = 10**7
MAX_POINTS = 1000
_EBN0_RANGE = (-30, 60)


def measure_fer(
    source: Design | Code | str | Path,
    *,
    ebn0: Values | None = None,
    crossover: Values | None = None,
    decoder: str | None = None,
    code: str | None = None,
    rate: str | None = None,
    layers: int | None = None,
    bg: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
    k: int | None = None,
    e: int | None = None,
    rv: str | int | Sequence[int] | None = None,
    qm: int | None = None,
    ncb: int | None = None,
    modulation: str | None = None,
    channel: str | None = None,
    iterations: int | None = None,
    early_stop: bool = True,
    all_zero: bool = False,
    outer_errors: int = 0,
    min_errors: int = 100,
    max_frames: int = DEFAULT_MAX_FRAMES,
    seed: int = 0,
    jobs: int | None = None,
    kernel: str = "auto",
    scheduler: str | None = None,
    output: str | Path | None = None,
    save_failures: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> list[Point]:
    """Simulate a design, or a code with a reference `decoder`, at each Eb/N0 or crossover.

    Args:
        ebn0: In dB: numbers, or text such as "1.5:2.3:0.1" or "1,1.5".
        crossover: In place of `ebn0`, and in the same forms: the probabilities with which the
            channel "bsc" flips a bit.
        code: The code's name, in a design of several.
        k: K' of a 5G code block, which is sent as `e` bits of each redundancy version in `rv`
            until it is right. `qm` is another way to name the modulation.
        channel: "awgn"; "rayleigh": each symbol fades alone, and the receiver knows how; or "bsc":
            hard decisions. By default it is "bsc" with `crossover`, or else the design's own.
        outer_errors: A frame is wrong only with more wrong information bits than this, as behind
            a BCH code that corrects so many.
        min_errors: A point ends at this many frame errors, or at `max_frames`. 0 waits for those.
        jobs: Local processes; by default one for each core.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        output: A results file to resume from and save to.
        save_failures: A folder for each point's first failed frames.
    """
    values = _parse_points(ebn0, crossover, channel)
    _check_run(min_errors, max_frames, seed, jobs, scheduler)
    subject = _load(source, decoder, bg=bg, z=z, k=k, puncture=puncture, reading=reading)
    if code is not None and isinstance(subject, Code):
        raise InputError(f"--code picks a code of a design, and {subject.name} is a code already")
    matching = None
    if k is not None:
        if e is None or (rate, layers) != (None, None):
            raise InputError("a code block takes --k and --e, and neither --rate nor --layers")
        if isinstance(subject, Design):
            block = code_block(subject, k, code=code, bg=bg, z=z, ncb=ncb)
            code = subject.graphs[select_block(subject, block, CORE_LAYERS).graph].name or None
        else:
            bg = graph_of_block(subject.name, bg, has_both=False)
            block = CodeBlock(bg, k, z=subject.z, ncb=ncb)
        matching, bg, z = RateMatching(block, e, parse_versions(rv)), block.bg, block.z
    elif (e, rv, ncb) != (None, None, None):
        raise InputError("--e, --rv and --ncb describe a 5G code block; give its --k too")
    if channel is None:
        own = subject.channel if isinstance(subject, Design) else "awgn"
        channel = own if crossover is None else "bsc"
    problem = Problem(
        _choose_decoder(subject, decoder, code=code, rate=rate, layers=layers, bg=bg, z=z),
        iterations=iterations,
        early_stop=early_stop,
        modulation=_choose_modulation(modulation, qm),
        all_zero=all_zero,
        matching=matching,
        channel=channel.lower(),
        outer_errors=outer_errors,
    )
    if crossover is not None:
        values = _distinct(ebn0_at(value, float(problem.rate)) for value in values)
    show = progress or (lambda _: None)
    if scheduler is None:
        pool = local_workers(problem, kernel, jobs or min(usable_cores(), MAX_JOBS))
    else:
        pool = dask_workers(problem, kernel, scheduler, show)
    with pool as workers:
        results = None if output is None else ResultsFile(Path(output))
        if results:
            # A file that cannot be written shows now, rather than after the first frames.
            results.save()
        campaign = Campaign(
            problem=problem,
            workers=workers,
            seed=seed,
            min_errors=min_errors,
            max_frames=int(max_frames),
            results=results,
            failure_folder=None if save_failures is None else Path(save_failures),
            progress=show,
        )
        return [campaign.measure(value) for value in values]


def _parse_points(
    ebn0: Values | None, crossover: Values | None, channel: str | None
) -> list[float]:
    """Return the values of the one option that gives the points."""
    if crossover is None:
        if ebn0 is None:
            raise InputError(
                "give the points to measure: --ebn0, or --crossover for hard decisions"
            )
        return parse_ebn0(ebn0)
    if ebn0 is not None:
        raise InputError("--ebn0 and --crossover both give the points; leave out one of them")
    if channel is not None and channel.lower() != "bsc":
        raise InputError(
            f"--crossover is for the channel bsc; leave out --channel {channel}, or give --ebn0"
        )
    values = _parse_list(crossover, "--crossover", "0.004:0.008:0.001")
    for value in values:
        if not 0 < value < 0.5:
            raise InputError(
                f"--crossover {value:g} is not possible: it is the probability that a bit is "
                "flipped, above 0 and below 0.5, such as 0.01 for 1%"
            )
    return values


def parse_ebn0(ebn0: Values) -> list[float]:
    """Return the distinct values of a list, whose items in a text may be FIRST:LAST:STEP."""
    values = _parse_list(ebn0, "--ebn0", "1.5:2.3:0.1")
    low, high = _EBN0_RANGE
    for value in values:
        if not low <= value <= high:
            raise InputError(f"Eb/N0 of {value:g} dB is outside {low} to {high} dB")
    return _distinct(values)


def _distinct(ebn0s: Iterable[float]) -> list[float]:
    return list(dict.fromkeys(round(ebn0, 6) + 0.0 for ebn0 in ebn0s))


def _parse_list(given: Values, flag: str, example: str) -> list[float]:
    if isinstance(given, str):
        values = [value for item in given.split(",") for value in _parse_range(item, flag, example)]
    else:
        values = list(map(float, given)) if isinstance(given, Iterable) else [float(given)]
    if not 1 <= len(values) <= MAX_POINTS:
        raise InputError(f"{flag} must give 1 to {MAX_POINTS} values")
    return values


def _parse_range(text: str, flag: str, example: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(":")]
        if len(numbers) == 1:
            return numbers
        first, last, step = numbers
        steps = math.floor((last - first) / step + 1e-6)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{flag} {text!r} is not a number, or FIRST:LAST:STEP like {example}"
        ) from None
    if steps < 0:
        raise InputError(f"{flag} {text!r} steps away from its end; the order is FIRST:LAST:STEP")
    if steps == 0:
        warnings.warn(f"{flag} {text} is one point; the order is FIRST:LAST:STEP", stacklevel=2)
    return [first + step * index for index in range(min(steps, MAX_POINTS) + 1)]


def _check_run(
    min_errors: int, max_frames: int, seed: int, jobs: int | None, scheduler: str | None
) -> None:
    for flag, value, lowest, highest in (
        ("--min-errors", min_errors, 0, 10**18),
        ("--max-frames", max_frames, 1, 10**18),
        ("--seed", seed, 0, 2**64 - 1),
        ("--jobs", 1 if jobs is None else jobs, 1, MAX_JOBS),
    ):
        if not lowest <= value <= highest:
            raise InputError(f"{flag} {value} is outside {lowest} to {highest:,}")
    if scheduler is not None and jobs is not None:
        raise InputError("with --scheduler the cluster sets the number of jobs; leave out --jobs")


def _choose_modulation(modulation: str | None, qm: int | None) -> str:
    name = modulation_name(modulation or "bpsk")
    if qm is None:
        return name
    by_order = {bits: known for known, bits in SYMBOL_BITS.items()}
    check_modulation_order(qm)
    if modulation and by_order[qm] != name:
        raise InputError(f"--qm {qm} is {by_order[qm]}, not {name}; give only one of the two")
    return by_order[qm]


def _load(
    source: Design | Code | str | Path,
    decoder: str | None,
    *,
    bg: int | None,
    z: int | None,
    k: int | None,
    **matrix_options: Any,
) -> Design | Code:
    is_name = isinstance(source, str) and is_code_name(source)
    if isinstance(source, str | Path) and not is_name:
        path = Path(source)
        if is_design_file(path) or (decoder not in KINDS and path.suffix == ".json"):
            source = load_design(path)
    if isinstance(source, Design):
        if any(matrix_options.values()):
            raise InputError("--puncture and --reading are for matrix files, not for a design")
        return source
    if isinstance(source, str) and source.lower() in ("nr", "nr-bg1", "nr-bg2"):
        graph = int(source[-1]) if source[-1].isdigit() else bg
        if graph is None:
            raise InputError("nr has two base graphs; add --bg 1 or --bg 2")
        if z is None:
            z = MAX_Z if k is None else choose_lifting_size(graph, k)
        source = nr_code(graph, z)
    code = load_code(source, z=z, **matrix_options)
    if bg is not None and graph_in_name(code.name) != bg:
        raise InputError(f"{code.name} has no base graph {bg}; leave out --bg")
    return code


def _choose_decoder(
    subject: Design | Code,
    decoder: str | None,
    *,
    code: str | None,
    rate: str | None,
    layers: int | None,
    bg: int | None,
    z: int | None,
) -> Designed | Reference:
    references = "|".join(KINDS)
    if isinstance(subject, Code):
        if decoder not in KINDS:
            raise InputError(
                f"{subject.name} is a code, not a design: add --decoder {references}, or write a "
                "design file with `ibldpc design` and give that"
            )
        k = encoder_for(subject).k
        return Reference(
            decoder, subject.member(subject.choose_layers(k, rate=rate, layers=layers))
        )
    selection = subject.select(code=code, rate=rate, layers=layers, bg=bg, z=z)
    if decoder in KINDS:
        return Reference(decoder, subject.code(selection))
    if decoder not in (None, subject.decoder):
        raise InputError(
            f"this is a {subject.decoder} design, not {decoder}; leave out --decoder, or choose a "
            f"reference: {references}"
        )
    return Designed(subject, selection)

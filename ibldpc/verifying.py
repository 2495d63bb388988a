"""Checking the Verilog of a generated core against the golden model, and counting its cycles."""

import shlex
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Literal, get_args

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.hdl.interface import read_core, release_of
from ibldpc.sim.checks.coverage import LineCoverage
from ibldpc.sim.checks.report import JUNIT_MARK, CosimResult, CosimRun
from ibldpc.sim.session import build_core, scratch_folder
from ibldpc.sim.simulators.runner import (
    WAVES_FILE,
    Simulator,
    check_simulator,
    read_rtl,
    read_verilog,
)
from ibldpc.sim.throughput import (
    Throughput,
    Timer,
    TrafficTime,
    measure_stream,
    measure_traffic,
    time_model,
    time_rtl,
)
from ibldpc.sim.timing.traffic import MAX_BLOCKS, Run, read_traffic, request_of, requests_of

MAX_FRAMES = 1_000_000
TimingEngine = Literal["rtl", "model"]
_WAVES = "cosim.vcd"


def cosim(
    folder: str | Path,
    *,
    simulator: Simulator = "verilator",
    frames: int | None = None,
    seed: int = 1,
    first: int = 0,
    waves: bool = False,
    coverage: bool = False,
    junit: str | Path | None = None,
    netlist: Sequence[str | Path] = (),
    fail_fast: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CosimResult:
    """Check the Verilog that is in a core's folder now. A mismatch is a result, not an error.

    Args:
        frames: Blocks to check; by default up to 100 on Verilator, and 6 on Icarus.
        first: The number of the first block. A block depends only on the seed and its number.
        waves: Write `cosim.vcd` to the folder.
        coverage: Measure line coverage, on Verilator.
        junit: A file for the results as JUnit XML.
        netlist: Verilog files to check in place of those under `rtl/`.
        fail_fast: End at the first mismatch, and do not look for its cause.
    """
    check_options(
        simulator=simulator, frames=frames, seed=seed, first=first, coverage=coverage, junit=junit
    )
    spec = read_core(folder)
    sources = read_verilog(netlist) if netlist else read_rtl(folder)
    result = CosimResult(simulator=simulator, seed=seed, first=first)
    if waves:
        result.waves = Path(folder) / _WAVES
        check_replaceable(result.waves, _is_waves, "a file of waves")
    result.line_coverage = LineCoverage(sources) if coverage else None
    is_current = release_of(folder) == version("ibldpc")
    with scratch_folder() as scratch:
        run = CosimRun(sources, bool(netlist), is_current, scratch, frames, fail_fast, progress)
        replay = spec.kind.check(run, result)
        result.waves = _keep_waves(scratch, result.waves)
    if replay:
        command = ["ibldpc", "cosim", folder, "--sim", simulator, "--seed", seed]
        command += [word for path in netlist for word in ("--netlist", path)]
        command += ["--first", replay.start, "--frames", len(replay), "--waves"]
        result.replay = shlex.join(map(str, command))
    if junit is not None:
        write_atomically(Path(junit), result.junit())
    return result


def check_options(
    *,
    simulator: str = "verilator",
    frames: int | None = None,
    seed: int = 1,
    first: int = 0,
    coverage: bool = False,
    junit: str | Path | None = None,
) -> None:
    """Refuse bad options of `cosim` or a missing tool, for callers with slow work before it."""
    _check_range("--frames", 1 if frames is None else frames, 1, MAX_FRAMES)
    if coverage and simulator == "icarus":
        raise InputError("line coverage needs --sim verilator")
    _check_range("--seed", seed, 0, 2**64 - 1)
    _check_range("--first", first, 0, MAX_FRAMES)
    if junit is not None:
        check_replaceable(Path(junit), _is_junit, "a JUnit report of `ibldpc cosim`")
    check_simulator(simulator)


def throughput(
    folder: str | Path,
    *,
    code: str | None = None,
    rate: str | None = None,
    layers: int | None = None,
    bg: int | None = None,
    z: int | None = None,
    iterations: int | None = None,
    ebn0: float | None = None,
    k: int | None = None,
    e: int | None = None,
    rv: int | None = None,
    qm: int | None = None,
    blocks: int | None = None,
    simulator: Simulator = "verilator",
    seed: int = 1,
    engine: TimingEngine = "rtl",
    traffic: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Throughput | TrafficTime:
    """Count a core's cycles over back-to-back blocks. A wrong reply raises AssertionError.

    It returns a `Throughput`, or with `traffic` a `TrafficTime`.

    Args:
        iterations: The limit; by default 10, or with `ebn0` the design's.
        ebn0: A noise level in dB, which turns early stop on.
        k, e, rv, qm: The code block of a receiver or transmitter. K' chooses Z, unless `z` is
            given. By default the block has no fillers, and is sent once, from version 0.
        blocks: Blocks to time; by default 12, or 120 with `ebn0`. It is rounded up to a multiple
            of the core's interleave, since blocks finish in groups of that size.
        engine: "rtl" simulates the Verilog, and "model" works the cycles out with no simulator.
        traffic: A CSV file of unlike blocks. The other options fill in its empty cells.
    """
    if engine not in get_args(TimingEngine):
        raise InputError(f"--engine {engine!r} is unknown; choose rtl or model")
    if engine == "rtl":
        check_simulator(simulator)
    _check_range("--seed", seed, 0, 2**64 - 1)
    if traffic is not None and blocks is not None:
        raise InputError("a traffic file has its own counts; leave out --blocks")
    blocks = (12 if ebn0 is None else 120) if blocks is None else blocks
    _check_range("--blocks", blocks, 1, MAX_BLOCKS)
    spec = read_core(folder)
    given = Run(code, rate, layers, bg, z, k, e, rv, qm, iterations=iterations, ebn0=ebn0)

    def timer() -> Timer:
        if engine == "model":
            return partial(time_model, spec, seed)
        model = build_core(spec, read_rtl(folder), simulator, progress=progress)
        return partial(time_rtl, spec, model, seed, progress)

    if traffic is not None:
        requests = requests_of(spec, (run.completed_by(given) for run in read_traffic(traffic)))
        return measure_traffic(spec, timer(), requests)
    request = request_of(spec, given)
    return measure_stream(spec, timer(), request, blocks + -blocks % spec.interleave)


def _check_range(option: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{option} {value} is not a whole number from {least} to {most}")


def _keep_waves(scratch: Path, target: Path | None) -> Path | None:
    if target is None or not (scratch / WAVES_FILE).exists():
        return None
    partial = target.with_name(f".{scratch.name}.tmp")
    try:
        shutil.move(scratch / WAVES_FILE, partial)
        return partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _is_waves(path: Path) -> bool:
    return _start_of(path).lstrip().startswith((b"$version", b"$date"))


def _is_junit(path: Path) -> bool:
    return JUNIT_MARK.encode() in _start_of(path)


def _start_of(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(512)

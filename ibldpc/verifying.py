"""Checking the Verilog of a generated core against the golden model, and counting its cycles."""

import shlex
import shutil
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.codes.nr.block import check_modulation_order
from ibldpc.hdl.interface import CoreSpec, read_core, release_of
from ibldpc.sim.checks import regression
from ibldpc.sim.checks.assertions import missing_signal
from ibldpc.sim.checks.coverage import LineCoverage
from ibldpc.sim.checks.report import JUNIT_MARK, CosimResult, Mismatch
from ibldpc.sim.checks.roms import check_roms
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS
from ibldpc.sim.checks.trace import diagnose
from ibldpc.sim.session import build_core, require_core, scratch_folder
from ibldpc.sim.simulators.runner import (
    WAVES_FILE,
    Simulator,
    check_simulator,
    read_rtl,
    read_verilog,
)
from ibldpc.sim.throughput import Throughput, measure

MAX_FRAMES = 1_000_000
MAX_TIMED_BLOCKS = 10_000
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
    if spec.design.decoder == "flooding" and (coverage or first):
        raise InputError("--coverage and --first are for cores; a flooding design has only units")

    with scratch_folder() as scratch:
        if spec.design.decoder == "flooding":
            replay = _check_units(spec, sources, scratch, result, frames, progress)
        else:
            result.line_coverage = LineCoverage(sources) if coverage else None
            # Synthesis may keep a signal's name and change its timing or meaning.
            asserts = not netlist
            if asserts and release_of(folder) == version("ibldpc"):
                asserts = _has_asserted_signals(spec, sources, result)
            replay = _check_core(
                spec, sources, scratch, result, frames, fail_fast, progress, asserts=asserts
            )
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
    qm: int | None = None,
    blocks: int | None = None,
    simulator: Simulator = "verilator",
    seed: int = 1,
    progress: Callable[[str], None] | None = None,
) -> Throughput:
    """Count a core's cycles over back-to-back blocks. A wrong reply raises AssertionError.

    Args:
        iterations: The limit; by default 10, or with `ebn0` the design's.
        ebn0: A noise level in dB, which turns early stop on.
        qm: Bits a symbol, for a receiver; by default 1. It gets version 0, and keeps no soft bits.
        blocks: Blocks to time; by default 12, or 120 with `ebn0`. It is rounded up to a multiple
            of the core's interleave, since blocks finish in groups of that size.
    """
    check_options(simulator=simulator, seed=seed)
    if blocks is None:
        blocks = 12 if ebn0 is None else 120
    _check_range("--blocks", blocks, 1, MAX_TIMED_BLOCKS)
    if ebn0 is not None and not -20 <= ebn0 <= 40:
        raise InputError(f"--ebn0 {ebn0} is outside -20 to 40 dB")
    spec = read_core(folder)
    require_core(spec)
    selection = spec.design.select(rate=rate, layers=layers, bg=bg, z=z, code=code)
    if qm is not None and not spec.is_receiver:
        raise InputError("--qm is for a core that was generated with --input rate-matched")
    if spec.is_receiver and selection.graph not in spec.nr_graphs.values():
        raise InputError("a receiver takes only 5G codes; choose one with --code")
    check_modulation_order(qm := 1 if qm is None else qm)
    limit = spec.design.iteration_limit(iterations)
    return measure(
        spec,
        build_core(spec, read_rtl(folder), simulator, progress=progress),
        selection,
        limit=min(limit, 10) if iterations is None and ebn0 is None else limit,
        ebn0=ebn0,
        qm=qm,
        blocks=blocks + -blocks % spec.interleave,
        seed=seed,
        progress=progress,
    )


def _has_asserted_signals(spec: CoreSpec, sources: Mapping[str, str], result: CosimResult) -> bool:
    """A core of this release has them all, unless it was edited or the generator is at fault."""
    if problem := missing_signal(spec, sources):
        advice = "give Verilog that you have changed or wrapped with --netlist"
        result.failures.append(Mismatch("assertions", f"{problem}; {advice}"))
    return not problem


def _check_core(
    spec: CoreSpec,
    sources: Mapping[str, str],
    scratch: Path,
    result: CosimResult,
    frames: int | None,
    fail_fast: bool,
    progress: Callable[[str], None] | None,
    *,
    asserts: bool,
) -> range | None:
    """Fill in `result`, and return the blocks that repeat the first wrong one."""
    result.rom_entries, wrong_roms = check_roms(spec, sources, result.simulator)
    result.failures += wrong_roms
    if result.failures and fail_fast:
        result.line_coverage = None
        return None
    waves, coverage = bool(result.waves), bool(result.line_coverage)
    model = build_core(
        spec,
        sources,
        result.simulator,
        assertions=asserts,
        waves=waves,
        coverage=coverage,
        progress=progress,
    )
    usual = regression.default_frames(spec, result.simulator)
    count = frames or (min(usual, ROUND_BLOCKS) if waves else usual)
    numbers = range(result.first, result.first + count)
    regression.run_regression(
        spec, model, numbers, scratch, result, fail_fast=fail_fast, progress=progress
    )
    wrong = next((each.block for each in result.failures if each.block is not None), None)
    if wrong is None:
        return None
    if not fail_fast:
        numbers, result.divergence = diagnose(spec, model, result.seed, numbers, wrong, progress)
    return numbers


def _check_units(
    spec: CoreSpec,
    sources: Mapping[str, str],
    scratch: Path,
    result: CosimResult,
    frames: int | None,
    progress: Callable[[str], None] | None,
) -> range | None:
    """Do as `_check_core` does, for the node units of a flooding design."""
    from ibldpc.sim.checks.flooding import check_units

    result.frames, problems = check_units(
        spec,
        sources,
        scratch,
        simulator=result.simulator,
        frames=frames,
        seed=result.seed,
        waves=bool(result.waves),
        progress=progress,
    )
    result.failures = [Mismatch("node units", problem) for problem in problems]
    return range(result.frames) if problems else None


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

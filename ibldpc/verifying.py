"""Checking the Verilog of a generated core against the golden model, and counting its cycles."""

import shlex
import shutil
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.codes.nr.block import check_modulation_order, choose_lifting_size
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
    progress: Callable[[str], None] | None = None,
) -> Throughput:
    """Count a core's cycles over back-to-back blocks. A wrong reply raises AssertionError.

    Args:
        iterations: The limit; by default 10, or with `ebn0` the design's.
        ebn0: A noise level in dB, which turns early stop on.
        k, e, rv, qm: The code block of a receiver or transmitter. K' chooses Z, unless `z` is
            given. By default the block has no fillers, and is sent once, from version 0.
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
    kind = spec.core_kind
    given = {"k": k, "e": e, "rv": rv, "qm": qm, "iterations": iterations, "ebn0": ebn0}
    selection = spec.design.select(rate=rate, layers=layers, bg=bg, z=z, code=code)
    kind.check_timing(selection, [flag for flag, value in given.items() if value is not None])
    check_modulation_order(1 if qm is None else qm)
    if k is not None and z is None:
        own = next(bg for (bg, _), graph in spec.nr_graphs.items() if graph == selection.graph)
        z = choose_lifting_size(own, k)
        selection = spec.design.select(rate=rate, layers=layers, bg=bg, z=z, code=code)
    limit = spec.design.iteration_limit(iterations) * kind.decodes
    code_block = {"k": k, "e": e, "rv": rv, "qm": qm}
    return measure(
        spec,
        build_core(spec, read_rtl(folder), simulator, progress=progress),
        selection,
        limit=min(limit, 10) if iterations is None and ebn0 is None else limit,
        ebn0=ebn0,
        code_block={name: value for name, value in code_block.items() if value is not None},
        blocks=blocks + -blocks % spec.interleave,
        seed=seed,
        progress=progress,
    )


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

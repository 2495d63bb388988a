"""All of `cosim`'s checks of one core: its ROMs, its blocks, and the cause of a mismatch."""

from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.checks import regression
from ibldpc.sim.checks.assertions import missing_signal
from ibldpc.sim.checks.report import CosimResult, CosimRun, Mismatch
from ibldpc.sim.checks.roms import check_roms
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS
from ibldpc.sim.checks.trace import diagnose
from ibldpc.sim.session import build_core


def check_core(spec: CoreSpec, run: CosimRun, result: CosimResult) -> range | None:
    """Fill in `result`, and return the blocks that repeat the first wrong one."""
    sources, progress, fail_fast = run.sources, run.progress, run.fail_fast
    # Synthesis may keep a signal's name and change its timing or meaning.
    asserts = not run.is_netlist
    # A core of this release has every asserted signal, unless it was edited or wrongly generated.
    if asserts and run.is_current and (problem := missing_signal(spec, sources)):
        advice = "give Verilog that you have changed or wrapped with --netlist"
        result.failures.append(Mismatch("assertions", f"{problem}; {advice}"))
        asserts = False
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
    count = run.frames or (min(usual, ROUND_BLOCKS) if waves else usual)
    numbers = range(result.first, result.first + count)
    regression.run_regression(
        spec, model, numbers, run.scratch, result, fail_fast=fail_fast, progress=progress
    )
    wrong = next((each.block for each in result.failures if each.block is not None), None)
    if wrong is None:
        return None
    if not fail_fast:
        numbers, result.divergence = diagnose(spec, model, result.seed, numbers, wrong, progress)
    return numbers

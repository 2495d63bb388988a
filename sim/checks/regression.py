"""Running the stimulus through a core, and comparing every reply with the golden model."""

import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ibldpc.base.progress import partway
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.checks.report import CosimResult, Mismatch
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS
from ibldpc.sim.packets import PortError, Round
from ibldpc.sim.scoreboard import Scoreboard
from ibldpc.sim.session import play
from ibldpc.sim.simulators.runner import COVERAGE_FILE, Model

# Each session starts the simulator anew: memory stays bounded, and RAMs start with other contents.
SESSION_BLOCKS = 50 * ROUND_BLOCKS
# The default run has about this many edges in all, as 100 blocks of the PBRL code do.
_DEFAULT_EDGES = 1_000_000
_LEAST_FRAMES = 25


def default_frames(spec: CoreSpec, simulator: str) -> int:
    """Return a number of blocks that takes about a minute or less, where the core allows."""
    if simulator == "icarus":
        return 6
    design = spec.design
    edges = design.code(design.select()).circulants * max(design.select().z, 8)
    return min(100, max(_LEAST_FRAMES, _DEFAULT_EDGES // edges))


def split(numbers: range, size: int) -> Iterator[range]:
    """Cut a range at the multiples of `size`."""
    for start in range(numbers.start // size * size, numbers.stop, size):
        yield range(max(start, numbers.start), min(start + size, numbers.stop))


def session_seed(seed: int, number: int) -> int:
    """Return the seed of the random start that block `number` is simulated after."""
    return seed + number // SESSION_BLOCKS


def rounds_of(spec: CoreSpec, seed: int, numbers: range) -> list[Round]:
    return list(map(spec.core_kind.stimulus(seed).round, split(numbers, ROUND_BLOCKS)))


def run_regression(
    spec: CoreSpec,
    model: Model,
    numbers: range,
    folder: Path,
    result: CosimResult,
    *,
    fail_fast: bool = False,
    progress: Callable[[str], None] | None = None,
) -> None:
    """Check the blocks with these numbers, adding all that is found to `result`."""
    reached = spec.core_kind.reached()
    result.reached = reached
    scoreboard, started = Scoreboard(spec), time.monotonic()
    # A simulator that is stopped leaves no whole file of waves or coverage.
    may_stop = fail_fast and not (model.waves or result.line_coverage)

    def check_session(first: int, rounds: Sequence[Round]) -> bool:
        blocks = [
            (block, each.doomed and not i) for each in rounds for i, block in enumerate(each.blocks)
        ]
        with play(spec, model, rounds, folder, session_seed(result.seed, first)) as replies:
            for number, (block, follows_reset) in enumerate(blocks, first):
                result.frames += 1
                reached.resets += bool(follows_reset)
                # The golden model works while the simulator does.
                expected = scoreboard.expect(block)
                try:
                    scoreboard.check(next(replies))
                    reached.count(block, expected)
                except AssertionError as problem:
                    subject = spec.core_kind.stimulus(result.seed).describe(number, block)
                    result.failures.append(Mismatch(subject, str(problem), number))
                    if may_stop or isinstance(problem, PortError):
                        return False
                if progress and result.frames % max(10, len(numbers) // 20) == 0:
                    line = f"{result.frames} of {len(numbers)} blocks, {result.mismatches} wrong"
                    progress(partway(line, result.frames, len(numbers), time.monotonic() - started))
            next(replies, None)
        return True

    for session in [numbers] if model.waves else split(numbers, SESSION_BLOCKS):
        may_go_on = check_session(session.start, rounds_of(spec, result.seed, session))
        if result.line_coverage:
            result.line_coverage.add(folder / COVERAGE_FILE)
        if not may_go_on or (fail_fast and result.failures):
            return

"""Counting the cycles that the RTL takes."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import numpy as np

from ibldpc.design.file.model import Selection
from ibldpc.hdl.interface import CoreSpec, unpack
from ibldpc.sim.checks import noise
from ibldpc.sim.packets import AnyBlock, BlockOptions, Round
from ibldpc.sim.scoreboard import Scoreboard
from ibldpc.sim.session import play, scratch_folder
from ibldpc.sim.simulators.runner import Model

# Blocks before and after those that are timed, which keep the core as full as in a long stream.
_MARGIN = 4


@dataclass(frozen=True, kw_only=True)
class Throughput:
    """Cycle counts in a stream of blocks, with loading and unloading included.

    Attributes:
        circulants: Those that an iteration of the chosen rate runs, with the ties of a split code.
        passes: Cycles for each circulant, which is more than 1 with fewer lanes than Z.
        ebn0: The noise level in dB; None where early stop was off.
        mean_iterations: 0 for a core that does not decode, as are the other counts of iterations.
        latency_cycles: For a block alone in the core, from its first beat in to its last beat out.
    """

    layers: int
    z: int
    k: int
    circulants: int
    passes: int = 1
    blocks: int
    iteration_limit: int
    ebn0: float | None
    mean_iterations: float
    cycles_per_block: float
    latency_cycles: int
    latency_iterations: int

    @property
    def cycles_per_iteration(self) -> float:
        return self.mean_iterations and self.cycles_per_block / self.mean_iterations

    @property
    def bits_per_cycle(self) -> float:
        """Information bits a cycle, which is also Mb/s for each MHz of the clock."""
        return self.k / self.cycles_per_block

    def as_dict(self) -> dict[str, object]:
        derived = ("cycles_per_iteration", "bits_per_cycle")
        return asdict(self) | {name: getattr(self, name) for name in derived}

    def summary(self) -> str:
        lines = [
            f"{self.layers} layers, Z={self.z}: {self.blocks} blocks back to back",
            f"cycles a block: {self.cycles_per_block:.1f}, "
            f"which is {100 * self.bits_per_cycle:.1f} Mb/s of information at 100 MHz",
            f"latency of a single block: {self.latency_cycles} cycles",
        ]
        if self.mean_iterations:
            stop = "off" if self.ebn0 is None else f"on, Eb/N0 {self.ebn0:g} dB"
            passes = f" x {self.passes} passes" * (self.passes > 1)
            lines[0] += (
                f", early stop {stop}, {self.mean_iterations:.4g} iterations a block\n"
                f"cycles an iteration: {self.cycles_per_iteration:.1f}, which is "
                f"{self.cycles_per_iteration / (self.circulants * self.passes):.3f} "
                f"x {self.circulants} circulants{passes}"
            )
            lines[-1] += f" for {self.latency_iterations} iterations"
        return "\n".join(lines)


def measure(
    spec: CoreSpec,
    model: Model,
    selection: Selection,
    *,
    limit: int,
    ebn0: float | None,
    code_block: Mapping[str, int],
    blocks: int,
    seed: int,
    progress: Callable[[str], None] | None,
) -> Throughput:
    """Time one block alone, then a stream. A wrong reply raises AssertionError.

    `code_block` has those fields of `BlockOptions` that describe a 5G code block.
    """
    code, rng = spec.design.code(selection), np.random.default_rng(seed)
    level = noise.waterfall_ebn0(code) + 1 if ebn0 is None else ebn0

    def block(number: int) -> AnyBlock:
        options = BlockOptions(limit, ebn0 is not None, number, level, **code_block)
        return spec.core_kind.timed_block(selection, options, rng)

    single, *stream = map(block, range(1 + blocks + 2 * _MARGIN))
    patience = spec.core_kind.patience([single])
    rounds = [Round((single,), patience), Round(tuple(stream), patience)]
    scoreboard = Scoreboard(spec)
    cycles, iterations = [], []
    with scratch_folder() as folder, play(spec, model, rounds, folder, seed) as replies:
        # The golden model is slow, so it judges only enough blocks to see them take turns.
        judged = (single, *stream[: spec.interleave])
        for each in judged:
            scoreboard.expect(each)
        for number, reply in enumerate(replies):
            status = {"iterations": 0} | unpack(spec.status_fields, reply.status)
            if number < len(judged):
                scoreboard.check(reply)
            least = limit if ebn0 is None else 1
            if status["id"] != number % 256 or not least <= status["iterations"] <= limit:
                raise AssertionError(f"block {number} came back with status {status}")
            cycles.append(reply.cycle)
            iterations.append(status["iterations"])
            if progress and number and number % 50 == 0:
                progress(f"{number} of {len(stream)} blocks")
    layers = status.get("layers", selection.layers)
    graph = spec.design.graphs[selection.graph]
    return Throughput(
        layers=layers,
        z=selection.z,
        k=code_block.get("k", len(code.information or ())),
        circulants=sum(map(len, graph.as_run().layers[: graph.layers_as_run(layers)]))
        // graph.fold,
        passes=spec.size_of(selection).parts,
        blocks=blocks,
        iteration_limit=limit,
        ebn0=ebn0,
        mean_iterations=sum(iterations[_MARGIN + 1 : -_MARGIN]) / blocks,
        cycles_per_block=(cycles[_MARGIN + blocks] - cycles[_MARGIN]) / blocks,
        latency_cycles=cycles[0],
        latency_iterations=iterations[0],
    )

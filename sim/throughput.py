"""Counting the cycles that a core takes, in its RTL or in a model."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ibldpc.hdl.interface import CoreSpec, unpack
from ibldpc.sim.packets import Round
from ibldpc.sim.scoreboard import Scoreboard
from ibldpc.sim.session import play, scratch_folder
from ibldpc.sim.simulators.runner import Model
from ibldpc.sim.timing.model import MARGIN
from ibldpc.sim.timing.traffic import Request


class Timed(NamedTuple):
    """When a block's last beat left, counted from the start of its round, and what it ran."""

    cycle: int
    iterations: int
    layers: int


# From rounds of blocks, each of which is sent back to back to an idle core, to what they took.
Timer = Callable[[Sequence[Sequence[Request]]], list[list[Timed]]]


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


@dataclass(frozen=True, kw_only=True)
class TrafficTime:
    """The cycles of a list of blocks, which are sent back to back to an idle core.

    Attributes:
        cycles: From the first beat in to the last beat out.
        block_cycles: When each block's last beat left.
        iterations: Those that each block took; 0 in a core that does not decode.
    """

    blocks: int
    information_bits: int
    cycles: int
    block_cycles: list[int]
    iterations: list[int]

    @property
    def bits_per_cycle(self) -> float:
        return self.information_bits / self.cycles

    def as_dict(self) -> dict[str, object]:
        return asdict(self) | {"bits_per_cycle": self.bits_per_cycle}

    def summary(self) -> str:
        mean = sum(self.iterations) / self.blocks
        return (
            f"{self.blocks} block{'s' * (self.blocks > 1)} of {self.information_bits:,} "
            f"information bits in all{f', {mean:.4g} iterations a block' * bool(mean)}\n"
            f"cycles from the first beat in to the last beat out: {self.cycles:,}, which is "
            f"{self.cycles / 100:,.1f} us and {100 * self.bits_per_cycle:.1f} Mb/s at 100 MHz"
        )


def time_rtl(
    spec: CoreSpec,
    model: Model,
    seed: int,
    progress: Callable[[str], None] | None,
    rounds: Sequence[Sequence[Request]],
) -> list[list[Timed]]:
    """A `Timer` that simulates the Verilog. A wrong reply raises AssertionError."""
    kind, rng = spec.core_kind, np.random.default_rng(seed)
    blocks = [tuple(kind.timed_block(*request, rng) for request in each) for each in rounds]
    script = [Round(each, kind.patience(each)) for each in blocks]
    script[0] = script[0]._replace(pause=kind.waking_cycles())
    requests, scoreboard, timed = [r for each in rounds for r in each], Scoreboard(spec), []
    with scratch_folder() as folder, play(spec, model, script, folder, seed) as replies:
        # The golden model is slow, so it judges only enough blocks to see them take turns.
        for block in islice((block for each in blocks for block in each), 1 + spec.interleave):
            scoreboard.expect(block)
        for reply, (selection, options) in zip(replies, requests, strict=True):
            status = {"iterations": 0} | unpack(spec.status_fields, reply.status)
            if scoreboard.pending:
                scoreboard.check(reply)
            least = 1 if options.early_stop else options.iterations
            is_own = status["id"] == options.block_id % 256
            if not is_own or not least <= status["iterations"] <= options.iterations:
                raise AssertionError(f"block {options.block_id} came back with status {status}")
            layers = status.get("layers", selection.layers)
            timed.append(Timed(reply.cycle, status["iterations"], layers))
            if progress and len(timed) % 50 == 0:
                progress(f"{len(timed)} of {len(requests)} blocks")
    results = iter(timed)
    return [list(islice(results, len(each))) for each in rounds]


def time_model(spec: CoreSpec, seed: int, rounds: Sequence[Sequence[Request]]) -> list[list[Timed]]:
    """A `Timer` that needs no simulator. The compiled decoder gets the same blocks as the RTL."""
    kind, rng, results = spec.core_kind, np.random.default_rng(seed), []
    for requests in rounds:
        works = [
            kind.with_outcome(kind.work(*request), partial(kind.timed_block, *request, rng))
            for request in requests
        ]
        timed = zip(kind.reply_cycles(works), works, strict=True)
        results.append([Timed(at, work.iterations, work.selection.layers) for at, work in timed])
    return results


def measure_stream(spec: CoreSpec, timer: Timer, request: Request, blocks: int) -> Throughput:
    """Time one block alone, then a stream."""
    selection, options = request
    numbers = range(1 + blocks + 2 * MARGIN)
    first, *others = (Request(selection, options._replace(block_id=n)) for n in numbers)
    [single], stream = timer([[first], others])
    graph, timed = spec.design.graphs[selection.graph], stream[MARGIN:-MARGIN]
    layers = graph.as_run().layers[: graph.layers_as_run(single.layers)]
    return Throughput(
        layers=single.layers,
        z=selection.z,
        k=_information_bits(spec, request),
        circulants=sum(map(len, layers)) // graph.fold,
        passes=spec.size_of(selection).parts,
        blocks=blocks,
        iteration_limit=options.iterations,
        ebn0=options.ebn0,
        mean_iterations=sum(each.iterations for each in timed) / blocks,
        cycles_per_block=(timed[-1].cycle - stream[MARGIN - 1].cycle) / blocks,
        latency_cycles=single.cycle,
        latency_iterations=single.iterations,
    )


def measure_traffic(spec: CoreSpec, timer: Timer, requests: Sequence[Request]) -> TrafficTime:
    [timed] = timer([requests])
    return TrafficTime(
        blocks=len(requests),
        information_bits=sum(_information_bits(spec, request) for request in requests),
        cycles=timed[-1].cycle,
        block_cycles=[each.cycle for each in timed],
        iterations=[each.iterations for each in timed],
    )


def _information_bits(spec: CoreSpec, request: Request) -> int:
    return request.options.k or len(spec.design.code(request.selection).information or ())

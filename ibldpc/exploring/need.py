"""A need, as a budget of cycles and the block whose error rate counts."""

from dataclasses import dataclass

from ibldpc.base.errors import InputError
from ibldpc.codes.nr.block import CodeBlock
from ibldpc.design.file.model import Design, Selection
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.options import KindName
from ibldpc.montecarlo.channels.modulation import SYMBOL_BITS
from ibldpc.montecarlo.problem import Designed, Problem, RateMatching
from ibldpc.sim.receiver.blocks import timed_settings
from ibldpc.sim.timing.model import stream_cycles, traffic_cycles
from ibldpc.sim.timing.traffic import Run, request_of, requests_of

_MODULATIONS = {bits: name for name, bits in SYMBOL_BITS.items()}


@dataclass(frozen=True, kw_only=True)
class Need:
    """`bits` information bits in at most `cycles`.

    Attributes:
        runs: The traffic. Without any, the bits and cycles are of one block in a long stream.
        selections: The codes that the blocks use.
        highest_limit: More iterations are never tried.
        block: The code whose error rate counts. With `matching` and `qm` it is a 5G code block.
        block_limit: That block's own iteration limit, if the traffic gives it one.
    """

    text: str
    mhz: float
    bits: int
    cycles: float
    kind: KindName = "decoder"
    runs: tuple[Run, ...] = ()
    selections: frozenset[Selection]
    highest_limit: int
    block: Selection
    block_text: str
    matching: RateMatching | None = None
    qm: int = 1
    block_limit: int | None = None

    def core(self, design: Design, lanes: int, beat: int) -> CoreSpec:
        return CoreSpec(design=design, core=self.kind, lanes=lanes, beat=beat)

    def cycles_of(self, spec: CoreSpec, limit: int) -> float:
        if self.runs:
            return traffic_cycles(spec, self.runs, limit)
        return stream_cycles(spec, self.block, limit)

    def deciding_limit(self, limit: int) -> int:
        return self.block_limit or limit

    def problem(self, design: Design) -> Problem:
        decoder = Designed(design, self.block)
        return Problem(decoder, modulation=_MODULATIONS[self.qm], matching=self.matching)


def stream_need(design: Design, selection: Selection, mbps: float, mhz: float) -> Need:
    bits = _information_bits(design, selection)
    return Need(
        text=f"{mbps:g} Mb/s at {mhz:g} MHz",
        mhz=mhz,
        bits=bits,
        cycles=bits * mhz / mbps,
        selections=frozenset([selection]),
        highest_limit=design.iterations,
        block=selection,
        block_text=_code_text(design, selection),
    )


def traffic_need(
    design: Design, runs: list[Run], deadline_us: float, mhz: float, row: int | None
) -> Need:
    """Unless `row` names it, the run with the most information bits decides the error rate.

    Runs that take the explored limit come first in that choice, and then first transmissions.
    """
    of_code_blocks = any(
        value not in (None, "")
        for run in runs
        for value in (run.k, run.e, run.rv, run.qm, run.ncb, run.crc, run.harq)
    )
    kind: KindName = "receiver" if of_code_blocks else "decoder"
    spec = CoreSpec(design=design, core=kind, beat=8)
    requests = requests_of(spec, runs)
    sent = {number: run for number, run in enumerate(runs, 1) if run.count != 0}

    def bits_of(run: Run) -> int:
        return (run.k or _information_bits(design, request_of(spec, run)[0])) * (run.count or 1)

    def weight(number: int) -> tuple[bool, bool, int]:
        run = sent[number]
        return run.iterations is None, not run.rv, bits_of(run)

    if row is None:
        row = max(sent, key=weight)
    elif row not in sent:
        raise InputError(f"--row {row} has no blocks; the traffic has rows 1 to {len(runs)}")
    selection, options = request_of(spec, sent[row])
    matching, text = None, _code_text(design, selection)
    if of_code_blocks:
        own = timed_settings(spec, selection, options)
        versions = (0,) * options.harq_in + (own.rv,)
        matching = RateMatching(CodeBlock(own.bg, own.k, z=own.z, ncb=own.buffer), own.e, versions)
        selection = selection._replace(layers=len(design.graphs[selection.graph].layers))
        text = (
            f"base graph {own.bg}, K' = {own.k}, E = {own.e}, {_MODULATIONS[own.qm]}, "
            f"rv {' and '.join(map(str, versions))}"
        )
    has_own_limits = all(run.iterations for run in sent.values())
    count = len(requests)
    return Need(
        text=f"{count} block{'s' * (count > 1)} in {deadline_us:g} us at {mhz:g} MHz",
        mhz=mhz,
        bits=sum(map(bits_of, sent.values())),
        cycles=deadline_us * mhz,
        kind=kind,
        runs=tuple(runs),
        selections=frozenset(request.selection for request in requests),
        highest_limit=options.iterations if has_own_limits else design.iterations,
        block=selection,
        block_text=f"row {row} ({text})",
        matching=matching,
        qm=options.qm,
        block_limit=sent[row].iterations,
    )


def _information_bits(design: Design, selection: Selection) -> int:
    return len(design.code(selection).information or ())


def _code_text(design: Design, selection: Selection) -> str:
    problem = Problem(Designed(design, selection))
    size = f" with Z = {selection.z}" * (len(design.graphs[selection.graph].lifting_sizes) > 1)
    return f"{problem.code.name}{size} at rate {problem.rate}"

"""Finding where a wrong block's messages first leave the golden model's."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

from ibldpc.design.file.model import Selection
from ibldpc.golden.words import Step, Word
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.blocks import selection_of
from ibldpc.sim.checks.regression import SESSION_BLOCKS, rounds_of, session_seed, split
from ibldpc.sim.checks.stimulus import ROUND_BLOCKS
from ibldpc.sim.packets import AnyBlock, PortError, Round, Trace, UnitError
from ibldpc.sim.scoreboard import Scoreboard
from ibldpc.sim.script import Write, read_writes
from ibldpc.sim.session import play, scratch_folder
from ibldpc.sim.simulators.runner import Model


class _Update(NamedTuple):
    """A write of the core: its `word` within the slot, and the step's values in its lanes."""

    step: Step
    word: int
    lanes: Word


def diagnose(
    spec: CoreSpec,
    model: Model,
    seed: int,
    numbers: range,
    wrong: int,
    progress: Callable[[str], None] | None,
) -> tuple[range, str | None]:
    """Return few blocks that make block `wrong` fail again, and where it leaves the trace."""
    if progress:
        progress(f"tracing block {wrong}")
    own_round, own_session = (
        next(part for part in split(numbers, size) if wrong in part)
        for size in (ROUND_BLOCKS, SESSION_BLOCKS)
    )
    attempts = [range(wrong, wrong + 1), own_round, range(own_session.start, own_round.stop)]
    for attempt in dict.fromkeys(attempts):
        rounds = rounds_of(spec, seed, attempt)
        place = wrong - attempt.start
        block = [block for each in rounds for block in each.blocks][place]
        if spec.core_kind.has_probes:
            rounds[-1] = _traced(spec, rounds, wrong - max(attempt.start, own_round.start))
        scoreboard = Scoreboard(spec)
        with scratch_folder() as folder:
            replies, cut_short = [], False
            with play(spec, model, rounds, folder, session_seed(seed, wrong)) as stream:
                try:
                    for reply in stream:
                        replies.append(reply.packets())
                except PortError as fault:
                    cut_short = isinstance(fault, UnitError) and len(replies) <= place
            steps: list[Step] = []
            if replies[place : place + 1] != [scoreboard.predict(block, steps.append).packets()]:
                return attempt, _divergence(spec, block, steps, read_writes(folder), cut_short)
    return numbers, None


def _traced(spec: CoreSpec, rounds: Sequence[Round], place: int) -> Round:
    """Ask for the writes of one block of the last round. Blocks take the slots in turn."""
    shape, free = CoreShape(spec), 0
    for each in rounds:
        slots, free = [], 0 if each.doomed else free
        for block in each.blocks:
            selection = selection_of(spec.design, block.control)
            slots.append(free % SLOTS)
            free += 1 + bool(selection and shape.sharing.is_wide(spec.size_of(selection)))
    first = max((other + 1 for other in range(place) if slots[other] == slots[place]), default=0)
    return rounds[-1]._replace(trace=Trace(slots[place], first, place))


def _updates(spec: CoreSpec, selection: Selection, steps: Sequence[Step]) -> Iterator[_Update]:
    """List the writes of the golden trace as the core makes them: by pass, and in reverse."""
    shape, size = CoreShape(spec), spec.size_of(selection)
    graph, z = shape.graphs[selection.graph], size.lanes * size.passes
    for (_, layer), group in groupby(steps, key=lambda step: (step.iteration, step.layer)):
        edges = list(zip(group, graph.layers[layer], strict=True))
        for number, (step, (_, shifts)) in product(range(size.passes), edges[::-1]):
            # The core has nothing to write for a leaf.
            if step.column < graph.core_columns:
                part = (number + shifts[graph.lifting_set(z)]) % size.passes
                word = step.column * shape.sharing.slot_parts + (
                    part >> shape.sharing.is_wide(size)
                )
                yield _Update(step, word, step.updated and step.updated[number :: size.passes])


def _divergence(
    spec: CoreSpec,
    block: AnyBlock,
    steps: Sequence[Step],
    writes: Sequence[Write] | None,
    cut_short: bool,
) -> str | None:
    """A trace that an assertion has `cut_short` tells nothing unless it holds a wrong update."""
    selection = selection_of(spec.design, block.control)
    if writes is None or selection is None or not steps:
        return None
    verdict = (
        "every column update equals the golden trace, so the fault is in deciding or unloading"
    )
    for place, update in enumerate(_updates(spec, selection, steps)):
        step = update.step
        where = f"iteration {step.iteration}, layer {step.layer}, column {step.column}"
        if place == len(writes):
            verdict = f"the RTL agrees with the golden trace, but stops before {where}"
            break
        if problem := _compare(update, writes[place], spec):
            return f"the RTL leaves the golden trace in {where}{problem}"
    return None if cut_short else verdict


def _compare(update: _Update, write: Write, spec: CoreSpec) -> str | None:
    step, lanes = update.step, spec.lane_count
    if write.column != f"{update.word:0{len(write.column)}b}":
        return f": it writes word {_number(write.column)}"
    if write.empty != str(int(step.updated is None)):
        return f": its empty flag is {write.empty}"
    stored = len(write.word) // lanes
    bits = getattr(spec.design.tables, "posterior_bits", stored)
    for lane, value in enumerate(update.lanes or ()):
        got = _saturated(write.word[(lanes - 1 - lane) * stored :][:stored], bits)
        if got != (right := f"{value % (1 << bits):0{bits}b}"):
            return f", lane {lane}: it writes {bits}'b{got}, expected {bits}'b{right}"
    return None


def _saturated(binary: str, bits: int) -> str:
    """A core may store a posterior a bit wider, and limit it only as it reads it."""
    overflows = len(binary) > bits and binary[:2] in ("01", "10")
    return binary[0] + binary[1] * (bits - 1) if overflows else binary[-bits:]


def _number(binary: str) -> str:
    return binary if binary.strip("01") else str(int(binary, 2))

"""The golden model's entry point."""

from collections.abc import Iterator, Sequence

from ibldpc.codes.qc import Code
from ibldpc.design.file.flooding_tables import FloodingTables
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.soft import soft_sizes
from ibldpc.design.file.tables import LookupTables
from ibldpc.golden import flooding, lookup, posterior
from ibldpc.golden.words import (
    Result,
    SoftResult,
    Tracer,
    Word,
    conclude,
    folded,
    unfolded,
    with_punctured,
)


def decode_block(
    design: Design,
    selection: Selection,
    received: Sequence[Word],
    *,
    iterations: int | None = None,
    early_stop: bool = True,
    trace: Tracer | None = None,
) -> Result:
    """Decode the channel labels of one block: a word for each block column that was sent.

    `trace` is called with the messages of every edge, in processing order.
    """
    return decode_softly(
        design, selection, received, iterations=iterations, early_stop=early_stop, trace=trace
    ).decided()


def decode_softly(
    design: Design,
    selection: Selection,
    received: Sequence[Word],
    *,
    iterations: int | None = None,
    early_stop: bool = True,
    trace: Tracer | None = None,
) -> SoftResult:
    """Do the same, and give the soft output. A flooding design has only -1 and 0 for that."""
    limit = design.iteration_limit(iterations)
    graph = design.graphs[selection.graph]
    code = design.code_as_run(selection)
    channel = with_punctured(code, folded(received, graph.fold))
    schedule = design.schedule(selection, limit)
    tables = design.tables
    beliefs: Iterator[list[Word]]
    if isinstance(tables, FloodingTables):
        decisions = flooding.iterations(code, tables, channel, trace)
        beliefs = ([word and [-bit for bit in word] for word in each] for each in decisions)
    elif isinstance(tables, LookupTables):
        beliefs = lookup.sweeps(code, tables, soft_sizes(design), schedule, channel, trace)
    else:
        widths = (design.bits, design.channel_bits)
        beliefs = posterior.iterations(code, tables, widths, schedule, channel, trace)
    result = conclude(design.code_as_checked(selection), beliefs, limit, early_stop)
    soft = unfolded(result.soft, code.z, graph.fold)
    return result._replace(soft=[soft[place] for place in design.code(selection).information or ()])


def count_corrections(code: Code, llrs: Sequence[Word], bits: Sequence[int]) -> int:
    """Count the information bits that contradict the LLRs of the block columns that were sent.

    A punctured bit has no LLR and an erased one has 0, so neither can be contradicted.
    """
    received = [llr for word in with_punctured(code, llrs) for llr in word or [0] * code.z]
    pairs = zip(code.information or (), bits, strict=True)
    return sum(received[place] > 0 if bit else received[place] < 0 for place, bit in pairs)

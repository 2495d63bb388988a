"""The golden model's entry point."""

from collections.abc import Sequence

from ibldpc.design.file.flooding_tables import FloodingTables
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.tables import LookupTables
from ibldpc.golden import flooding, lookup, posterior
from ibldpc.golden.words import (
    Result,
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
    limit = design.iteration_limit(iterations)
    graph = design.graphs[selection.graph]
    code = design.code_as_run(selection)
    channel = with_punctured(code, folded(received, graph.fold))
    schedule = design.schedule(selection, limit)
    tables = design.tables
    if isinstance(tables, FloodingTables):
        decisions = flooding.iterations(code, tables, channel, trace)
    elif isinstance(tables, LookupTables):
        decisions = lookup.sweeps(code, tables, schedule, channel, trace)
    else:
        widths = (design.bits, design.channel_bits)
        decisions = posterior.iterations(code, tables, widths, schedule, channel, trace)
    result = conclude(design.code_as_checked(selection), decisions, limit, early_stop)
    bits = unfolded(result.bits, code.z, graph.fold)
    return result._replace(bits=[bits[place] for place in design.code(selection).information or ()])

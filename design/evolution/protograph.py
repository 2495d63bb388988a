"""The small graphs that density evolution runs on."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import Channel

# A graph with more edges than this is replaced by a stand-in of about this size.
MAX_EVOLVED_EDGES = 400
_MOST_SHAPING_MEMBERS = 4
_LEAST_USUAL_REDUNDANCY = {"awgn": 0.16, "bsc": 0.4}
_WIDEST_MARGIN = 8.0

Rows = tuple[tuple[int, ...], ...]


class Protograph(NamedTuple):
    """One member of a family without its shifts: the columns of each layer, in processing order.

    Attributes:
        label: Its name in a design's provenance, such as "1/2".
        length: Its bits, at the largest lifting size.
        first_deciding: The rows before this one take no decisions.
        channel: What its bits are sent over.
    """

    label: str
    rate: float
    length: int
    rows: Rows
    punctured: frozenset[int]
    leaves: frozenset[int]
    repeat_turns: bool
    first_deciding: int = 0
    channel: Channel = "awgn"

    @property
    def error_weight(self) -> float:
        """How much a wrong decision counts against the targets of `threshold.py`.

        At its threshold a code of rate R has a raw bit error rate of about (1 - R) / 4. Near rate 1
        that would meet the targets with no decoding at all, so there they shrink with 1 - R. They
        also get more margin, since such a code stalls with most of its raw errors already gone.
        With hard decisions the raw rate is only about (1 - R) / 10.
        """
        usual = _LEAST_USUAL_REDUNDANCY[self.channel]
        scale = max(usual / max(1 - self.rate, 1 / self.length), 1.0)
        return scale * min(scale, _WIDEST_MARGIN)


def member_rate(graph: Graph, layers: int) -> Fraction:
    """Return information bits per sent bit."""
    z = graph.lifting_sizes[-1]
    sent = graph.columns - (len(graph.layers) - layers) - len(graph.punctured)
    return Fraction(len(graph.information_columns) * z - len(graph.skipped_bits), sent * z)


def protograph(graph: Graph, layers: int, prefix: str = "") -> Protograph:
    """Return one member, or a stand-in for it if it is large."""
    rate = member_rate(graph, layers)
    order, run = graph.processed_layers(layers), graph.as_run()
    is_large = sum(len(run.layers[layer]) for layer in order) > MAX_EVOLVED_EDGES
    if is_large:
        # Rewiring would cut the copies from their ties, so a stand-in is of the code itself.
        run = graph.as_checked()
        ties = range(run.core_layers, graph.as_run().core_layers)
        order = [layer - len(ties) * (layer >= ties.stop) for layer in order if layer not in ties]
    graph = run
    whole = Protograph(
        label=f"{prefix}{rate}",
        rate=float(rate),
        length=(graph.columns - len(graph.layers) + len(order)) * graph.lifting_sizes[-1],
        rows=tuple(tuple(column for column, _ in graph.layers[layer]) for layer in order),
        punctured=frozenset(graph.punctured),
        leaves=frozenset(range(graph.core_columns, graph.columns)),
        repeat_turns=graph.repeat_turns,
        first_deciding=len(order) - graph.core_layers if graph.decides_in_core else 0,
    )
    return _stand_in(whole) if is_large else whole


def shaping_members(graphs: Sequence[Graph], channel: Channel = "awgn") -> list[Protograph]:
    """Return the members that shape the tables: each graph's lowest rate, and a high one.

    Of many, a few are kept, with rates that spread from the lowest to the highest. Hard
    decisions have one weight at all rates, which suits the ends of a family least, so there the
    high rate is the highest.
    """
    members: list[tuple[Graph, int]] = []
    for graph in graphs:
        rates = {layers: member_rate(graph, layers) for layers in graph.layer_choices}
        low, high = min(rates.values()), max(rates.values())
        nearest = {
            min((abs(rate - wanted), layers) for layers, rate in rates.items())[1]
            for wanted in (low, high if channel == "bsc" else (low + 3 * high) / 4)
        }
        members += [(graph, layers) for layers in sorted(nearest, reverse=True)]
    if len(members) > _MOST_SHAPING_MEMBERS:
        members.sort(key=lambda member: member_rate(*member))
        last = _MOST_SHAPING_MEMBERS - 1
        members = [members[round(place * (len(members) - 1) / last)] for place in range(last + 1)]
    shaping = (
        protograph(graph, layers, re.sub(r"^nr-(?=bg.$)", "", graph.name) + " " * bool(graph.name))
        for graph, layers in members
    )
    return [member._replace(channel=channel) for member in shaping]


def _stand_in(whole: Protograph) -> Protograph:
    """Keep a sample of the rows, and rewire each edge to a column of the kind that it had."""
    degrees = Counter(column for row in whole.rows for column in row)
    share = MAX_EVOLVED_EDGES / degrees.total()
    # High-rate codes need enough rows for their columns to reach a typical degree.
    typical = sorted(degrees.values())[len(degrees) * 3 // 4]
    count = min(max(round(share * len(whole.rows)), typical), len(whole.rows))

    def kind(column: int) -> tuple[bool, bool, int]:
        return column in whole.punctured, column in whole.leaves, degrees[column]

    # Sampling in order of kind keeps each kind of row in proportion, whatever their pattern.
    by_kind = sorted(range(len(whole.rows)), key=lambda row: sorted(map(kind, whole.rows[row])))
    kept = sorted(by_kind[(2 * place + 1) * len(by_kind) // (2 * count)] for place in range(count))
    rows = [list(whole.rows[row]) for row in kept]
    sockets = defaultdict(list)
    for layer, row in enumerate(rows):
        for place, column in enumerate(row):
            sockets[kind(column)].append((layer, place))

    kinds: list[tuple[bool, bool, int]] = []
    for (punctured, leaf, degree), members in sorted(sockets.items()):
        in_one_row = max(Counter(layer for layer, _ in members).values())
        columns = max(round(len(members) / degree), in_one_row)
        for turn, (layer, place) in enumerate(members):
            rows[layer][place] = len(kinds) + turn % columns
        kinds += [(punctured, leaf, degree)] * columns
    return whole._replace(
        rows=tuple(map(tuple, rows)),
        punctured=frozenset(column for column, kind in enumerate(kinds) if kind[0]),
        leaves=frozenset(column for column, kind in enumerate(kinds) if kind[1]),
        repeat_turns=True,
        first_deciding=0,
    )

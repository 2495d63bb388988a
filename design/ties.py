"""Where an iteration runs the ties of a split graph (see `file/parting.py`).

A tie goes shortly before the first layer that uses its copy. That layer then has the column's
latest state, and is not silent in the first iteration. But the core stalls if a tie's neighbours
meet its column or its copy, so it goes back until they do not.
"""

from collections import defaultdict

from ibldpc.design.file.graph import Graph

_FURTHEST_BACK = 8
# Layers this many edges apart seldom wait for each other, with four passes. Asking for more leaves
# no clear place among the short layers of a DVB code.
_CLEAR_EDGES = 5


def with_ties(graph: Graph) -> tuple[int, ...]:
    """Return the order of `graph.as_run()`, given a graph whose order is still without the ties."""
    run, first_tie = graph.as_run(), graph.core_layers * graph.fold
    ties = range(first_tie, run.core_layers)
    order = [layer + len(ties) * (layer >= first_tie) for layer in graph.order]
    columns = [{column for column, _ in run.layers[layer]} for layer in order]
    # Ties are core layers, and the core layers come last.
    earliest = len(order) - first_tie
    before: dict[int, list[int]] = defaultdict(list)
    for tie in ties:
        (column, _), (copy, _) = run.layers[tie]

        def clashes(place: int, own: frozenset[int] = frozenset((column, copy))) -> int:
            count = sum(edge[0] in own for other in before[place] for edge in run.layers[other])
            for side in (range(place, len(order)), range(place - 1, -len(order), -1)):
                between = 0
                for step in side:
                    if between >= _CLEAR_EDGES:
                        break
                    count += len(columns[step] & own)
                    between += len(columns[step])
            return count

        user = max(next(step for step, met in enumerate(columns) if copy in met), earliest)
        places = range(user, max(user - _FURTHEST_BACK, earliest) - 1, -1)
        before[min(places, key=clashes)].append(tie)
    return tuple(each for place, layer in enumerate(order) for each in (*before[place], layer))

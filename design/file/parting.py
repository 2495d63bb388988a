"""Two ways to part a sum of circulants, which a layered decoder cannot run.

To *fold* by F makes F smaller columns of each column, and F smaller layers of each layer. Two
circulants part if their shifts differ modulo F. It costs no error rate, but divides the lanes by F.

To *split* moves the second circulant to a punctured *copy* of its column. A *tie*, which is a layer
of two edges, says that the copy equals the column. One copy serves all layers, and a sum of three
needs two. The code and the lanes stay the same, but a tie is more work and delays what it passes.

A graph is first split, for the sums that its fold leaves, and then folded.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ibldpc.design.file.graph import Graph, Layer


@lru_cache(maxsize=256)
def split(graph: "Graph") -> "Graph":
    """Return the graph with its copies after the core columns, and its ties after the core layers.

    The copies are in the order of their columns, and the ties in the order of the copies.
    """
    (z,) = graph.lifting_sizes
    own_set, first = graph.lifting_set(z), graph.core_columns

    def repeats(layer: "Layer") -> Iterator[tuple[int, int]]:
        """Yield each edge's column, and how many edges before it the fold does not part it from."""
        seen = Counter[tuple[int, int]]()
        for column, shifts in layer:
            part = column, shifts[own_set] % graph.fold
            yield column, seen[part] if column < first else 0
            seen[part] += 1

    wanted = sorted({each for layer in graph.layers for each in repeats(layer) if each[1]})
    copies = {each: first + number for number, each in enumerate(wanted)}
    unshifted = (0,) * len(graph.lifting_sets)
    layers = [
        tuple(
            (copies.get((column, repeat), column + len(copies) * (column >= first)), shifts)
            for (column, repeat), (_, shifts) in zip(repeats(layer), layer, strict=True)
        )
        for layer in graph.layers
    ]
    ties = [((column, unshifted), (copy, unshifted)) for (column, _), copy in copies.items()]
    members = (
        each.model_copy(update={"layers": each.layers + len(ties)}) for each in graph.members
    )
    return graph.model_copy(
        update={
            "split": False,
            "columns": graph.columns + len(copies),
            "punctured": (*graph.punctured, *copies.values()),
            "core_layers": graph.core_layers + len(ties),
            "layers": (*layers[: graph.core_layers], *ties, *layers[graph.core_layers :]),
            "members": tuple(members),
            "interleaved": False,
        }
    )


@lru_cache(maxsize=256)
def folded(graph: "Graph") -> "Graph":
    """Bit t of column c goes to lane t // fold of column c * fold + t % fold; checks likewise."""
    fold, (z,) = graph.fold, graph.lifting_sizes
    own_set = graph.lifting_set(z)

    def parts(columns: Sequence[int]) -> tuple[int, ...]:
        return tuple(column * fold + part for column in columns for part in range(fold))

    def part_of(layer: "Layer", part: int) -> "Layer":
        reached = ((column, (part + shifts[own_set]) % z) for column, shifts in layer)
        return tuple((column * fold + bit % fold, (bit // fold,)) for column, bit in reached)

    members = (each.model_copy(update={"layers": each.layers * fold}) for each in graph.members)
    return graph.model_copy(
        update={
            "fold": 1,
            "split": False,
            "columns": graph.columns * fold,
            "punctured": parts(graph.punctured),
            "core_layers": graph.core_layers * fold,
            "information_columns": parts(graph.information_columns),
            "skipped_bits": tuple(sorted(map(graph.folded_position, graph.skipped_bits))),
            "lifting_sets": ((z // fold,),),
            "layers": tuple(part_of(layer, part) for layer in graph.layers for part in range(fold)),
            "members": tuple(members),
            "lacking": tuple(layer * fold for layer in graph.lacking),
            "interleaved": False,
        }
    )

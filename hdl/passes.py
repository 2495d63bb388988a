"""How a core with fewer lanes than Z works through a layer in several passes.

Bit t of a column goes to lane t // F of *part* t % F. A layer then takes F *passes*, which share
no bit, so the number of lanes changes no result. A design file's `fold` parts columns in the same
way, but for another reason and before any core: it separates sums of circulants.
"""

from typing import NamedTuple

from ibldpc.design.file.model import Design


class Size(NamedTuple):
    """One lifting size of one graph.

    Attributes:
        fold: The parts that the design file makes of a column.
        passes: The parts that the core makes of each of those.
    """

    graph: int
    z: int
    fold: int
    passes: int

    @property
    def parts(self) -> int:
        return self.fold * self.passes

    @property
    def lanes(self) -> int:
        return self.z // self.parts


def sizes_of(design: Design, most_lanes: int | None, *, folded: bool = True) -> list[Size]:
    """List a design's sizes, each with as few passes as `most_lanes` allows.

    They ascend in Z, so a table by size ignores the low address bit if two graphs share them all.
    Only a decoder runs the graphs `folded`.
    """
    sizes = (
        Size(index, z, fold, _fewest_passes(z // fold, most_lanes or z))
        for index, graph in enumerate(design.graphs)
        for fold in [graph.fold if folded else 1]
        for z in graph.lifting_sizes
    )
    return sorted(sizes, key=lambda size: size.z)


def _fewest_passes(z: int, most_lanes: int) -> int:
    return next(passes for passes in range(-(-z // most_lanes), z + 1) if z % passes == 0)

"""A code small enough to prove things about, and to follow by hand."""

from ibldpc.codes.qc import Circulant, Code


def tiny_code(z=3):
    """Two core layers and two more with a leaf each; column 0 is punctured."""
    rows = (
        ((0, 0), (1, 1), (2, 0)),
        ((0, 1), (2, 2), (3, 0)),
        ((1, 0), (3, 1), (4, 0)),
        ((0, 2), (1, 2), (5, 1)),
    )
    return Code(
        name="tiny",
        z=z,
        columns=6,
        rows=tuple(tuple(Circulant(column, shift % z) for column, shift in row) for row in rows),
        punctured=(0,),
        family=(2, 3, 4),
        core_layers=2,
    )

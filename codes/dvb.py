"""Codes of DVB's kind: groups of 360 information bits, and a staircase of parity bits.

With m = 360 q parity bits, bit t of group g is in check (x + t q) mod m for each *address* x in
line g of the code's table. Parity bit j is in checks j and j + 1, and the last only in its own.
Taking every q-th check, and every q-th parity bit, together makes all of this circulants of size
360. The staircase's last step leads back to layer 0 one lane later, so that circulant lacks a one.
"""

from collections.abc import Sequence

import numpy as np

from ibldpc.codes.matrix import Ones, ones_of
from ibldpc.codes.qc import Circulant, Code

GROUP = 360


def address_code(name: str, table: Sequence[Sequence[int]], layers: int) -> Code:
    """Return the code of an address table, with q = `layers`, which is at least 2."""
    groups = len(table)
    rows: list[list[Circulant]] = [[] for _ in range(layers)]
    for group, addresses in enumerate(table):
        for address in addresses:
            lane, layer = divmod(address, layers)
            rows[layer].append(Circulant(group, -lane % GROUP))
    for layer, row in enumerate(rows):
        row.append(Circulant(groups + layer, 0))
        row.append(Circulant(groups + (layer - 1) % layers, 0 if layer else GROUP - 1))
    return Code(
        name=name,
        z=GROUP,
        columns=groups + layers,
        rows=tuple(tuple(sorted(row)) for row in rows),
        core_layers=layers,
        information=tuple(range(groups * GROUP)),
        lacking=((0, groups + layers - 1),),
        interleaved=True,
    )


def found_in(name: str, ones: Ones) -> Code | None:
    """Return a matrix as a code of this kind, if it is one."""
    k = ones.n - ones.m
    if k < GROUP or k % GROUP or ones.m < 2 * GROUP or ones.m % GROUP:
        return None
    firsts = ones.where((ones.bits < k) & (ones.bits % GROUP == 0))
    if len(ones.bits) != len(firsts.bits) * GROUP + 2 * ones.m - 1:
        return None
    table = Ones(k // GROUP, ones.m, firsts.bits // GROUP, firsts.checks).row_lists()
    code = address_code(name, table, ones.m // GROUP)
    return code if np.array_equal(ones_of(code).places(), ones.places()) else None

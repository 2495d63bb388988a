"""Density evolution of any network of two-input tables.

A *node* is the distribution of one label, given that its bit is 0. Nodes that use the same table
and do not depend on each other form a *batch*, which is one matrix product.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ibldpc.design.quantizer import Floats, Indices

# Keeps probabilities, and products of two, clear of the slow subnormal numbers.
_FLOOR = 1e-40


class _Batch(NamedTuple):
    table: int
    firsts: Indices
    seconds: Indices
    outputs: Indices


class Circuit:
    """A network, built node by node. Nodes 0 to `sources` - 1 are its inputs."""

    def __init__(self, sources: int, tables: int) -> None:
        self._batch_of = [-1] * sources
        self._batches_of_table: list[list[int]] = [[] for _ in range(tables)]
        self._pending: list[tuple[int, list[int]]] = []

    def __len__(self) -> int:
        return len(self._batch_of)

    def look_up(self, table: int, first: int, second: int) -> int:
        """Add the node table[first, second], to the earliest batch that can take it."""
        batch_of, batches = self._batch_of, self._batches_of_table[table]
        place = bisect_right(batches, max(batch_of[first], batch_of[second]))
        if place == len(batches):
            batches.append(len(self._pending))
            self._pending.append((table, []))
        node = len(batch_of)
        batch_of.append(batches[place])
        self._pending[batches[place]][1].extend((first, second, node))
        return node

    @cached_property
    def _batches(self) -> list[_Batch]:
        return [
            _Batch(table, *np.array(nodes).reshape(-1, 3).T.copy())
            for table, nodes in self._pending
        ]

    def uses(self, table: int) -> Indices:
        """Return the first inputs, the second inputs and the outputs of a table, as three rows."""
        nodes = [n for batch in self._batches_of_table[table] for n in self._pending[batch][1]]
        return np.array(nodes, dtype=np.intp).reshape(-1, 3).T

    def evolve(self, sources: Floats, grids: Sequence[Indices]) -> Floats:
        """Return every node's distribution. A grid is a table as [first label, second label]."""
        labels = sources.shape[1]
        # The extra column sums the output. Rounding errors in that sum would grow exponentially.
        matrices = [np.c_[np.eye(labels)[grid.ravel()], np.ones(labels**2)] for grid in grids]
        nodes = np.empty((len(self._batch_of), labels))
        nodes[: len(sources)] = sources
        for table, firsts, seconds, outputs in self._batches:
            pairs = nodes.take(firsts, axis=0)[:, :, None] * nodes.take(seconds, axis=0)[:, None]
            mass = pairs.reshape(len(outputs), -1) @ matrices[table]
            nodes[outputs] = mass[:, :-1] / mass[:, -1:] + _FLOOR
        return nodes

    def sensitivities(self, nodes: Floats, seeds: Floats, grids: Sequence[Indices]) -> Floats:
        """Return how a cost changes with each probability of each node, by the chain rule.

        `seeds` holds the cost's direct derivatives, and is overwritten.
        """
        for table, firsts, seconds, outputs in reversed(self._batches):
            by_pair = seeds.take(outputs, axis=0)
            by_pair -= np.vecdot(by_pair, nodes.take(outputs, axis=0))[:, None]
            by_pair = by_pair.take(grids[table], axis=1)
            np.add.at(seeds, firsts, (by_pair @ nodes.take(seconds, axis=0)[:, :, None])[:, :, 0])
            np.add.at(seeds, seconds, (nodes.take(firsts, axis=0)[:, None] @ by_pair)[:, 0])
        return seeds

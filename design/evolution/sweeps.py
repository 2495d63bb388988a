"""Density evolution of the `lookup` decoder, edge by edge, in its real schedule."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ibldpc.design.evolution.circuit import Circuit
from ibldpc.design.evolution.protograph import Protograph
from ibldpc.design.evolution.quantizer import Floats, Indices, equivocation
from ibldpc.design.evolution.threshold import CONVERGED
from ibldpc.design.file.schedule import Turns

Node = int | None  # None is an empty word.

# The circuit's sources: two constants, then each member's channel.
_STRONGEST, _COIN_TOSS, _CHANNELS = range(3)


class Rom(IntEnum):
    EXTRINSIC = 0
    GATHER = 1
    CHECK = 2
    RUNNING_TO_CHECK = 3
    CHECK_TO_RUNNING = 4


class Evolution(NamedTuple):
    """Every node's distribution, and members x sweeps: the share of wrong decisions."""

    nodes: Floats
    errors: Floats


class Sweeps:
    """The circuit of several members' sweeps, all with one table set."""

    def __init__(
        self, members: Sequence[Protograph], sweeps: int, magnitudes: int, *, maps_channel: bool
    ) -> None:
        self._maps_channel = maps_channel
        normalized = (Rom.EXTRINSIC, Rom.RUNNING_TO_CHECK)
        self._circuit = Circuit(_CHANNELS + len(members), 2 * magnitudes, len(Rom), normalized)
        # For each member: sweeps x columns x the two messages of the edge that decides.
        self._decisions: list[Indices] = []
        # For each member: its first node, and the end of each sweep's nodes.
        self._bounds: list[list[int]] = []
        for index, member in enumerate(members):
            self._add_member(member, _CHANNELS + index, sweeps)
        self.error_weights = np.array([[member.error_weight] for member in members])
        self._uses = [self._circuit.uses(rom) for rom in Rom]
        sign, magnitude = np.divmod(np.arange(2 * magnitudes), magnitudes)
        self._constants = [(magnitude == magnitudes - 1) * (1 - sign), (magnitude == 0) / 2]
        self._is_wrong = np.where(magnitude > magnitude[:, None], sign, sign[:, None]).astype(float)

    def evolve(self, channels: Sequence[Floats], grids: Sequence[Indices]) -> Evolution:
        """Run every member, given its channel labels' distribution and a grid for each `Rom`."""
        nodes = self._circuit.evolve(np.array([*self._constants, *map(np.ravel, channels)]), grids)
        errors = [
            np.sum(nodes[pairs[..., 0]] @ self._is_wrong * nodes[pairs[..., 1]], axis=2).mean(1)
            for pairs in self._decisions
        ]
        return Evolution(nodes, np.array(errors))

    def joints(self, evolution: Evolution) -> Floats:
        """Return table x first x second label: how often each entry is read before convergence.

        Every member counts the same, however many edges it has.
        """
        nodes, errors = evolution
        joints = np.zeros((len(Rom), nodes.shape[1], nodes.shape[1]))
        unfinished = errors[:, :-1] * self.error_weights > CONVERGED
        for member, sweeps in enumerate(1 + np.sum(unfinished, axis=1)):
            uses = self._uses_by(member, sweeps)
            count = max(sum(use.shape[1] for use in uses), 1)
            joints += [nodes[firsts].T @ nodes[seconds] / count for firsts, seconds, _ in uses]
        return joints

    def deciding_messages(self, evolution: Evolution, member: int) -> Floats:
        """Return sweep x column x (to the check, its reply) x label, at each column's last edge."""
        return evolution.nodes[self._decisions[member]]

    def information(self, evolution: Evolution, member: int) -> Floats:
        """Return the bits of information about a bit in its deciding edge, after each sweep."""
        messages = self.deciding_messages(evolution, member)
        sent, reply = np.moveaxis(messages.reshape(*messages.shape[:3], 2, -1), 2, 0)
        right = sent[:, :, 0, :, None, None] * reply[:, :, None]
        wrong = sent[:, :, 1, :, None, None] * reply[:, :, None, ::-1]
        return np.asarray(1 - equivocation(right, wrong).sum(axis=(2, 3, 4)).mean(axis=1))

    def slopes(
        self, evolution: Evolution, grids: Sequence[Indices], by_error: Floats
    ) -> tuple[Floats, Floats]:
        """Turn the derivatives of each member's cost by its `errors` into two others.

        The first, member x label, is by the channel's probabilities. The second, member x table x
        first x second x output label, is what that output in that entry costs, to first order.
        """
        nodes = evolution.nodes
        slopes = np.zeros_like(nodes)
        for pairs, weights in zip(self._decisions, by_error, strict=True):
            sent, reply = pairs[..., 0], pairs[..., 1]
            weights = weights[:, None, None] / pairs.shape[1]
            np.add.at(slopes, sent, nodes[reply] @ self._is_wrong.T * weights)
            np.add.at(slopes, reply, nodes[sent] @ self._is_wrong * weights)
        self._circuit.trace_back(nodes, slopes, grids)
        entries = [
            [_triple_sum(nodes[a], nodes[b], slopes[out]) for a, b, out in self._uses_by(member)]
            for member in range(len(by_error))
        ]
        return slopes[_CHANNELS : _CHANNELS + len(by_error)], np.array(entries)

    def _uses_by(self, member: int, sweeps: int = -1) -> list[Indices]:
        start, stop = self._bounds[member][0], self._bounds[member][sweeps]
        return [uses[:, (start <= uses[2]) & (uses[2] < stop)] for uses in self._uses]

    def _add_member(self, member: Protograph, channel: int, sweeps: int) -> None:
        rows = member.rows
        running: dict[int, Node] = {}
        saved: dict[tuple[int, int], Node] = {}
        decided: list[int] = []
        self._bounds.append([len(self._circuit)])
        turns = Turns.of_lookup(repeat_turns=member.repeat_turns, maps_channel=self._maps_channel)

        for sweep in range(sweeps):
            down = turns.is_down(sweep)
            order = range(len(rows))[:: 1 if down else -1]
            first = {column: layer for layer in order[::-1] for column in rows[layer]}
            deciding = (layer for layer in order if layer >= member.first_deciding)
            last = {column: layer for layer in deciding for column in rows[layer]}
            for layer in order[1:] if turns.skips_before(sweep) else order:
                sides = []
                for column in rows[layer]:
                    if column in member.leaves or (down and layer == first[column]):
                        behind = None if column in member.punctured else channel
                    else:
                        behind = None if layer == first[column] else running[column]
                    sides.append((behind, saved.get((layer, column))))
                to_check = [self._extrinsic(*pair) for pair in sides]
                wanted = [column not in member.leaves for column in rows[layer]]
                turn = layer == order[-1] and turns.skips_after(sweep)
                for column, (behind, ahead), sent, reply in zip(
                    rows[layer], sides, to_check, self._check_node(to_check, wanted), strict=True
                ):
                    if column not in member.leaves:
                        running[column] = self._gather(ahead if turn else behind, reply)
                        if not turn:
                            saved[layer, column] = behind
                        if layer == last[column]:
                            decided += [_COIN_TOSS if n is None else n for n in (sent, reply)]
            self._bounds[-1].append(len(self._circuit))
        self._decisions.append(np.reshape(decided, (sweeps, -1, 2)))

    def _extrinsic(self, behind: Node, ahead: Node) -> Node:
        if behind is not None and ahead is not None:
            return self._circuit.look_up(Rom.EXTRINSIC, behind, ahead)
        return self._aligned(Rom.RUNNING_TO_CHECK, ahead if behind is None else behind)

    def _gather(self, gathered: Node, reply: Node) -> Node:
        if gathered is None:
            return self._aligned(Rom.CHECK_TO_RUNNING, reply)
        return gathered if reply is None else self._circuit.look_up(Rom.GATHER, gathered, reply)

    def _aligned(self, rom: Rom, node: Node) -> Node:
        return None if node is None else self._circuit.look_up(rom, node, _STRONGEST)

    def _check(self, first: Node, second: Node) -> Node:
        if first is None or second is None:
            return None
        if _STRONGEST in (first, second):  # The designer's check tables pass the other input on.
            return first + second - _STRONGEST
        return self._circuit.look_up(Rom.CHECK, first, second)

    def _check_node(self, inputs: Sequence[Node], wanted: Sequence[bool]) -> list[Node]:
        prefixes: list[Node] = [_STRONGEST]
        suffixes: list[Node] = [_STRONGEST]
        for forward, backward in zip(inputs[:-1], inputs[:0:-1], strict=True):
            prefixes.append(self._check(prefixes[-1], forward))
            suffixes.append(self._check(suffixes[-1], backward))
        return [
            self._check(prefix, suffix) if needed else None
            for prefix, suffix, needed in zip(prefixes, reversed(suffixes), wanted, strict=True)
        ]


def _triple_sum(firsts: Floats, seconds: Floats, outputs: Floats) -> Floats:
    """Sum the outer products of three rows, a cache-sized piece at a time."""
    labels = firsts.shape[1]
    total = np.zeros((labels * labels, labels))
    for start in range(0, len(firsts), 256):
        first, second, output = (rows[start : start + 256] for rows in (firsts, seconds, outputs))
        total += (first.T[:, None] * second.T.copy()).reshape(labels * labels, -1) @ output
    return total.reshape(labels, labels, labels)

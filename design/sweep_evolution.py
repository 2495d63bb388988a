"""Density evolution of the `lookup` decoder, edge by edge, in its real schedule."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ibldpc.design.circuit import Circuit
from ibldpc.design.protograph import Protograph
from ibldpc.design.quantizer import Floats, Indices, equivocation
from ibldpc.design.threshold import CONVERGED

Node = int | None  # None is an empty word.

_STRONGEST = 0
_EMPTY = -1


class Rom(IntEnum):
    EXTRINSIC = 0
    GATHER = 1
    CHECK = 2
    RUNNING_TO_CHECK = 3
    CHECK_TO_RUNNING = 4


class Outcome(NamedTuple):
    """What density evolution says of one member.

    Attributes:
        converged: Whether its decisions became right within the sweeps that were run.
        information: Bits of information in a decision after each sweep, until it converged.
        joints: Table x first label x second label: how often each entry was read until then.
    """

    converged: bool
    information: Floats
    joints: Floats


class Sweeps:
    """The circuit of several members' sweeps, all with one table set.

    Its sources are the strongest label, then each member's channel.
    """

    def __init__(self, members: Sequence[Protograph], sweeps: int) -> None:
        self.circuit = Circuit(1 + len(members), len(Rom))
        self._decisions: list[list[Indices]] = [[] for _ in members]
        self._starts: list[list[int]] = [[] for _ in members]
        for index, member in enumerate(members):
            self._add_member(index, member, sweeps)
        self._uses = [self.circuit.uses(rom) for rom in Rom]

    def evolve(self, channels: Sequence[Floats], grids: Sequence[Indices]) -> list[Outcome]:
        """Run every member, given its channel labels' distribution and a grid for each `Rom`."""
        magnitudes = channels[0].shape[1]
        strongest = np.eye(2 * magnitudes)[magnitudes - 1]
        nodes = self.circuit.evolve(np.array([strongest, *map(np.ravel, channels)]), grids)
        return [self._outcome(index, nodes) for index in range(len(channels))]

    def _outcome(self, index: int, nodes: Floats) -> Outcome:
        labels = np.arange(nodes.shape[1])
        magnitude, sign = labels % (len(labels) // 2), labels // (len(labels) // 2)
        # The stronger of an edge's two messages decides, and an empty word is a coin toss.
        wrong = np.where(magnitude > magnitude[:, None], sign, sign[:, None])
        toss = (magnitude == 0) / 2
        information, converged = [], False
        for pairs in self._decisions[index]:
            sent, reply = np.where(pairs[..., None] == _EMPTY, toss, nodes[pairs])
            errors = np.sum(sent @ wrong * reply, axis=1)
            both = (sent[:, :, None] * reply[:, None]).reshape(
                len(sent), 2, -1, 2, len(labels) // 2
            )
            doubt = equivocation(both[:, 0], both[:, 1, :, ::-1]).sum() / len(sent)
            information.append(1 - doubt)
            if converged := bool(errors.mean() < CONVERGED):
                break
        start, stop = self._starts[index][0], self._starts[index][len(information)]
        joints = []
        for uses in self._uses:
            firsts, seconds, _ = uses[:, (start <= uses[2]) & (uses[2] < stop)]
            joints.append(nodes[firsts].T @ nodes[seconds] / max(stop - start, 1))
        return Outcome(converged, np.array(information), np.array(joints))

    def _add_member(self, index: int, member: Protograph, sweeps: int) -> None:
        rows, channel = member.rows, 1 + index
        bottom = {column: layer for layer, row in enumerate(rows) for column in row}
        top = {column: layer for layer in reversed(range(len(rows))) for column in rows[layer]}
        running: dict[int, Node] = {}
        saved: dict[tuple[int, int], Node] = {}
        self._starts[index].append(len(self.circuit))
        for sweep in range(sweeps):
            down = sweep % 2 == 0
            first, last = (top, bottom) if down else (bottom, top)
            order = range(len(rows))[:: 1 if down else -1]
            decided = []
            for layer in order if member.repeat_turns or sweep == 0 else order[1:]:
                sides = []
                for column in rows[layer]:
                    if column in member.leaves or (down and layer == first[column]):
                        behind = None if column in member.punctured else channel
                    else:
                        behind = None if layer == first[column] else running[column]
                    sides.append((behind, saved.get((layer, column))))
                to_check = [self._extrinsic(*pair) for pair in sides]
                wanted = [column not in member.leaves for column in rows[layer]]
                turn = layer == order[-1] and not member.repeat_turns
                for column, (behind, ahead), sent, reply in zip(
                    rows[layer], sides, to_check, self._check_node(to_check, wanted), strict=True
                ):
                    if column not in member.leaves:
                        running[column] = self._gather(ahead if turn else behind, reply)
                        if not turn:
                            saved[layer, column] = behind
                        if layer == last[column]:
                            decided.append([_EMPTY if n is None else n for n in (sent, reply)])
            self._decisions[index].append(np.array(decided).T)
            self._starts[index].append(len(self.circuit))

    def _extrinsic(self, behind: Node, ahead: Node) -> Node:
        if behind is not None and ahead is not None:
            return self.circuit.look_up(Rom.EXTRINSIC, behind, ahead)
        return self._aligned(Rom.RUNNING_TO_CHECK, ahead if behind is None else behind)

    def _gather(self, gathered: Node, reply: Node) -> Node:
        if gathered is None:
            return self._aligned(Rom.CHECK_TO_RUNNING, reply)
        return gathered if reply is None else self.circuit.look_up(Rom.GATHER, gathered, reply)

    def _aligned(self, rom: Rom, node: Node) -> Node:
        return None if node is None else self.circuit.look_up(rom, node, _STRONGEST)

    def _check(self, first: Node, second: Node) -> Node:
        if first is None or second is None:
            return None
        if _STRONGEST in (first, second):  # The designer's check tables pass the other input on.
            return first + second - _STRONGEST
        return self.circuit.look_up(Rom.CHECK, first, second)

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

"""Density evolution of the `sum` and `min-sum` decoders, edge by edge, in their real schedule.

A sum of messages is a product of their spectra. Only small sums need resolving, since all large
ones share a label. So distributions are damped exponentially, and a short window holds what is
left. The posterior is taken to be wide enough not to saturate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.design.evolution.protograph import Protograph
from ibldpc.design.evolution.quantizer import Floats, equivocation
from ibldpc.design.evolution.threshold import CONVERGED, speed
from ibldpc.design.file.record import Table

Spectra = NDArray[np.complex128]

# The window spans LLRs of about +-32, and the damping falls by e**10 from its middle to its end.
_WINDOW_LLR = 64
_DAMPING = 20.0
_LARGEST_VALUE_LLR = 12
_SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]])


class Datapath(NamedTuple):
    """A decoder's tables, in posterior steps."""

    steps_per_llr: float
    channel_steps: Table
    thresholds: Table
    check: Table
    steps: Table


class Statistics(NamedTuple):
    """What one member's messages were like, until it converged.

    Attributes:
        errors: The share of wrong decisions after each iteration.
        information: The bits of information in a posterior after each iteration.
        values: The distribution of the values that were labelled. Its last size stands for all
            larger ones.
        replies: The distribution of the labels that checks sent.
    """

    errors: Floats
    information: Floats
    values: Floats
    replies: Floats
    error_weight: float

    @property
    def speed(self) -> float:
        return float(speed(self.errors * self.error_weight))


class _Window:
    """Converts between distributions over posterior steps and damped spectra."""

    def __init__(self, steps_per_llr: float) -> None:
        self.length = 2 * round(_WINDOW_LLR * steps_per_llr / 2) + 1
        self.exponents = (_DAMPING + 2j * np.pi * np.arange(self.length // 2 + 1)) / self.length

    def spectra(self, sizes: Table) -> Floats:
        """Return the matrix from a flat distribution to its spectrum, as pairs of reals."""
        return np.exp(-np.outer(np.r_[sizes, np.negative(sizes)], self.exponents)).view(np.float64)

    def labeller(self, thresholds: Table) -> Floats:
        """Return the matrix from a spectrum to its flat distribution, less the top right label."""
        magnitudes = len(thresholds) + 1
        values = np.arange(-(self.length // 2), thresholds[-1])
        inverse = np.exp(np.outer(self.exponents, values)) * 2 / self.length
        inverse[0] /= 2
        labels = np.searchsorted(thresholds, abs(values), side="right") + magnitudes * (values < 0)
        shares = np.eye(2 * magnitudes)[labels]
        # A zero is labelled as bit 0, which is wrong for half of a random codeword.
        shares[values == 0] = (shares[values == 0] + np.roll(shares[values == 0], magnitudes)) / 2
        matrix = inverse @ shares
        return np.stack([matrix.real, -matrix.imag], axis=1).reshape(-1, 2 * magnitudes)


@lru_cache(maxsize=16)
def _labeller(steps_per_llr: float, thresholds: Table) -> Floats:
    """A search evolves hundreds of tables, and most of them share their thresholds."""
    return _Window(steps_per_llr).labeller(thresholds)


def _labels(spectra: Spectra, labeller: Floats) -> Floats:
    flat = spectra.view(np.float64)
    labels = np.maximum(flat.reshape(-1, flat.shape[-1]) @ labeller, 0)
    total = labels.sum(axis=1, keepdims=True)
    labels[:, labels.shape[1] // 2 - 1] = np.maximum(1 - total[:, 0], 0)
    return np.asarray(labels / np.maximum(total, 1)).reshape(*spectra.shape[:-1], 2, -1)


def _check_node(check: Floats, inputs: Floats) -> Floats:
    """Run both chains over edges x 2 x magnitudes. `check` is [second, first, out]."""
    magnitudes = inputs.shape[-1]

    def transfers(labels: Floats) -> Floats:
        flat = labels.reshape(-1, magnitudes) @ check.reshape(magnitudes, -1)
        return flat.reshape(*labels.shape, magnitudes)

    # Signs multiply, so the sum and the difference of the two signs each evolve on their own.
    forward = transfers(_SUM_AND_DIFFERENCE @ inputs)
    both = np.stack([forward, forward[::-1]], axis=1)
    chains = np.zeros((*both.shape[:-2], 1, magnitudes))
    chains[0, ..., -1] = 1
    for edge in range(len(inputs) - 1):
        np.matmul(chains[edge], both[edge], out=chains[edge + 1])
    outputs = chains[:, 0] @ transfers(chains[::-1, 1, ..., 0, :])
    return np.asarray(_SUM_AND_DIFFERENCE @ outputs[..., 0, :] / 2)


def evolve(member: Protograph, datapath: Datapath, channel: Floats, iterations: int) -> Statistics:
    """Evolve a distribution of channel labels, until it converges or reaches `iterations`."""
    window, size = _Window(datapath.steps_per_llr), len(datapath.steps)
    every_step = tuple(range(1, max(round(_LARGEST_VALUE_LLR * datapath.steps_per_llr), 2)))
    labeller = _labeller(datapath.steps_per_llr, datapath.thresholds)
    sizer = _labeller(datapath.steps_per_llr, every_step)
    to_spectrum = window.spectra(datapath.steps)
    check = np.eye(size)[np.reshape(datapath.check, (size, size)).T]
    rows = [np.array(row) for row in member.rows]
    core = sorted({column for row in member.rows for column in row} - member.leaves)

    received = (channel.ravel() @ window.spectra(datapath.channel_steps)).view(np.complex128)
    start = np.tile(received, (max(map(max, member.rows)) + 1, 1))
    start[[column for column in core if column in member.punctured]] = 1
    added = [np.ones_like(start[row]) for row in rows]
    values, replies = np.zeros_like(received), np.zeros((2, size))
    errors, information = [], []

    for _ in range(iterations):
        # Dividing a message out again would be unstable, so the later layers' are multiplied up.
        posterior, ahead = np.ones_like(start), []
        for row, message in zip(rows[::-1], added[::-1], strict=True):
            ahead.append(posterior[row])
            posterior[row] = ahead[-1] * message
        posterior = start.copy()
        for layer, row in enumerate(rows):
            behind = posterior[row]
            extrinsic = behind * ahead.pop()
            reply = _check_node(check, _labels(extrinsic, labeller))
            added[layer] = (reply.reshape(len(row), -1) @ to_spectrum).view(np.complex128)
            posterior[row] = behind * added[layer]
            values += extrinsic.sum(axis=0)
            replies += reply.sum(axis=0)
        right, wrong = _labels(posterior[core], sizer).swapaxes(0, 1)
        errors.append(wrong.sum() / len(core))
        information.append(1 - equivocation(right, wrong).sum() / len(core))
        if errors[-1] * member.error_weight < CONVERGED:
            break
    edges = len(errors) * sum(map(len, rows))
    return Statistics(
        np.array(errors),
        np.array(information),
        _labels(values / edges, sizer),
        replies / edges,
        member.error_weight,
    )

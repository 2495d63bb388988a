"""The grid of a `sum` decoder's posterior: its width, its step, and the top of its alphabet.

The error floor asks for a large reply, and the posterior must have room for it, so each width has
a finest step. The channel asks for a fine step. The default is the narrowest width that gives both.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibldpc.design.file.model import LLR8_PER_LLR
from ibldpc.design.layered.brief import Brief
from ibldpc.design.layered.posterior import largest_reply_in

POSTERIOR_BITS = (6, 10)
LAST_SET_STRETCH = 1.4

# Channel labels are a bit wider than a message, since four bits lose too much at high rates.
_MOST_CHANNEL_BITS = 5
# A smaller largest reply cannot overrule the wrong bits of a trapping set, and leaves a floor.
_FLOOR_REPLY_LLR = 10.0
# The widest posterior is for the last hundredths of a dB: under a lower top, the labels are finer.
_WIDEST_REPLY_LLR = 8.0
# Messages of other than 4 bits want a finer step, by this factor: four magnitudes cannot spare one
# for a wide zero, and sixteen need the room.
_OTHER_WIDTHS_STEP = 0.62
# Four magnitudes cannot climb to the reply that the floor asks for. They stop at this LLR, and
# only the waterfall decides what the one below the top is worth.
_THREE_BIT_REPLY_LLR = 5.3
# A reply may fill 3/8 of a posterior's range. At this share, the rest still holds two more.
_ROOMY_SHARE = 5 / 16
# What rounding the channel's LLRs to steps should lose, and what it may lose to save a bit.
_WANTED_LOSS_DB, _BEARABLE_LOSS_DB = 0.02, 0.04
# Beyond the first of these steps the small labels lose more than any channel does. Beyond the
# second, a posterior that is too narrow gives up some of its largest reply instead.
_COARSE_STEP, _COARSEST_STEP = 0.6, 0.76
# A uniform channel quantizer needs no ROM. It must reach this share of the largest reply, or high
# rates get a floor.
_CHANNEL_REACH = 0.75
# The top label begins at the first share of the largest reply: a reply that is much larger than
# its inputs can turn a whole block wrong. The label below is worth at least the second share: over
# a wider gap, messages stop growing in columns of degree 2.
_TOP_THRESHOLD, _BELOW_TOP = 0.9, 0.55


class Grid(NamedTuple):
    """`step` is an LLR, and `largest_reply` is the first table set's, in steps."""

    posterior_bits: int
    step: float
    largest_reply: int
    least_below_top: int
    channel_magnitudes: int

    @property
    def top_threshold(self) -> int:
        return round(_TOP_THRESHOLD * self.largest_reply)

    @property
    def has_uniform_channel(self) -> bool:
        return self.channel_magnitudes - 1 >= _CHANNEL_REACH * self.largest_reply


def choose_grid(brief: Brief, ebn0s: Sequence[float]) -> Grid:
    """Return the grid for members that work near `ebn0s`."""
    stretch = LAST_SET_STRETCH if brief.table_sets > 1 else 1.0
    narrowest, widest = POSTERIOR_BITS
    reply = _WIDEST_REPLY_LLR if brief.posterior_bits == widest else _FLOOR_REPLY_LLR
    if brief.bits == 3:
        reply = _THREE_BIT_REPLY_LLR
    scale = 1.0 if brief.bits == 4 else _OTHER_WIDTHS_STEP

    def finest(bits: int) -> float:
        return max(reply * stretch / (_ROOMY_SHARE * (1 << (bits - 1))), 1 / LLR8_PER_LLR)

    def step_for(loss_db: float) -> float:
        return scale * min(_step_that_loses(loss_db, brief, ebn0s), _COARSE_STEP)

    serving = (b for b in range(narrowest, widest) if finest(b) <= step_for(_BEARABLE_LOSS_DB))
    bits = brief.posterior_bits or next(serving, widest)

    def grid(step: float) -> Grid:
        largest = min(round(reply / step), int(largest_reply_in(bits) / stretch))
        below_top = round(_BELOW_TOP * largest) if brief.bits > 3 else 0
        channel_bits = min(brief.bits + 1, _MOST_CHANNEL_BITS)
        return Grid(bits, round(step, 3), largest, below_top, 1 << (channel_bits - 1))

    fine = grid(min(finest(bits), _COARSEST_STEP))
    # A strong channel gains nothing from the finest step, and a uniform quantizer gains reach.
    return grid(max(fine.step, step_for(_WANTED_LOSS_DB))) if fine.has_uniform_channel else fine


def _step_that_loses(loss_db: float, brief: Brief, ebn0s: Sequence[float]) -> float:
    """Rounding adds a variance of step**2 / 12 to that of an LLR, which is twice its mean."""
    means = [4 * m.rate * 10 ** (e / 10) for m, e in zip(brief.members, ebn0s, strict=True)]
    return math.sqrt(24 * (10 ** (loss_db / 10) - 1) / np.mean(np.reciprocal(means)))

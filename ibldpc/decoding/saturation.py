"""Whether most of a user's LLRs are saturated, and whether that has lost anything.

True LLRs of a good channel are mostly saturated too, and so is noiseless input. So the share alone
is no fault: the saturated values must also be wrong too often.
"""

import numpy as np

from ibldpc.codes import scale
from ibldpc.codes.llrs import Floats
from ibldpc.decoding.engines import Engine
from ibldpc.decoding.sample import Sample
from ibldpc.design.file.channel import llr_thresholds

_MOST = 0.5
# Two's complement clips at -32 and at 31, say.
_NEAR_PEAK = 0.96
# Hard decisions have one size, or two where a bit is sent twice.
_HARD_SIZES = 2
# Clipping loses nothing that matters while fewer of the clipped values than this are wrong.
_HARMLESS_SHARE, _HARMLESS_COUNT = 1e-3, 3


def is_clipped(sample: Sample) -> bool:
    """Whether most of the soft values were cut to one size before they came here."""
    return _clipped_share(sample) > _MOST and _is_soft(sample)


def describe_saturation(sample: Sample, engine: Engine) -> str | None:
    """Say how much of the input is at the decoder's largest magnitude, if that is most of it."""
    if engine.is_reference or not sample.sizes.size:
        return None
    largest = llr_thresholds(sample.design)[-1]
    if (share := np.mean(sample.sizes >= largest)) <= _MOST:
        return None
    return (
        f"{share:.0%} of the LLRs are saturated, as the decoder takes all above {largest:.3g} alike"
    )


def harmful_clipping(sample: Sample, words: Floats) -> str | None:
    """Return a warning if the decoded `words` show that clipping has hidden wrong signs."""
    if not is_clipped(sample):
        return None
    clipped = words[np.abs(words) >= _NEAR_PEAK * sample.sizes.max()]
    wrong = np.count_nonzero(clipped < 0)
    if wrong <= max(_HARMLESS_COUNT, _HARMLESS_SHARE * clipped.size):
        return None
    return (
        f"{_clipped_share(sample):.0%} of the input is saturated at its largest value, and "
        f"{wrong / clipped.size:.1%} of those values have the wrong sign. No scale brings back "
        "what was clipped, so lower the gain where the LLRs are made"
    )


def harmful_saturation(sample: Sample, engine: Engine, converged: int) -> str | None:
    """Return a warning if saturated LLRs promise clearly more blocks than the `converged` ones."""
    saturation = describe_saturation(sample, engine)
    frames = len(sample.llrs)
    if saturation is None or sample.is_flipped or 2 * converged >= frames:
        return None
    promised = int(sample.promised_successes(engine.iterations).sum())
    # A few blocks are evidence only if their LLRs claim that next to no sign is wrong.
    claims_no_error = scale.chance_wrong(sample.sizes).sum() < frames
    if 2 * promised <= frames or not (claims_no_error or scale.is_clear_lead(promised, converged)):
        return None
    return (
        f"{saturation}, yet blocks fail that true LLRs of this size would decode. No scale was "
        "found that does better; check the gain where the LLRs are made, and the code"
    )


def _clipped_share(sample: Sample) -> float:
    sizes = sample.sizes
    return float(np.mean(sizes >= _NEAR_PEAK * sizes.max())) if sizes.size else 0.0


def _is_soft(sample: Sample) -> bool:
    return len(np.unique(sample.sizes)) > _HARD_SIZES

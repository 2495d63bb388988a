"""The designer of the `min-sum` yardstick."""

import numpy as np

from ibldpc.design import alphabets
from ibldpc.design.brief import Brief, Draft
from ibldpc.design.model import LLR8_PER_LLR, Provenance
from ibldpc.design.tables import MinSumTables


def design_min_sum(brief: Brief) -> Draft:
    size, steps_per_llr = 1 << (brief.bits - 1), 2.0
    thresholds = np.floor((np.arange(size - 1) + 0.5) / steps_per_llr * LLR8_PER_LLR + 1)
    tables = MinSumTables(
        posterior_bits=brief.bits + 2,
        steps_per_llr=steps_per_llr,
        offset=1,
        largest_message=size // 2 - 1,
    )
    return Draft(alphabets.as_table(thresholds.clip(1, 127)), tables, (0,), Provenance())

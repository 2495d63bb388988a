"""What every layered designer is asked for, and what it answers."""

import math
from collections.abc import Callable, Sequence
from statistics import geometric_mean
from typing import NamedTuple

from ibldpc.design.evolution.protograph import Protograph
from ibldpc.design.evolution.quantizer import Floats
from ibldpc.design.evolution.threshold import ThresholdSearch
from ibldpc.design.file.hard import crossover_at, describe_point, hard_llr
from ibldpc.design.file.model import Channel, Provenance
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables

# The share of the iteration limit that goes to the stages after the first. A code that works in
# fewer iterations gives them more, as long as its first stage keeps this many.
_LATE_SHARE = 0.24
_SHORTEST_FIRST_STAGE = 8
# More would cost time, and move the design Eb/N0 but hardly the tables.
_MOST_EVOLVED_ITERATIONS = 20
# A very short code, or one of a high rate, works in fewer iterations, so fewer shape its tables.
_BITS_PER_EVOLVED_ITERATION = 24
_EVOLVED_ITERATIONS_AT_RATE_0 = 40
_FEWEST_EVOLVED_ITERATIONS = 6
# No reply could overrule a hard decision that counted for more.
_LARGEST_HARD_LLR = 10.0


class Brief(NamedTuple):
    """`members` shape the tables. With no `design_ebn0`, each one's threshold is searched for."""

    members: list[Protograph]
    bits: int
    iterations: int
    table_sets: int
    design_ebn0: float | None
    progress: Callable[[str], None]
    posterior_bits: int | None = None
    # The frames that decide an error rate had more noise than their LLRs allow for, and cycles
    # count evidence twice. So `sum` and `min-sum` are judged on LLRs that are inflated by this.
    overconfidence: float = 1.085

    @property
    def channel(self) -> Channel:
        return self.members[0].channel

    @property
    def needed_iterations(self) -> int:
        by_length = max(member.length for member in self.members) // _BITS_PER_EVOLVED_ITERATION
        by_rate = _EVOLVED_ITERATIONS_AT_RATE_0 * (1 - min(member.rate for member in self.members))
        wanted = max(min(by_length, round(by_rate)), _FEWEST_EVOLVED_ITERATIONS)
        return min(wanted, _MOST_EVOLVED_ITERATIONS)

    @property
    def evolved_iterations(self) -> int:
        return min(self.iterations, self.needed_iterations)

    def searches(self, members: list[Protograph]) -> list[ThresholdSearch]:
        return [ThresholdSearch(m, self.evolved_iterations, self.design_ebn0) for m in members]

    def hard_llrs(self, ebn0s: Sequence[float]) -> tuple[float, float]:
        """Return the typical and the largest LLR of a hard decision, over members at `ebn0s`.

        One weight serves them all. One that is too small stops a high rate altogether, whereas one
        that is too large costs a low rate little, so the designers try weights between the two.
        """
        points = zip(ebn0s, self.members, strict=True)
        llrs = [min(hard_llr(crossover_at(e, m.rate)), _LARGEST_HARD_LLR) for e, m in points]
        return geometric_mean(llrs), max(llrs)

    def report(self, stage: str, ebn0s: list[float]) -> None:
        points = (
            f"{describe_point(self.channel, ebn0, member.rate)} at {member.label}"
            for member, ebn0 in zip(self.members, ebn0s, strict=True)
        )
        self.progress(f"{stage}: {', '.join(points)}")

    def provenance(self, ebn0s: list[float], information: list[Floats]) -> Provenance:
        labels = [member.label for member in self.members]
        curves = [tuple(curve.clip(0, 1).round(4).tolist()) for curve in information]
        return Provenance(
            design_ebn0=dict(zip(labels, (round(ebn0, 3) for ebn0 in ebn0s), strict=True)),
            mutual_information=dict(zip(labels, curves, strict=True)),
        )


class Draft(NamedTuple):
    """A design, less its graphs.

    Attributes:
        provenance: Works that out, which is worth its time only for a draft that is kept.
        information_at: From an Eb/N0 for each member, to its information after each iteration.
    """

    channel_thresholds: Table
    tables: LookupTables | SumTables | MinSumTables
    provenance: Callable[[], Provenance]
    information_at: Callable[[list[float]], list[Floats]]

    def stages(self, brief: Brief) -> tuple[Table, ...]:
        """Return each stage's start for every limit.

        The first stage does the decoding. Wider ones share the end, to clear the last errors.
        A channel map waits for a down sweep, since only that reads the core columns' channel words.
        """
        maps = len(self.tables.channel_maps) if isinstance(self.tables, LookupTables) else 0
        later, step = self.tables.set_count - 1 + maps, 2 if maps else 1
        pace = math.sqrt(brief.needed_iterations / _MOST_EVOLVED_ITERATIONS)

        def starts(limit: int) -> Table:
            late = min(1 - (1 - _LATE_SHARE) * pace, 1 - _SHORTEST_FIRST_STAGE / limit)
            found = [0]
            for left in range(later, 0, -1):
                share = 1 - max(late, _LATE_SHARE) * left / later
                found.append(max(round(limit * share / step) * step, found[-1] + step))
            return tuple(found)

        return tuple(map(starts, range(1, brief.iterations + 1))) if later else ()

"""All the candidates of one datapath and width, and what holds them back if there are none."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ibldpc.design.file.model import Design
from ibldpc.exploring.area import estimated_luts
from ibldpc.exploring.fitting import BEATS, SAME, Bounds, Fit, fits, lane_counts, largest_limit
from ibldpc.exploring.need import Need
from ibldpc.exploring.results import Candidate
from ibldpc.exploring.variants import Subject, Variant
from ibldpc.exploring.waterfall import crossings
from ibldpc.hdl.interface import CoreSpec

# No datapath takes less than this share of the cycles of the sketch's.
_FASTEST_SHARE = 0.7
# Of the cores with the same limit, only so many with the fewest lanes can be the smallest.
_RIVALS = 3


class Shortfall(NamedTuple):
    closest: Candidate | None
    held_back_by: str
    advice: str


@dataclass(frozen=True)
class Study:
    subject: Subject
    need: Need
    bounds: Bounds
    fer: float

    def is_hopeless(self) -> bool:
        """Whether it is clear without any design that even one iteration takes too long."""
        fastest = self._fastest(self.subject.sketch, self.bounds)
        return self.need.cycles_of(fastest, 1) * _FASTEST_SHARE > self.need.cycles

    def candidates(self, variant: Variant) -> list[Candidate]:
        design = self.subject.design(variant)
        by_limit: dict[int, list[Fit]] = {}
        for fit in fits(design, self.need, self.bounds):
            by_limit.setdefault(self.need.deciding_limit(fit.limit), []).append(fit)
        if not by_limit:
            return []
        ebn0s = crossings(self.need.problem(design), by_limit, self.fer)
        return [
            self._candidate(variant, fit, ebn0)
            for limit, ebn0 in ebn0s.items()
            for fit in by_limit[limit][-_RIVALS:]
        ]

    def shortfall(self, variant: Variant) -> Shortfall:
        """Find the variant's fastest core that reaches the error rate, and why it is too slow."""
        design, need = self.subject.design(variant), self.need
        spec, top = self._fastest(design, self.bounds), need.highest_limit
        # Iterations that hide behind the ports cost nothing.
        free = largest_limit(spec, need, need.cycles_of(spec, 1) * (1 + SAME), 2)
        assert free is not None
        limits = sorted({min(free.limit + more, top) for more in (0, 1, 2, 4, 8, top)})
        ebn0s = crossings(need.problem(design), set(map(need.deciding_limit, limits)), self.fer)
        limit = next((each for each in limits if need.deciding_limit(each) in ebn0s), None)
        if limit is None:
            advice = (
                f"That block does not reach a frame error rate of {self.fer:g} at any Eb/N0 that "
                "was tried; check the code and its rate, or raise --fer or --iterations."
            )
            return Shortfall(None, "error rate", advice)
        cycles = need.cycles_of(spec, limit)
        # The narrowest beat that is as fast.
        specs = (need.core(design, spec.lane_count, beat) for beat in self.bounds.beats)
        timed = (Fit(each, limit, need.cycles_of(each, limit)) for each in specs)
        fit = next(each for each in timed if each.cycles <= cycles * (1 + SAME))
        closest = self._candidate(variant, fit, ebn0s[need.deciding_limit(limit)])
        cause, reason = self._cause(design, fit, is_waiting=free.limit > 1 and limit == free.limit)
        mhz = math.ceil(fit.cycles / need.cycles * need.mhz)
        return Shortfall(closest, cause, f"{reason} The closest core would need {mhz:,} MHz.")

    def _cause(self, design: Design, fit: Fit, *, is_waiting: bool) -> tuple[str, str]:
        def gain(bounds: Bounds) -> float:
            return fit.cycles / self.need.cycles_of(self._fastest(design, bounds), fit.limit)

        lanes, beat = self.bounds.lanes, self.bounds.beat
        by_beat, by_lanes = gain(Bounds(lanes, BEATS[-1])), gain(Bounds(None, beat))
        if by_beat > max(by_lanes, 1 + 2 * SAME):
            return "beat", f"The beat of {beat} holds it back, so widen --beat or leave it out."
        if by_lanes > 1 + 2 * SAME:
            return "lanes", f"The {lanes} lanes hold it back, so raise --lanes or leave it out."
        if is_waiting:
            return "ports", (
                "Moving the blocks in and out takes longer than decoding them, whatever the beat, "
                "so share them among several cores or raise the clock."
            )
        return "clock", (
            f"More than {fit.spec.lane_count} lanes would not help, and the blocks need "
            f"{fit.limit} iteration{'s' * (fit.limit > 1)} or more, so share them among several "
            "cores or raise the clock."
        )

    def _fastest(self, design: Design, bounds: Bounds) -> CoreSpec:
        return self.need.core(design, lane_counts(design, self.need, bounds)[0], bounds.beats[-1])

    def _candidate(self, variant: Variant, fit: Fit, ebn0: float) -> Candidate:
        spec = fit.spec
        return Candidate(
            decoder=variant.decoder,
            bits=variant.bits,
            posterior_bits=getattr(spec.design.tables, "posterior_bits", None),
            lanes=spec.lane_count,
            beat=spec.beat_items,
            iterations=fit.limit,
            cycles=round(fit.cycles),
            mbps=round(self.need.bits * self.need.mhz / fit.cycles, 3),
            ebn0=ebn0,
            luts=estimated_luts(spec),
            ram_bits=spec.kind.costs().ram_bits,
            command=self.subject.command(variant, core=spec.core, lanes=spec.lanes, beat=spec.beat),
        )

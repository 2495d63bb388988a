"""What `explore` answers."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One core, and the iteration limit to run it with.

    Attributes:
        posterior_bits: None for `lookup`, which has no posterior.
        iterations: The limit for each block's control word.
        cycles: Of a block in a long stream, or of all the traffic, if none stops early.
        mbps: Information bits in a microsecond, at those cycles and the given clock.
        ebn0: In dB, at which this limit reaches the wanted frame error rate.
        luts: An estimate of what `synth --target xc7` counts.
        command: The shell command that builds the core.
    """

    decoder: str
    bits: int
    posterior_bits: int | None
    lanes: int
    beat: int
    iterations: int
    cycles: int
    mbps: float
    ebn0: float
    luts: int
    ram_bits: int
    command: str

    @property
    def widths(self) -> str:
        """The message bits, and after a slash the posterior's."""
        return f"{self.bits}" + f"/{self.posterior_bits}" * bool(self.posterior_bits)


def unbeaten(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Return, from the smallest, those that need less Eb/N0 than all with no more LUTs."""
    front: list[Candidate] = []
    for each in sorted(candidates, key=lambda c: (c.luts, c.ebn0, c.ram_bits, c.command)):
        if not front or each.ebn0 < front[-1].ebn0:
            front.append(each)
    return front


@dataclass(frozen=True, kw_only=True)
class Exploration:
    """The cores that meet a need.

    Attributes:
        need: The need, in words.
        block: The block whose error rate was simulated, in words.
        candidates: Those that no other beats in both LUTs and Eb/N0, from the smallest.
        beaten: The others that meet the need.
        closest: If none meets the need, the fastest core that reaches `fer`.
        held_back_by: In that case "beat", "lanes", "ports", "clock" or "error rate".
        advice: The same in sentences, with what to change.
    """

    need: str
    block: str
    fer: float
    mhz: float
    candidates: tuple[Candidate, ...]
    beaten: tuple[Candidate, ...] = ()
    closest: Candidate | None = None
    held_back_by: str | None = None
    advice: str | None = None

    def as_dict(self) -> dict[str, object]:
        """Return what `ibldpc explore --json` prints."""
        return asdict(self) | {"luts_are_estimates": True}

    def summary(self) -> str:
        lines = [
            f"Need: {self.need}, even if no block stops early.",
            f"Eb/N0 is for a frame error rate of {self.fer:g} on {self.block}.",
            "",
        ]
        shown = self.candidates
        if not shown:
            lines.append(f"No core meets this need. {self.advice}")
            if not self.closest:
                return "\n".join(lines)
            shown = (self.closest,)
            lines += ["This one comes closest:", ""]
        lines += [*self._table(shown), ""]
        if self.beaten:
            lines.append(f"Left out as beaten in both LUTs and Eb/N0: {len(self.beaten)} more.")
        lines += [
            "LUTs are an estimate for 7-series, which `ibldpc synth` can confirm.",
            "Give the iteration limit in each block's control word. To build a core:",
            "",
            *(f"{number:>2}  {each.command}" for number, each in enumerate(shown, 1)),
        ]
        return "\n".join(lines)

    def _table(self, shown: tuple[Candidate, ...]) -> list[str]:
        heads = ("", "decoder", "bits", "lanes", "beat", "iterations", "us", "Mb/s", "Eb/N0 dB")
        rows: list[tuple[str, ...]] = [(*heads, "est. LUTs", "RAM kbit")]
        for number, c in enumerate(shown, 1):
            core = (f"{number:>2}", c.decoder, c.widths, *map(str, (c.lanes, c.beat, c.iterations)))
            figures = (f"{c.cycles / self.mhz:.1f}", f"{c.mbps:.1f}", f"{c.ebn0:.2f}")
            rows.append((*core, *figures, f"{c.luts:,}", f"{c.ram_bits / 1000:,.0f}"))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join(
                cell.ljust(width) if place == 1 else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            )
            for row in rows
        ]

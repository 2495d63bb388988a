"""The result of a co-simulation, for people, for scripts and for CI servers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ibldpc.sim.checks.coverage import LineCoverage, Reached
from ibldpc.sim.simulators.runner import Simulator

JUNIT_MARK = 'name="ibldpc cosim"'
_SHOWN = 5


class Mismatch(NamedTuple):
    """A check that failed. `subject` names a block or a ROM, and `block` is the former's number."""

    subject: str
    problem: str
    block: int | None = None


class CosimRun(NamedTuple):
    """What `cosim` is to check, and how.

    Attributes:
        is_current: Whether this release of ibldpc wrote the folder.
        frames: Blocks to check; None for the core's usual number.
    """

    sources: Mapping[str, str]
    is_netlist: bool
    is_current: bool
    scratch: Path
    frames: int | None
    fail_fast: bool
    progress: Callable[[str], None] | None


@dataclass(kw_only=True)
class CosimResult:
    """What `cosim` checked and found.

    Attributes:
        frames: Blocks checked, from number `first` on. A hang, a port fault or a failed
            assertion ends the run early.
        rom_entries: Entries of the table and graph ROMs, compared with the design file.
        divergence: Where the first wrong block's messages leave the golden trace.
        replay: The command that repeats the first wrong block, with waves.
    """

    simulator: Simulator
    seed: int
    first: int = 0
    frames: int = 0
    rom_entries: int = 0
    failures: list[Mismatch] = field(default_factory=list)
    reached: Reached | None = None
    line_coverage: LineCoverage | None = None
    divergence: str | None = None
    replay: str | None = None
    waves: Path | None = None

    @property
    def mismatches(self) -> int:
        return len(self.failures)

    @property
    def passed(self) -> bool:
        return not self.failures

    def as_dict(self) -> dict[str, object]:
        return {
            "frames": self.frames,
            "mismatches": self.mismatches,
            "simulator": self.simulator,
            "seed": self.seed,
            "rom_entries": self.rom_entries,
            "failures": [failure._asdict() for failure in self.failures],
            "reached": self.reached and self.reached.as_dict(),
            "line_coverage": self.line_coverage and self.line_coverage.as_dict(),
            "divergence": self.divergence,
            "replay": self.replay,
            "waves": self.waves and str(self.waves),
        }

    def summary(self) -> str:
        lines = [f"MISMATCH {each.subject}: {each.problem}" for each in self.failures[:_SHOWN]]
        if self.mismatches > _SHOWN:
            lines.append(f"... and {self.mismatches - _SHOWN} more")
        lines += self._advice()
        if self.reached:
            lines += self.reached.describe()
        if self.line_coverage:
            lines.append(self.line_coverage.describe())
        if self.waves:
            lines.append(f"waves: {self.waves}")
        roms = f" and {self.rom_entries} ROM entries" * bool(self.rom_entries)
        verdict = f"{self.mismatches} mismatch{'es' * (self.mismatches != 1)}"
        blocks = f"{self.frames} block{'s' * (self.frames != 1)}"
        lines.append(f"checked {blocks}{roms} on {self.simulator}, seed {self.seed}: {verdict}")
        return "\n".join(lines)

    def junit(self) -> str:
        """Return JUnit XML, with a test case for each block and one for all other checks."""
        problems: dict[int | None, list[str]] = {}
        for each in self.failures:
            problems.setdefault(each.block, []).append(f"{each.subject}: {each.problem}")
        cases: list[int | None] = [*range(self.first, self.first + self.frames)]
        cases += [None] * bool(self.rom_entries or None in problems)
        counts = {"tests": str(len(cases)), "failures": str(len(problems)), "errors": "0"}
        root = ElementTree.Element("testsuites", counts, name="ibldpc cosim")
        suite = ElementTree.SubElement(root, "testsuite", counts, name=self.simulator)
        for block in cases:
            name = "tables and units" if block is None else f"block {block}"
            case = ElementTree.SubElement(suite, "testcase", classname="cosim", name=name)
            if block in problems:
                failure = ElementTree.SubElement(case, "failure", message=problems[block][0])
                failure.text = "\n".join([*problems[block], *self._advice()])
        ElementTree.SubElement(suite, "system-out").text = self.summary()
        ElementTree.indent(root)
        text = ElementTree.tostring(root, encoding="unicode", xml_declaration=True)
        # A path may hold characters that XML cannot.
        return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text) + "\n"

    def _advice(self) -> list[str]:
        labelled = {"trace": self.divergence, "replay": self.replay}
        return [f"{label}: {text}" for label, text in labelled.items() if text]

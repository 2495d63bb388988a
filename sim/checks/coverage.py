"""What a run reached: codes, table sets, stop causes, and lines of the Verilog."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ibldpc.design.file.model import Design, Selection
from ibldpc.hdl.interface import CONTROL_FIELDS, STATUS_FIELDS, unpack
from ibldpc.sim.blocks import selection_of
from ibldpc.sim.checks.noise import rate_of
from ibldpc.sim.packets import AnyBlock, AnyReply

ERRORS = ("bad_control", "too_short", "too_long")
STOP_CAUSES = ("early_stop", "limit_converged", "limit_failed", *ERRORS)
# Release 0.1 opened each `always @*` with this test of a constant 0, to wake it at time 0.
_WAKE_UP = re.compile(r"\s*if \(\\\$auto\$verilog_backend\S+ \) begin end")


@dataclass
class Reached:
    """Counts of the blocks that the core answered rightly."""

    design: Design = field(repr=False)
    selections: Counter[Selection] = field(default_factory=Counter)
    table_sets: Counter[int] = field(default_factory=Counter)
    stages: Counter[int] = field(default_factory=Counter)
    stop_causes: Counter[str] = field(default_factory=Counter)
    iterations: Counter[int] = field(default_factory=Counter)
    resets: int = 0

    def count(self, block: AnyBlock, reply: AnyReply) -> None:
        status = unpack(STATUS_FIELDS, reply.status)
        errors = [name for name in ERRORS if status[name]]
        selection = selection_of(self.design, block.control)
        if errors or selection is None:
            self.stop_causes.update(errors)
            return
        used = status["iterations"]
        limit = unpack(CONTROL_FIELDS, block.control)["iterations"]
        if used < limit:
            self.stop_causes["early_stop"] += 1
        else:
            self.stop_causes["limit_converged" if status["converged"] else "limit_failed"] += 1
        self.selections[selection] += 1
        self.iterations[used] += 1
        stages = set(self.design.set_schedule(selection, limit)[:used])
        self.stages.update(stages)
        self.table_sets.update({min(stage, self.design.tables.set_count - 1) for stage in stages})

    def as_dict(self) -> dict[str, object]:
        return {
            "codes": self._codes(),
            "table_sets": [self.table_sets[index] for index in range(self.design.tables.set_count)],
            "stages": [self.stages[index] for index in range(self.design.stage_count)],
            "stop_causes": {cause: self.stop_causes[cause] for cause in STOP_CAUSES},
            "iterations": {str(used): blocks for used, blocks in sorted(self.iterations.items())},
            "resets": self.resets,
        }

    def describe(self) -> list[str]:
        parts = self._describe_codes()
        parts.append(f"{len(self.stages)} of {self.design.stage_count} stages")
        if self.iterations:
            parts.append(f"{min(self.iterations)} to {max(self.iterations)} iterations")
        parts.append(f"{self.resets} resets")
        causes = (f"{self.stop_causes[cause]} {cause.replace('_', ' ')}" for cause in STOP_CAUSES)
        return [f"reached: {', '.join(parts)}", f"stop causes: {', '.join(causes)}"]

    def _codes(self) -> list[dict[str, object]]:
        return [
            {**each._asdict(), "rate": rate_of(self.design.code(each)), "blocks": blocks}
            for each, blocks in sorted(self.selections.items())
        ]

    def _describe_codes(self) -> list[str]:
        graphs = self.design.graphs
        rates = {(each.graph, each.layers) for each in self.selections}
        parts = [f"{len(rates)} of {sum(len(graph.members) for graph in graphs)} rates"]
        if self.design.has_runtime_lifting:
            sizes = {(each.graph, each.z) for each in self.selections}
            pairs = sum(len(graph.lifting_sizes) for graph in graphs)
            parts.append(f"{len(sizes)} of {pairs} graph and size pairs")
        return parts


class LineCoverage:
    """Verilator's line coverage, over all instances of a module and over several runs.

    A line is covered when every block or branch that it is part of was run. Wake-up
    lines hold no logic, and are not counted.
    """

    def __init__(self, sources: Mapping[str, str]) -> None:
        self._wake_ups = {
            (file, number)
            for file, text in sources.items()
            for number, line in enumerate(text.split("\n"), start=1)
            if _WAKE_UP.fullmatch(line)
        }
        self._hits: Counter[tuple[str, str, str]] = Counter()

    def add(self, path: Path) -> None:
        """Take in a coverage file, whose points look like C '<1>key<2>value...' hits."""
        for row in path.read_text(errors="replace").splitlines():
            if row.startswith("C '"):
                point, _, hits = row[3:].rpartition("' ")
                keys = dict(item.split("\2", 1) for item in point.split("\1")[1:])
                lines = keys.get("S") or keys["l"]
                branch = f"{keys['l']} {keys.get('n')} {keys.get('o')}"
                self._hits[Path(keys["f"]).name, lines, branch] += int(hits)

    def lines(self) -> dict[tuple[str, int], bool]:
        """Map each file and line that Verilator counts to whether it is covered."""
        covered: dict[tuple[str, int], bool] = {}
        for (file, spans, _), hits in self._hits.items():
            for span in spans.split(","):
                first, _, last = span.partition("-")
                for line in range(int(first), int(last or first) + 1):
                    covered[file, line] = covered.get((file, line), True) and hits > 0
        return {place: hit for place, hit in covered.items() if place not in self._wake_ups}

    @property
    def missed(self) -> list[str]:
        return [f"{file}:{line}" for (file, line), hit in sorted(self.lines().items()) if not hit]

    @property
    def percent(self) -> float:
        lines = self.lines()
        return 100 * sum(lines.values()) / max(1, len(lines))

    def as_dict(self) -> dict[str, object]:
        return {"percent": self.percent, "lines": len(self.lines()), "missed": self.missed}

    def describe(self) -> str:
        missed = self.missed
        text = f"line coverage: {self.percent:.1f}% of {len(self.lines())} lines"
        return text + f"; missed {', '.join(missed[:8])}{', ...' * (len(missed) > 8)}" * bool(
            missed
        )

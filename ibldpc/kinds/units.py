"""What a flooding design gets in place of a core: its check and variable node units."""

from collections.abc import Callable

from ibldpc.base.errors import InputError
from ibldpc.hdl.options import CoreOptions
from ibldpc.kinds.kind import CoreKind, Kind
from ibldpc.package.contents import units_package
from ibldpc.sim.checks.report import CosimResult, CosimRun, Mismatch


class NodeUnits(Kind):
    name = "units"

    def settled_options(self) -> dict[str, object]:
        usual = CoreOptions(name=self.spec.name).options()
        if self.spec.options() not in (usual, usual | {"input": "labels"}):
            raise InputError("a flooding design has no core; leave out all options but --name")
        return {"input_format": "labels"}

    def as_core(self) -> CoreKind:
        raise InputError(
            "a flooding design has node units and no core; design with --decoder lookup, sum or "
            "min-sum"
        )

    def streams(self) -> dict[str, dict[str, int]]:
        return {}

    def package(self, progress: Callable[[str], None]) -> dict[str, str]:
        progress("Writing the Verilog")
        return units_package(self.spec)

    def notes(self) -> tuple[str, ...]:
        return ("A flooding design gets its check and variable node units, and no core.",)

    def check(self, run: CosimRun, result: CosimResult) -> range | None:
        # This loads cocotb, which only a check needs.
        from ibldpc.sim.checks.flooding import check_units

        if result.line_coverage or result.first:
            raise InputError(
                "--coverage and --first are for cores; a flooding design has only units"
            )
        result.frames, problems = check_units(
            self.spec,
            run.sources,
            run.scratch,
            simulator=result.simulator,
            frames=run.frames,
            seed=result.seed,
            waves=bool(result.waves),
            progress=run.progress,
        )
        result.failures = [Mismatch("node units", problem) for problem in problems]
        return range(result.frames) if problems else None

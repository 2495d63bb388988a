"""`ibldpc synth`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc.cli.common import JsonOption, progress, report
from ibldpc.synth.counts import Resources
from ibldpc.synth.mapping import Target
from ibldpc.synth.timing import GET_OPENSTA, RAM_ACCESS_NS, RAM_SETUP_NS, Timing
from ibldpc.synthesizing import Synthesis, synthesize

_FPGA_COLUMNS = {
    "luts": "LUTs",
    "memory_luts": "as memory",
    "ffs": "flip-flops",
    "block_rams": "18k RAMs",
    "ram_bits": "RAM bits",
}
_ASIC_COLUMNS = {"area": "cell area", "ffs": "flip-flops", "ram_bits": "RAM bits"}


def synth(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder from `ibldpc generate`.")],
    target: Annotated[Target, typer.Option(help="7-series, ECP5, or standard cells.")] = "xc7",
    route: Annotated[
        bool, typer.Option("--route", help="Place and route for the clock rate (ecp5).")
    ] = False,
    seed: Annotated[int, typer.Option(help="Seed of the placer.")] = 1,
    liberty: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The standard cells (asic), plain or gzipped. Repeatable."
        ),
    ] = None,
    flatten: Annotated[
        bool, typer.Option("--flatten", help="Optimize across modules: slow, and no unit counts.")
    ] = False,
    block_ram: Annotated[bool, typer.Option(help="Use an FPGA's block RAM.")] = True,
    default_abc: Annotated[
        bool, typer.Option("--default-abc", help="Use Yosys's own ABC script, not flow3mfs (xc7).")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Measure a core's area by unit, and its clock rate."""
    with progress() as show:
        result = synthesize(
            folder,
            target=target,
            route=route,
            seed=seed,
            liberty=liberty,
            flatten=flatten,
            block_ram=block_ram,
            default_abc=default_abc,
            progress=show,
        )
    report(as_json, result.as_dict(), "\n".join(_describe(result)))


def _describe(result: Synthesis) -> list[str]:
    columns = _ASIC_COLUMNS if result.target == "asic" else _FPGA_COLUMNS
    width = max(len("a lane"), *(len(unit.module) for unit in result.units))

    def line(label: str, copies: object, cells: list[str]) -> str:
        return f"{label:<{width}} {copies:>6}" + "".join(f" {cell:>11}" for cell in cells)

    def figures(resources: Resources, share: int = 1, decimals: int = 0) -> list[str]:
        return [f"{getattr(resources, key) / share:,.{decimals}f}" for key in columns]

    return [
        line("unit", "copies", list(columns.values())),
        *(line(unit.module, unit.instances, figures(unit.resources)) for unit in result.units),
        line("total", "", figures(result.total)),
        line("a lane", f"1/{result.lanes}", figures(result.total, result.lanes, 1)),
        *_describe_speed(result),
        f"Script, logs and netlist for {result.target}: {result.folder}",
    ]


def _describe_speed(result: Synthesis) -> list[str]:
    timed = result.routing or result.timing
    if timed is None:
        return [GET_OPENSTA] * (result.target == "asic")
    if isinstance(timed, Timing):
        conditions = (
            f"with no wires, if RAMs take {RAM_SETUP_NS} ns of setup and {RAM_ACCESS_NS} ns to read"
            f".\nThe worst slack under {result.name}.sdc, ports included, is {timed.slack_ns} ns"
        )
    else:
        conditions = f"on {timed.device}, seed {timed.seed}"
    heading = f"{timed.fmax_mhz:.1f} MHz {conditions}. Critical path, ns:"
    lines = ["", heading, "  route  logic    sum  cell"]
    arrival = 0.0
    for step in timed.critical_path:
        arrival += step.routing_ns + step.logic_ns
        lines.append(f"{step.routing_ns:7.2f}{step.logic_ns:7.2f}{arrival:7.2f}  {step.cell}")
    return lines

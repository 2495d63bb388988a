"""`ibldpc generate`."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Timer
from typing import Annotated

import typer

from ibldpc import generating
from ibldpc.cli.common import JsonOption, progress, report, with_flag_groups
from ibldpc.hdl.options import CoreOptions, Framing, InputFormat, KindName, ResetLevel

_QUIET_SECONDS = 3.0


@dataclass(kw_only=True)
class GenerateFlags:
    name: Annotated[str, typer.Option(help="The top module, and the prefix of all others.")] = (
        CoreOptions.name
    )
    core: Annotated[KindName | None, typer.Option(help="The kind of core. Default: decoder.")] = (
        None
    )
    input_format: Annotated[
        InputFormat | None,
        typer.Option(
            "--input",
            help="Channel labels (default), 8-bit LLRs, hard decisions (default with a design for "
            "--channel bsc), or the LLRs of the 5G receiver.",
        ),
    ] = CoreOptions.input_format
    interleave: Annotated[
        int, typer.Option(help="Blocks that take turns in the pipeline, 1 to 3. More stall less.")
    ] = CoreOptions.interleave
    reset: Annotated[
        ResetLevel, typer.Option(help="The level that resets; low gives a port rst_n.")
    ] = CoreOptions.reset
    lanes: Annotated[
        int | None,
        typer.Option(help="The most lanes to build; fewer than Z imply a --beat. Default: Z."),
    ] = None
    beat: Annotated[
        int | None,
        typer.Option(
            help="LLRs or bits in a beat, a multiple of 8. Default: 16, or a column in a decoder."
        ),
    ] = None
    framing: Annotated[
        Framing, typer.Option(help="What ends a block's input: tlast, or a count of its beats.")
    ] = CoreOptions.framing
    llr_scale: Annotated[
        float, typer.Option(help="The LLR that one step of an 8-bit input stands for.")
    ] = CoreOptions.llr_scale
    soft_output: Annotated[
        bool, typer.Option("--soft-output", help="Give each information bit's LLR on m_axis_soft.")
    ] = False
    count_corrections: Annotated[
        bool,
        typer.Option("--count-corrections", help="Count the corrected bits in the status word."),
    ] = False


@with_flag_groups
def generate(
    design: Annotated[Path, typer.Argument(metavar="FILE", help="A design file.")],
    *,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder for the package.")
    ],
    flags: GenerateFlags,
    as_json: JsonOption = False,
) -> None:
    """Write a design's Verilog core, with its datasheet, C model and testbench."""
    with progress() as show, once_slow(show) as later:
        package = generating.generate(design, output, progress=later, **vars(flags))
    report(as_json, {**vars(package), "folder": str(package.folder)}, describe_package(package))


@contextmanager
def once_slow(
    show: Callable[[str], None], seconds: float = _QUIET_SECONDS
) -> Iterator[Callable[[str], None]]:
    """Hold progress back for `seconds`, and then show the step that is running and all later."""
    latest, is_slow = ["Reading the design"], Event()

    def note(line: str) -> None:
        latest[0] = line
        if is_slow.is_set():
            show(line)

    def speak() -> None:
        is_slow.set()
        show(latest[0])

    timer = Timer(seconds, speak)
    timer.start()
    try:
        yield note
    finally:
        timer.cancel()
        timer.join()


def describe_package(package: generating.Package) -> str:
    """Say what was written, in a few lines."""
    folders = Counter(name.partition("/")[0] for name in package.files if "/" in name)
    lanes = f"{package.lanes} lane{'s' * (package.lanes > 1)}"
    built = f"Built {lanes} and {package.ram_bits:,} RAM bits"
    if cycles := package.cycles_per_iteration:
        built += f"; an iteration of the largest code takes {cycles:,.0f} cycles, and stalls"
    return "\n".join(
        [
            f"Wrote {package.name} to {package.folder}",
            "  " + ", ".join(f"{folder}/ ({count})" for folder, count in folders.items()),
            "  " + ", ".join(name for name in package.files if "/" not in name),
            *package.notes,
            *([built] if package.ram_bits else []),
        ]
    )

"""Options and output that several commands share."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import wraps
from inspect import signature
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.markup import escape

from ibldpc.base.progress import Lasting, Partway

CodeArgument = Annotated[
    str, typer.Argument(metavar="CODE", help="A name from `ibldpc codes`, or a matrix file.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
RateOption = Annotated[
    str | None, typer.Option(help="A rate of the family, such as 1/2. Default: the lowest.")
]
LayersOption = Annotated[int | None, typer.Option(help="The rate, as a number of block rows.")]
CodeOption = Annotated[
    str | None, typer.Option("--code", metavar="NAME", help="The code, in a design of several.")
]
GraphOption = Annotated[int | None, typer.Option("--bg", help="5G NR base graph, 1 or 2.")]
LiftingOption = Annotated[int | None, typer.Option("--z", help="Lifting (circulant) size.")]
PunctureOption = Annotated[
    str | None, typer.Option(help="Block columns of a matrix file that are not sent, as 0,1.")
]
SeedOption = Annotated[int, typer.Option(min=0, help="Seed of all random choices.")]


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass among a command's keyword parameters as one flag for each field."""
    own = signature(command).parameters
    groups = {
        name: signature(each.annotation).parameters
        for name, each in own.items()
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
    }

    @wraps(command)
    def run(**values: Any) -> None:
        for name, flags in groups.items():
            values[name] = own[name].annotation(**{flag: values.pop(flag) for flag in flags})
        command(**values)

    flat = [flag for name, each in own.items() for flag in groups.get(name, {name: each}).values()]
    run.__signature__ = signature(command).replace(parameters=flat)  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flat}
    return run


def report(as_json: bool, value: object, text: str) -> None:
    """Print a command's result on standard output, for a script or for a person."""
    print(json.dumps(value) if as_json else text)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows progress on standard error, in place on a terminal."""
    console = Console(stderr=True, highlight=False, soft_wrap=True)
    if not console.is_terminal:
        yield lambda line: console.print(escape(line), emoji=False)
        return
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def beside_bar(line: Partway) -> Table:
        row = Table.grid(padding=(0, 1))
        row.add_row(ProgressBar(1, line.fraction, width=20), f"{line.fraction:4.0%}", Text(line))
        return row

    console.soft_wrap = False
    with console.status("") as status:

        def show(line: str) -> None:
            if isinstance(line, Lasting):
                console.print(Text(line))
            else:
                status.update(beside_bar(line) if isinstance(line, Partway) else Text(line))

        yield show

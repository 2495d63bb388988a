"""The `ibldpc` command: it gathers the subcommands and turns errors into exit statuses."""

import sys
import warnings
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ibldpc.base.errors import IbldpcError

# Each command is the function of that name in its module, imported only when it is needed.
_MODULES = {
    "explore": "explore",
    "build": "build",
    "codes": "codes",
    "info": "codes",
    "design": "design",
    "generate": "generate",
    "cosim": "cosim",
    "encode": "encode",
    "decode": "decode",
    "fer": "fer",
    "plot": "plot",
    "throughput": "throughput",
    "synth": "synth",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ibldpc {version('ibldpc')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Information-bottleneck LDPC decoders: from a code to bit-exact Verilog."""


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    for name in arguments[:1] if arguments and arguments[0] in _MODULES else _MODULES:
        app.command(name)(getattr(import_module(f"ibldpc.cli.{_MODULES[name]}"), name))
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(arguments, prog_name="ibldpc")
    except (IbldpcError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

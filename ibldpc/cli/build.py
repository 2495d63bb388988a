"""`ibldpc build`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc import building
from ibldpc.cli import common
from ibldpc.cli.cosim import CosimFlags
from ibldpc.cli.design import CodesArgument, DesignFlags, advice, describe_design
from ibldpc.cli.generate import GenerateFlags, describe_package
from ibldpc.designing import joined_name

_Folder = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="DIR", help="The package's folder. Default: out/CODE."),
]


@common.with_flag_groups
def build(
    codes: CodesArgument,
    *,
    output: _Folder = None,
    design: DesignFlags,
    generate: GenerateFlags,
    cosim: CosimFlags,
    as_json: common.JsonOption = False,
) -> None:
    """Design a decoder, write its core, and check that against the golden model."""
    folder = output or Path("out", joined_name([Path(code).stem for code in codes]))
    options = vars(design) | vars(generate) | vars(cosim)
    with common.progress() as show:
        built = building.build(codes, folder, progress=show, **options)
    lines = [
        f"Designed a {describe_design(built.design)}",
        describe_package(built.package),
        built.cosim.summary(),
        *advice(built.design),
    ]
    summary = {"folder": str(built.package.folder), **built.cosim.as_dict()}
    common.report(as_json, summary, "\n".join(lines))
    raise typer.Exit(0 if built.cosim.passed else 1)

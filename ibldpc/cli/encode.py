"""`ibldpc encode`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc.base.errors import InputError
from ibldpc.cli.codes import ReadingOption
from ibldpc.cli.common import (
    CodeOption,
    GraphOption,
    JsonOption,
    LayersOption,
    LiftingOption,
    PunctureOption,
    RateOption,
    progress,
    report,
)
from ibldpc.codes.formats.bits import BitType
from ibldpc.codes.formats.outputs import check_bits_target, write_bits
from ibldpc.encoding import entry as encoding
from ibldpc.encoding.engines import EngineName


def encode(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A name from `ibldpc codes`, nr, a matrix file, a design file, or a package.",
        ),
    ],
    bits: Annotated[
        Path,
        typer.Argument(
            metavar="BITS", help="Frames x k bits: .npy, .mat, text, or raw with --dtype."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT", help="Frames x transmitted bits: .npy, or else text."
        ),
    ] = None,
    engine: Annotated[EngineName, typer.Option(help="They agree bit for bit.")] = "fast",
    code: CodeOption = None,
    rate: RateOption = None,
    layers: LayersOption = None,
    bg: GraphOption = None,
    z: LiftingOption = None,
    puncture: PunctureOption = None,
    reading: ReadingOption = None,
    k: Annotated[
        int | None, typer.Option("--k", help="K' of a 5G code block, with its CRC.")
    ] = None,
    e: Annotated[int | None, typer.Option("--e", help="Its rate-matched bits.")] = None,
    rv: Annotated[int | None, typer.Option(help="Its redundancy version. Default: 0.")] = None,
    qm: Annotated[int | None, typer.Option(help="Its bits a symbol. Default: 1.")] = None,
    crc: Annotated[
        str | None, typer.Option(help="Attach its CRC, which BITS then lacks: 16, 24a or 24b.")
    ] = None,
    ncb: Annotated[int | None, typer.Option(help="Its limited buffer. Default: whole.")] = None,
    dtype: Annotated[
        BitType | None, typer.Option(help="The input is raw, with a value of this type a bit.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Encode a file of bits, in the order in which decode takes their LLRs."""
    if output is not None:
        if output.resolve() in (bits.resolve(), Path(source).resolve()):
            raise InputError(f"{output} is named twice; give the encoded bits a file of their own")
        check_bits_target(output)
    with progress() as show:
        sent = encoding.encode(
            source,
            bits,
            engine=engine,
            code=code,
            rate=rate,
            layers=layers,
            bg=bg,
            z=z,
            puncture=puncture,
            reading=reading,
            k=k,
            e=e,
            rv=rv,
            qm=qm,
            ncb=ncb,
            crc=crc,
            dtype=dtype,
            progress=show,
        )
    frames, width = sent.shape
    if output is None:
        text = f"encoded {frames} x {width} bits; -o OUT saves them"
    else:
        write_bits(output, sent)
        text = f"wrote {frames} x {width} bits to {output}"
    report(as_json, {"frames": frames, "transmitted_bits": width}, text)

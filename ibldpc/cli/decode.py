"""`ibldpc decode`."""

from pathlib import Path
from typing import Annotated

import typer

from ibldpc.base.errors import InputError
from ibldpc.cli.common import (
    CodeOption,
    GraphOption,
    JsonOption,
    LayersOption,
    LiftingOption,
    RateOption,
    progress,
    report,
)
from ibldpc.codes.formats.llrs import RawType
from ibldpc.codes.formats.outputs import check_bits_target, write_bits
from ibldpc.codes.llrs import Scale
from ibldpc.decoding import entry as decoding
from ibldpc.decoding.engines import EngineName


def _scale(text: str | None) -> Scale:
    if text is None:
        return None
    try:
        return "auto" if text == "auto" else float(text)
    except ValueError:
        raise InputError(f"--llr-scale {text} is not a number like 0.25, or auto") from None


def decode(
    design: Annotated[
        Path, typer.Argument(metavar="FILE|DIR", help="A design file, or a core's package.")
    ],
    llrs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LLRS...",
            help="Frames x transmitted bits: .npy, .mat, text, or raw with --dtype. "
            "A design for hard input also takes 0 and 1. "
            "Several files are transmissions of the same 5G code blocks.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="BITS", help="Frames x k bits: .npy, or else text."),
    ] = None,
    engine: Annotated[
        EngineName, typer.Option(help="The first three agree bit for bit; the others are floating.")
    ] = "fast",
    code: CodeOption = None,
    rate: RateOption = None,
    layers: LayersOption = None,
    bg: GraphOption = None,
    z: LiftingOption = None,
    k: Annotated[
        int | None, typer.Option("--k", help="K' of a 5G code block; LLRS are then rate-matched.")
    ] = None,
    e: Annotated[
        int | None, typer.Option("--e", help="Its LLRs a frame, if the file does not show that.")
    ] = None,
    rv: Annotated[
        str | None, typer.Option(help="Each file's redundancy version, like 0,2. Default: 0.")
    ] = None,
    qm: Annotated[int | None, typer.Option(help="Its bits a symbol. Default: 1.")] = None,
    crc: Annotated[str | None, typer.Option(help="Check its CRC: 16, 24a or 24b.")] = None,
    ncb: Annotated[int | None, typer.Option(help="Its limited buffer. Default: whole.")] = None,
    iterations: Annotated[
        int | None, typer.Option(help="Iteration limit. Default: the design's.")
    ] = None,
    early_stop: Annotated[bool, typer.Option(help="Stop once the checks hold.")] = True,
    dtype: Annotated[
        RawType | None, typer.Option(help="The input is raw, little-endian values of this type.")
    ] = None,
    llr_scale: Annotated[
        str | None,
        typer.Option(
            metavar="S|auto",
            help="Multiply the input by S, or find S from the data. Default: 1; for int8, 0.125 "
            "or the package's.",
        ),
    ] = None,
    flip_sign: Annotated[
        bool, typer.Option("--flip-sign", help="Positive means bit 1, as in Sionna.")
    ] = False,
    soft: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write frames x k LLRs as int8: .npy, or else text."),
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(help="Write the golden model's messages, as JSON lines.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Decode a file of LLRs. Blocks that fail to converge give their bits too."""
    if output is not None:
        if output.resolve() in [
            path.resolve() for path in (*llrs, soft, trace) if path is not None
        ]:
            raise InputError(f"{output} is named twice; give the bits a file of their own")
        check_bits_target(output)
    with progress() as show:
        result = decoding.decode(
            design,
            llrs,
            engine=engine,
            code=code,
            rate=rate,
            layers=layers,
            bg=bg,
            z=z,
            k=k,
            e=e,
            rv=rv,
            qm=qm,
            ncb=ncb,
            crc=crc,
            iterations=iterations,
            early_stop=early_stop,
            dtype=dtype,
            llr_scale=_scale(llr_scale),
            flip_sign=flip_sign,
            soft=soft,
            trace=trace,
            progress=show,
        )
    bits, counts, converged = result
    lines = [
        f"{converged.sum()} of {len(bits)} blocks converged; mean iterations {counts.mean():.1f}"
    ]
    if result.crc_ok is not None:
        lines[0] += f"; {result.crc_ok.sum()} pass the CRC"
    if result.corrected is not None:
        lines[0] += f"; {result.corrected.sum()} bits corrected"
    if converged.mean() < 0.5:
        suspects = "the rate" if k is None else "--qm, --rv"
        lines.append(f"If that is a surprise, check the code, {suspects} and the bits' order.")
    if llr_scale == "auto":
        lines.append(f"The LLR scale was {result.llr_scale:.3g}.")
    if output is None:
        lines.append("-o BITS saves the bits.")
    else:
        write_bits(output, bits)
        lines.append(f"wrote {len(bits)} x {bits.shape[1]} bits to {output}")
    if result.soft_scale is not None:
        lines.append(f"wrote the bits' LLRs, in steps of {result.soft_scale:.4g}, to {soft}")
    value = {
        "frames": len(bits),
        "k": bits.shape[1],
        "iterations": counts.tolist(),
        "converged": converged.tolist(),
        "llr_scale": result.llr_scale,
    }
    if result.crc_ok is not None:
        value["crc_ok"] = result.crc_ok.tolist()
    if result.corrected is not None:
        value["corrected"] = result.corrected.tolist()
    if result.soft_scale is not None:
        value["soft_scale"] = result.soft_scale
    report(as_json, value, "\n".join(lines))

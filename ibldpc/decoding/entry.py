"""Decoding a user's LLRs with a design, on any engine."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.formats.bits import read_decisions
from ibldpc.codes.formats.llrs import RawType, read_llrs
from ibldpc.codes.formats.outputs import check_soft_target, write_soft
from ibldpc.codes.llrs import Scale, checked_llrs, given_scale, signs_of, warn_if_unsigned
from ibldpc.codes.nr.block import Transmission, parse_versions
from ibldpc.codes.nr.transport import CRCS, Crc
from ibldpc.decoding.engines import Engine, EngineName, open_design
from ibldpc.decoding.frames import Arrival, CodeBlocks, Codewords, Frames, code_block
from ibldpc.decoding.scaling import find_factor, warn_of_scale
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.soft import soft_scale
from ibldpc.montecarlo.kernels.decoded import Detailed

Llrs = ArrayLike | str | Path


class Decoding(Detailed):
    """It unpacks as `bits`, `iterations` and `converged`.

    Attributes:
        llr_scale: The scale that was used.
        crc_ok: With `crc`, whether each block passes it on bits that were really received.
        soft_scale: With `soft`, the LLR of one step of those values.
    """

    llr_scale = 1.0
    crc_ok: NDArray[np.bool_] | None = None
    soft_scale: float | None = None


def decode(
    design: Design | str | Path,
    llrs: Llrs | Sequence[Llrs],
    *,
    engine: EngineName = "fast",
    code: str | None = None,
    rate: str | None = None,
    layers: int | None = None,
    bg: int | None = None,
    z: int | None = None,
    k: int | None = None,
    e: int | None = None,
    rv: int | str | Sequence[int] | None = None,
    qm: int | None = None,
    ncb: int | None = None,
    crc: str | int | None = None,
    iterations: int | None = None,
    early_stop: bool = True,
    dtype: RawType | None = None,
    llr_scale: Scale = None,
    flip_sign: bool = False,
    soft: bool | str | Path | None = None,
    trace: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Decoding:
    """Decode frames x transmitted bits of LLRs, given as an array or a file.

    A design for hard input takes the bits 0 and 1, or else reads only the values' signs.

    Args:
        design: A design, its file, or a package, whose Verilog the engine "rtl" then runs. A
            receiver's package also does the rate recovery, in 8 bits, and the CRC.
        code: The code's name, in a design of several.
        k: K' of a 5G code block. A frame is then its E rate-matched LLRs, as `bg`, `rv` (default
            0), `qm` (default 1) and `ncb` describe them, and the result has its K' bits.
        e: E, to cut one long row of LLRs into frames.
        rv: With several, `llrs` is a list of as many transmissions, which are combined.
        crc: "16", "24a" or "24b": the CRC that ends a code block.
        dtype: The type of the values in a raw, little-endian file.
        llr_scale: What one unit of the input is as an LLR. "auto" finds it from the data. By
            default it is 1; for int8 it is 1/8, or a package's own scale.
        flip_sign: Whether a positive value means bit 1, as in Sionna.
        soft: True for the soft output in the result. A path also writes it to that file.
        trace: A file for the golden model's messages, as JSON lines.
    """
    design, package, spec = open_design(design)
    decoder = Engine(
        name=engine,
        package=package,
        spec=spec,
        iterations=iterations,
        early_stop=early_stop,
        soft=bool(soft),
        trace=None if trace is None else Path(trace),
        progress=progress,
    )
    soft_file = Path(soft) if soft and isinstance(soft, str | Path) else None
    versions, is_hard = parse_versions(rv), design.channel == "bsc"
    sources = _transmissions(llrs, len(versions))
    if soft_file:
        _check_soft_file(soft_file, [*sources, trace])
    inputs = [_read(each, dtype, is_hard=is_hard) for each in sources]
    if is_hard and decoder.is_reference:
        llr_scale = "auto" if llr_scale is None else llr_scale
    sign, int8_scale = -1 if flip_sign else 1, 1.0 if is_hard else decoder.step
    scales = [sign * given_scale(values, llr_scale, int8_scale) for values in inputs]
    frames: Frames
    if k is None:
        if inputs[1:] or any(option is not None for option in (e, rv, qm, ncb, crc)):
            raise InputError(
                "--e, --rv, --qm, --ncb, --crc and several files describe a 5G code block; "
                "give its --k too"
            )
        selection = design.select(code=code, rate=rate, layers=layers, bg=bg, z=z)
        values = _as_frames(inputs[0], design, selection, is_raw=dtype is not None)
        frames = Codewords(design, selection, values, scales[0])
    else:
        if rate is not None:
            raise InputError("a code block's rate follows from --k and its LLRs; leave out --rate")
        block = code_block(design, k, code=code, bg=bg, z=z, ncb=ncb)
        arrivals = _arrivals(inputs, scales, versions, qm, e)
        check = None if crc is None else choose_crc(crc, k)
        frames = CodeBlocks(design, block, arrivals, layers, check)

    has_scale = decoder.is_reference if is_hard else not any(map(warn_if_unsigned, inputs))
    scale, numbers = abs(scales[0]), np.arange(len(frames))
    if llr_scale == "auto" and has_scale:
        factor, _, is_fitted = find_factor(frames, decoder)
        frames, scale = frames.times(factor), scale * factor
        if not is_fitted:
            warnings.warn(f"no block decodes at any scale, so {scale:.3g} is a guess", stacklevel=2)
    decoded, crc_ok = frames.decode(decoder, numbers)
    if llr_scale != "auto" and has_scale:
        warn_of_scale(frames, decoder, numbers, decoded, scale)
    result = Decoding(decoded.bits[:, :k], decoded.iterations, decoded.converged)
    result.llr_scale, result.crc_ok = scale, None if crc is None else crc_ok
    result.corrected = decoded.corrected
    if decoded.soft is not None:
        result.soft, result.soft_scale = decoded.soft[:, :k], soft_scale(design)
        if soft_file:
            write_soft(soft_file, result.soft)
    return result


def _check_soft_file(path: Path, others: Sequence[object]) -> None:
    if path.resolve() in [Path(each).resolve() for each in others if isinstance(each, str | Path)]:
        raise InputError(f"{path} is named twice; give the soft values a file of their own")
    check_soft_target(path)


def _transmissions(llrs: Any, versions: int) -> Sequence[Llrs]:
    """Tell a list of transmissions from the rows of one."""
    if not isinstance(llrs, list | tuple) or not llrs:
        return [llrs]
    is_whole = isinstance(llrs[0], str | Path) or getattr(llrs[0], "ndim", 1) == 2
    return llrs if is_whole or versions > 1 else [llrs]


def _read(llrs: Llrs, dtype: RawType | None, *, is_hard: bool) -> Array:
    if isinstance(llrs, str | Path):
        llrs = (read_decisions if is_hard else read_llrs)(Path(llrs), dtype)
    elif dtype is not None:
        raise InputError("dtype is for a raw file; an array has its own type")
    return signs_of(llrs) if is_hard else checked_llrs(llrs)


def _arrivals(
    inputs: list[Array], scales: list[float], versions: Sequence[int], qm: int | None, e: int | None
) -> list[Arrival]:
    if len(versions) != len(inputs):
        raise InputError(
            f"give one redundancy version for each transmission, like --rv 0,2 for two files; "
            f"there are {len(versions)} for {len(inputs)}"
        )
    arrivals = []
    for values, scale, rv in zip(inputs, scales, versions, strict=True):
        length = values.shape[-1]
        sent = Transmission(length if e is None else e, rv, 1 if qm is None else qm)
        if length % sent.e or (values.ndim == 2 and length != sent.e):
            raise InputError(f"--e {e} does not fit the input, whose shape is {values.shape}")
        arrivals.append(Arrival(sent, values.reshape(-1, sent.e), scale))
    counts = [len(arrival.values) for arrival in arrivals]
    if len(set(counts)) > 1:
        raise InputError(f"transmissions must hold the same code blocks, and these hold {counts}")
    return arrivals


def choose_crc(name: str | int, k: int) -> Crc:
    if (crc := CRCS.get(str(name).lower())) is None:
        raise InputError(f"there is no CRC {name}; choose from {', '.join(CRCS)}")
    if k <= crc.width:
        raise InputError(f"K' = {k} counts the CRC too, so it must be above {crc.width}")
    return crc


def _as_frames(values: Array, design: Design, selection: Selection, *, is_raw: bool) -> Array:
    code = design.code(selection)
    width, given = code.sent_bits, values.shape[-1]
    if given == width or values.shape == (width, 1) or (is_raw and given % width == 0):
        return values.reshape(-1, width)
    fitting = [
        count
        for count in design.graphs[selection.graph].layer_choices
        if width + (count - selection.layers) * code.z == given
    ]
    if values.ndim == 1 and given % width == 0 and not fitting:
        warnings.warn(f"{given} LLRs in a row are read as {given // width} frames", stacklevel=3)
        return values.reshape(-1, width)
    advice = "check --rate or --layers, and that each row is one frame"
    if is_raw:
        advice = "check --dtype, --rate or --layers, and that the last frame is whole"
    if given == code.n:
        advice = f"leave out the {'shortened' if code.shortened else 'punctured'} bits"
        advice += f", and end each frame with {code.padding} of padding" if code.padding else ""
        advice += f", unless you meant --layers {fitting[0]}" if fitting else ""
    elif fitting:
        advice = f"that is the length for --layers {fitting[0]}"
    elif values.ndim == 2 and len(values) == width:
        advice = "each column seems to be a frame, so transpose the input"
    elif len(design.graphs) > 1 and not code.name.startswith("nr"):
        advice = "check --code, which picks one of the design's codes"
    elif design.has_runtime_lifting:
        advice = "check --bg, --z and --layers, or give --k for a rate-matched code block"
    raise InputError(
        f"{code.name} with Z = {code.z} and {selection.layers} layers takes {width} LLRs a "
        f"frame, but the input's length is {given}; {advice}"
    )

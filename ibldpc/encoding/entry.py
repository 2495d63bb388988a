"""Encoding a user's bits with a code or a design, on any engine."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.bits import Bits, BitType, checked_bits, read_bits
from ibldpc.codes.nr.block import Transmission
from ibldpc.decoding.entry import choose_crc
from ibldpc.encoding.engines import Engine, EngineName
from ibldpc.encoding.sources import AnySource, open_source


def encode(
    source: AnySource,
    bits: ArrayLike | str | Path,
    *,
    engine: EngineName = "fast",
    code: str | None = None,
    rate: str | None = None,
    layers: int | None = None,
    bg: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
    k: int | None = None,
    e: int | None = None,
    rv: int | None = None,
    qm: int | None = None,
    ncb: int | None = None,
    crc: str | int | None = None,
    dtype: BitType | None = None,
    progress: Callable[[str], None] | None = None,
) -> Bits:
    """Turn frames x k bits, given as an array or a file, into frames x transmitted bits.

    Args:
        source: A code, its name or its matrix file; a design or its file; or a package, whose
            Verilog the engine "rtl" then runs.
        code: The code's name, in a design of several.
        z, puncture, reading: For a matrix file, what it leaves open, as for `load_code`.
        k: K' of a 5G code block. A frame is then its K' bits, and gives `e` rate-matched bits, as
            `bg`, `rv` (default 0), `qm` (default 1) and `ncb` describe them.
        crc: "16", "24a" or "24b": a CRC to attach. It counts in K', and the input lacks it.
        dtype: The type of the values in a raw, little-endian file, which has one for each bit.
    """
    codes = open_source(source, bg=bg, z=z, k=k, puncture=puncture, reading=reading)
    encoder = Engine(engine, codes, progress)
    if k is None:
        if any(option is not None for option in (e, rv, qm, ncb, crc)):
            raise InputError(
                "--e, --rv, --qm, --ncb and --crc describe a 5G code block; give its --k too"
            )
        selection = codes.select(code=code, rate=rate, layers=layers, bg=bg)
        chosen = codes.code(selection)
        subject = f"{chosen.name} with Z = {chosen.z}"
        advice = "check --code, --bg and --z, or give --k for a 5G code block"
        frames = _frames(bits, dtype, len(chosen.information or ()), subject, advice)
        return encoder.encode(selection, frames)

    if e is None or (rate, layers) != (None, None):
        raise InputError("a code block takes --k and --e, and neither --rate nor --layers")
    block = codes.code_block(k, code=code, bg=bg, ncb=ncb)
    transmission = Transmission(e, rv or 0, 1 if qm is None else qm)
    check = None if crc is None else choose_crc(crc, k)
    subject = f"a code block of K' = {k}" + f" with --crc {crc}" * (check is not None)
    advice = "K' counts the CRC, which the input lacks with --crc and holds without it"
    frames = _frames(bits, dtype, k - (check.width if check else 0), subject, advice)
    return np.stack(encoder.transmit(block, check, frames, [transmission] * len(frames)))


def _frames(
    bits: ArrayLike | str | Path, dtype: BitType | None, width: int, subject: str, advice: str
) -> Bits:
    """Return the input as frames x `width`, or say what `subject` takes and give the `advice`."""
    if isinstance(bits, str | Path):
        values = read_bits(Path(bits), dtype)
    elif dtype is None:
        values = checked_bits(bits)
    else:
        raise InputError("dtype is for a raw file; an array has its own type")
    if values.shape[1:] == (1,) and width > 1:
        values = values.ravel()
    given = values.shape[-1]
    if given == width:
        return values.reshape(-1, width)
    if values.ndim == 1 and given % width == 0:
        if dtype is None:
            warnings.warn(
                f"{given} bits in a row are read as {given // width} frames", stacklevel=3
            )
        return values.reshape(-1, width)
    if dtype is not None:
        advice = "check --dtype, and that the last frame is whole"
    elif values.ndim == 2 and len(values) == width:
        advice = "each column seems to be a frame, so transpose the input"
    elif given % width == 0:
        advice = "put each frame in a row of its own"
    raise InputError(
        f"{subject} takes {width} bits a frame, but the input's length is {given}; {advice}"
    )

"""What a code is, and its matrix as a file."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.codes.catalogue import code_names
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.formats.grids import base_matrix_text
from ibldpc.codes.formats.sparse import alist_text
from ibldpc.codes.matrix import ones_of
from ibldpc.codes.properties import degree_counts, four_cycles
from ibldpc.codes.qc import Code
from ibldpc.codes.source import MAX_MATRIX_BYTES, load_code


@dataclass(frozen=True, kw_only=True)
class CodeInfo:
    """One code, or one member of a family.

    Attributes:
        n: Bits of a codeword, the punctured and shortened ones included.
        edges: Ones in the parity-check matrix.
        shortened_bits: Zeros at the start of a codeword, which are not sent.
        padding_bits: Zeros that are sent after it. They count among the `transmitted_bits`.
        rate: k over the bits that are sent, as a fraction.
        rates: The rate of each member of the family, by its number of layers.
        column_degrees: How many bits have each degree. `row_degrees` counts checks likewise.
        information_bits: Where the information bits stand in a codeword.
        lanes: The most lanes that a decoder core can have. It can have any divisor of that.
    """

    name: str
    n: int
    m: int
    k: int
    z: int
    edges: int
    rank: int
    layers: int
    columns: int
    circulants: int
    circulant_sums: bool
    punctured_columns: list[int]
    transmitted_bits: int
    rate: str
    rates: dict[int, str]
    column_degrees: dict[int, int]
    row_degrees: dict[int, int]
    four_cycles: int
    information_bits: list[int]
    lanes: int
    shortened_bits: int = 0
    padding_bits: int = 0


def list_codes() -> list[str]:
    """Return the name of every code in the catalogue."""
    return list(code_names())


def code_info(
    code: str | Path | Code,
    *,
    rate: str | None = None,
    layers: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
) -> CodeInfo:
    """Describe a code. Of a family, `rate` or `layers` picks the member."""
    family = load_code(code, z=z, puncture=puncture, reading=reading)
    member = _member(family, rate, layers)
    encoder, ones = encoder_for(member), ones_of(member)
    rates = {count: str(value) for count, value in family.rates(encoder.k).items()}
    return CodeInfo(
        name=member.name,
        n=member.n,
        m=member.m,
        k=encoder.k,
        z=member.z,
        edges=member.edges,
        rank=encoder.rank,
        layers=member.layers,
        columns=member.columns,
        circulants=member.circulants,
        circulant_sums=member.has_circulant_sums,
        punctured_columns=list(member.punctured),
        transmitted_bits=member.sent_bits,
        rate=rates[member.layers],
        rates=rates,
        column_degrees=degree_counts(ones.transposed()),
        row_degrees=degree_counts(ones),
        four_cycles=four_cycles(member),
        information_bits=encoder.information_bits.tolist(),
        lanes=member.z,
        shortened_bits=member.shortened,
        padding_bits=member.padding,
    )


def export_code(
    code: str | Path | Code,
    path: str | Path,
    *,
    form: Literal["alist", "base"] = "alist",
    rate: str | None = None,
    layers: int | None = None,
) -> None:
    """Write a code's matrix as an alist or a base matrix. No other file is written over."""
    member = _member(load_code(code), rate, layers)
    if form not in ("alist", "base"):
        raise InputError(f"there is no matrix format {form!r}; choose alist or base")
    if form == "base" and (member.lacking or member.interleaved):
        raise InputError(
            f"a base matrix cannot hold the parity order of {member.name}, or the one that its "
            "staircase lacks; export an alist"
        )
    if form == "base" and 3 * member.layers * member.columns > MAX_MATRIX_BYTES:
        raise InputError(
            f"a base matrix of {member.layers} x {member.columns} is past the file limit of "
            f"{MAX_MATRIX_BYTES >> 20} MiB; export an alist"
        )
    content = (
        alist_text(ones_of(member)) if form == "alist" else base_matrix_text(member)
    ).encode()
    # These formats have no room for a mark, so only the same bytes show a file to be ours.
    check_replaceable(
        Path(path),
        lambda old: old.stat().st_size == len(content) and old.read_bytes() == content,
        "this matrix",
    )
    write_atomically(Path(path), content)
    if form == "alist" and member.punctured:
        columns = ",".join(map(str, member.punctured))
        warnings.warn(
            f"an alist cannot mark punctured columns; read it with --puncture {columns}",
            stacklevel=2,
        )
    if member.shortened or member.padding or member.even_columns:
        warnings.warn(
            f"the file holds only the matrix of {member.name}, not its shortening, padding or "
            "generator, so it reads back as the whole code",
            stacklevel=2,
        )


def _member(family: Code, rate: str | None, layers: int | None) -> Code:
    k = len(family.information) if family.information else encoder_for(family).k
    return family.member(family.choose_layers(k, rate=rate, layers=layers))

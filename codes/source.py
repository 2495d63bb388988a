"""The one way from what a user calls a code, a name or a file, to the code."""

import os
from collections.abc import Sequence
from pathlib import Path

from ibldpc.base.errors import InputError
from ibldpc.base.files import read_limited
from ibldpc.codes.catalogue import get_code, is_code_name
from ibldpc.codes.formats.matrices import parse_matrix
from ibldpc.codes.qc import Code

MAX_MATRIX_BYTES = 64 << 20


def load_code(
    source: str | Path | Code,
    *,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
) -> Code:
    """Return a code of the catalogue, or the code in a matrix file.

    Args:
        source: A name wins over a file of the same name, unless it is given as a Path.
        z: The lifting size, where the file does not give it. Of a code that has one, 1 gives the
            expanded matrix, with the same bits punctured.
        puncture: Block columns that are not sent, counted from 0: "0,1", "16-19" or numbers.
        reading: How to take a file that fits two readings, such as "transposed", or the name of
            a table or variable. The error or warning about such a file names the choices.
    """
    if isinstance(source, Path) or (isinstance(source, str) and _means_file(source)):
        path = Path(source)
        content = read_limited(path, MAX_MATRIX_BYTES, "matrix file")
        name = "".join(letter if letter.isprintable() else "_" for letter in path.stem[:200])
        try:
            return parse_matrix(content, name, z=z, puncture=puncture, reading=reading)
        except InputError as error:
            raise InputError(f"matrix file {path}: {error}") from None
    if isinstance(source, str) and source.lower() in ("nr-bg1", "nr-bg2") and z is not None:
        source = f"{source}-z{z}"
    code = source if isinstance(source, Code) else get_code(source)
    if z not in (None, 1, code.z):
        raise InputError(f"{code.name} has lifting size {code.z}, not {z}; leave out --z")
    if puncture is not None or reading is not None:
        raise InputError(f"--puncture and --reading are for matrix files, not for {code.name}")
    return code.expanded() if z == 1 and code.z > 1 else code


def _means_file(text: str) -> bool:
    return not is_code_name(text) and (os.path.lexists(text) or "/" in text or "." in text)

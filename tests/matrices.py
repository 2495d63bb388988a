"""Dense matrices, as an independent reference for the code that works on sparse ones."""

import gzip
import io
import random

import numpy as np

from ibldpc.codes.qc import Circulant, Code


def dense(code):
    z, matrix = code.z, np.zeros((code.m, code.n), dtype=np.uint8)
    for layer, row in enumerate(code.rows):
        for column, shift in row:
            block = np.roll(np.eye(z, dtype=np.uint8), shift, axis=1)
            matrix[layer * z : (layer + 1) * z, column * z : (column + 1) * z] ^= block
    return matrix


def satisfies(code, codewords):
    words = codewords.reshape(len(codewords), code.columns, code.z)
    return not any(
        (sum(np.roll(words[:, column], -shift, axis=1) for column, shift in row) % 2).any()
        for row in filter(None, code.rows)
    )


def code_of(shifts, z, **fields):
    """Return the code of a base matrix whose empty blocks are -1."""
    rows = tuple(tuple(Circulant(c, s) for c, s in enumerate(row) if s >= 0) for row in shifts)
    return Code(
        name="test", z=z, columns=len(shifts[0]), rows=rows, core_layers=len(rows), **fields
    )


def saved(write, *arguments, **options):
    """Return the bytes that a library's `write(file, ...)` gives."""
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def as_people_save(text):
    """Yield the bytes of a table with single spaces, in the forms that should all read alike."""
    commas, semicolons = text.replace(" ", ","), text.replace(" ", ";").replace(".", ",")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"):
        yield f"Matrice générée\n{text}".encode(encoding)
        yield text.encode(encoding)
    forms = (
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text.replace("\n", "  \n\n"),
        text.rstrip(),
        text.replace(" ", "\t"),
        text.replace(" ", "\u00a0").replace("-", "\u2212"),
        text.replace(".", ","),
        text.replace(".", ",").replace(" ", "\t"),
        f"# made by a script\n% 3 4 5\n{text}// end\n",
        f"Results of run 7 [dB], 2024\n\n{text}",
        commas,
        commas.replace(",", ", "),
        commas.replace("\n", ",,\n,,,\n"),
        "".join(f",{line}\n" for line in commas.splitlines()),
        "".join('"' + line.replace(";", '","') + '"\n' for line in semicolons.splitlines()),
        f"sep=;\n{semicolons}",
    )
    yield from (form.encode() for form in forms)


def damaged(samples, count):
    """Yield seeded corruptions of some files' bytes."""
    rng = random.Random(1)
    pieces = [*b'- -1 0 + & , ; " [ ] { . e nan inf 1e400 99999999999999999999 % # 1000000'.split()]
    pieces += [b"\n", b" ", b"\0", b"\xff\xff\xff\x7f", "²٣".encode(), gzip.compress(b"", mtime=0)]
    for _ in range(count):
        content = bytearray(rng.choice(samples))
        for _ in range(rng.choice([1, 1, 2, 5])):
            place = rng.randrange(min(len(content), rng.choice([20, 200, 10**6])) + 1)
            piece = rng.choice([rng.choice(pieces), rng.randbytes(1), b""])
            length = rng.choice([0, 1, len(piece), len(piece), rng.randrange(40), 10**6])
            content[place : place + length] = piece
        yield bytes(content)

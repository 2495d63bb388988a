"""Design many unlike codes, and hold each datapath against `layered-bp` at FER 1e-2.

    python benchmarks/unlike_codes.py [--only PATTERN] [--decoder NAME]

The codes are random liftings, drawn from fixed seeds, so no constant of the designer was tuned on
their shifts. Counts are kept in out/unlike-codes.csv. The whole run takes about 20 CPU-minutes.
"""

import argparse
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from error_rates import DATAPATHS, REFERENCE, ROOT, print_rows

from ibldpc import Code, Design, encoder_for, make_design, measure_fer
from ibldpc.codes.qc import Circulant
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.montecarlo.plots.published import crossing

RESULTS = ROOT / "out" / "unlike-codes.csv"
FER, ERRORS = 1e-2, 60
# How far behind the reference a datapath may be without a warning from `design`, in dB.
ALLOWED_DB = {"sum": 0.2, "lookup": 0.35}

# The degree of each column, the layers, and Z.
REGULAR = [
    *((3, 4, 3, 256), (3, 5, 3, 200), (3, 6, 3, 170), (4, 8, 4, 127), (3, 9, 3, 113)),
    *((3, 12, 3, 89), (4, 16, 4, 67), (3, 18, 3, 61), (4, 24, 4, 61), (4, 40, 4, 64)),
    *((5, 50, 5, 67), (3, 60, 3, 67), (4, 80, 4, 97), (3, 100, 3, 101), (3, 150, 3, 157)),
]
# The degrees of the information columns, the layers, Z, and how many columns are punctured. The
# parity columns are a staircase.
IRREGULAR = [
    ((12, 6), 18, 64, 0),
    ((8, 4, 3), 17, 64, 0),
    ((10, 8, 3, 3), 16, 64, 0),
    ((12, 4, 3, 3), 13, 64, 1),
    ((8, 8, 3, 3, 3, 3), 12, 64, 0),
    ((11, 6, 3, 3, 3, 3), 13, 64, 1),
    ((8, 8, *[3] * 6), 12, 64, 0),
    ((8, 8, 8, *[3] * 9), 12, 48, 0),
    ((10, 4, 4, *[3] * 9), 13, 48, 1),
    ((8, 8, *[3] * 10), 8, 64, 0),
    ((6, 6, 6, *[3] * 13), 8, 48, 0),
    ((6, 4, *[3] * 14), 9, 48, 1),
    ((6, 6, 4, 4, *[3] * 14), 6, 48, 0),
    ((5, 4, 4, *[3] * 17), 6, 64, 1),
    ((*[4] * 8, *[3] * 20), 4, 64, 0),
    ((*[4] * 20, *[3] * 16), 4, 64, 0),
    ((*[4] * 40, *[3] * 36), 4, 96, 0),
]


def lifted(name: str, columns: Sequence[Sequence[int]], z: int, punctured: int = 0) -> Code:
    """Give each edge a random shift, which closes no cycle of length 4 if that is possible."""
    rng = np.random.default_rng([z, len(columns)])
    rows: list[dict[int, int]] = [{} for _ in range(max(map(max, columns)) + 1)]
    for column, layers in enumerate(columns):
        for place, layer in enumerate(layers):
            closing = {
                (rows[other][column] - rows[other][shared] + rows[layer][shared]) % z
                for other in layers[:place]
                for shared in rows[other].keys() & rows[layer].keys()
            }
            rows[layer][column] = int(rng.choice(sorted(set(range(z)) - closing) or z))
    blocks = tuple(tuple(Circulant(*edge) for edge in row.items()) for row in rows)
    sizes = {"z": z, "columns": len(columns), "core_layers": len(rows)}
    return Code(name=name, rows=blocks, punctured=tuple(range(punctured)), **sizes)


def codes() -> Iterator[Code]:
    for degree, count, layers, z in REGULAR:
        yield lifted(f"regular-{degree}-{count}", [range(layers)] * count, z)
    for degrees, layers, z, punctured in IRREGULAR:
        # Each column takes the layers that have the fewest edges so far.
        rng, weights, columns = np.random.default_rng(layers), np.zeros(layers), []
        for degree in degrees:
            columns.append(sorted(np.argsort(weights + rng.random(layers))[:degree].tolist()))
            weights[columns[-1]] += 1
        columns += [[0, layers // 2, layers - 1], *([n, n + 1] for n in range(layers - 1))]
        name = f"{'punctured' if punctured else 'irregular'}-{layers}x{len(columns)}"
        yield lifted(name, columns, z, punctured)


def waterfall(source: Code | Design, decoder: str, start: float, jobs: int | None) -> float:
    """Return the Eb/N0 of FER 1e-2, between two points that are at most 0.25 dB apart."""

    def fer(ebn0: float) -> float:
        limits = {"min_errors": ERRORS, "max_frames": round(1.5 * ERRORS / FER), "jobs": jobs}
        [point] = measure_fer(source, decoder=decoder, ebn0=ebn0, output=RESULTS, **limits)
        return max(point.fer, 0.5 / point.frames)

    points = [(start, fer(start))]
    while points[0][1] <= FER:
        points = [(ebn0 := round(points[0][0] - 0.25, 2), fer(ebn0))]
    while points[-1][1] > FER and points[-1][0] < start + 6:
        step = min(max(math.log10(points[-1][1] / FER) / 5, 0.08), 0.25)
        points.append((ebn0 := round(points[-1][0] + step, 2), fer(ebn0)))
    return crossing(points[-2:], FER) or math.inf


def row_of(code: Code, decoders: Sequence[str], jobs: int | None) -> list[str]:
    rate = encoder_for(code).k / code.sent_bits
    reference = waterfall(code, REFERENCE, round(shannon_limit(rate) + 0.7, 2), jobs)
    row = [code.name, str(code.sent_bits), f"{rate:.2f}", f"{reference:.2f}"]
    for decoder in decoders:
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            design = make_design(code, decoder=decoder)
        loss = waterfall(design, decoder, round(reference - 0.05, 2), jobs) - reference
        is_silent_loss = loss > ALLOWED_DB.get(decoder, math.inf)
        row.append(f"{loss:+.2f}" + (" warned" if warned else " UNWARNED" * is_silent_loss))
    print(*row, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regular expression on the codes' names")
    parser.add_argument("--decoder", action="append", choices=DATAPATHS, help="default: all")
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    options = parser.parse_args()
    decoders = options.decoder or DATAPATHS
    Path(RESULTS).parent.mkdir(exist_ok=True)
    chosen = (code for code in codes() if re.search(options.only, code.name))
    rows = [row_of(code, decoders, options.jobs) for code in chosen]
    print_rows("dB behind", [["Code", "Sent bits", "Rate", REFERENCE, *decoders], *rows])


if __name__ == "__main__":
    main()

"""Small designs for the tests of packages and synthesis."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

from samples import sample_design

from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.generating import generate

DATAPATHS = ("lookup", "sum", "min-sum")

_FAMILY_SHIFTS = (
    {0: 1, 1: 3, 3: 2, 4: 0, 5: 0},
    {0: 4, 1: 0, 2: 2, 5: 0, 6: 0},
    {1: 1, 2: 4, 3: 0, 4: 3, 6: 0},
    {0: 2, 2: 1, 7: 3},
    {0: 3, 1: 4, 4: 1, 8: 0},
)


def small_family():
    """Three rates with Z = 5, a punctured column and shifted leaves."""
    rows = tuple(tuple(Circulant(*edge) for edge in row.items()) for row in _FAMILY_SHIFTS)
    return Code(
        name="small", z=5, columns=9, rows=rows, punctured=(0,), family=(3, 4, 5), core_layers=3
    )


def small_design(decoder="lookup", **options):
    return sample_design([graph_of(small_family())], decoder, **options)


def small_nr_design(decoder="lookup", **options):
    return sample_design([nr_graph(1, 5), nr_graph(2, 5)], decoder, **options)


# Between them: each datapath, input format and interleave, and fixed and run-time lifting sizes.
CORES = {
    "lookup": lambda: (small_design(), {}),
    "sum": lambda: (
        small_nr_design("sum", iterations=4),
        {"input_format": "llr8", "interleave": 1},
    ),
    "min-sum": lambda: (small_design("min-sum", name='*/ "a"\n`b|\\'), {"interleave": 2}),
}


def small_package(decoder, tmp_path_factory):
    """Return the folder of a core named `dec`, which tests share and must not change."""
    return _generated(decoder, tmp_path_factory.getbasetemp() / f"{decoder} package")


@cache
def _generated(decoder, folder):
    design, options = CORES[decoder]()
    return generate(design, folder, name="dec", **options).folder


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def run_cleanly(*command, **options):
    """Run a program, require that it succeeds, and return all that it printed."""
    path = f"{os.environ['PATH']}{os.pathsep}{Path(sys.executable).parent}"
    finished = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
        env={**os.environ, "PATH": path},
        **options,
    )
    assert finished.returncode == 0, finished.stdout[-4000:]
    return finished.stdout

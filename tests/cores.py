"""Small cores, and ways to break them, for the tests of the benches."""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from samples import sample_design

from ibldpc.design.file.graph import Graph, Member
from ibldpc.design.file.storage import design_hash
from ibldpc.design.schedule import graph_of
from ibldpc.generating import generate
from ibldpc.hdl.interface import read_core

# Shifts for two lifting sets. The parity columns are triangular, so any lifting size encodes.
_ROWS = (
    {0: (1, 4), 1: (3, 0), 2: (0, 2), 3: (0, 0)},
    {0: (2, 1), 2: (0, 5), 3: (1, 3), 4: (0, 0)},
    {0: (0, 3), 2: (2, 2), 1: (1, 1), 4: (3, 4), 5: (0, 0)},
    {6: (1, 2), 0: (3, 0), 5: (2, 1)},
    {7: (0, 0), 2: (1, 5), 5: (0, 3), 3: (2, 0)},
)
_scratch = tempfile.TemporaryDirectory(prefix="ibldpc cores ")
# Marks a test that uses `rewire`, whose wrapper hides the units from the assertions.
wrapped = pytest.mark.filterwarnings("ignore:the Verilog has no signal")


def _two_set_graph(rows, punctured, fewest_layers):
    return Graph(
        columns=3 + len(rows),
        punctured=punctured,
        core_layers=3,
        information_columns=(0, 1, 2),
        skipped_bits=(),
        lifting_sets=((2, 4), (3, 6)),
        layers=tuple(tuple(row.items()) for row in rows),
        members=tuple(Member(layers=count) for count in range(fewest_layers, len(rows) + 1)),
        repeat_turns=not punctured,
    )


def any_size_design(decoder="lookup", **options):
    """Two graphs and four lifting sizes, as in 5G NR but small enough for Icarus."""
    graphs = [_two_set_graph(_ROWS, (0,), 4), _two_set_graph(_ROWS[:4], (), 3)]
    return sample_design(graphs, decoder, **options)


def design_of_codes(codes, decoder="min-sum", fold=1, **options):
    graphs = [graph_of(code, fold=fold).model_copy(update={"name": code.name}) for code in codes]
    return sample_design(graphs, decoder, **{"iterations": 3, "disturbed": 0.05, **options})


def core_of(design, **options):
    """Return the folder of a design's core, whose path has spaces. Do not change it."""
    folder = Path(_scratch.name) / " ".join(
        [design_hash(design), *(f"{key}={value}" for key, value in options.items())]
    )
    if not folder.exists():
        generate(design, folder, **options)
    return folder


def copy_of(core, tmp_path):
    return Path(shutil.copytree(core, tmp_path / "my core"))


def change_rom_entry(core, rom, address, mask=1):
    """Flip bits of one entry in the emitted Verilog."""
    path = core / "rtl" / f"ibldpc_{rom}.v"
    text, count = re.subn(
        rf"('d{address}: data <?= \d+'h)(\w+)",
        lambda match: f"{match[1]}{int(match[2], 16) ^ mask:x}",
        path.read_text(),
    )
    assert count == 1
    path.write_text(text)


def change_signal(core, unit, signal, expression):
    """Give a unit's wire, register or instance input a new expression; `{}` is the old one."""
    path = core / "rtl" / f"ibldpc_{unit}.v"
    text, count = re.subn(
        rf"(\b{signal} <?= |\.{signal}\()([^;.]*?)(;|\),\n)",
        lambda match: f"{match[1]}{expression.format(f'({match[2]})')}{match[3]}",
        path.read_text(),
    )
    assert count
    path.write_text(text)


def as_of_an_earlier_release(core):
    """Such a core may lack the signals that the assertions look at."""
    manifest = json.loads((core / "core.json").read_text())
    del manifest["release"]
    (core / "core.json").write_text(json.dumps(manifest))


def rewire(core, **expressions):
    """Wrap the top module, with an expression for some outputs or for what some inputs get.

    `inner_<port>` is the true core's side of a port, and `cycle` counts the clock from reset.
    """
    as_of_an_earlier_release(core)
    ports = read_core(core).ports()
    lines = [f"{p.direction} [{p.width - 1}:0] {p.name};" for p in ports]
    lines += [f"wire [{p.width - 1}:0] inner_{p.name};" for p in ports]
    lines += ["integer cycle;", "always @(posedge clk) cycle <= rst ? 0 : cycle + 1;"]
    for name, direction, _ in ports:
        source, target = (name, f"inner_{name}")[:: 1 if direction == "input" else -1]
        lines.append(f"assign {target} = {expressions.get(name, source)};")
    wiring = ", ".join(
        f".{p.name}({'clk' if p.name == 'clk' else 'inner_' + p.name})" for p in ports
    )
    lines.append(f"ibldpc_true inner ({wiring});")
    header = f"module ibldpc({', '.join(p.name for p in ports)});"
    path = core / "rtl" / "ibldpc.v"
    inner = path.read_text().replace("module ibldpc (", "module ibldpc_true (")
    path.write_text("\n".join([inner, header, *lines, "endmodule\n"]))

"""The encoder's and the transmitter's packages, against the golden models and in users' tools."""

import re
import shlex
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from flooding_samples import random_flooding_design, small_family
from linters import slang_report, verilator_lint
from packages import run_cleanly, small_design, small_nr_design, write_files
from receivers import receiver_design
from samples import reordered, sample_design, standard_frames

from ibldpc.cli.main import main
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.schedule import graph_of
from ibldpc.generating import generate
from ibldpc.golden.encoder import encode
from ibldpc.hdl.interface import CoreSpec, pack, read_core, unpack
from ibldpc.package.c_model import model_files

DRIVER = Path(__file__).with_name("encoding_driver.c")
REPLAY = Path(__file__).with_name("encoding_replay.sv")
VERBS = {"encoder": "encode", "transmitter": "transmit"}
HOSTILE = '*/ "a"\n`b|\\'


def redundant_design():
    """Each layer's checks add up to the same, so a column is part information and part parity."""
    rows = tuple(tuple(Circulant(c, r * c % 7) for c in range(6)) for r in range(3))
    return sample_design([graph_of(Code(name="array", z=7, columns=6, rows=rows, core_layers=3))])


def several_codes():
    wifi, sums = (graph_of(get_code(name)) for name in ("wifi-648-r56", "ccsds-tc-128"))
    return sample_design([reordered(wifi, fold=3, decides_in_core=False), sums])


def few_layers():
    return sample_design([graph_of(get_code("nr-bg2-z6"), [6, 9])], name="nr-bg2-z6")


CORES = {
    "rates": lambda: ("encoder", small_design(), {}),
    "one beat": lambda: ("encoder", small_design(), {"beat": 512}),
    "any size": lambda: ("encoder", small_nr_design(), {"beat": 40, "framing": "count"}),
    "several codes": lambda: ("encoder", several_codes(), {"beat": 24, "lanes": 9}),
    "redundant checks": lambda: ("encoder", redundant_design(), {"beat": 8}),
    "standard frames": lambda: ("encoder", standard_frames(), {"beat": 16}),
    "flooding": lambda: ("encoder", random_flooding_design(small_family()), {"lanes": 4}),
    "5G": lambda: ("transmitter", receiver_design(most_z=6), {}),
    "5G by count": lambda: ("transmitter", receiver_design(), {"beat": 24, "framing": "count"}),
    "few layers": lambda: ("transmitter", few_layers(), {"beat": 8}),
}


def spec_of(case):
    core, design, options = CORES[case]()
    return CoreSpec(design=design, name="core", core=core, **options)


def blocks_of(spec, count):
    return list(map(spec.core_kind.stimulus(1).block, range(count)))


@pytest.fixture
def build(tmp_path, compile_c):
    def build(spec, driver):
        write_files(tmp_path, model_files(spec))
        return compile_c(driver, f"-D{spec.core.upper()}")

    return build


def as_bytes(spec, beats):
    return b"".join(beat.to_bytes(spec.beat // 8, "little") for beat in beats)


def request(spec, control, beats):
    chunks = (control >> 32 * index & 0xFFFFFFFF for index in range(4))
    return " ".join(map(str, [*chunks, len(beats), *as_bytes(spec, beats)])) + "\n"


def answer(spec, reply):
    return f"{reply.status} {as_bytes(spec, reply.beats).hex()}"


@pytest.mark.parametrize("case", CORES)
def test_model_answers_every_kind_of_block(case, build):
    spec = spec_of(case)
    blocks = blocks_of(spec, 150)
    replies = list(map(spec.core_kind.predict, blocks))
    statuses = [unpack(spec.status_fields, reply.status) for reply in replies]
    assert any(each["bad_control"] for each in statuses)
    assert any(each["too_long"] for each in statuses) == (spec.framing == "tlast")
    lines = "".join(request(spec, block.control, block.beats) for block in blocks)
    printed = run_cleanly(build(spec, DRIVER), input=lines)
    assert printed.splitlines() == [answer(spec, reply) for reply in replies]


@pytest.mark.regress
@pytest.mark.parametrize("name", ["dvbs2-16200-r35", "ccsds-c2-8160"])
def test_model_encodes_a_standards_frames(name, build):
    spec = CoreSpec(design=sample_design([graph_of(get_code(name))]), name="core", core="encoder")
    blocks = blocks_of(spec, 12)
    lines = "".join(request(spec, block.control, block.beats) for block in blocks)
    printed = run_cleanly(build(spec, DRIVER), input=lines)
    assert printed.splitlines() == [answer(spec, spec.core_kind.predict(each)) for each in blocks]


@pytest.mark.parametrize("case", ["any size", "5G by count"])
def test_by_count_a_block_waits_for_its_beats_and_takes_no_more(case, build):
    spec = spec_of(case)
    block = blocks_of(spec, 1)[0]
    lines = (request(spec, block.control, beats) for beats in (block.beats[:-1], block.beats * 2))
    waiting = pack(spec.status_fields, id=unpack(spec.control_fields, block.control)["id"])
    assert run_cleanly(build(spec, DRIVER), input="".join(lines)).splitlines() == [
        f"{waiting} ",
        answer(spec, spec.core_kind.predict(block)),
    ]


def test_the_example_in_the_docs_leaves_room_for_parity_bits(build, tmp_path):
    spec = spec_of("redundant checks")
    code = spec.design.code(spec.design.select())
    assert spec.design.graphs[0].skipped_bits
    bits = np.random.default_rng(1).integers(0, 2, len(code.information)).tolist()
    page = (Path(__file__).parents[2] / "docs/package.md").read_text()
    example = re.search(r'```c\n(#include "wifi_tx_model.h".*?)```', page, re.S)[1]
    (tmp_path / "example.c").write_text(
        example.replace("wifi_tx", "core").replace("WIFI_TX", "CORE")
        + f"#include <stdio.h>\nconst uint8_t given[] = {{{', '.join(map(str, bits))}}};\n"
        "uint8_t bits_out[CORE_MAX_OUTPUT_BITS];\n"
        "int main(void) { for (uint32_t i = 0, n = encode(given, bits_out); i < n; i++)\n"
        '    printf("%d ", bits_out[i]); }\n'
    )
    assert list(map(int, run_cleanly(build(spec, "example.c")).split())) == encode(code, bits)


@pytest.mark.parametrize("case", ["redundant checks", "standard frames", "5G", "5G by count"])
def test_model_has_no_warning_when_optimized_or_read_as_cpp(case, tmp_path, other_warnings):
    write_files(tmp_path, model_files(spec_of(case)))
    assert other_warnings() == ""


@pytest.mark.parametrize(
    "case",
    [
        "5G",
        "several codes",
        *(pytest.param(case, marks=pytest.mark.regress) for case in ("any size", "5G by count")),
    ],
)
def test_dpi_wrapper_answers_like_the_golden_model(case, tmp_path, need_tool):
    need_tool("verilator")
    spec = spec_of(case)
    blocks = blocks_of(spec, 60)
    replies = list(map(spec.core_kind.predict, blocks))
    # The longest answer does not fit, and is cut.
    room = max(len(reply.beats) for reply in replies) - 1
    words = (word for each in blocks for word in (each.control, len(each.beats), *each.beats))
    write_files(tmp_path, {**model_files(spec), "blocks.hex": "".join(f"{w:x}\n" for w in words)})
    run_cleanly(
        *("verilator", "--binary", "-Wno-lint", "--top-module", "encoding_replay", "-o", "run"),
        *("-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0", f"-GROOM={room}"),
        *(f"-DVERB={VERBS[spec.core]}", "model/core_dpi.sv", REPLAY, *tmp_path.glob("model/*.c")),
        cwd=tmp_path,
    )
    printed = run_cleanly(tmp_path / "obj_dir/run", cwd=tmp_path)
    assert [int(word, 16) for word in re.findall(r"word (\w+)", printed)] == [
        word for each in replies for word in (each.status, len(each.beats), *each.beats[:room])
    ]


@cache
def _generated(core, folder):
    if core == "encoder":
        design, options = small_design(name=HOSTILE), {"lanes": 1, "reset": "low"}
    else:
        graphs = [graph_of(get_code("nr-bg2-z4"))]
        design, options = sample_design(graphs, name=f"nr-bg2-{HOSTILE}"), {"beat": 24}
    return generate(design, folder, name="tx", core=core, **options).folder


@pytest.fixture(params=VERBS)
def package(request, tmp_path_factory):
    """A folder that tests share and must not change."""
    return _generated(request.param, tmp_path_factory.getbasetemp() / f"{request.param} package")


def test_its_testbench_passes_under_icarus(package, tmp_path, need_tool):
    need_tool("iverilog")
    assert "PASS" in run_cleanly("make", cwd=shutil.copytree(package, tmp_path / "ip") / "tb")


def test_the_linters_accept_it(package, tmp_path, need_tool):
    need_tool("iverilog")
    sources = ("-f", "tx.f", "tx_instance.v")
    assert run_cleanly("iverilog", "-g2005", "-o", tmp_path / "core", *sources, cwd=package) == ""
    verilator_lint("system", need_tool, *sources, cwd=package)
    assert slang_report([*package.rglob("*.v"), *package.rglob("*.sv")], warnings=False) == ""


def test_fusesoc_knows_it_as_an_encoder(package, tmp_path):
    (tmp_path / "conf").write_text("[main]\ncache_root = cache\n")
    options = ("--config", "conf", "--cores-root", package)
    shown = run_cleanly("fusesoc", *options, "core", "show", "ibldpc:encoder:tx", cwd=tmp_path)
    assert f"{read_core(package).core_kind.title} for " in shown
    assert "`ibldpc:encoder:tx`" in (package / "tx_datasheet.md").read_text()


def test_a_codes_name_stays_text(package):
    assert [path for path in package.rglob("*.*") if HOSTILE[:4] in path.read_text()] == []
    assert "%2A/ %22a%22%0A%60b%7C%5C" in (package / "model/tx_model.h").read_text()


def test_the_datasheet_names_real_files_and_nothing_of_a_decoder(package):
    text = (package / "tx_datasheet.md").read_text()
    modules = re.findall(r"(?m)^\| `(tx_\w+)` \| \d", text)
    rows = text[text.index("## Files") : text.index("## Ports")].splitlines()
    files = [path for row in rows for path in row.partition(" | ")[0].split("`")[1::2]]
    paths = [*files, *(f"rtl/{module}.v" for module in modules)]
    assert len(modules) > 2 and len(files) > 6
    assert [path for path in paths if not (package / path).exists()] == []
    assert not re.search(r"tdata` \| \w+ \| \d+ \|  \|", text)
    assert not re.search("label|decoding|Eb/N0|converge", text)


def test_the_datasheets_command_writes_the_same_files(package, tmp_path, monkeypatch):
    shutil.copy(package / "design.json", tmp_path)
    monkeypatch.chdir(tmp_path)
    command = re.search("    ibldpc (generate .*)", (package / "tx_datasheet.md").read_text())[1]
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(command))
    assert (tmp_path / "tx.core").read_text() == (package / "tx.core").read_text()
    assert read_core(tmp_path).options() == read_core(package).options()

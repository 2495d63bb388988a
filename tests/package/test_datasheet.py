"""The datasheet's figures, against the code that the benches use."""

import re
import shlex
from fractions import Fraction

import numpy as np
import pytest
from cores import any_size_design
from packages import small_design, small_family
from samples import reordered, sample_design, standard_frames

from ibldpc import generating
from ibldpc.cli.main import main
from ibldpc.codes.catalogue import get_code
from ibldpc.design.file.channel import quantize
from ibldpc.design.file.model import MAX_GRAPHS, Selection
from ibldpc.design.schedule import graph_of
from ibldpc.hdl.interface import CoreSpec
from ibldpc.kinds.kind import CoreKind
from ibldpc.sim.blocks import make_block, port_llrs
from ibldpc.sim.encoder.blocks import make_information_block
from ibldpc.sim.scoreboard import Scoreboard


def sheet(spec):
    return spec.core_kind.datasheet()


def table(text, *headings):
    """Return the rows of the first table that begins with these headings."""
    lines = text[text.index(f"\n| {' | '.join(headings)} |") + 1 :].partition("\n\n")[0]
    first, rule, *rows = (line[1:-1].split("|") for line in lines.splitlines())
    assert len(rule) == len(first)
    return [{a.strip(" `"): b.strip(" `") for a, b in zip(first, row, strict=True)} for row in rows]


def several_codes():
    wifi = reordered(graph_of(get_code("wifi-648-r56")), fold=3, decides_in_core=False)
    named = zip((wifi, graph_of(small_family())), ("wifi", "a|b"), strict=True)
    return sample_design([graph.model_copy(update={"name": n}) for graph, n in named], maps=2)


NAMES = {several_codes: ["wifi", "a%7Cb"], standard_frames: ["dvb", "folded-dvb", "c2"]}


@pytest.mark.parametrize(
    ("make", "options"),
    [
        *((several_codes, each) for each in ({"input_format": "labels"}, {"lanes": 3})),
        (several_codes, {"beat": 40}),
        (standard_frames, {"lanes": 3, "beat": 8}),
    ],
)
def test_each_codes_row_selects_it_and_counts_its_beats_and_cycles(make, options):
    spec = CoreSpec(design=make(), **options)
    rows = table(sheet(spec), "Code")
    assert [row["Code"] for row in rows] == NAMES[make]
    for row in rows:
        selection = Selection(*(int(row[field]) for field in Selection._fields))
        code, run = spec.design.code(selection), spec.design.code_as_run(selection)
        assert Fraction(row["Rate"]) == Fraction(len(code.information), code.sent_bits)
        block = make_block(spec, np.ones(code.sent_bits), selection)
        assert int(row["Input beats"]) == len(block.beats)
        assert int(row["Output beats"]) == len(Scoreboard(spec).predict(block).beats)
        passes = spec.size_of(selection).passes
        assert int(row["Cycles, first iteration"]) == run.circulants * passes
        assert float(row["Cycles, later ones (mean)"]) == spec.iteration_cycles(selection)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (several_codes, {}),
        (several_codes, {"lanes": 3, "beat": 40}),
        (standard_frames, {"beat": 8}),
    ],
)
def test_an_encoders_row_selects_its_code_and_counts_its_beats(make, options):
    spec = CoreSpec(design=make(), core="encoder", **options)
    rows = table(sheet(spec), "Code")
    assert [row["Code"] for row in rows] == NAMES[make]
    for row in rows:
        selection = Selection(*(int(row[field]) for field in Selection._fields))
        code = spec.design.code(selection)
        block = make_information_block(spec, np.ones(len(code.information), int), selection)
        assert int(row["Input beats"]) == len(block.beats)
        assert int(row["Output beats"]) == len(Scoreboard(spec).predict(block).beats)
        assert Fraction(row["Rate"]) == Fraction(len(code.information), code.sent_bits)
        assert int(row["Passes"]) == spec.size_of(selection).passes
        assert int(row["Cycles of the program"]) == int(row["Steps"]) * int(row["Passes"])


@pytest.mark.parametrize("core", ["decoder", "encoder"])
def test_the_frames_of_dvb_and_c2_are_described_only_where_a_code_has_them(core):
    text, plain = (sheet(CoreSpec(design=make(), core=core)) for make in reversed(NAMES))
    headings = ("Frame bits", "Information bits", "q", "Shortened bits", "Padding bits")
    assert [[row[key] for key in headings] for row in table(text, "`graph`", *headings)] == [
        ["84", "48", "3", "none", "none"],
        ["120", "72", "4", "none", "none"],
        ["48", "25", "none", "11", "5"],
    ]
    for phrase in ("order of the DVB standards", "cross neither port", "ends with padding"):
        assert phrase in text and phrase not in plain
    assert "but are parity bits" not in text


def test_order_stages_and_channel_maps_are_the_designs():
    design = several_codes()
    text = sheet(CoreSpec(design=design))
    orders = [row["Layer order"] for row in table(text, "`graph`")]
    processed = (graph.processed_layers(len(graph.layers)) for graph in design.graphs)
    assert orders == [" ".join(map(str, layers)) for layers in processed]
    stages = table(text, "`iterations`", "Before stage 0", "Before stage 1", "Before stage 2")
    assert [row["iterations"] for row in stages] == ["5", "10", "12"]
    for limit, *starts in map(dict.values, stages):
        begun = [sum(int(s) <= i for s in starts) - 1 for i in range(int(limit))]
        assert begun == design.set_schedule(design.select(), int(limit))
    assert [row["Stage"] for row in table(text, "Stage")] == ["0", "1", "2"]
    maps = [row["Magnitudes 0 to 7 become"] for row in table(text, "Stage")[1:]]
    assert [tuple(map(int, each.split(","))) for each in maps] == list(design.channel_maps)


def test_large_blocks_of_a_core_with_several_passes_are_alone():
    text = sheet(CoreSpec(design=any_size_design(), lanes=2))
    assert [list(row.values()) for row in table(text, "Passes")] == [
        ["1", "2", "3", "1"],
        ["2", "4", "1", "1"],
        ["3", "3, 6", "1", "2"],
    ]
    assert "| Lanes | 2; a layer takes up to 3 passes |" in text
    assert "at once | 3; a block that takes more than 1 pass is decoded alone |" in text


@pytest.mark.parametrize("scale", [1 / 64, 0.25, 0.3, 2])
def test_thresholds_are_in_the_users_scale(scale):
    spec = CoreSpec(design=small_design(), llr_scale=scale)
    selection, stated = spec.design.select(), []
    for magnitude, sizes, llr in map(dict.values, table(sheet(spec), "Magnitude")):
        if sizes != "not used":
            low, high = map(int, sizes.split(" to "))
            stated += [int(magnitude)] * (high + 1 - low)
            assert port_llrs(spec, float(llr) + 1e-3) == max(low, 1)
    llrs = np.arange(129)[:, None].repeat(spec.design.code(selection).sent_bits, 1) * scale
    assert stated == quantize(spec.design, selection, llrs).labels[:, 0, 0].tolist()


@pytest.mark.parametrize("framing", ["tlast", "count"])
def test_only_the_cores_own_framing_is_described(framing):
    text = sheet(CoreSpec(design=small_design(), framing=framing))
    assert ("One lost tlast" in text) == (framing == "tlast") != ("tlast is ignored" in text)
    assert "To recover" in text
    assert len(set(map(len, re.search(r"```text\n(.*?)```", text, re.S)[1].splitlines()))) == 1


def test_a_design_of_the_most_codes_takes_two_lines_for_each():
    graph = graph_of(get_code("wifi-648-r56"))
    few, many = (sheet(CoreSpec(design=sample_design([graph] * n))) for n in (2, MAX_GRAPHS))
    assert len(table(many, "Code")) == MAX_GRAPHS
    assert many.count("\n") - few.count("\n") == 2 * (MAX_GRAPHS - 2)


def test_its_command_writes_the_same_files(tmp_path, monkeypatch):
    monkeypatch.setattr(CoreKind, "package", lambda kind, progress: {"sheet.md": kind.datasheet()})
    monkeypatch.chdir(tmp_path)
    options = {"lanes": 1, "beat": 8, "framing": "count", "llr_scale": 0.3, "reset": "low"}
    generating.generate(small_design(), ".", name="dec", interleave=2, **options)
    manifest, text = (tmp_path / "core.json").read_text(), (tmp_path / "sheet.md").read_text()
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(re.search("    ibldpc (generate .*)", text)[1]))
    assert (tmp_path / "core.json").read_text() == manifest


def test_the_rams_add_up_with_their_copies():
    text = sheet(CoreSpec(design=small_design(), lanes=1))
    rows = table(text, "RAM", "Copies")
    rams = np.array([[int(row[key]) for key in ("Copies", "Words", "Bits")] for row in rows])
    assert rams[:, 0].max() > 1 and f"| RAM | {rams.prod(axis=1).sum():,} bits |" in text

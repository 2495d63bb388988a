"""Pictures of curves and of designs, and the paper's points."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from flooding_samples import random_flooding_design, small_family
from samples import sample_design

from ibldpc.base.errors import InputError
from ibldpc.design.file.channel import llr_thresholds
from ibldpc.design.file.model import Provenance
from ibldpc.design.file.storage import save_design
from ibldpc.design.schedule import graph_of
from ibldpc.montecarlo.plots.curves import draw_curves
from ibldpc.montecarlo.plots.design import draw_design
from ibldpc.montecarlo.plots.published import crossing, published_curves
from ibldpc.montecarlo.results import Point, ResultsFile
from ibldpc.plotting import plot_curves


def curve(errors=(100, 10, 0), name="a", **fields):
    common = {"code": "pbrl-1032", "decoder": "bp", "bits": 0, "rate": "1/2", "iterations": 100}
    return [
        Point(
            **common | fields,
            key=f"{name}{place}",
            curve=name,
            modulation="bpsk",
            k=1032,
            ebn0=1 + place / 2,
            frames=1000,
            frame_errors=count,
            bit_errors=5 * count,
            squared_bit_errors=25 * count,
        )
        for place, count in enumerate(errors)
    ]


def legend_of(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("ber", [False, True])
def test_points_intervals_and_upper_bounds(ber):
    points = curve()
    [axes] = draw_curves(points[::-1], ber=ber, paper=False, title=None).axes
    rates = [(p.ber, p.ber_interval) if ber else (p.fer, p.fer_interval) for p in points]
    measured, bounds = axes.lines
    assert measured.get_xydata().tolist() == [[1, rates[0][0]], [1.5, rates[1][0]]]
    assert bounds.get_xydata().tolist() == [[2, rates[2][1][1]]]
    bars = [tuple(segment[:, 1]) for segment in axes.collections[0].get_segments()]
    assert bars == [interval for _, interval in rates[:2]]


def test_curves_with_one_label_are_told_apart():
    points = [*curve([9]), *curve([9], "b", iterations=5), *curve([9], "c", iterations=5)]
    details = ["100 iterations", "5 iterations, b", "5 iterations, c"]
    figure = draw_curves(points, ber=False, paper=False, title=None)
    assert legend_of(figure) == [f"pbrl-1032 rate 1/2, bp, {detail}" for detail in details]


def test_the_papers_two_figures():
    points = [*curve(), *curve(name="b", rate="1/3"), *curve(name="c", rate="2/3", decoder="sum")]
    panels = draw_curves(points, ber=False, paper=True, title=None).axes
    for axes, rates in zip(panels, (["1/2"], ["1/3", "2/3"]), strict=True):
        dashed = [line for line in axes.lines if line.get_linestyle() == "--"]
        drawn = sorted(list(map(tuple, line.get_xydata().tolist())) for line in dashed)
        assert drawn == sorted(c for (rate, _), c in published_curves().items() if rate in rates)


def test_the_published_curves_cross_where_they_are_known_to():
    curves = published_curves()
    for decoder, expected in (("bp", [0.95, 1.67, 2.61]), ("flooding", [1.45, 1.92, 2.77])):
        found = [crossing(curves[rate, decoder], 1e-3) for rate in ("1/3", "1/2", "2/3")]
        assert found == pytest.approx(expected, abs=0.0051)
    assert crossing(curves["1/2", "bp"], 1e-9) is None


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_picture_replaces_only_its_own_kind(tmp_path, suffix):
    path, points = tmp_path / f"curves.{suffix}", curve([50], code=r"_$\nonsense$ <b>")
    plot_curves(points, path, title="$^$")
    first = path.read_bytes()
    plot_curves(points, path, title="$^$")
    assert path.read_bytes() == first
    if suffix == "svg":
        ElementTree.fromstring(first)
    for theirs in (b"a photograph", b"an archive that holds " + first):
        path.write_bytes(theirs)
        with pytest.raises(InputError, match="is not a picture from"):
            plot_curves(points, path)
        assert path.read_bytes() == theirs


@pytest.mark.parametrize(
    ("points", "name", "options", "message"),
    [
        (curve(), "a.jpg", {}, "no picture format"),
        ([replace(curve()[2], frames=0)], "a.png", {}, "no frames"),
        (curve(), "a.png", {"paper": True, "ber": True}, "no bit error rates"),
        (curve(code="other"), "a.png", {"paper": True}, "only for pbrl-1032"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, points, name, options, message):
    with pytest.raises(InputError, match=message):
        plot_curves(points, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("decoder", "bits", "tables"),
    [("lookup", 5, 6), ("sum", 3, 2), ("min-sum", 6, 0), ("flooding", 3, 4)],
)
def test_every_kind_of_design_is_drawn(decoder, bits, tables):
    if decoder == "flooding":
        design = random_flooding_design(small_family(), bits=bits)
        tables *= min(3, len(design.tables.of_member(5)))
    else:
        design = sample_design([graph_of(small_family())], decoder, bits=bits)
    provenance = Provenance(mutual_information={"1/2": (0.5, 0.9)})
    design = design.model_copy(update={"provenance": provenance})
    panels = draw_design(design, design.select(), None).axes
    assert panels[0].patches[0].get_data().edges[1:-1].tolist() == llr_thresholds(design).tolist()
    assert panels[1].lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.9]]
    assert sum(len(axes.images) for axes in panels) == tables


def test_a_variable_table_is_drawn_with_its_inputs_on_the_right_axes():
    design = sample_design([graph_of(small_family())], bits=3, sets=1, disturbed=1.0)
    gather = draw_design(design, design.select(), None).axes[2]
    shown = {text.get_position(): text.get_text() for text in gather.texts}
    # Running label +1 and message -3, which is the lowest row.
    entry = design.tables.sets[0].gather[16 + 1 * 4 + 3]
    assert shown[1, 0] == f"{'+-'[entry // 4]}{entry % 4}"


def test_the_command(cli, tmp_path):
    results, design, picture = (tmp_path / name for name in ("r.csv", "d.json", "p.png"))
    ResultsFile(results).save(*curve())
    save_design(sample_design([graph_of(small_family())], "min-sum"), design)
    for arguments in ([results, "--paper"], [design]):
        done = cli("plot", *arguments, "-o", picture, "--json")
        assert json.loads(done.stdout) == {"file": str(picture)}, done.stderr
        assert picture.read_bytes().startswith(b"\x89PNG")
        picture.unlink()
    mixed = cli("plot", results, design, "-o", picture)
    assert (mixed.returncode, "drawn alone" in mixed.stderr) == (2, True)


@pytest.mark.parametrize("paper", [False, True])
def test_long_legends_stay_inside_the_picture(paper):
    points = curve()
    for name in "abW":
        points += curve(name=f"{name}2", code=name * 150, options="max-log demapper, " * 4)
    figure = draw_curves(points, ber=False, paper=paper, title=None)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert 0 <= box.y0 < box.y1 < figure.axes[0].bbox.y0
    assert figure.axes[0].bbox.height > 4 * figure.dpi

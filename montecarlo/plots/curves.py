"""Error-rate curves with their 95% intervals, optionally over the paper's.

Curves of hard decisions are drawn against the crossover probability. Among others they share the
axis of Eb/N0, which shows what hard decisions cost.
"""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ibldpc.base.errors import InputError
from ibldpc.montecarlo.plots.files import as_text
from ibldpc.montecarlo.plots.published import CODE, SOURCE, published_curves
from ibldpc.montecarlo.results import Point

MAX_CURVES = 60

_MARKERS = "osD^PX"
# The paper's decoders and our core keep their colours from picture to picture.
_USUAL_COLOURS = {
    "bp": "black",
    "4-bit lookup": "C3",
    "4-bit flooding": "C0",
    "oms": "C2",
    "nmsa": "C1",
}
_OTHER_COLOURS = ("C4", "C5", "C6", "C7", "C8", "C9")
_FIRST_FIGURE_RATE = "1/2"
_LETTERS_IN_A_LINE = 100
_LETTERS_IN_A_PANEL = 40
_MARGIN_INCHES = 0.2


def draw_curves(points: Sequence[Point], *, ber: bool, paper: bool, title: str | None) -> Figure:
    curves: dict[str, list[Point]] = defaultdict(list)
    for point in sorted((p for p in points if p.frames), key=lambda p: (p.label, p.ebn0)):
        curves[point.curve].append(point)
    if not curves:
        raise InputError("the results hold no frames yet; measure some with `ibldpc fer -o`")
    if len(curves) > MAX_CURVES:
        raise InputError(f"the results hold {len(curves)} curves; a picture takes {MAX_CURVES}")
    if paper and ber:
        raise InputError("the paper gives no bit error rates; leave out --ber or --paper")
    named = dict(zip(_labels([c[0] for c in curves.values()]), curves.values(), strict=True))
    figure = _over_paper(named) if paper else _alone(named, ber)
    if title:
        figure.suptitle(as_text(title), wrap=True)
    return figure


def _labels(firsts: Sequence[Point]) -> list[str]:
    """Name each curve, with as much detail as tells it from the others."""
    labels = [point.label for point in firsts]
    for details in (
        [f"{point.iterations} iterations" for point in firsts],
        [point.curve for point in firsts],
    ):
        variants = Counter(label for label, _ in set(zip(labels, details, strict=True)))
        labels = [
            f"{label}, {detail}" if variants[label] > 1 else label
            for label, detail in zip(labels, details, strict=True)
        ]
    return labels


def _alone(curves: dict[str, list[Point]], ber: bool) -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    keys, is_hard = [], all(point.crossover for points in curves.values() for point in points)
    for index, (label, points) in enumerate(curves.items()):
        colour, marker = f"C{index % 10}", _MARKERS[index // 10]
        _draw_curve(axes, points, colour, marker, ber=ber, by_crossover=is_hard)
        keys.append(_key(label, colour, marker))
    _finish(axes, "bit" if ber else "frame")
    if is_hard:
        axes.set(xscale="log", xlabel="crossover probability")
    _legend(figure, keys, curves, columns=2)
    return figure


def _over_paper(curves: dict[str, list[Point]]) -> Figure:
    """Draw the paper's two figures: rate 1/2, and the other rates."""
    published = published_curves()
    codes = list(dict.fromkeys((points[0].code, points[0].rate) for points in curves.values()))
    if not any(code == CODE and (rate, "bp") in published for code, rate in codes):
        raise InputError(
            f"the paper has curves only for {CODE} at rates 1/3, 1/2 and 2/3, and these results "
            "have none of those; leave out --paper"
        )
    first = [code for code in codes if code == (CODE, _FIRST_FIGURE_RATE)]
    panels = [panel for panel in (first, [code for code in codes if code not in first]) if panel]
    widths = [4.5 if len(panel) == 1 else 7.5 for panel in panels]
    figure = Figure(figsize=(max(8, sum(widths)), 5.2), layout="constrained")
    grid = figure.subplots(1, len(panels), sharey=True, squeeze=False, width_ratios=widths)

    colours, spare = dict(_USUAL_COLOURS), count()
    for axes, panel in zip(grid[0], panels, strict=True):
        keys = []
        for index, (code, rate) in enumerate(panel):
            marker, prefix = _MARKERS[index % len(_MARKERS)], f"{code} rate {rate}, "
            keys.append(_key(prefix[:-2], "grey", marker, letters=_LETTERS_IN_A_PANEL))
            for (its_rate, decoder), curve in published.items():
                if (code, rate) == (CODE, its_rate):
                    colour = colours.get(decoder) or colours[f"4-bit {decoder}"]
                    style = {"linestyle": "--", "markerfacecolor": "white", "alpha": 0.5}
                    axes.plot(
                        *zip(*curve, strict=True), color=colour, marker=marker, ms=4, lw=1, **style
                    )
            for label, points in curves.items():
                if (points[0].code, points[0].rate) == (code, rate):
                    decoder = label.removeprefix(prefix)
                    if decoder not in colours:
                        colours[decoder] = _OTHER_COLOURS[next(spare) % len(_OTHER_COLOURS)]
                    _draw_curve(axes, points, colours[decoder], marker, ber=False)
        _finish(axes, "frame")
        axes.label_outer()
        axes.legend(handles=keys, loc="upper right")

    drawn = {line.get_color() for axes in grid[0] for line in axes.lines}
    keys = [_key(label, colour, "") for label, colour in colours.items() if colour in drawn]
    keys.append(_key("measured, with 95% interval", "grey", "o"))
    keys.append(_key(f"published: {SOURCE}", "grey", "o"))
    keys[-1].set(linestyle="--", markerfacecolor="white")
    _legend(figure, keys, curves, columns=7 if len(panels) > 1 else 4)
    return figure


def _draw_curve(
    axes: Axes,
    points: list[Point],
    colour: str,
    marker: str,
    *,
    ber: bool,
    by_crossover: bool = False,
) -> None:
    x = np.array([point.crossover if by_crossover else point.ebn0 for point in points])
    rates = np.array([point.ber if ber else point.fer for point in points])
    low, high = np.array([p.ber_interval if ber else p.fer_interval for p in points]).T
    seen = rates > 0
    axes.plot(x[seen], rates[seen], color=colour, marker=marker, markersize=4, linewidth=1.7)
    axes.vlines(x[seen], low[seen], high[seen], color=colour, linewidth=1)
    axes.plot(x[~seen], high[~seen], "v", color=colour, markerfacecolor="none")


def _finish(axes: Axes, unit: str) -> None:
    axes.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel=f"{unit} error rate")
    axes.grid(which="major", alpha=0.5)
    axes.grid(which="minor", alpha=0.15)


def _key(label: str, colour: str, marker: str, *, letters: int = _LETTERS_IN_A_LINE) -> Line2D:
    label = "\n ".join(textwrap.wrap(label, letters))
    # Matplotlib hides a label that starts with an underscore; the space prevents that.
    return Line2D([], [], color=colour, marker=marker, markersize=4, label=f" {as_text(label)}")


def _legend(
    figure: Figure, keys: list[Line2D], curves: dict[str, list[Point]], *, columns: int
) -> None:
    if any(not point.frame_errors for points in curves.values() for point in points):
        keys.append(_key("no errors: the interval's upper end", "grey", "v"))
        keys[-1].set(linestyle="", markerfacecolor="none", markersize=6)
    # Take the most columns that fit, and grow the picture by what the legend needs.
    width, height = figure.get_size_inches()
    for fewer in range(columns, 0, -1):
        legend = figure.legend(handles=keys, loc="outside lower center", ncols=fewer, frameon=False)
        box = legend.get_window_extent()
        across, down = box.width / figure.dpi, box.height / figure.dpi
        if across + _MARGIN_INCHES <= width or fewer == 1:
            break
        legend.remove()
    figure.set_size_inches(max(width, across + _MARGIN_INCHES), height + down)

"""The candidates as a picture: Eb/N0 against LUTs."""

import textwrap
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from ibldpc.exploring.results import Exploration
from ibldpc.montecarlo.plots.files import as_text, write_picture

_LOOKS = {"lookup": ("o", "C3"), "sum": ("s", "C0"), "min-sum": ("^", "C2")}
_LETTERS_IN_A_LINE = 95
# A beaten core is left out if it is this many times as large as the largest unbeaten one.
_SHOWN_SIZE = 1.3


class _AcceptedError(Exception):
    """Ends `write_picture` once it has accepted the path, and before it writes."""


def check_target(path: Path) -> None:
    """Refuse a path before the long work, if `write` would refuse it afterwards."""

    def stop() -> Figure:
        raise _AcceptedError

    with suppress(_AcceptedError):
        write_picture(path, stop)


def write(result: Exploration, path: Path) -> None:
    write_picture(path, lambda: draw_candidates(result))


def draw_candidates(result: Exploration) -> Figure:
    """Number the candidates as the table does. Beaten cores are hollow."""
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    front = result.candidates or tuple(filter(None, [result.closest]))
    beaten = [each for each in result.beaten if each.luts <= front[-1].luts * _SHOWN_SIZE]
    axes.step([c.luts for c in front], [c.ebn0 for c in front], "0.7", where="post", linewidth=1)
    for decoder, (marker, colour) in _LOOKS.items():
        label: str | None = decoder
        for cores, face, alpha in ((front, colour, 1.0), (beaten, "none", 0.5)):
            if places := [(each.luts, each.ebn0) for each in cores if each.decoder == decoder]:
                luts, ebn0s = zip(*places, strict=True)
                axes.plot(luts, ebn0s, marker, color=colour, mfc=face, alpha=alpha, label=label)
                label = None
    for number, each in enumerate(front, 1):
        place = (each.luts, each.ebn0)
        axes.annotate(str(number), place, xytext=(-5, -11), textcoords="offset points", ha="right")
    verdict = "Cores for" if result.candidates else "No core meets"
    title = textwrap.fill(
        f"{verdict} {result.need}. Eb/N0 is of {result.block}", _LETTERS_IN_A_LINE
    )
    axes.set_title(as_text(title))
    axes.set(xlabel="7-series LUTs (estimate)", ylabel=f"Eb/N0 (dB) at FER {result.fer:g}")
    axes.margins(0.07)
    axes.grid(alpha=0.3)
    if front:
        axes.legend(title="hollow: beaten" if beaten else None)
    return figure

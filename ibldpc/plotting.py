"""Pictures of error rates and of designs."""

from collections.abc import Iterable
from pathlib import Path

from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import load_design
from ibldpc.montecarlo.results import Point, read_results


def plot_curves(
    results: str | Path | Iterable[str | Path | Point],
    output: str | Path,
    *,
    ber: bool = False,
    paper: bool = False,
    title: str | None = None,
) -> None:
    """Draw error-rate curves with their 95% intervals, as .png, .svg or .pdf.

    If all are of hard decisions, they are drawn against the crossover probability.

    Args:
        results: Results files, or the points that `measure_fer` returns.
        ber: Draw bit error rates in place of frame error rates.
        paper: Draw over the published curves of the PBRL code, in the paper's two figures.
    """
    from ibldpc.montecarlo.plots.curves import draw_curves
    from ibldpc.montecarlo.plots.files import write_picture

    items = [results] if isinstance(results, str | Path) else list(results)
    points = read_results(*(item for item in items if not isinstance(item, Point)))
    points += [item for item in items if isinstance(item, Point)]
    write_picture(Path(output), lambda: draw_curves(points, ber=ber, paper=paper, title=title))


def plot_design(
    design: Design | str | Path,
    output: str | Path,
    *,
    rate: str | None = None,
    layers: int | None = None,
    title: str | None = None,
) -> None:
    """Draw a design's quantizer, mutual information and tables, as .png, .svg or .pdf.

    Args:
        rate, layers: The rate whose tables are shown; by default the lowest.
    """
    from ibldpc.montecarlo.plots.design import draw_design
    from ibldpc.montecarlo.plots.files import write_picture

    loaded = design if isinstance(design, Design) else load_design(design)
    selection = loaded.select(rate=rate, layers=layers)
    write_picture(Path(output), lambda: draw_design(loaded, selection, title))

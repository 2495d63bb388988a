"""Measure the error floors of docs/error-rates.md: `python benchmarks/floors.py [TABLE ...]`.

Counts and designs are kept as by error_rates.py.
"""

from collections.abc import Callable
from itertools import count

from error_rates import DATAPATHS, PBRL, ROOT, WIFI, Case, Column, measure, print_chosen
from matplotlib.figure import Figure

from ibldpc.montecarlo.results import Point

PICTURE = ROOT / "docs" / "images" / "floors.png"
# The iteration limit of all but the paper's points.
LIMIT = 16

# Each Eb/N0 is one at which the waterfall has ended.
POINTS = [
    Case("nr-bg1-z64", 1.9, 24),
    Case("nr-bg1-z64", 4.7, 5),
    Case("nr-bg2-z64", 2.4, 12),
    Case("pbrl-1032", 2.3, 27),
    Case("wifi-648-r56", 5.0),
    Case("wifi-1296-r12", 2.6),
]
POINT_FRAMES = 2_000_000

CURVES = [Case("pbrl-1032", 2.4, 15), Case("nr-bg1-z64", 3.8, 5), Case("wifi-648-r56", 3.9)]
CURVE_STEP_DB, CURVE_END, CURVE_ERRORS = 0.5, 1e-7, 20
CURVE_FRAMES = {"lookup": 10_000_000, "sum": 30_000_000}
# A decoder that saturates can fail again where the channel is very good, so these are tried too.
BEYOND_DB, BEYOND_FRAMES = (2.0, 6.0), 3_000_000

# The end of the paper's IB curves at its three rates.
PAPER_EBN0, PAPER_ERRORS, PAPER_FRAMES = (1.835, 2.3, 3.1), 30, 9_000_000
# Each Wi-Fi code is measured this far above its first Eb/N0.
WIFI_DB, WIFI_FRAMES = 1.1, 1_000_000


def at_limit(
    case: Case, decoder: str, ebn0: float, frames: int, jobs: int | None, errors: int = 0
) -> Point:
    return measure(case, Column(decoder, {0: errors}, limit=LIMIT), round(ebn0, 2), 0, jobs, frames)


def points(jobs: int | None) -> list[list[str]]:
    rows = [["Code", "Layers", "Eb/N0", *(f"{each}: errors in a million" for each in DATAPATHS)]]
    for case in POINTS:
        found = (at_limit(case, each, case.first_ebn0, POINT_FRAMES, jobs) for each in DATAPATHS)
        place = (case.code, str(case.layers or "all"), str(case.first_ebn0))
        rows.append([*place, *(f"{point.fer * 1e6:g}" for point in found)])
    return rows


def curve(case: Case, jobs: int | None) -> dict[str, list[Point]]:
    """Follow `sum` down to the end, and measure `lookup` at the same points."""
    found: dict[str, list[Point]] = {"lookup": [], "sum": []}
    for ebn0 in count(case.first_ebn0, CURVE_STEP_DB):
        for decoder, own in found.items():
            own.append(at_limit(case, decoder, ebn0, CURVE_FRAMES[decoder], jobs, CURVE_ERRORS))
        if found["sum"][-1].fer <= CURVE_END:
            break
    for decoder, own in found.items():
        own += [at_limit(case, decoder, ebn0 + db, BEYOND_FRAMES, jobs) for db in BEYOND_DB]
    return found


def curves(jobs: int | None) -> list[list[str]]:
    rows = [["Code", "Layers", "Decoder", "Eb/N0: errors / frames"]]
    picture = Figure(figsize=(10, 3.4), layout="constrained")
    for axes, case in zip(picture.subplots(1, len(CURVES), sharey=True), CURVES, strict=True):
        for (decoder, found), marker in zip(curve(case, jobs).items(), "os", strict=True):
            counts = ", ".join(f"{p.ebn0}: {p.frame_errors} / {p.frames:,}" for p in found)
            rows.append([case.code, str(case.layers or "all"), decoder, counts])
            seen = [(point.ebn0, point.fer) for point in found if point.frame_errors]
            [line] = axes.semilogy(*zip(*seen, strict=True), marker=marker, label=decoder)
            for point in found[: -len(BEYOND_DB)]:
                if not point.frame_errors:
                    axes.plot(point.ebn0, point.fer_interval[1], "v", color=line.get_color())
        axes.set(title=f"{case.code}, rate {found[0].rate}", xlabel="Eb/N0 (dB)")
        axes.grid(alpha=0.3)
    picture.axes[0].set(ylabel=f"FER with a limit of {LIMIT}")
    picture.axes[0].legend()
    picture.savefig(PICTURE, dpi=100, metadata={"Software": None})
    return rows


def paper(jobs: int | None) -> list[list[str]]:
    rows = [["Rate", "Eb/N0", "lookup: errors", "Frames"]]
    for case, ebn0 in zip(PBRL, PAPER_EBN0, strict=True):
        point = measure(case, Column("lookup", {0: PAPER_ERRORS}), ebn0, 0, jobs, PAPER_FRAMES)
        rows.append([point.rate, str(ebn0), str(point.frame_errors), f"{point.frames:,}"])
    return rows


def wifi(jobs: int | None) -> list[list[str]]:
    rows = [["Code", "Eb/N0", f"lookup: errors in {WIFI_FRAMES:,}"]]
    for case in WIFI:
        point = at_limit(case, "lookup", case.first_ebn0 + WIFI_DB, WIFI_FRAMES, jobs)
        rows.append([case.code, str(point.ebn0), str(point.frame_errors)])
    return rows


TABLES: dict[str, Callable[[int | None], list[list[str]]]] = {
    table.__name__: table for table in (points, curves, paper, wifi)
}


if __name__ == "__main__":
    print_chosen(TABLES, __doc__)

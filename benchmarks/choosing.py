"""Remake the table and the picture of docs/choosing.md: LUTs against dB, for every datapath.

Counts are kept as by error_rates.py, and areas as by hardware.py.
"""

import argparse
from pathlib import Path

import hardware
from error_rates import ROOT, Case, Column, crossings, design_for
from matplotlib.figure import Figure

CASE = Case("nr-bg1-z64", 0.6, 46)
LIMITS = (10, 20, 50)
FER = 1e-3
PICTURE = ROOT / "docs" / "images" / "choosing.png"

# A datapath, its message bits and its posterior bits. None is the default.
Variant = tuple[str, int | None, int | None]
VARIANTS: list[Variant] = [
    *(("lookup", bits, None) for bits in (3, None, 5)),
    ("sum", 3, None),
    *(("sum", None, bits) for bits in (6, None, 8, 9, 10)),
    ("sum", 5, None),
    *(("min-sum", bits, None) for bits in (3, 4, 5, None, 7)),
]
MARKERS = {"lookup": "o", "sum": "s", "min-sum": "^"}
# The picture leaves out what is this far behind the best, in dB.
SHOWN_DB = 0.6


def waterfalls(variant: Variant, jobs: int | None) -> list[str]:
    decoder, bits, posterior_bits = variant
    # The narrow margins are those of the defaults.
    errors = {FER: 100 if bits or posterior_bits else 300}
    columns = (Column(decoder, errors, bits, limit, None, posterior_bits) for limit in LIMITS)
    return [next(crossings(CASE, column, FER, jobs)) for column in columns]


def area(variant: Variant, folder: Path) -> hardware.Row:
    core = hardware.Core(CASE.code, variant[0], None, *variant[1:])
    return hardware.measure(hardware.package(folder, core), f"{core.name} xc7", hardware.area)


def widths(variant: Variant) -> list[str]:
    design = design_for(CASE.code, *variant)
    return [str(design.bits), str(getattr(design.tables, "posterior_bits", ""))]


def draw(areas: list[hardware.Row], ebn0s: list[list[str]]) -> None:
    picture = Figure(figsize=(11, 3.8), layout="constrained")
    panels = picture.subplots(1, len(LIMITS))
    for axes, limit, texts in zip(panels, LIMITS, zip(*ebn0s, strict=True), strict=True):
        places = [(each["luts"], float(text)) for each, text in zip(areas, texts, strict=True)]
        highest = min(ebn0 for _, ebn0 in places) + SHOWN_DB
        shown = {v: place for v, place in zip(VARIANTS, places, strict=True) if place[1] <= highest}
        for datapath, marker in MARKERS.items():
            own = [place for variant, place in shown.items() if variant[0] == datapath]
            axes.plot(*zip(*own, strict=True), marker, label=datapath)
        for variant, place in shown.items():
            label = "/".join(filter(None, widths(variant)))
            axes.annotate(label, place, xytext=(4, 4), textcoords="offset points", fontsize=7)
        axes.set(title=f"Limit {limit}", xlabel="7-series LUTs")
        axes.margins(0.1)
        axes.grid(alpha=0.3)
    panels[0].set(ylabel="Eb/N0 (dB) at FER 1e-3")
    panels[-1].legend(title="message / posterior bits", fontsize=8, title_fontsize=8)
    picture.savefig(PICTURE, dpi=100, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("out/hardware"))
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    options = parser.parse_args()
    ebn0s = [waterfalls(variant, options.jobs) for variant in VARIANTS]
    areas = [area(variant, options.folder) for variant in VARIANTS]
    heads = ["Datapath", "Message bits", "Posterior bits", "LUTs", "Block RAMs"]
    rows = [[*heads, *(f"Limit {limit}" for limit in LIMITS)]]
    for variant, size, own in zip(VARIANTS, areas, ebn0s, strict=True):
        cost = (f"{size['luts']:,}", str(size["block_rams"]))
        rows.append([f"`{variant[0]}`", *widths(variant), *cost, *own])
    print(hardware.markdown(rows))
    draw(areas, ebn0s)


if __name__ == "__main__":
    main()

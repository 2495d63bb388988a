"""The picture of a design: its channel quantizer, its density evolution and its tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ibldpc.design.file.channel import llr_thresholds
from ibldpc.design.file.flooding_tables import FloodingTables, as_table
from ibldpc.design.file.hard import describe_member_point
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.record import Table
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables
from ibldpc.montecarlo.plots.files import as_text

Panel = Callable[[Axes], None]
# A heading, and the panels under it.
Row = tuple[str, list[Panel]]

_MOST_CELLS_WITH_NUMBERS = 256
_MOST_KEYS = 8


def draw_design(design: Design, selection: Selection, title: str | None) -> Figure:
    """Draw a design. `selection` picks the rate whose tables or set schedule are shown."""
    is_hard = design.channel == "bsc"
    overview: list[Panel] = [partial(_hard_input if is_hard else _channel, design)]
    if design.provenance.mutual_information:
        overview.append(partial(_information, design))
    tables = design.tables
    if isinstance(tables, FloodingTables):
        rows = _flooding_rows(tables, selection.layers)
    elif isinstance(tables, MinSumTables):
        rows, overview = [], [*overview, partial(_min_sum, tables)]
    else:
        schedule = design.set_schedule(selection)
        if isinstance(tables, LookupTables):
            panels = _lookup_panels(tables)
        else:
            panels = _sum_panels(tables, with_channel=not is_hard)
        rows = [(_set_heading(index, schedule), row) for index, row in enumerate(panels)]
        if design.channel_maps:
            rows = [("The tables of all iterations", panels[0])]
            overview.insert(1, partial(_channel_maps, design.channel_maps, schedule))

    figure = Figure(figsize=(13, 3.5 * (len(rows) + 1)), layout="constrained")
    kind = f"{design.bits}-bit {design.decoder} decoder" + " for hard decisions" * is_hard
    figure.suptitle(as_text(title or f"{design.name}: {kind}"))
    strips = figure.subfigures(len(rows) + 1, 1, squeeze=False)[:, 0]
    for strip, (heading, row) in zip(strips, [("", overview), *rows], strict=True):
        strip.suptitle(heading, fontweight="bold", fontsize=10)
        for axes, draw in zip(strip.subplots(1, len(row), squeeze=False)[0], row, strict=True):
            draw(axes)
    return figure


def _set_heading(index: int, schedule: list[int]) -> str:
    return f"Table set {index}: {_span(index, schedule, 'iterations ')}"


def _span(stage: int, schedule: list[int], prefix: str = "") -> str:
    used = [number for number, current in enumerate(schedule, start=1) if current == stage]
    return f"{prefix}{used[0]} to {used[-1]}" if used else "not used"


def _lookup_panels(tables: LookupTables) -> list[list[Panel]]:
    return [
        [
            partial(_variable_table, "Extrinsic table", roms.extrinsic, ("behind", "ahead")),
            partial(_variable_table, "Gather table", roms.gather, ("running", "message")),
            partial(_check_table, "Check table", roms.check),
            partial(_meanings, {"running": roms.running_meanings, "check": roms.check_meanings}),
        ]
        for roms in tables.sets
    ]


def _sum_panels(tables: SumTables, *, with_channel: bool) -> list[list[Panel]]:
    def llrs(steps: Table) -> list[float]:
        return [step / tables.steps_per_llr for step in steps]

    channel = {"channel": llrs(tables.channel_steps)} if with_channel else {}
    return [
        [
            partial(_staircase, "Quantizer before the check", llrs(roms.thresholds)),
            partial(_check_table, "Check table", roms.check),
            partial(_meanings, {**channel, "check": llrs(roms.steps)}),
        ]
        for roms in tables.sets
    ]


def _flooding_rows(tables: FloodingTables, layers: int) -> list[Row]:
    iterations = tables.of_member(layers)
    rows: list[Row] = []
    for index in sorted({0, len(iterations) // 2, len(iterations) - 1}):
        check, variable = iterations[index].check, iterations[index].variable
        first_step = as_table(variable.chain[0])
        panels: list[Panel] = [
            partial(_check_table, "First check table", as_table(check.chain[0])),
            partial(_alignment, "Check alignment", check.alignment),
            partial(_variable_table, "First variable table", first_step, ("channel", "message")),
            partial(_alignment, "Variable alignment", variable.alignment),
        ]
        rows.append((f"{layers} layers, iteration {index + 1}", panels))
    return rows


def _channel(design: Design, axes: Axes) -> None:
    _staircase("Channel quantizer", llr_thresholds(design).tolist(), axes)


def _hard_input(design: Design, axes: Axes) -> None:
    tables, magnitude = design.tables, design.hard_magnitude
    if isinstance(tables, LookupTables):
        llr = tables.sets[0].running_meanings[magnitude]
    elif isinstance(tables, SumTables):
        llr = tables.channel_steps[magnitude] / tables.steps_per_llr
    else:
        llr = magnitude / getattr(tables, "steps_per_llr", 1)
    bars = axes.bar(["0", "1"], [llr, -llr], width=0.4)
    axes.bar_label(bars, [f"label {sign}{magnitude}" for sign in "+-"], padding=2)
    axes.set(title="What a hard decision counts for", xlabel="received bit", ylabel="LLR")
    axes.margins(x=0.3, y=0.15)
    axes.grid(axis="y", alpha=0.3)


def _channel_maps(maps: Sequence[Table], schedule: list[int], axes: Axes) -> None:
    magnitudes = np.array([range(len(maps[0])), *maps])
    _cells(axes, magnitudes + 1, magnitudes, len(maps[0]))
    stages = range(len(magnitudes))
    axes.set_yticks(stages, [_span(stage, schedule) for stage in stages])
    title = f"Channel maps, with a limit of {len(schedule)}"
    axes.set(title=title, xlabel="channel magnitude", ylabel="iterations")


def _min_sum(tables: MinSumTables, axes: Axes) -> None:
    sizes = range(tables.offset + 1, tables.offset + tables.largest_message + 1)
    title = f"Check output for its least input (offset {tables.offset})"
    _staircase(title, [size / tables.steps_per_llr for size in sizes], axes)


def _staircase(title: str, thresholds: Sequence[float], axes: Axes) -> None:
    edges = [0, *thresholds, 1.2 * thresholds[-1] + 0.1]
    axes.stairs(range(len(thresholds) + 1), edges, baseline=None, linewidth=1.7)
    if len(thresholds) < 16:
        for level, threshold in enumerate(thresholds, start=1):
            axes.text(threshold, level, f"{threshold:.2f} ", ha="right", va="center", size=8)
    axes.set(title=title, xlabel="size of the LLR", ylabel="magnitude")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)


def _information(design: Design, axes: Axes) -> None:
    curves, design_ebn0 = design.provenance.mutual_information, design.provenance.design_ebn0
    # A large family is shown by rates spread over its range.
    for label in list(curves)[:: -(-len(curves) // _MOST_KEYS)]:
        where = ""
        if label in design_ebn0:
            where = f" at {describe_member_point(design.channel, design_ebn0[label], label)}"
        axes.plot(
            range(1, len(curves[label]) + 1), curves[label], label=as_text(f" {label}{where}")
        )
    axes.set(title="Density evolution", xlabel="iteration", ylabel="mutual information (bits)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right", ncols=1 + (len(curves) > 4), fontsize=8)
    axes.grid(alpha=0.3)


def _meanings(alphabets: Mapping[str, Sequence[float]], axes: Axes) -> None:
    for name, meanings in alphabets.items():
        axes.plot(meanings, marker="o", markersize=3, label=name)
    axes.set(title="Meanings", xlabel="magnitude", ylabel="LLR")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
    axes.grid(alpha=0.3)


def _variable_table(title: str, table: Table, inputs: tuple[str, str], axes: Axes) -> None:
    """Show the half of the table whose first input is positive. The other half mirrors it."""
    size = round((len(table) / 2) ** 0.5)
    alike, unlike = np.reshape(table, (2, size, size))
    labels = np.vstack([unlike.T[::-1], alike.T])
    names = [f"{sign}{magnitude}" for sign in "+-" for magnitude in range(size)]
    shades = np.where(labels < size, labels + 1, size - 1 - labels)
    _cells(axes, shades, np.array(names)[labels], size)
    stride = max(1, size // 8)
    axes.set_xticks(range(0, size, stride), names[:size:stride])
    axes.set_yticks(range(0, 2 * size, stride), [*names[: size - 1 : -1], *names[:size]][::stride])
    axes.set(title=title, xlabel=inputs[0], ylabel=inputs[1])


def _check_table(title: str, table: Table, axes: Axes) -> None:
    size = round(len(table) ** 0.5)
    magnitudes = np.reshape(table, (size, size)).T
    _cells(axes, magnitudes + 1, magnitudes, size)
    axes.set(title=title, xlabel="first magnitude", ylabel="second magnitude")


def _alignment(title: str, maps: Sequence[str], axes: Axes) -> None:
    magnitudes = np.array([as_table(each) for each in maps])
    _cells(axes, magnitudes + 1, magnitudes, len(maps[0]))
    axes.set(title=title, xlabel="magnitude", ylabel="depth")


def _cells(axes: Axes, shades: ArrayLike, texts: ArrayLike, largest: int) -> None:
    # The scale runs past the largest value, so that black text stays readable.
    limit = 1.5 * largest
    axes.imshow(shades, cmap="RdBu", vmin=-limit, vmax=limit, origin="lower", aspect="auto")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    if np.size(texts) <= _MOST_CELLS_WITH_NUMBERS:
        for (y, x), text in np.ndenumerate(np.asarray(texts)):
            axes.text(x, y, str(text), ha="center", va="center", size=6, in_layout=False)

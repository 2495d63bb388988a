"""From a code to a design."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, cast, get_args

from ibldpc.base.errors import InputError
from ibldpc.base.progress import Lasting
from ibldpc.codes.catalogue import group_names, is_code_name
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.qc import Code, describe_numbers
from ibldpc.codes.source import load_code
from ibldpc.design.evolution.blas import one_thread
from ibldpc.design.evolution.protograph import shaping_members
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import (
    MAX_GRAPHS,
    MAX_ITERATIONS,
    VERSION,
    Channel,
    Design,
    version_for,
)
from ibldpc.design.file.tables import MAX_TABLE_SETS
from ibldpc.design.hard.lookup import design_hard_lookup
from ibldpc.design.hard.min_sum import design_hard_min_sum
from ibldpc.design.hard.sum import design_hard_sum
from ibldpc.design.lanes import describe_lanes, lane_choices
from ibldpc.design.layered.brief import Brief, Draft
from ibldpc.design.layered.grid import POSTERIOR_BITS
from ibldpc.design.layered.lookup import design_lookup
from ibldpc.design.layered.min_sum import design_min_sum
from ibldpc.design.layered.sum import design_sum
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.design_check import refuse_dead_puncturing, warn_of_stalls, warn_of_weak_tables
from ibldpc.map_trial import without_harmful_maps
from ibldpc.table_trial import best_on_frames, rival_briefs, winner_of_race

Source = str | Path | Code

_LARGEST_NR_SIZE = 384
_LONGEST_NAME = 200
_NEVER_FILES = ("nr", "wifi", "wimax")
_DESIGN_EBN0_RANGE = (-2.0, 15.0)


class _Choices(NamedTuple):
    """A decoder's defaults and limits."""

    bits: int
    most_bits: int
    iterations: int
    table_sets: int
    most_table_sets: int


_CHOICES = {
    "lookup": _Choices(4, 5, 50, 1, MAX_TABLE_SETS),
    "sum": _Choices(4, 5, 50, 1, MAX_TABLE_SETS),
    "min-sum": _Choices(6, 7, 50, 1, 1),
    "flooding": _Choices(4, 5, 100, 1, 1),
}
_LAYERED_DESIGNERS = {"lookup": design_lookup, "sum": design_sum, "min-sum": design_min_sum}
_HARD_DESIGNERS = {
    "lookup": design_hard_lookup,
    "sum": design_hard_sum,
    "min-sum": design_hard_min_sum,
}


def make_design(
    code: Source | Sequence[Source],
    *,
    decoder: str = "lookup",
    channel: str = "awgn",
    bits: int | None = None,
    iterations: int | None = None,
    table_sets: int | None = None,
    rates: str | Sequence[str] | None = None,
    design_ebn0: float | None = None,
    max_z: int | None = None,
    z: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
    posterior_bits: int | None = None,
    fold: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """Design a decoder. The same arguments always give the same design.

    Args:
        code: A name from the catalogue, a matrix file, or the start of a name, such as "nr",
            "wifi" or "dvbs2-16200", for all such codes. Several of these give one design, with its
            graphs in that order.
        decoder: "lookup", "sum", "min-sum" or "flooding".
        channel: "awgn" for LLRs, or "bsc" for hard decisions.
        bits: Width of a message: 3 to 5 (default 4), or for "min-sum" 3 to 7 (default 6).
        iterations: The largest iteration limit; 50 by default, and 100 for "flooding".
        table_sets: 1 to 4, by default 1. With more, "lookup" has a larger lane.
        rates: The members of a family to keep, such as "1/3,1/2"; all by default.
        design_ebn0: Eb/N0 in dB to design at; by default each rate's own threshold.
        max_z: With "nr", the largest lifting size.
        z, puncture, reading: What the matrix files leave open, as for `load_code`.
        posterior_bits: For "sum", the width of a posterior: 6 to 10. By default it is the
            narrowest that serves the code.
        fold: Part sums of circulants by this fold, which must divide Z and divides the lanes.
            The sums that are left are split, as by default all are.
    """
    if decoder not in _CHOICES:
        raise InputError(f"there is no decoder {decoder!r}; choose from {', '.join(_CHOICES)}")
    choices, channel = _CHOICES[decoder], _channel_for(channel, decoder)
    bits = _within("--bits", bits, choices.bits, 3, choices.most_bits, decoder)
    iterations = _within("--iterations", iterations, choices.iterations, 1, MAX_ITERATIONS, decoder)
    table_sets = _within(
        "--table-sets", table_sets, choices.table_sets, 1, choices.most_table_sets, decoder
    )
    if posterior_bits is not None:
        if decoder != "sum":
            raise InputError(f"--posterior-bits is for the sum decoder, and this one is {decoder}")
        _within("--posterior-bits", posterior_bits, 0, *POSTERIOR_BITS, decoder)
    low, high = _DESIGN_EBN0_RANGE
    if design_ebn0 is not None and not low <= design_ebn0 <= high:
        raise InputError(f"--design-ebn0 {design_ebn0} is outside {low:g} to {high:g} dB")
    progress = progress or (lambda _: None)

    sources = [code] if isinstance(code, str | Path | Code) else list(code)
    hints = {"z": z, "puncture": puncture, "reading": reading}
    name, graphs = _graphs(sources, rates, max_z, hints, fold, layered=decoder != "flooding")

    with one_thread():
        if decoder == "flooding":
            from ibldpc.design.flooding.designer import design_flooding

            design = design_flooding(
                name,
                graphs[0],
                bits=bits,
                iterations=iterations,
                design_ebn0=design_ebn0,
                progress=progress,
            )
            information_at = None
        else:
            members = shaping_members(graphs, channel)
            lanes = describe_lanes((z, each.fold) for each in graphs for z in each.lifting_sizes)
            progress(Lasting(lanes))
            brief = Brief(
                members, bits, iterations, table_sets, design_ebn0, progress, posterior_bits
            )
            design, draft = _best_layered_design(name, graphs, decoder, brief)
            information_at = draft.information_at
        is_given = design_ebn0 is not None
        warn_of_stalls(design.provenance, information_at, is_given=is_given, channel=channel)
        warn_of_weak_tables(design, progress)
    return design


def _best_layered_design(
    name: str, graphs: Sequence[Graph], decoder: str, brief: Brief
) -> tuple[Design, Draft]:
    if brief.channel == "bsc":
        drafts, choose = _HARD_DESIGNERS[decoder](brief), winner_of_race
    else:
        briefs = rival_briefs(brief, decoder, graphs)
        drafts, choose = list(map(_LAYERED_DESIGNERS[decoder], briefs)), best_on_frames
    designs = [_layered_design(name, graphs, draft, brief) for draft in drafts]
    best = choose(designs, brief.progress)
    design = designs[best].model_copy(update={"provenance": drafts[best].provenance()})
    return without_harmful_maps(design, brief.progress), drafts[best]


def _layered_design(name: str, graphs: Sequence[Graph], draft: Draft, brief: Brief) -> Design:
    return Design(
        version=VERSION if brief.channel == "bsc" else version_for(draft.tables, *graphs),
        name=name,
        bits=brief.bits,
        iterations=brief.iterations,
        channel=brief.channel,
        channel_thresholds=draft.channel_thresholds,
        tables=draft.tables,
        stages=draft.stages(brief),
        graphs=tuple(graphs),
    )


def _channel_for(channel: str, decoder: str) -> Channel:
    name = str(channel).lower()
    if name not in get_args(Channel):
        raise InputError(
            f"there is no channel {channel!r} to design for; choose awgn for LLRs, or bsc for hard "
            "decisions"
        )
    if name == "bsc" and decoder not in _HARD_DESIGNERS:
        raise InputError(
            f"the {decoder} decoder is designed only for awgn; with --channel bsc, choose from "
            f"{', '.join(_HARD_DESIGNERS)}"
        )
    return cast(Channel, name)


def _within(flag: str, value: int | None, default: int, low: int, high: int, decoder: str) -> int:
    if value is not None and not (isinstance(value, int) and low <= value <= high):
        allowed = f"{low} to {high}" if low < high else f"only {low}"
        raise InputError(f"{flag} {value} is not possible: the {decoder} decoder takes {allowed}")
    return default if value is None else value


def _layer_choices(family: Code, rates: str | Sequence[str] | None) -> list[int] | None:
    if rates is None:
        return None
    wanted = rates.split(",") if isinstance(rates, str) else rates
    if not wanted:
        raise InputError("--rates names no rate; write it like 1/3,1/2")
    k = encoder_for(family).k
    return [family.choose_layers(k, rate=str(rate)) for rate in wanted]


def _fold_of(family: Code, fold: int | None) -> int:
    """A code with no sums of circulants would only lose lanes."""
    if fold is None or not family.has_circulant_sums:
        return 1
    if not isinstance(fold, int) or fold < 1 or family.z % fold:
        raise InputError(
            f"--fold {fold} does not divide Z = {family.z} of {family.name}; choose from "
            f"{describe_numbers(lane_choices([family.z]))}"
        )
    return fold


def joined_name(names: Sequence[str]) -> str:
    """Return the name of a design of several codes."""
    joined = "+".join(names)
    if len(names) == 1 or len(joined) <= _LONGEST_NAME:
        return joined
    return f"{names[0][:_LONGEST_NAME]}+{len(names) - 1}-more"


def _standard(source: Source) -> str | None:
    """Return the name, if it stands for several codes. Most yield to a file of that name."""
    name = source.lower() if isinstance(source, str) else ""
    is_group = name in _NEVER_FILES or (group_names(name) and not Path(str(source)).is_file())
    return name if is_group else None


def _codes_of(source: Source) -> Sequence[Source | int]:
    """Return what becomes a graph each. A number is a 5G NR base graph, at all its sizes."""
    standard = _standard(source)
    if standard == "nr":
        return (1, 2)
    return group_names(standard) if standard else [source]


def _is_file(source: Source | int) -> bool:
    return isinstance(source, Path) or (isinstance(source, str) and not is_code_name(source))


def _graphs(
    sources: Sequence[Source],
    rates: str | Sequence[str] | None,
    max_z: int | None,
    hints: dict[str, Any],
    fold: int | None,
    *,
    layered: bool,
) -> tuple[str, list[Graph]]:
    """Return the design's name and its graphs. `hints` go to the matrix files, if there are any."""
    groups = [_codes_of(source) for source in sources]
    codes = [code for group in groups for code in group]
    has_files, has_nr = any(map(_is_file, codes)), "nr" in map(_standard, sources)
    if not 1 <= len(codes) <= MAX_GRAPHS:
        raise InputError(f"a design holds 1 to {MAX_GRAPHS} codes, and these are {len(codes)}")
    if len(codes) > 1 and not layered:
        raise InputError("a flooding design holds one code, such as nr-bg1-z64 or wifi-648-r12")
    strays = [rates, *(() if has_files else hints.values())]
    if has_nr and (hints["z"] == 1 or any(option is not None for option in strays)):
        raise InputError(
            "nr holds every rate and lifting size, so it takes no --rates, --z, --puncture or "
            "--reading; use --max-z, or one code such as nr-bg1-z64"
        )
    if fold is not None and not layered:
        raise InputError("--fold is for a layered decoder; leave it out with --decoder flooding")
    if max_z is not None and not has_nr:
        raise InputError("--max-z is for the code nr; any other has one lifting size")

    def graph(code: Source | int) -> Graph:
        if isinstance(code, int):
            largest = _LARGEST_NR_SIZE if max_z is None else max_z
            return nr_graph(code, largest).model_copy(update={"name": f"nr-bg{code}"})
        for_names = {"z": 1} if hints["z"] == 1 else {}
        family = load_code(code, **(hints if _is_file(code) or not has_files else for_names))
        if encoder_for(family).k > family.sent_bits:
            raise InputError(
                f"{family.name} sends fewer bits than it carries; puncture fewer columns"
            )
        own_fold = _fold_of(family, fold)
        made = graph_of(family, _layer_choices(family, rates), layered=layered, fold=own_fold)
        made = made.model_copy(update={"name": family.name})
        refuse_dead_puncturing(made)
        return made

    by_source = [list(map(graph, group)) for group in groups]
    name = joined_name(
        [_standard(s) or own[0].name for s, own in zip(sources, by_source, strict=True)]
    )
    graphs = [each for own in by_source for each in own]
    if len(graphs) == 1:
        return name, [graphs[0].model_copy(update={"name": ""})]
    repeated, count = Counter(each.name for each in graphs).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} of the codes are named {repeated}, so --code could not tell them apart; "
            "give each code once, and each file a name of its own"
        )
    return name, graphs

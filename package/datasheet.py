"""The datasheet of one core, in Markdown."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ibldpc.codes.qc import describe_numbers
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import LLR8_LARGEST, Design, Selection
from ibldpc.design.file.soft import soft_scale
from ibldpc.design.file.storage import design_hash
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.options import CoreOptions, flag_of
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RAM_CONTRACTS, RamSize
from ibldpc.package.packets import frame_numbers, packets_of
from ibldpc.package.rendering import render

# The stages are shown for these limits and the design's own.
_USUAL_LIMITS = (5, 10, 15, 20, 30, 50, 100)
_LONGEST_ORDER = 48
_FRAME_HEADINGS = {
    "interleaved_columns": "q",
    "shortened": "Shortened bits",
    "padding": "Padding bits",
}


class _Rate(NamedTuple):
    """One rate at its graph's largest z. `later_cycles` is a mean."""

    layers: int
    rate: Fraction
    beats: int
    first_cycles: int
    later_cycles: float
    set_starts: tuple[int, ...]


class _Pace(NamedTuple):
    """How the blocks of one lifting size go through the core."""

    passes: int
    is_alone: bool
    is_wide: bool


class _Magnitude(NamedTuple):
    """The sizes of 8-bit LLR that get a magnitude, and the true LLR at which it begins."""

    magnitude: int
    sizes: range
    llr: float


def core_datasheet(
    spec: CoreSpec,
    memories: Sequence[RamSize],
    roms: Sequence[RomContents],
    template: str = "decoder_datasheet.md",
    model_suffix: str = "",
    **values: object,
) -> str:
    """Describe a decoder, or with a template that extends its own, a core that is built on one."""
    design, shape = spec.design, CoreShape(spec.inner)
    paces: dict[_Pace, set[int]] = {}
    for size in spec.sizes:
        pace = _Pace(size.passes, shape.sharing.is_alone(size), shape.sharing.is_wide(size))
        paces.setdefault(pace, set()).add(size.z // size.fold)
    limits = [limit for limit in _USUAL_LIMITS if limit < design.iterations] + [design.iterations]
    return render(
        template,
        spec,
        model_suffix=model_suffix,
        shape=shape,
        slots=SLOTS,
        soft_scale=soft_scale(design),
        graphs=[_graph(spec.inner, index) for index in range(len(design.graphs))],
        paces={key: describe_numbers(tuple(sorted(paces[key]))) for key in sorted(paces)},
        stages={limit: design.stages[limit - 1] for limit in limits if design.stages},
        **core_facts(spec, memories, roms),
        **_label_facts(spec),
        **values,
    )


def units_datasheet(spec: CoreSpec, inputs: Mapping[str, int], roms: Sequence[RomContents]) -> str:
    facts = _origin(spec, {"name": spec.name}) | _label_facts(spec)
    return render("datasheet_units.md", spec, inputs=inputs, roms=roms, **facts)


def core_facts(
    spec: CoreSpec, memories: Sequence[RamSize], roms: Sequence[RomContents]
) -> dict[str, object]:
    """Return what `datasheet.md.j2`, the base of every core's datasheet, must be told."""
    return _origin(spec, spec.options()) | {
        "memories": memories,
        "ram_bits": sum(ram.count * ram.words * ram.bits for ram in memories),
        "ram_contracts": RAM_CONTRACTS,
        "roms": roms,
    }


def frame_cells(design: Design, graph: Graph) -> dict[str, int | str]:
    """Describe a code's frame by heading, unless all frames of the design are just columns."""
    own, others = frame_numbers(graph), list(map(frame_numbers, design.graphs))
    cells: dict[str, int | str] = {
        heading: own[key] or "none"
        for key, heading in _FRAME_HEADINGS.items()
        if any(each[key] for each in others)
    }
    packets = packets_of(graph)
    lengths = {"Frame bits": packets.frame_bits, "Information bits": packets.information_bits}
    return {**lengths, **cells} if cells else {}


def _label_facts(spec: CoreSpec) -> dict[str, object]:
    # The input -128 has the size 128.
    bounds = pairwise((0, *spec.input_thresholds, LLR8_LARGEST + 2))
    magnitudes = [
        _Magnitude(index, range(low, high), (low - 0.5) * spec.llr_scale if low > 1 else 0.0)
        for index, (low, high) in enumerate(bounds)
    ]
    return {"magnitudes": magnitudes, "llr8_largest": LLR8_LARGEST}


def _origin(spec: CoreSpec, options: Mapping[str, object]) -> dict[str, object]:
    defaults = CoreOptions().options()
    flags = (
        flag_of(key) + f" {value}" * (value is not True)
        for key, value in options.items()
        if key == "name" or value != defaults[key]
    )
    return {"design_hash": design_hash(spec.design), "flags": " ".join(flags)}


def _graph(spec: CoreSpec, index: int) -> dict[str, object]:
    graph = spec.design.graphs[index]
    z = graph.lifting_sizes[-1]
    return {
        "source": graph,
        "sizes": describe_numbers(graph.lifting_sizes),
        "output_columns": describe_numbers(graph.information_columns),
        "output_beats": _beats(spec, packets_of(graph).message_bits, z),
        "frame": frame_cells(spec.design, graph),
        "copies": (graph.as_run().columns - graph.as_checked().columns) // graph.fold,
        "order": graph.order if len(graph.order) <= _LONGEST_ORDER else None,
        "rates": [_rate(spec, Selection(index, z, layers)) for layers in graph.layer_choices],
    }


def _rate(spec: CoreSpec, selection: Selection) -> _Rate:
    index, z, layers = selection
    graph = spec.design.graphs[index]
    packets, run = (
        packets_of(graph, z, layers),
        graph.as_run().layers[: graph.layers_as_run(layers)],
    )
    return _Rate(
        layers=layers,
        rate=packets.rate,
        beats=_beats(spec, packets.frame_bits, z),
        first_cycles=sum(map(len, run)) * spec.size_of(selection).passes,
        later_cycles=spec.iteration_cycles(selection),
        set_starts=tuple(start + 1 for start in graph.member(layers).set_starts),
    )


def _beats(spec: CoreSpec, items: int, z: int) -> int:
    return -(-items // (spec.beat or z))

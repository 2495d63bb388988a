"""A package's bit-accurate C model, and its SystemVerilog DPI-C wrapper."""

from collections.abc import Iterable
from itertools import accumulate

from ibldpc.codes.nr.transport import CRCS
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import LLR8_LARGEST, Design
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.receiver.sizes import BUFFER_COLUMNS, PARITY_START, VERSION_STARTS, ReceiverSizes
from ibldpc.package.rendering import render


def model_files(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file, by its path in the package."""
    return spec.core_kind.model_files()


def decoder_model(spec: CoreSpec) -> dict[str, str]:
    values = _core_values(spec) | {"inner_sources": ""}
    return _files(spec, ("model.h", "model.c", "tables.h", "dpi.c", "dpi.sv"), values)


def receiver_model(spec: CoreSpec) -> dict[str, str]:
    inner, values = spec.inner, _receiver_values(spec)
    values["inner_sources"] = f", {spec.name}_core_model.c"
    return {
        **_files(inner, ("model.h", "model.c", "tables.h"), _core_values(inner), "_core"),
        **_files(spec, ("receiver_model.h", "receiver_model.c", "dpi.c", "dpi.sv"), values),
    }


def _files(
    spec: CoreSpec, templates: Iterable[str], values: dict[str, object], suffix: str = ""
) -> dict[str, str]:
    stem = f"model/{spec.name}{suffix}"
    return {
        f"{stem}_{each.removeprefix('receiver_')}": render(each, spec, suffix, **values)
        for each in templates
    }


def _receiver_values(spec: CoreSpec) -> dict[str, object]:
    sizes = ReceiverSizes(spec)
    return {
        "sizes": sizes,
        "parity_start": PARITY_START,
        "buffer_columns": BUFFER_COLUMNS,
        "version_starts": VERSION_STARTS,
        "crcs": CRCS.values(),
        "llr8_largest": LLR8_LARGEST,
        "most": {
            "z": max(z for _, z in spec.nr_graphs),
            "harq_beats": -(-sizes.places // spec.beat_items),
            "output_beats": -(-sizes.most_bits // spec.beat_items),
        },
    }


def _core_values(spec: CoreSpec) -> dict[str, object]:
    graphs = spec.design.graphs
    folded = [graph.folded() for graph in graphs]
    sent = [graph.columns - len(graph.punctured) for graph in graphs]
    output = [len(graph.information_columns) for graph in graphs]

    def most_beats(columns: list[int]) -> int:
        return max(-(-columns[size.graph] * size.z // (spec.beat or size.z)) for size in spec.sizes)

    return {
        "graphs": [_flat_graph(spec.design, graph) for graph in graphs],
        "llr8_largest": LLR8_LARGEST,
        "most": {
            "z": max(graph.lifting_sizes[-1] for graph in graphs),
            "input_columns": max(sent),
            "output_columns": max(output),
            "input_beats": most_beats(sent),
            "output_beats": most_beats(output),
            "columns": max(graph.columns for graph in folded),
            "core_columns": max(graph.core_columns for graph in folded),
            "layers": max(len(graph.layers) for graph in folded),
            "edges": max(sum(map(len, graph.layers)) for graph in folded),
            "degree": max(len(layer) for graph in graphs for layer in graph.layers),
        },
    }


def _flat_graph(design: Design, graph: Graph) -> dict[str, object]:
    folded, punctured = graph.folded(), set(graph.punctured)
    edges = [edge for layer in folded.layers for edge in layer]
    arrays = {
        "sizes": graph.lifting_sizes,
        "lifting_sets": [folded.lifting_set(z) for z in folded.lifting_sizes],
        "member_layers": graph.layer_choices,
        "sent_columns": [c for c in range(graph.columns) if c not in punctured],
        "output_columns": graph.information_columns,
        "skipped_bits": graph.skipped_bits,
        "order": graph.processed_layers(len(graph.layers)),
        "first_edges": [0, *accumulate(map(len, folded.layers))],
        "edge_columns": [column for column, _ in edges],
        "edge_shifts": [shift for _, shifts in edges for shift in shifts],
    }
    if not design.stages:
        arrays["set_starts"] = [start for member in graph.members for start in member.set_starts]
    numbers = {
        "fold": graph.fold,
        "core_layers": folded.core_layers,
        "core_columns": folded.core_columns,
        "layer_count": len(folded.layers),
        "deciding_layers": folded.core_layers if graph.decides_in_core else len(folded.layers),
        "skips_bottom": int(design.turns(graph).skips_bottom),
        "skips_top": int(design.turns(graph).skips_top),
        "punctured_count": len(punctured),
        "size_count": len(graph.lifting_sizes),
        "lifting_set_count": len(folded.lifting_sets),
        "member_count": len(graph.members),
        "output_count": len(graph.information_columns),
        "skipped_count": len(graph.skipped_bits),
    }
    return {"numbers": numbers, "arrays": arrays}

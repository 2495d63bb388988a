"""A package's bit-accurate C model, and its SystemVerilog DPI-C wrapper."""

from collections.abc import Iterable, Mapping
from itertools import accumulate

from ibldpc.codes.nr.transport import CRCS
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.model import LLR8_LARGEST, Design
from ibldpc.design.file.soft import soft_scale, soft_sizes
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.receiver.sizes import BUFFER_COLUMNS, PARITY_START, VERSION_STARTS, ReceiverSizes
from ibldpc.package.packets import frame_numbers, packets_of
from ibldpc.package.rendering import render

# What `model_nr.c.j2` must know of TS 38.212.
NR_VALUES: dict[str, object] = {
    "parity_start": PARITY_START,
    "buffer_columns": BUFFER_COLUMNS,
    "version_starts": VERSION_STARTS,
    "crcs": CRCS.values(),
}
_DECODER_TEMPLATES = ("model.h", "model.c", "tables.h")
# What a frame of each input format is to a C program.
_INPUTS = {
    "labels": {"what": "labels", "type": "uint8_t", "name": "labels"},
    "llr8": {"what": "8-bit LLRs", "type": "int8_t", "name": "llr8"},
    "hard": {"what": "hard decisions, each 0 or 1,", "type": "uint8_t", "name": "decisions"},
}


def model_files(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file, by its path in the package."""
    return spec.core_kind.model_files()


def decoder_model(spec: CoreSpec) -> dict[str, str]:
    values = _core_values(spec)
    return {
        **source_files(spec, _DECODER_TEMPLATES, values),
        **dpi_files(spec, "decoder", _constants(spec, _most(spec), "input_beats")),
    }


def receiver_model(spec: CoreSpec) -> dict[str, str]:
    inner, sizes = spec.inner, ReceiverSizes(spec)
    most = {
        "z": max(z for _, z in spec.nr_graphs),
        "harq_beats": -(-sizes.places // spec.beat_items),
        "output_beats": -(-sizes.most_bits // spec.beat_items),
    }
    values = NR_VALUES | {"sizes": sizes, "llr8_largest": LLR8_LARGEST, "most": most}
    return {
        **source_files(inner, _DECODER_TEMPLATES, _core_values(inner), "_core"),
        **source_files(spec, ("receiver_model.h", "receiver_model.c"), values),
        **dpi_files(spec, "receiver", _constants(spec, most, "harq_beats")),
    }


def source_files(
    spec: CoreSpec, templates: Iterable[str], values: Mapping[str, object], suffix: str = ""
) -> dict[str, str]:
    """Fill in templates. A file is named for the core, and for the last word of its template."""
    stem = f"model/{spec.name}{suffix}"
    return {
        f"{stem}_{each.split('_')[-1]}": render(each, spec, suffix, **values) for each in templates
    }


def dpi_files(
    spec: CoreSpec, calls: str, constants: Mapping[str, int], **values: object
) -> dict[str, str]:
    """Return the wrapper that has these constants, and the functions of `CALLS_calls.*.j2`."""
    inner_sources = "" if spec.inner is spec else f", {spec.name}_core_model.c"
    values |= {"calls": calls, "constants": constants, "inner_sources": inner_sources}
    return source_files(spec, ("dpi.c", "dpi.sv"), values)


def _constants(spec: CoreSpec, most: Mapping[str, int], packet: str) -> dict[str, int]:
    beats = {f"MAX_{each.upper()}": most[each] for each in (packet, "output_beats")}
    return {"LANES": most["z"], "MAX_ITERATIONS": spec.design.iterations, **beats}


def _core_values(spec: CoreSpec) -> dict[str, object]:
    graphs = [_flat_graph(spec.design, graph) for graph in spec.design.graphs]
    soft = {"soft_scale": soft_scale(spec.design), "soft_sizes": soft_sizes(spec.design)}
    sizes = {"llr8_largest": LLR8_LARGEST, "most": _most(spec)}
    return {"graphs": graphs, "input": _INPUTS[str(spec.input_format)], **soft, **sizes}


def _most(spec: CoreSpec) -> dict[str, int]:
    graphs = spec.design.graphs
    run = [graph.as_run() for graph in graphs]
    sizes = [(packets_of(graphs[size.graph], size.z), spec.beat or size.z) for size in spec.sizes]
    return {
        "z": max(graph.lifting_sizes[-1] for graph in graphs),
        "input_columns": max(packets.sent_columns for packets, _ in sizes),
        "output_columns": max(len(graph.information_columns) for graph in graphs),
        "frame_bits": max(packets.frame_bits for packets, _ in sizes),
        "input_beats": max(-(-packets.frame_bits // beat) for packets, beat in sizes),
        "output_beats": max(-(-packets.message_bits // beat) for packets, beat in sizes),
        "columns": max(graph.columns for graph in run),
        "core_columns": max(graph.core_columns for graph in run),
        "layers": max(len(graph.layers) for graph in run),
        "edges": max(sum(map(len, graph.layers)) for graph in run),
        "degree": max(len(layer) for graph in run for layer in graph.layers),
    }


def _flat_graph(design: Design, graph: Graph) -> dict[str, object]:
    run = graph.as_run()
    punctured = set(run.punctured)
    ties = run.layers[graph.as_checked().core_layers : run.core_layers]
    edges = [edge for layer in run.layers for edge in layer]
    arrays = {
        "sizes": graph.lifting_sizes,
        "lifting_sets": [run.lifting_set(z) for z in run.lifting_sizes],
        "member_layers": graph.layer_choices,
        "sent_columns": [
            c // graph.fold for c in range(0, run.columns, graph.fold) if c not in punctured
        ],
        "output_columns": graph.information_columns,
        "skipped_bits": graph.skipped_bits,
        "order": graph.processed_layers(len(graph.layers)),
        "first_edges": [0, *accumulate(map(len, run.layers))],
        "edge_columns": [column for column, _ in edges],
        "edge_shifts": [shift for _, shifts in edges for shift in shifts],
        "originals": [min(column for column, _ in tie) for tie in ties],
        "lacking_layers": run.lacking,
    }
    if not design.stages:
        arrays["set_starts"] = [start for member in graph.members for start in member.set_starts]
    numbers = {
        "fold": graph.fold,
        "core_layers": run.core_layers,
        "core_columns": run.core_columns,
        "layer_count": len(run.layers),
        "deciding_layers": run.core_layers if graph.decides_in_core else len(run.layers),
        "skips_bottom": int(design.turns(graph).skips_bottom),
        "skips_top": int(design.turns(graph).skips_top),
        "punctured_count": len(punctured) // graph.fold,
        "size_count": len(graph.lifting_sizes),
        "lifting_set_count": len(run.lifting_sets),
        "member_count": len(graph.members),
        "output_count": len(graph.information_columns),
        "skipped_count": len(graph.skipped_bits),
        "copy_count": len(ties),
        "lacking_count": len(run.lacking),
        **frame_numbers(graph),
    }
    return {"numbers": numbers, "arrays": arrays}

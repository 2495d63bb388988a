"""The C models and datasheets of the encoder and the 5G transmitter."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ibldpc.codes.nr.graphs import CORE_LAYERS, SYSTEMATIC_COLUMNS
from ibldpc.codes.qc import describe_numbers
from ibldpc.design.file.model import Selection
from ibldpc.hdl.encoder.compiler import Step
from ibldpc.hdl.encoder.program import Program
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.package.c_model import NR_VALUES, dpi_files, source_files
from ibldpc.package.datasheet import core_facts, frame_cells
from ibldpc.package.packets import frame_numbers, packets_of
from ibldpc.package.rendering import render

_ENCODER_TEMPLATES = ("encoder_model.h", "encoder_model.c", "encoder_tables.h")
# The C model keeps these of a step as one bit each, from the lowest.
_STEP_FLAGS = ("from_input", "takes_unwrapped", "takes_wrapped", "ends", "stores", "emits")


class _Block(NamedTuple):
    """A row of the datasheet: one code at one lifting size and rate. The fields are its cells."""

    z: int
    layers: int
    rate: Fraction
    input_beats: int
    output_beats: int
    steps: int
    passes: int
    loading_cycles: int
    program_cycles: int


def encoder_model(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file, by its path in the package."""
    return {
        **source_files(spec, _ENCODER_TEMPLATES, _encoder_values(spec)),
        **dpi_files(spec, "encoding", _encoder_constants(spec), verb="encode"),
    }


def transmitter_model(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file, which includes the model of the encoder inside."""
    most_bits = max(SYSTEMATIC_COLUMNS[bg] * z for bg, z in spec.nr_graphs)
    constants = _packet_constants(spec, {"INPUT": most_bits})
    values = NR_VALUES | {"constants": constants, "core_layers": CORE_LAYERS, "verb": "transmit"}
    return {
        **source_files(spec.inner, _ENCODER_TEMPLATES, _encoder_values(spec.inner), "_core"),
        **source_files(spec, ("transmitter_model.h", "transmitter_model.c"), values),
        **dpi_files(spec, "encoding", constants, verb="transmit"),
    }


def encoder_datasheet(spec: CoreSpec, memories: Sequence[RamSize]) -> str:
    return _datasheet("encoder_datasheet.md", spec, memories)


def transmitter_datasheet(spec: CoreSpec, memories: Sequence[RamSize]) -> str:
    sizes: dict[tuple[int, int], tuple[int, ...]] = {}
    for (bg, z), graph in spec.nr_graphs.items():
        sizes[bg, graph] = (*sizes.get((bg, graph), ()), z)
    served = {key: describe_numbers(each) for key, each in sizes.items()}
    return _datasheet("transmitter_datasheet.md", spec, memories, served=served)


def _packet_constants(spec: CoreSpec, most_bits: Mapping[str, int]) -> dict[str, int]:
    return {
        f"MAX_{packet}_{unit}": -(-bits // size)
        for packet, bits in most_bits.items()
        for unit, size in (("BITS", 1), ("BEATS", spec.beat_items))
    }


def _encoder_constants(spec: CoreSpec) -> dict[str, int]:
    longest = list(map(packets_of, spec.design.graphs))
    most_bits = {
        "INPUT": max(each.message_bits for each in longest),
        "OUTPUT": max(each.frame_bits for each in longest),
    }
    return {"MAX_Z": max(size.z for size in spec.sizes), **_packet_constants(spec, most_bits)}


def _encoder_values(spec: CoreSpec) -> dict[str, object]:
    program = Program(spec)
    steps = [step for routine in program.routines.values() for step in routine.steps]
    return {
        "verb": "encode",
        "constants": _encoder_constants(spec),
        "work_columns": max(step.target for step in steps) + 1,
        "most_shortened": max(graph.shortened for graph in spec.design.graphs),
        "step_flags": _STEP_FLAGS,
        "steps": [(step.source, step.shift, step.target, _flags(step)) for step in steps],
        "graphs": [_flat_graph(spec, program, index) for index in range(len(spec.design.graphs))],
    }


def _flags(step: Step) -> int:
    return sum(getattr(step, flag) << bit for bit, flag in enumerate(_STEP_FLAGS))


def _flat_graph(spec: CoreSpec, program: Program, index: int) -> dict[str, object]:
    graph = spec.design.graphs[index]
    counts = (len(routine.steps) for routine in program.routines.values())
    starts = dict(zip(program.routines, accumulate(counts, initial=0), strict=False))
    keys = [program.routine_key(size) for size in spec.sizes if size.graph == index]
    lengths = [program.routines[key].lengths for key in keys]
    given = {column: place for place, column in enumerate(graph.information_columns)}
    z, core = graph.lifting_sizes[-1], graph.layer_choices[0]
    ignored = graph.skipped_bits[graph.shortened :]
    arrays = {
        "sizes": graph.lifting_sizes,
        "first_steps": [starts[key] for key in keys],
        "core_steps": [each[core] for each in lengths],
        "member_layers": graph.layer_choices,
        "leaf_steps": [lengths[0][layers] - lengths[0][core] for layers in graph.layer_choices],
        "output_columns": [packets_of(graph, z, each).sent_columns for each in graph.layer_choices],
        "ignored_bits": [given[bit // z] * z + bit % z - graph.shortened for bit in ignored],
    }
    numbers = {
        "size_count": len(graph.lifting_sizes),
        "member_count": len(graph.members),
        "input_columns": len(given),
        "ignored_count": len(ignored),
        **frame_numbers(graph),
    }
    return {"numbers": numbers, "arrays": arrays}


def _datasheet(template: str, spec: CoreSpec, memories: Sequence[RamSize], **values: object) -> str:
    inner = spec.inner
    program = Program(inner)
    graphs = [_described(inner, program, index) for index in range(len(inner.design.graphs))]
    facts = core_facts(spec, memories, spec.core_kind.control_roms())
    return render(template, spec, graphs=graphs, **facts, **values)


def _described(spec: CoreSpec, program: Program, index: int) -> dict[str, object]:
    """Return a graph's rates at its largest size, and its sizes at its lowest rate."""
    graph = spec.design.graphs[index]
    sizes, choices = graph.lifting_sizes, graph.layer_choices
    return {
        "source": graph,
        "frame": frame_cells(spec.design, graph),
        "input_columns": describe_numbers(graph.information_columns),
        "rates": [_block(spec, program, Selection(index, sizes[-1], each)) for each in choices],
        "sizes": [_block(spec, program, Selection(index, z, choices[-1])) for z in sizes],
    }


def _block(spec: CoreSpec, program: Program, selection: Selection) -> _Block:
    index, z, layers = selection
    graph, size, beat = spec.design.graphs[index], spec.size_of(selection), spec.beat_items
    given, packets = len(graph.information_columns), packets_of(graph, z, layers)
    return _Block(
        z=z,
        layers=layers,
        rate=packets.rate,
        input_beats=-(-packets.message_bits // beat),
        output_beats=-(-packets.frame_bits // beat),
        steps=program.routine(size).lengths[layers],
        passes=size.passes,
        loading_cycles=given * size.passes * -(-size.lanes // beat),
        program_cycles=program.cycles(selection),
    )

"""What a decoder core must answer to any block by the golden model, and how a reply differs."""

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.design.file.channel import Received, quantize
from ibldpc.design.file.model import Design, Selection
from ibldpc.golden.decoder import decode_block
from ibldpc.golden.words import Tracer
from ibldpc.hdl.interface import CONTROL_FIELDS, STATUS_FIELDS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import beat_count, in_beats, pack_lanes, selection_of, unpack_lanes
from ibldpc.sim.packets import DATA_IN, AnyBlock, AnyReply, Reply


def with_whole_columns(design: Design) -> Design:
    """The core puts out whole columns, so parity bits within them are compared too."""
    graphs = (graph.model_copy(update={"skipped_bits": ()}) for graph in design.graphs)
    return design.model_copy(update={"graphs": tuple(graphs)})


def length_error(spec: CoreSpec, block: AnyBlock, beats: int) -> str | None:
    """Return the flag of a block that should have this many beats, and has not."""
    if len(block.beats) == beats:
        return None
    if spec.framing == "count":
        raise InputError("with --framing count, a block must have just its own beats")
    return "too_long" if len(block.beats) > beats else "too_short"


def refusal(spec: CoreSpec, block: AnyBlock, flag: str) -> Reply:
    """Return the reply to a faulty block."""
    block_id = unpack(spec.control_fields, block.control)["id"]
    return Reply(pack(spec.status_fields, id=block_id, **{flag: 1}), (0,))


def received_labels(spec: CoreSpec, selection: Selection, block: AnyBlock) -> Received:
    design = spec.design
    lanes = unpack_lanes(block.beats, spec.beat or selection.z, spec.input_lane_bits)
    empty = np.array(block.packets()[DATA_IN].user or [0] * len(block.beats), dtype=bool) & (
        not spec.beat
    )
    if spec.input_format != "labels":
        lanes[empty] = 0
        steps = lanes.view(np.int8).reshape(1, -1)[:, : design.code(selection).sent_bits]
        return quantize(design, selection, steps * float(spec.llr_scale))
    return Received(lanes[None], empty[None])


def predict_decoder(spec: CoreSpec, design: Design, block: AnyBlock, trace: Tracer | None) -> Reply:
    """`design` is the core's, `with_whole_columns`."""
    control = unpack(CONTROL_FIELDS, block.control)
    selection = selection_of(design, block.control)
    if selection is None:
        return refusal(spec, block, "bad_control")
    if flag := length_error(spec, block, beat_count(spec, selection)):
        return refusal(spec, block, flag)

    received = received_labels(spec, selection, block)
    bits, iterations, converged = decode_block(
        design,
        selection,
        received.words(0),
        iterations=control["iterations"],
        early_stop=bool(control["early_stop"]),
        trace=trace,
    )
    shortened = design.graphs[selection.graph].shortened
    status = pack(STATUS_FIELDS, id=control["id"], iterations=iterations, converged=converged)
    return Reply(status, pack_lanes(in_beats(spec, selection, bits[shortened:]), 1))


def wrong_bits(spec: CoreSpec, block: AnyBlock, expected: AnyReply, got: AnyReply) -> list[str]:
    if len(got.beats) != len(expected.beats):
        return [f"{len(got.beats)} data beats came, expected {len(expected.beats)}"]
    errors = [a ^ b for a, b in zip(got.beats, expected.beats, strict=True)]
    if not any(errors):
        return []
    beat = next(place for place, error in enumerate(errors) if error)
    lane = (errors[beat] & -errors[beat]).bit_length() - 1
    selection = selection_of(spec.design, block.control)
    z = spec.beat or (selection.z if selection else 0)
    name = f"bit {beat * z + lane}" if lane < z else "in an unused lane"
    value = got.beats[beat] >> lane & 1
    return [
        f"first wrong bit is {name} (beat {beat}, lane {lane}): {value}, expected {1 - value}, "
        f"of {sum(error.bit_count() for error in errors)} wrong"
    ]


def wrong_status(spec: CoreSpec, expected: AnyReply, got: AnyReply) -> list[str]:
    if got.status == expected.status:
        return []
    right, seen = (unpack(spec.status_fields, each.status) for each in (expected, got))
    wrong = [
        f"{key} is {seen[key]}, expected {right[key]}" for key in right if seen[key] != right[key]
    ]
    return wrong or [f"status {got.status:#x} has reserved bits set"]

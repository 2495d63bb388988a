"""What a decoder core must answer to any block by the golden model, and how a reply differs."""

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.frames import in_columns
from ibldpc.design.file.channel import Received, quantize
from ibldpc.design.file.model import Design, Selection
from ibldpc.golden.decoder import count_corrections, decode_softly
from ibldpc.golden.words import Tracer
from ibldpc.hdl.interface import CONTROL_FIELDS, SOFT_BITS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import (
    beat_count,
    in_beats,
    information_places,
    pack_lanes,
    selection_of,
    unpack_lanes,
)
from ibldpc.sim.packets import DATA_IN, SOFT_OUT, AnyBlock, AnyReply, Reply, SoftReply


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


def refusal(spec: CoreSpec, block: AnyBlock, flag: str) -> AnyReply:
    """Return the reply to a faulty block."""
    block_id = unpack(spec.control_fields, block.control)["id"]
    status = pack(spec.status_fields, id=block_id, **{flag: 1})
    return _reply(spec, status, np.zeros((1, 1), dtype=np.int8))


def _port_input(spec: CoreSpec, selection: Selection, block: AnyBlock) -> Received:
    """Return the items of each beat as they came, and which beats `tuser` marks as empty."""
    lanes = unpack_lanes(block.beats, spec.beat or selection.z, spec.input_lane_bits)
    marks = block.packets()[DATA_IN].user or [0] * len(block.beats)
    return Received(lanes[None], np.array([marks], dtype=bool) & (not spec.beat))


def received_llrs(spec: CoreSpec, selection: Selection, block: AnyBlock) -> NDArray[np.int8]:
    """Return the frame, in the port's steps. A hard decision is one step."""
    lanes, empty = _port_input(spec, selection, block)
    steps = lanes.view(np.int8) if spec.has_quantizer else 1 - 2 * lanes.view(np.int8)
    steps[empty] = 0
    return steps.reshape(1, -1)[:, : spec.design.code(selection).sent_bits]


def received_labels(spec: CoreSpec, selection: Selection, block: AnyBlock) -> Received:
    if spec.input_format == "labels":
        return _port_input(spec, selection, block)
    llrs = received_llrs(spec, selection, block) * float(spec.llr_scale)
    return quantize(spec.design, selection, llrs)


def predict_decoder(
    spec: CoreSpec, design: Design, block: AnyBlock, trace: Tracer | None
) -> AnyReply:
    """`design` is the core's, `with_whole_columns`."""
    control = unpack(CONTROL_FIELDS, block.control)
    selection = selection_of(design, block.control)
    if selection is None:
        return refusal(spec, block, "bad_control")
    if flag := length_error(spec, block, beat_count(spec, selection)):
        return refusal(spec, block, flag)

    soft, iterations, converged = decode_softly(
        design,
        selection,
        received_labels(spec, selection, block).words(0),
        iterations=control["iterations"],
        early_stop=bool(control["early_stop"]),
        trace=trace,
    )
    llrs = np.array(soft[design.graphs[selection.graph].shortened :], dtype=np.int8)
    facts = {"id": control["id"], "iterations": iterations, "converged": converged}
    if spec.count_corrections:
        code, bits = (
            spec.design.code(selection),
            llrs[information_places(spec.design, selection)] < 0,
        )
        columns = in_columns(code, received_llrs(spec, selection, block), 0)[0]
        facts["corrected"] = count_corrections(code, columns.tolist(), bits.tolist())
    beats = in_beats(spec, selection, llrs)
    return _reply(spec, pack(spec.status_fields, **facts), beats)


def _reply(spec: CoreSpec, status: int, llrs: NDArray[np.int8]) -> AnyReply:
    """`llrs` is beats x items."""
    if spec.soft_output:
        return SoftReply(status, pack_lanes(llrs < 0, 1), soft=pack_lanes(llrs, SOFT_BITS))
    return Reply(status, pack_lanes(llrs < 0, 1))


def wrong_llrs(spec: CoreSpec, expected: AnyReply, got: AnyReply) -> list[str]:
    right, seen = (each.packets()[SOFT_OUT].beats for each in (expected, got))
    if len(seen) != len(right):
        return [f"{len(seen)} soft beats came, expected {len(right)}"]
    if seen == right:
        return []
    due, came = (unpack_lanes(each, spec.beat_items, SOFT_BITS) for each in (right, seen))
    (beat, lane), *others = np.argwhere(due != came)
    values = (each.view(np.int8)[beat, lane] for each in (came, due))
    return [
        f"first wrong soft value is in beat {beat}, lane {lane}: {next(values)}, "
        f"expected {next(values)}, of {1 + len(others)} wrong"
    ]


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

"""What a receiver must answer to any block, by the golden model."""

from collections.abc import Callable, Sequence

import numpy as np

from ibldpc.base.errors import InputError
from ibldpc.golden.receiver import Combined, Settings, combine
from ibldpc.hdl.interface import STATUS_FIELDS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import unpack_lanes
from ibldpc.sim.packets import AnyBlock, AnyReply, Block
from ibldpc.sim.receiver.blocks import beats_of, core_control, items_of, settings_of
from ibldpc.sim.receiver.packets import HarqReply, soft_bits


def recovered(spec: CoreSpec, settings: Settings, block: AnyBlock) -> tuple[Combined, int, Block]:
    """Return a well-formed block's soft bits, its layers, and what the decoder inside gets."""
    earlier = items_of(spec, soft_bits(block.packets()), settings.buffer).tolist()
    combined = combine(settings, items_of(spec, block.beats, settings.e).tolist(), earlier)
    graph = spec.design.graphs[spec.nr_graphs[settings.bg, settings.z]]
    layers = combined.layers(graph.layer_choices)
    beats = beats_of(spec.inner, combined.decoder_input(layers))
    control = core_control(spec, block.control, layers)
    return combined, layers, Block(control, beats, (0,) * len(beats))


def predict_receiver(
    spec: CoreSpec, block: AnyBlock, predict_core: Callable[[Block], AnyReply]
) -> HarqReply:
    control, settings = unpack(spec.control_fields, block.control), settings_of(spec, block.control)

    def refusal(**flags: bool) -> HarqReply:
        status = pack(spec.status_fields, id=control["id"], **flags)
        return HarqReply(status, (0,), harq=(0,) * control["harq_out"])

    if settings is None:
        return refusal(bad_control=True)
    harq = soft_bits(block.packets())
    excess = len(block.beats) + settings.e // -spec.beat_items
    bad_harq = len(harq) != -(settings.buffer // -spec.beat_items) * control["harq_in"]
    if excess or bad_harq:
        if spec.framing == "count":
            raise InputError("with --framing count, a block must have just its own beats")
        return refusal(too_short=excess < 0, too_long=excess > 0, bad_harq=bad_harq)

    combined, layers, inner = recovered(spec, settings, block)
    reply = predict_core(inner)
    bits = unpack_lanes(reply.beats, spec.inner.beat_items, 1).ravel()[: settings.k].tolist()
    verdict = unpack(STATUS_FIELDS, reply.status) | {"crc_ok": combined.passes_crc(bits)}
    if spec.count_corrections:
        verdict["corrected"] = combined.corrections(bits)
    return HarqReply(
        pack(spec.status_fields, layers=layers, **verdict),
        beats_of(spec, bits, 1),
        harq=beats_of(spec, combined.harq()) * control["harq_out"],
    )


def wrong_soft_bits(spec: CoreSpec, expected: Sequence[int], got: Sequence[int]) -> list[str]:
    if len(got) != len(expected):
        return [f"{len(got)} beats of soft bits came, expected {len(expected)}"]
    if got == expected:
        return []
    right, seen = (items_of(spec, beats, None) for beats in (expected, got))
    first, *others = np.flatnonzero(right != seen)
    return [
        f"first wrong soft bit is {first}: {seen[first]}, expected {right[first]}, "
        f"of {1 + len(others)} wrong"
    ]

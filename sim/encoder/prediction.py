"""What an encoder or a transmitter must answer to any block, by the golden model."""

from ibldpc.design.file.model import Selection
from ibldpc.golden.encoder import encode
from ibldpc.golden.transmitter import layers_needed, transmit
from ibldpc.hdl.interface import CoreSpec, pack, unpack
from ibldpc.sim.blocks import information_places
from ibldpc.sim.encoder.blocks import encoded_selection, given_beats, transmitted_settings
from ibldpc.sim.packets import AnyBlock, AnyReply, Reply
from ibldpc.sim.prediction import length_error, refusal
from ibldpc.sim.receiver.blocks import beats_of, items_of


def predict_encoder(spec: CoreSpec, block: AnyBlock) -> AnyReply:
    selection = encoded_selection(spec, block.control)
    if selection is None:
        return refusal(spec, block, "bad_control")
    is_information = information_places(spec.design, selection)
    if flag := length_error(spec, block, -(-len(is_information) // spec.beat_items)):
        return refusal(spec, block, flag)
    bits = items_of(spec, block.beats, len(is_information), 1)[is_information]
    return _reply(spec, block, encode(spec.design.code(selection), bits.tolist()))


def predict_transmitter(spec: CoreSpec, block: AnyBlock) -> AnyReply:
    settings = transmitted_settings(spec, block.control)
    if settings is None:
        return refusal(spec, block, "bad_control")
    count = settings.k - settings.crc_bits
    if flag := length_error(spec, block, given_beats(spec, settings)):
        return refusal(spec, block, flag)
    graph = spec.nr_graphs[settings.bg, settings.z]
    family = spec.design.code(Selection(graph, settings.z, len(spec.design.graphs[graph].layers)))
    sent = transmit(settings, family, items_of(spec, block.beats, count, 1).tolist())
    return _reply(spec, block, sent, layers=layers_needed(settings))


def _reply(spec: CoreSpec, block: AnyBlock, sent: list[int], **facts: int) -> AnyReply:
    block_id = unpack(spec.control_fields, block.control)["id"]
    return Reply(pack(spec.status_fields, id=block_id, **facts), beats_of(spec, sent, 1))

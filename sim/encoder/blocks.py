"""Between bits and the words on the ports of an encoder or a transmitter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import Settings
from ibldpc.golden.transmitter import layers_needed
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec, pack, unpack
from ibldpc.sim.blocks import control_word, information_places, selection_of
from ibldpc.sim.packets import Block
from ibldpc.sim.receiver.blocks import beats_of


def encoded_selection(spec: CoreSpec, control: int) -> Selection | None:
    """Return the code that an encoder's control word names, or None if it must refuse the word."""
    fields = unpack(CONTROL_FIELDS, control) | {"iterations": 1}
    return selection_of(spec.design, pack(CONTROL_FIELDS, **fields))


def transmitted_settings(spec: CoreSpec, control: int) -> Settings | None:
    """Return what a transmitter's control word asks for, or None if it must refuse the word."""
    fields = unpack(spec.control_fields, control)
    settings = Settings(**{name: fields[name] for name in Settings._fields})
    graph = spec.nr_graphs.get((settings.bg, settings.z))
    if graph is None or not settings.is_possible():
        return None
    return settings if layers_needed(settings) <= len(spec.design.graphs[graph].layers) else None


def given_beats(spec: CoreSpec, settings: Settings) -> int:
    """Return the length of a transmitter's input packet."""
    return -(-(settings.k - settings.crc_bits) // spec.beat_items)


def make_information_block(
    spec: CoreSpec, bits: ArrayLike, selection: Selection | None = None, *, block_id: int = 0
) -> Block:
    """Return an encoder's block for k information bits; by default of the lowest rate."""
    selection = selection or spec.design.select()
    is_information = information_places(spec.design, selection)
    if np.shape(bits) != (is_information.sum(),):
        raise InputError(f"this code has {is_information.sum()} bits, not {np.shape(bits)}")
    columns: NDArray[np.uint8] = np.zeros(len(is_information), np.uint8)
    columns[is_information] = bits
    return Block(control_word(selection, 0, False, block_id), beats_of(spec, columns, 1), ())


def make_transmission(
    spec: CoreSpec, settings: Settings, bits: ArrayLike, *, block_id: int = 0
) -> Block:
    """Return a transmitter's block for K' bits less their CRC."""
    control = pack(spec.control_fields, id=block_id % 256, **settings._asdict())
    is_served = transmitted_settings(spec, control)
    if not is_served or np.shape(bits) != (settings.k - settings.crc_bits,):
        raise InputError(f"transmitter {spec.name} refuses {np.size(bits)} bits with {settings}")
    return Block(control, beats_of(spec, bits, 1), ())

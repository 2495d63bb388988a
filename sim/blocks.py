"""Between arrays of labels or bits and the words on the core's ports."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.design.file.channel import quantize_llr8, to_llr8
from ibldpc.design.file.model import LLR8_PER_LLR, Design, Selection
from ibldpc.hdl.interface import CONTROL_FIELDS, SOFT_BITS, CoreSpec, pack, unpack
from ibldpc.sim.packets import CONTROL, SOFT_OUT, AnyBlock, AnyReply, Block


def pack_lanes(lanes: ArrayLike, bits: int) -> tuple[int, ...]:
    """Turn beats x lanes values of `bits` bits into a word for each beat."""
    values = np.asarray(lanes).astype(np.uint8)
    planes = np.unpackbits(values[..., None], axis=2, count=bits, bitorder="little")
    octets = np.packbits(planes.reshape(len(values), -1), axis=1, bitorder="little")
    return tuple(int.from_bytes(row.tobytes(), "little") for row in octets)


def unpack_lanes(words: Sequence[int], lanes: int, bits: int) -> NDArray[np.uint8]:
    """Return the lowest `lanes` lanes of each word, as beats x lanes."""
    size, mask = -(-lanes * bits // 8), (1 << lanes * bits) - 1
    octets = np.frombuffer(b"".join((w & mask).to_bytes(size, "little") for w in words), np.uint8)
    planes = np.unpackbits(octets.reshape(-1, size), axis=1, count=lanes * bits, bitorder="little")
    return np.packbits(planes.reshape(-1, lanes, bits), axis=2, bitorder="little")[..., 0]


def control_word(selection: Selection, iterations: int, early_stop: bool, block_id: int) -> int:
    return pack(
        CONTROL_FIELDS,
        id=block_id % 256,
        iterations=iterations,
        early_stop=early_stop,
        **selection._asdict(),
    )


def selection_of(design: Design, control: int) -> Selection | None:
    """Return the code that a control word names, or None if the core must refuse the word."""
    fields = unpack(CONTROL_FIELDS, control)
    index, z = fields["graph"], fields["z"]
    if not design.has_runtime_lifting:
        index, z = 0, design.graphs[0].lifting_sizes[0]
    valid = (
        index < len(design.graphs)
        and z in design.graphs[index].lifting_sizes
        and fields["layers"] in design.graphs[index].layer_choices
        and 1 <= fields["iterations"] <= design.iterations
    )
    return Selection(index, z, fields["layers"]) if valid else None


def in_beats(spec: CoreSpec, selection: Selection, items: ArrayLike) -> NDArray[Any]:
    """Cut a block's items into beats x items, with zeros after the last."""
    values, size = np.ravel(items), spec.beat or selection.z
    return np.pad(values, (0, -len(values) % size)).reshape(-1, size)


def beat_count(spec: CoreSpec, selection: Selection) -> int:
    """Return the length of a block's input packet."""
    return -(-spec.design.code(selection).sent_bits // (spec.beat or selection.z))


def port_llrs(spec: CoreSpec, llrs: ArrayLike) -> NDArray[np.int8]:
    """Round true LLRs to the steps of a core's 8-bit input."""
    return to_llr8(np.asarray(llrs, dtype=np.float64) / (LLR8_PER_LLR * spec.llr_scale))


def check_hard_input(spec: CoreSpec, selection: Selection, llrs: NDArray[Any]) -> None:
    """Refuse the erased bits of frames, unless they fill a column, and the core has a `tuser`."""
    code = spec.design.code(selection)
    erased = llrs[..., : code.sent_bits - code.padding] == 0
    if not spec.beat:
        erased = erased.reshape(-1, code.z)
        erased = erased[~erased.all(axis=1)]
    if erased.any():
        raise InputError(
            "a 0 among signed values is an erased bit, and a core with --input hard takes only a "
            "decision for each bit; decide those bits, or generate it with --input llr8"
        )


def input_lanes(
    spec: CoreSpec, selection: Selection, llr8: NDArray[np.int8]
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Return what a core takes for one block of 8-bit LLRs: beats x items, and tuser."""
    received = quantize_llr8(spec.design, selection, llr8[None])
    if spec.input_format == "labels":
        return received.labels[0], received.empty[0]
    if spec.input_format == "hard":
        check_hard_input(spec, selection, llr8)
        beats = in_beats(spec, selection, (llr8 < 0).astype(np.uint8))
        return beats, np.zeros(len(beats), dtype=np.bool_) if spec.beat else received.empty[0]
    # This core finds the empty columns itself.
    beats = in_beats(spec, selection, llr8.view(np.uint8))
    return beats, np.zeros(len(beats), dtype=np.bool_)


def make_block(
    spec: CoreSpec,
    llrs: ArrayLike,
    selection: Selection | None = None,
    *,
    iterations: int | None = None,
    early_stop: bool = True,
    block_id: int = 0,
) -> Block:
    """Return the block for the true LLRs of one frame; by default of the lowest rate."""
    design = spec.design
    if not spec.core_kind.decodes:
        raise InputError(f"this {spec.core} takes the blocks of sim.encoder.blocks, and no LLRs")
    if spec.core_kind.takes_code_blocks:
        raise InputError("a receiver takes the blocks of sim.receiver.blocks.make_code_block")
    selection = selection or design.select()
    if selection not in design.selections():
        raise InputError(f"design {design.name} has no {selection}")
    lanes, empty = input_lanes(spec, selection, port_llrs(spec, llrs))
    control = control_word(selection, design.iteration_limit(iterations), early_stop, block_id)
    return Block(control, pack_lanes(lanes, spec.input_lane_bits), tuple(map(int, empty)))


def information_places(design: Design, selection: Selection) -> NDArray[np.bool_]:
    """Mark the information bits among those bits of the information columns that a port has."""
    graph, z = design.graphs[selection.graph], selection.z
    positions = (np.array(graph.information_columns)[:, None] * z + np.arange(z)).ravel()
    return ~np.isin(positions[graph.shortened :], graph.skipped_bits)


def information_bits(spec: CoreSpec, selection: Selection, reply: AnyReply) -> NDArray[np.uint8]:
    """Return the k decoded bits of a reply."""
    is_information = information_places(spec.design, selection)
    bits = unpack_lanes(reply.beats, spec.beat or selection.z, 1).ravel()
    return bits[: len(is_information)][is_information]


def information_llrs(spec: CoreSpec, selection: Selection, reply: AnyReply) -> NDArray[np.int8]:
    """Return the k soft values of a reply."""
    is_information = information_places(spec.design, selection)
    llrs = unpack_lanes(reply.packets()[SOFT_OUT].beats, spec.beat or selection.z, SOFT_BITS)
    return llrs.view(np.int8).ravel()[: len(is_information)][is_information]


def decoding_patience(
    spec: CoreSpec, blocks: Iterable[AnyBlock], decoder_control: Callable[[int], int]
) -> int:
    """Return more cycles than a working core needs between two replies to these blocks."""
    longest = 0
    for block in blocks:
        cycles = 50 * sum(len(p.beats) for name, p in block.packets().items() if name != CONTROL)
        if selection := selection_of(spec.design, decoder_control(block.control)):
            code = spec.design.code(selection)
            iterations = unpack(CONTROL_FIELDS, block.control)["iterations"] + 2
            parts = spec.size_of(selection).parts
            cycles += 16 * code.columns * parts
            cycles += iterations * (parts * (3 * code.circulants + 24 * code.layers) + 128)
        longest = max(longest, cycles)
    return 1000 + spec.interleave * longest

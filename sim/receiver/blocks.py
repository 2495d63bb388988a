"""Between a code block's LLRs, soft bits and bits, and the words on the receiver's ports."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import Settings, combine
from ibldpc.hdl.interface import CoreSpec, pack, unpack
from ibldpc.sim.blocks import control_word, pack_lanes, port_llrs, selection_of, unpack_lanes
from ibldpc.sim.checks.noise import converging_ebn0, through_awgn
from ibldpc.sim.packets import AnyReply, BlockOptions
from ibldpc.sim.receiver.packets import HarqBlock, HarqReply, soft_bits

CODE_BLOCK_FLAGS = frozenset({"k", "e", "rv", "qm", "ncb", "crc"})


def core_control(spec: CoreSpec, control: int, layers: int | None = None) -> int:
    """Return the word that the decoder inside gets. `layers` is by default all."""
    fields = unpack(spec.control_fields, control)
    graph = spec.nr_graphs.get((fields["bg"], fields["z"]))
    if layers is None:
        layers = 0 if graph is None else len(spec.design.graphs[graph].layers)
    selection = Selection(graph or 0, fields["z"], layers)
    return control_word(selection, fields["iterations"], bool(fields["early_stop"]), fields["id"])


def settings_of(spec: CoreSpec, control: int) -> Settings | None:
    """Return what a control word says of its block, or None if the receiver must refuse it."""
    fields = unpack(spec.control_fields, control)
    settings = Settings(**{name: fields[name] for name in Settings._fields})
    has_code = selection_of(spec.design, core_control(spec, control))
    return settings if has_code and settings.is_possible() else None


def beats_of(spec: CoreSpec, items: ArrayLike, bits: int = 8) -> tuple[int, ...]:
    """Return the packet of 8-bit LLRs, or of bits, with zeros after the last."""
    values = np.asarray(items)
    beats = np.pad(values, (0, -len(values) % spec.beat_items)).reshape(-1, spec.beat_items)
    return pack_lanes(beats, bits) if len(beats) else ()


def items_of(
    spec: CoreSpec, beats: Sequence[int], count: int | None, bits: int = 8
) -> NDArray[np.int8]:
    """Return the first `count` 8-bit LLRs, or bits, of a packet."""
    return unpack_lanes(beats, spec.beat_items, bits).ravel()[:count].view(np.int8)


def make_code_block(
    spec: CoreSpec,
    settings: Settings,
    llrs: ArrayLike,
    earlier: AnyReply | None = None,
    *,
    harq_out: bool = True,
    iterations: int | None = None,
    early_stop: bool = True,
    block_id: int = 0,
) -> HarqBlock:
    """Return the block for E true LLRs. `earlier` is the reply to its last transmission."""
    harq = soft_bits(earlier.packets()) if earlier else ()
    control = pack(
        spec.control_fields,
        id=block_id % 256,
        iterations=spec.design.iteration_limit(iterations),
        early_stop=early_stop,
        harq_in=bool(harq),
        harq_out=harq_out,
        **settings._asdict(),
    )
    if np.shape(llrs) != (settings.e,) or not settings_of(spec, control):
        raise InputError(f"receiver {spec.name} refuses {np.size(llrs)} LLRs with {settings}")
    return HarqBlock(control, beats_of(spec, port_llrs(spec, llrs)), harq)


def timed_settings(spec: CoreSpec, selection: Selection, options: BlockOptions) -> Settings:
    """By default a block has no fillers, and E is all that the selection's layers hold."""
    code, qm = spec.design.code(selection), options.qm
    bg = next(bg for (bg, _), graph in spec.nr_graphs.items() if graph == selection.graph)
    k = len(code.information or ()) if options.k is None else options.k
    block = CodeBlock(bg, k, z=code.z, ncb=options.ncb or None)
    held = code.sent_bits - (block.fillers.stop - block.fillers.start)
    sent = Transmission(held // qm * qm if options.e is None else options.e, options.rv, qm)
    settings = Settings(bg, code.z, k, sent.e, sent.rv, qm, options.ncb or 0, options.crc)
    if not _is_possible(settings):
        raise InputError(f"a {spec.core} refuses {settings}: K' or Ncb is too small")
    return settings


_is_possible = lru_cache(maxsize=256)(Settings.is_possible)


def timed_code_block(
    spec: CoreSpec, selection: Selection, options: BlockOptions, rng: np.random.Generator
) -> HarqBlock:
    """Return a random code block for a receiver. Eb/N0 is at the rate K' / E."""
    settings = timed_settings(spec, selection, options)
    block = CodeBlock(settings.bg, settings.k, z=settings.z, ncb=settings.buffer)
    buffer = block.encode(rng.integers(2, size=(1, settings.k), dtype=np.uint8))
    rate = settings.k / settings.e
    ebn0 = converging_ebn0(rate, settings.k) if options.ebn0 is None else options.ebn0

    def received(rv: int) -> NDArray[np.float64]:
        sent = block.rate_match(buffer, Transmission(settings.e, rv, settings.qm))[0]
        return through_awgn(1.0 - 2.0 * sent, rate, ebn0, rng)

    llrs, earlier = received(settings.rv), None
    if options.harq_in:
        soft = combine(settings._replace(rv=0), port_llrs(spec, received(0)).tolist()).harq()
        earlier = HarqReply(0, (), harq=beats_of(spec, soft))
    return make_code_block(
        spec,
        settings,
        llrs,
        earlier,
        harq_out=options.harq_out,
        iterations=options.iterations,
        early_stop=options.early_stop,
        block_id=options.block_id,
    )

"""Code blocks through a package's 5G receiver: its Verilog, or its model around another engine."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.llrs import INT8_SCALE, scaled
from ibldpc.decoding.engines import Engine
from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.model import Selection
from ibldpc.golden.receiver import TILE_SYMBOLS, Combined, Settings, combine
from ibldpc.montecarlo.kernels.decoded import Detailed

if TYPE_CHECKING:
    from ibldpc.hdl.interface import CoreSpec


class Sent(NamedTuple):
    """One transmission of one code block. `values` times `scale` are its true LLRs."""

    settings: Settings
    values: Array
    scale: float


def combine_all(transmissions: Sequence[Sent], step: float) -> Combined:
    """Round each transmission to steps of 8 bits, and add them up as the receiver does."""
    earlier: list[int] = []
    for settings, values, scale in transmissions:
        steps = to_llr8(scaled(values, scale) / (step / INT8_SCALE))
        combined = combine(settings, steps.tolist(), earlier)
        earlier = combined.harq()
    return combined


def receive(
    engine: Engine, spec: "CoreSpec", code: Selection, blocks: Sequence[Sequence[Sent]]
) -> tuple[Detailed, NDArray[np.bool_]]:
    """Decode code blocks of one size, each from all its transmissions. Fillers come back as 0."""
    settings, design = blocks[0][0].settings, spec.design
    if not settings.is_possible():
        raise InputError(f"a receiver needs an Ncb with {TILE_SYMBOLS} bits that are not fillers")
    code, count = code._replace(graph=spec.nr_graphs[settings.bg, settings.z]), len(blocks)
    graph = design.graphs[code.graph]
    bits = np.zeros((count, len(graph.information_columns) * code.z), np.uint8)
    if engine.name == "rtl" and engine.package:
        from ibldpc.sim.engine import receive_rtl

        decoded, passed = receive_rtl(
            engine.package,
            spec,
            [[(own, scaled(values, scale)) for own, values, scale in each] for each in blocks],
            iterations=engine.iterations,
            early_stop=engine.early_stop,
            progress=engine.progress,
        )
        bits[:, : settings.k] = decoded.bits
        filled = Detailed(bits, decoded.iterations, decoded.converged)
        filled.corrected = decoded.corrected
        return filled, np.array(passed)

    combined = [combine_all(each, engine.step) for each in blocks]
    layers = np.array([each.layers(graph.layer_choices) for each in combined])
    if engine.trace and len(set(layers)) > 1:
        raise InputError("these blocks reach different layers; trace them one at a time")
    decoded = Detailed(bits, np.zeros(count, np.int32), np.zeros(count, np.bool_))
    for used in set(layers.tolist()):
        numbers = np.flatnonzero(layers == used)
        llrs = (engine.step * np.array([combined[n].decoder_input(used)]) for n in numbers)
        results = engine.run(design, code._replace(layers=used), llrs)
        decoded.bits[numbers], decoded.iterations[numbers] = results.bits, results.iterations
        decoded.converged[numbers] = results.converged
    bits[:, settings.k :] = 0
    rows = list(zip(combined, bits[:, : settings.k].tolist(), strict=True))
    if engine.counts:
        decoded.corrected = np.array([each.corrections(row) for each, row in rows], np.int32)
    return decoded, np.array([each.passes_crc(row) for each, row in rows])

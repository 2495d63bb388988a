"""An estimate of a decoder's or receiver's 7-series LUTs, with no synthesis.

Each *part* of the core is a sum of *terms* that count its structure. `benchmarks/area_model.py`
fits each term's coefficient to what `synth` reports for the units of that part.
"""

import json
from functools import cache
from importlib.resources import files
from math import log2

from ibldpc.exploring.primitives import multiplexer_luts, ram_luts, rom_luts, shifter_luts
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.datapaths.roms import channel_rom
from ibldpc.hdl.engine.sizes import datapath_of
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Banks
from ibldpc.hdl.receiver.sizes import LLR_BITS, WORD, ReceiverSizes

Terms = dict[str, float]

# How often a lane holds each of its ROMs.
_ROM_COPIES = {"check_rom": 3, "step_rom": 2}


def estimated_luts(spec: CoreSpec) -> int:
    return round(sum(estimated_parts(spec).values()))


def estimated_parts(spec: CoreSpec) -> dict[str, float]:
    coefficients = _coefficients()
    return {
        part: sum(coefficients[part][name] * value for name, value in terms.items())
        for part, terms in terms_of(spec).items()
    }


def terms_of(spec: CoreSpec) -> dict[str, Terms]:
    shape = CoreShape(spec.inner)
    rows, recovers = Rows(shape), spec.kind.takes_code_blocks
    rams = [ram_luts(ram) for ram in spec.core_kind.memories()]
    quantizers = rows.items * shape.spec.has_quantizer
    return {
        "lanes": {name: value * shape.lanes for name, value in _lane(shape).items()},
        "shifters": _shifters(spec, shape, rows),
        "rams": {
            "storage": sum(each.storage for each in rams),
            "multiplexers": sum(each.multiplexers for each in rams),
        },
        "transposers": _transposers(rows),
        "quantizers": {
            "count": quantizers,
            "ROMs": quantizers * rom_luts(channel_rom(shape.spec)),
        },
        "ports": _ports(shape, rows),
        "control": _control(shape),
        "intake": {"constant": 1, "beat": spec.beat_items} if recovers else {},
        "rate recovery": (
            {"constant": 1, "place bits": ReceiverSizes(spec).place_bits} if recovers else {}
        ),
    }


def _lane(shape: CoreShape) -> Terms:
    datapath, name = datapath_of(shape.design), shape.design.decoder
    roms = sum(rom_luts(rom) * _ROM_COPIES.get(rom.name, 1) for rom in datapath.roms.values())
    return {f"{name} bits": datapath.source_bits, f"{name} ROMs": roms}


def _shifters(spec: CoreSpec, shape: CoreShape, rows: Rows) -> Terms:
    # One shifter turns the messages, and one the decisions. For any size, each shifts both ways.
    bits = datapath_of(shape.design).source_bits + 1
    selectors = shifter_luts(shape.lanes, bits) * (1 + shape.any_size)
    selectors += shifter_luts(rows.items, LLR_BITS) * bool(shape.spec.beat)
    selectors += 2 * shifter_luts(rows.items, rows.label_bits) * bool(rows.reordering)
    selectors += 2 * shifter_luts(WORD, LLR_BITS) * spec.kind.takes_code_blocks
    return {"selectors": selectors, "masks": shape.lanes * (bits + 2) * shape.any_size}


def _transposers(rows: Rows) -> Terms:
    selectors = 0
    for banks in (Banks(rows, to_words=way) for way in (True, False) if rows.has_parts):
        written, read = (
            [multiplexer_luts(len(sources)) for sources in side.choices.values()]
            for side in (banks.writer, banks.reader)
        )
        # A bank with one source has a shift register where others have a multiplexer.
        selectors += (sum(max(luts, 1) for luts in written) + sum(read)) * banks.ram.bits
    return {
        "constant": rows.has_parts,
        "multiplexers": selectors,
        "form bits": rows.forms.contents.bits * rows.has_parts,
    }


def _ports(shape: CoreShape, rows: Rows) -> Terms:
    spec, items = shape.spec, rows.items
    return {
        "constant": 1,
        "cutter": items * bool(spec.beat),
        "packer": items * index_bits(items) * bool(spec.beat or rows.has_parts),
        "sizes": log2(len(shape.sizes)),
    }


def _control(shape: CoreShape) -> Terms:
    return {
        "constant": 1,
        "lanes": shape.lanes,
        "passes": shape.sharing.passes > 1,
        "address bits": index_bits(shape.counts.edges * shape.sharing.regions),
        "sizes": log2(len(shape.sizes)),
    }


@cache
def _coefficients() -> dict[str, Terms]:
    return dict(json.loads((files("ibldpc.exploring") / "data" / "area.json").read_bytes()))

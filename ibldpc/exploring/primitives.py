"""What Yosys makes of a multiplexer, a shifter, a ROM and a RAM on 7-series, in LUTs."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize, index_bits

_LUT_INPUTS = 6
# Yosys takes the cheapest form of a RAM. These are its prices, and the words and bits of each form.
_SLICE_PRICE, _SLICE_LUTS, _SLICES = 8, 4, ((32, 6), (64, 3))
_BLOCKS = {
    129: ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1)),
    257: ((512, 72), (1024, 36), (2048, 18), (4096, 9), (8192, 4), (16384, 2), (32768, 1)),
}
_BYTE_BITS = 9
_MULTIPLEXER_PRICE = 0.5


def multiplexer_luts(inputs: int) -> int:
    """Return the LUTs for one bit. A LUT chooses one of four."""
    return ceil((inputs - 1) / 3)


def shifter_luts(lanes: int, bits: int) -> int:
    """Each selector takes two bits of the amount."""
    return ceil(index_bits(lanes) / 2) * lanes * bits


@lru_cache(maxsize=256)
def rom_luts(rom: RomContents) -> int:
    """Count, for each data bit, its distinct functions of the low address bits that it needs."""
    size = 1 << index_bits(len(rom.entries))
    entries = rom.entries + rom.entries[-1:] * (size - len(rom.entries))
    luts = 0
    for bit in range(rom.bits):
        table = np.array([entry >> bit & 1 for entry in entries]).reshape((2,) * index_bits(size))
        for axis in reversed(range(table.ndim)):
            if (table.take(0, axis) == table.take(1, axis)).all():
                table = table.take(0, axis)
        if table.ndim <= _LUT_INPUTS:
            luts += table.ndim > 1
        else:
            pieces = table.reshape(-1, 1 << _LUT_INPUTS)
            luts += len({piece.tobytes() for piece in pieces if piece.any() and not piece.all()})
    return luts


class RamLuts(NamedTuple):
    """`storage` holds the bits, and `multiplexers` choose among several LUT RAMs or block RAMs."""

    storage: int
    multiplexers: int


def ram_luts(ram: RamSize) -> RamLuts:
    forms = []
    for words, bits in _SLICES:
        rows = ceil(ram.words / words)
        slices = rows * ceil(ram.bits / bits)
        # A slice that is partly used costs that much less, but for a fixed eighth.
        price = slices + (_SLICE_PRICE - 1) * rows * ram.bits / bits
        forms.append((price, rows, slices * _SLICE_LUTS))
    for price, shapes in _BLOCKS.items() if ram.registered else ():
        for words, bits in shapes:
            rows, grain = ceil(ram.words / words), min(bits, _BYTE_BITS)
            # Rows share a block in whole bytes, as each of those has a write enable.
            forms.append((price * ceil(rows * ceil(ram.bits / grain) * grain / bits), rows, 0))
    _, rows, storage = min(forms, key=lambda f: f[0] + _MULTIPLEXER_PRICE * (f[1] - 1) * ram.bits)
    multiplexers = multiplexer_luts(rows) * ram.bits + rows * (rows > 1)
    return RamLuts(storage * ram.count, multiplexers * ram.count)

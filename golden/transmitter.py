"""The 5G transmitter around an encoder: CRC, fillers and rate matching, after 3GPP TS 38.212.

`Settings` and the word *place* are those of `receiver.py`.
"""

from collections.abc import Sequence

from ibldpc.codes.nr.graphs import CORE_LAYERS
from ibldpc.codes.qc import Code
from ibldpc.golden.encoder import encode
from ibldpc.golden.receiver import Settings


def transmit(settings: Settings, code: Code, bits: Sequence[int]) -> list[int]:
    """Turn K' bits, less the CRC that `settings` names, into the E bits for the mapper.

    Args:
        code: The block's base graph and lifting size, with at least `layers_needed` layers.
    """
    if len(bits) != (wanted := settings.k - settings.crc_bits):
        raise ValueError(f"the block takes {wanted} bits, not {len(bits)}")
    if code.layers < (needed := layers_needed(settings)):
        raise ValueError(f"the transmission needs {needed} layers, not {code.layers}")
    block = attach_crc(settings, bits)
    fillers = [0] * (len(code.information or ()) - settings.k)
    buffer, circle = encode(code, block + fillers), settings.circle()
    # The interleaver writes Qm rows and reads columns, so that a column is a symbol (5.4.2.2).
    symbols = settings.e // settings.qm
    return [
        buffer[circle[(row * symbols + symbol) % len(circle)]]
        for symbol in range(symbols)
        for row in range(settings.qm)
    ]


def attach_crc(settings: Settings, bits: Sequence[int]) -> list[int]:
    """Return the bits, followed by the CRC that `settings` names, if any."""
    block, width = [int(bit) for bit in bits], settings.crc_bits
    remainder = settings.crc_remainder(block + [0] * width) if width else 0
    return block + [remainder >> power & 1 for power in reversed(range(width))]


def layers_needed(settings: Settings) -> int:
    """Return the fewest layers whose columns hold every place that the transmission sends."""
    last = max(settings.circle()[: settings.e])
    return max(CORE_LAYERS, (last - settings.fillers.stop) // settings.z + 1)

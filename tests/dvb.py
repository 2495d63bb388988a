"""DVB's encoder as its standards state it (EN 302 307-1, 5.3.2), with no matrix or circulant."""

import tomllib
from functools import cache
from importlib.resources import files

import numpy as np


@cache
def _tables():
    return tomllib.loads((files("ibldpc.codes") / "data" / "dvb.toml").read_text())


def address_table(name):
    """Return a code's q, and its addresses for each group of 360 information bits."""
    entry = _tables()[_tables()[name].get("same_as", name)]
    return entry["q"], [list(map(int, line.split())) for line in entry["addresses"].splitlines()]


def accumulated(name, bits):
    """Return the codeword of one frame's information bits, as an array."""
    q, table = address_table(name)
    bits = np.asarray(bits, dtype=np.uint8)
    assert bits.shape == (360 * len(table),)
    parity = [0] * (360 * q)
    for m in np.flatnonzero(bits).tolist():
        for x in table[m // 360]:
            parity[(x + m % 360 * q) % len(parity)] ^= 1
    for i in range(1, len(parity)):
        parity[i] ^= parity[i - 1]
    return np.concatenate([bits, np.array(parity, dtype=np.uint8)])

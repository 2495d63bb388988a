"""5G code blocks that other libraries computed; the data file gives the credit."""

import hashlib
import json
from pathlib import Path

import numpy as np

from ibldpc.codes.nr.block import CodeBlock, Transmission

VECTORS = json.loads((Path(__file__).parent / "codes/data/nr_vectors.json").read_text())["blocks"]


def vector_name(vector):
    return "bg{bg}-k{k}-rv{rv}".format(**vector)


def digest(bits):
    return hashlib.sha256(np.packbits(bits).tobytes()).hexdigest()[:32]


def unpack(vector):
    """Return a vector's code block, transmission and 1 x K' information bits."""
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(vector["info"]), np.uint8), count=vector["k"])
    block = CodeBlock(vector["bg"], vector["k"], ncb=vector["ncb"])
    return block, Transmission(vector["e"], vector["rv"], vector["qm"]), bits[None]

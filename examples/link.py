"""A 5G link with Verilog at both ends: transmitter, noisy channel, receiver and HARQ.

Software only splits the transport block into code blocks, and joins them again. The cores attach
and check each code block's CRC, encode, match the rate, combine and decode.
Run: python examples/link.py [rtl|fast|golden]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ibldpc import TransportBlock, TransportReceiver, TransportTransmitter, generate, make_design

CODED_BITS = 5202
NOISE_VARIANCE = 0.7
LANES = 8


def main(folder: Path, engine: str = "rtl") -> int:
    rng = np.random.default_rng(1)
    # The smallest transport block that has two code blocks. Its low target rate picks base graph 2.
    block = TransportBlock(3840, rate="1/4")
    payload = rng.integers(2, size=block.size)
    name = block.code_block.code.name
    print(f"{block.size} bits in {block.count} code blocks of {name}")

    # One design makes both ends, so they agree on every bit's position.
    design = make_design(name, decoder="min-sum", iterations=10)
    generate(design, folder / "tx", core="transmitter", lanes=LANES)
    generate(design, folder / "rx", core="receiver", lanes=LANES)
    transmitter = TransportTransmitter(folder / "tx", block, engine=engine)
    receiver = TransportReceiver(folder / "rx", block, engine=engine)

    for rv in (0, 2, 3, 1):
        sent = transmitter.transmit(payload, CODED_BITS, rv=rv, qm=2)
        received = 1 - 2.0 * sent + rng.normal(0, NOISE_VARIANCE**0.5, CODED_BITS)
        result = receiver.receive(2 * received / NOISE_VARIANCE, rv=rv, qm=2)
        errors = np.count_nonzero(result.bits != payload)
        print(
            f"rv {rv}: {result.blocks_ok.sum()} of {block.count} code blocks pass their CRC, "
            f"{errors} bits wrong"
        )
        if result.ok:
            return 0
    return 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch), *sys.argv[1:]))

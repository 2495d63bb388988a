"""Write the LLRs of 20 random PBRL codewords at rate 1/2 and 2.2 dB, for `ibldpc decode`.

Run: python examples/noisy_llrs.py out/llrs.npy
"""

import sys
from pathlib import Path

import numpy as np

from ibldpc import encoder_for, load_code

EBN0_DB = 2.2


def main(path: Path) -> None:
    rng = np.random.default_rng(1)
    code = load_code("pbrl-1032").member(27)
    encoder = encoder_for(code)
    codewords = encoder.encode(rng.integers(2, size=(20, encoder.k)))
    sent = codewords.reshape(20, code.columns, code.z)[:, code.sent_columns].reshape(20, -1)

    variance = code.sent_bits / (2 * encoder.k * 10 ** (EBN0_DB / 10))
    received = 1 - 2.0 * sent + rng.normal(0, variance**0.5, sent.shape)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as stream:
        np.save(stream, 2 * received / variance)


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("name one file that does not exist yet, such as out/llrs.npy")
    main(Path(sys.argv[1]))

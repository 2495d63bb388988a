"""All that a `decode` passes through. Start with `entry.py`.

`frames.py` holds the LLRs, `scaling.py` finds their scale, and `engines.py` decodes them.
`sample.py` tries scales on some frames, and `saturation.py` tells when clipping does harm.
`receiving.py` sends code blocks through a package's 5G receiver.
"""

from ibldpc.decoding.entry import decode as decode

"""All that a `decode` passes through. Start with `entry.py`.

`frames.py` holds the LLRs, `scaling.py` finds their scale, and `engines.py` decodes them.
`receiving.py` sends code blocks through a package's 5G receiver.
"""

from ibldpc.decoding.entry import decode as decode

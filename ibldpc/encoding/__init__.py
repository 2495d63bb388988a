"""All that an `encode` passes through. Start with `entry.py`.

`sources.py` finds the code that the user means, and `engines.py` encodes with it.
"""

from ibldpc.encoding.entry import encode as encode

"""Choose a 5G receiver for the 20 MHz slot of slot.csv, which has 500 us at a clock of 200 MHz.

Run: python examples/slot.py [quick]
`quick` tries one datapath with a few iterations, in seconds instead of minutes.
"""

import sys
from pathlib import Path

from ibldpc import explore

SLOT = Path(__file__).with_name("slot.csv")
DEADLINE_US, MHZ = 500, 200
# A larger core must gain more than this to be worth its area.
MARGIN_DB = 0.2
QUICK = {"decoder": "min-sum", "bits": 4, "iterations": 6, "lanes": 32, "beat": 8, "fer": 0.1}


def main(*arguments: str) -> None:
    options = QUICK if "quick" in arguments else {}
    found = explore(traffic=SLOT, deadline_us=DEADLINE_US, mhz=MHZ, **options)
    print(found.summary())

    # The candidates ascend in LUTs, and the last needs the least Eb/N0.
    best = found.candidates[-1].ebn0
    core = next(each for each in found.candidates if each.ebn0 <= best + MARGIN_DB)
    print(f"\nThe smallest core within {MARGIN_DB} dB of the best:\n  {core.command} -o out/rx")
    print(f"With a limit of {core.iterations}, the slot takes {core.cycles / MHZ:.0f} us:")
    print(f"  ibldpc throughput out/rx --traffic {SLOT} --iterations {core.iterations}")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The designers for hard decisions, built from the layered ones. Start with `sum.py`.

With two channel values, messages take few values, and one tie can decide whether a frame is
decoded. Density evolution ranks tables only roughly then. So each designer returns several
*rivals*, the most promising first, and the caller may choose among them on frames.
"""

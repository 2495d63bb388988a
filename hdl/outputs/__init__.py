"""A decoder's optional outputs. Start with `soft.py`, or `counter.py` for the corrections."""

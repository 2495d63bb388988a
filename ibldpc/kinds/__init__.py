"""One description of each kind of core. Start with `kind.py`, which says what a kind is.

`decoder.py`, `receiver.py`, `encoder.py`, `transmitter.py` and `units.py` are the kinds, and
`choice.py` picks one. Everything else asks `spec.kind` for what it needs, and never which kind
that is.
"""

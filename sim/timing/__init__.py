"""A model of the cores' cycles, and the traffic that is timed. Start with `model.py`.

`decoder.py`, `receiver.py` and `encoder.py` follow a block through the units of each kind, and
`ports.py` has what they share. Times count cycles from the first beat that is offered.
"""

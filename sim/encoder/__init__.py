"""The benches' side of the encoder and the 5G transmitter. Start with `blocks.py`."""

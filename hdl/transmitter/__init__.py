"""The 5G transmitter: the CRC, fillers and rate matching of TS 38.212 around an encoder core.

Start with `top.py`.
"""

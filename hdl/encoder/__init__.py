"""The encoder core: one machine that runs a program computed from H.

Start with `compiler.py`, which says what a program is, and then `top.py`.
"""

"""Parts that know nothing of decoding: registers, memories, queues, the shifter and the stack.

Start with `registers.py`.
"""

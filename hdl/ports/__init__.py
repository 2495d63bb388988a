"""Between the data ports and the lanes: framing, beats of any width, and the parts of a column.

Start with `loader.py`; `unloader.py` is its mirror.
"""

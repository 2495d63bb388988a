"""Hardware, in Amaranth. Start with `interface.py` for the ports, then `core/top.py`.

`core/` is the control, `engine/` the pipeline, `datapaths/` the lanes and `parts/` what they are
built of. `outputs/` has the optional outputs. `receiver/`, `encoder/` and `transmitter/` are the
other kinds of core. `export.py` writes them out through `verilog/`.
"""

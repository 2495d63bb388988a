"""Amaranth units and core, Verilog export, the IP package and synthesis."""

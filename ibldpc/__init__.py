"""Information-bottleneck LDPC decoders: from a code to bit-exact Verilog."""

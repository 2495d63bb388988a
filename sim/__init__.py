"""cocotb benches, simulator runners and regression vectors."""

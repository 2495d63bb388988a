"""Quasi-cyclic codes: the catalogue, matrix files, encoders and 5G rate matching."""

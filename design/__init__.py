"""The design stage: from a code to a design file."""

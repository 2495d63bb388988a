"""The `flooding` decoder."""

"""Error rates: channels, compiled decoders, references, campaigns and plots."""

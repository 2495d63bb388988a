"""Pure-Python integer decoders: the specification of every other engine."""

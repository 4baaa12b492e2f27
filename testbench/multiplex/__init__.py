"""The multiplexer: an ensemble's description in, ETI(NI) frames out."""

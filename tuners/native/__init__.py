"""The inner loops, in C. Their Python face is described in kernels.pyi."""

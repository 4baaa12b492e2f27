"""Transmission mode I (EN 300 401 clause 14). Lengths are in samples at 2.048 MS/s."""

import numpy as np

from tuners.samples import Complex

# Complex values as the kernels keep them: floats, all real parts and then all imaginary. Only the
# kernels look inside, and plain bytes are quicker than an array to make and to pass.
PerCarrier = bytes | bytearray

# Table 22
USEFUL = 2048
GUARD = 504
SYMBOL = USEFUL + GUARD
NULL = 2656
SYMBOLS = 76
FRAME = NULL + SYMBOLS * SYMBOL
CARRIERS = 1536
CARRIER_SPACING_HZ = 1000
PER_CARRIER_BYTES = 8 * CARRIERS

# Clause 14.4. We count the phase reference as symbol 0.
SYMBOL_BITS = 2 * CARRIERS
FIC_SYMBOLS = 3
CIF_SYMBOLS = 18
CIFS = 4

# Table 23, a digit for each 32 carriers from the lowest up, and table 24, whose rows repeat.
_I = "0123" * 6 + "0321" * 6
_N = "120132232123123322211312" + "311122102233021333303011"
_H = ("0200001120002211", "0323013021232330", "0002021322022013", "0121033223212132")

PHASE_REFERENCE: Complex = np.array(
    [1j ** (int(h) + int(n)) for i, n in zip(_I, _N, strict=True) for h in _H[int(i)] * 2],
    np.complex64,
)
REFERENCE_PARTS: PerCarrier = PHASE_REFERENCE.real.tobytes() + PHASE_REFERENCE.imag.tobytes()

"""Calls every kernel with hostile values, and with sizes that are right or nearly right.

python -m tests.native.fuzz LIBRARY ROUNDS
"""

import importlib.util
import sys
from collections import Counter

import numpy as np

SPECTRUM = 1536 * 8


def calls(kernels, random):
    """One set of arguments for each function, of the right sizes but for one buffer in ten."""

    def number(*choices):
        return choices[random.integers(len(choices))]

    def buffer(size, dtype="u1"):
        if random.random() < 0.1:
            size = max(size + number(-SPECTRUM, -8, -4, -1, 1, 4, 8, -size), 0)
        floats = size // 4 + 1
        data = number(
            lambda: random.bytes(size),
            lambda: bytes(size),
            lambda: b"\xff" * size,
            lambda: random.normal(0, 10.0 ** random.integers(-42, 19), floats).astype("f4"),
            lambda: np.resize(np.float32([1, number(0, 1, -1e6, 3e38, np.inf, np.nan)]), floats),
        )()
        # An allocation of its own, so that the sanitizer sees the first byte too many.
        return np.frombuffer(bytes(data), dtype, size // np.dtype(dtype).itemsize).copy()

    def raw(samples):
        dtype = np.dtype(number("u1", "u1", "i2", "f4", "f4", "f8"))
        return buffer(2 * samples * dtype.itemsize, dtype)

    def real():
        return number(0.0, 1e-4, -0.3, 5.0, 1e-40, 1e300, np.inf, np.nan)

    n, symbols = int(random.integers(0, 200)), number(0, 1, 2, 5)
    overlap = number(-1, 0, 1, 63, 448, 504, 505)
    kernel = number(-1, 0, 1, 1, 2, 2, 3)
    samples = number(n, 7153, 7154, 12_258, int(random.integers(40_000)))
    cif = 16 * number(n, n // 2, n + 1)
    symbol = buffer(SPECTRUM)
    return {
        "viterbi": (buffer(number(32 * n + 24, 16 * n)), buffer(32 * n + 24), buffer(n), kernel),
        "deinterleave": (buffer(256 * n), number(0, 15, n, -1), buffer(cif), buffer(cif)),
        "convert": (raw(samples), buffer(8 * samples)),
        "guard_correlation": (raw(samples),),
        "power_envelope": (raw(n * kernels.ENVELOPE_BIN + 2), buffer(4 * n)),
        "spectra": (
            raw(max(symbols * 2552 - 504 + overlap, 0)),
            overlap,
            real(),
            buffer(symbols * SPECTRUM),
        ),
        "soft_bits": (buffer((symbols + 1) * SPECTRUM), symbol, real(), buffer(symbols * 3072)),
        "carrier_shift": (symbol, buffer(SPECTRUM)),
        "clock_error": (buffer(symbols * SPECTRUM),),
        "place_window": (symbol, number(symbol, buffer(SPECTRUM)), buffer(4 * kernels.ECHO_BINS)),
        "weigh_carriers": (buffer(symbols * SPECTRUM), real(), buffer(SPECTRUM), buffer(SPECTRUM)),
    }


def fuzz(kernels, rounds):
    """Count the calls of each function that were accepted, and those refused."""
    random = np.random.default_rng(0)
    accepted, refused = Counter(), Counter()
    for _ in range(rounds):
        for name, arguments in calls(kernels, random).items():
            try:
                getattr(kernels, name)(*arguments)
                accepted[name] += 1
            except ValueError:
                refused[name] += 1
    return accepted, refused


if __name__ == "__main__":
    library = importlib.util.spec_from_file_location("kernels", sys.argv[1])
    accepted, refused = fuzz(importlib.util.module_from_spec(library), int(sys.argv[2]))
    for name in accepted | refused:
        print(f"{name:20}{accepted[name]:7} accepted{refused[name]:7} refused")

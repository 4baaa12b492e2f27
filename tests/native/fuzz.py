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

    def echo():
        """A click at any delay: with a flat reference it passes for a phase reference."""
        clicks = np.zeros(2 * head, np.float32)
        clicks[2 * (kernels.HEAD_BEFORE + random.integers(2048))] = 1
        return clicks, number(0, 1), overlap, 0.0, real(), np.ones((2, 1536), np.float32)

    head = kernels.HEAD_BEFORE + kernels.HEAD_AFTER
    n, symbols = int(random.integers(0, 200)), number(0, 1, 2, 5)
    overlap = number(-1, 0, 1, 63, 448, 504, 505)
    kernel = number(-1, 0, 1, 1, 2, 2, 3)
    samples = number(n, 7153, 7154, 12_258, int(random.integers(40_000)))
    cif = 16 * number(n, n // 2, n + 1)
    steps, bits = number(0, 1, 3, 18, 19), number(0, n, 55_296, 70_000)
    symbol = buffer(SPECTRUM)
    return {
        "viterbi": (buffer(number(32 * n + 24, 16 * n)), buffer(32 * n + 24), buffer(n), kernel),
        "logical_frame": (
            buffer(256 * n),
            number(0, 15, n, -1),
            buffer(cif),
            *number((), (buffer(32 * (n // 4) + 24), buffer(n // 4)), (buffer(24),)),
        ),
        "convert": (raw(samples), buffer(8 * samples)),
        "spread": (raw(number(samples, 0, 1)), number(0.125, real())),
        "clip_sound": (buffer(4 * samples),),
        "to_16_bits": (buffer(4 * samples),),
        "guard_correlation": (raw(samples),),
        "null_ends": (raw(number(samples, 5121, 5122, 5154)), number(-1, 0, 1, 8, 9)),
        "find_interference": (raw(kernels.EVIDENCE_SAMPLES),),
        "remove_interference": (raw(samples), number(0, 1), number(0, 1), buffer(8 * samples)),
        "spectra": (
            raw(max(symbols * 2552 - 504 + overlap, 0)),
            overlap,
            real(),
            buffer(symbols * SPECTRUM),
        ),
        "soft_bits": (
            raw((symbols + 1) * 2552 - 504 + overlap),
            overlap,
            real(),
            (real(), real()),
            symbol,
            real(),
            buffer(symbols * 3072),
        ),
        "coherent_bits": (
            raw(max(symbols * 2552 - 504 + overlap, 0)),
            overlap,
            real(),
            (real(), real()),
            symbol,
            real(),
            (number(0, 0, 4, -1), real(), real(), real()),
            buffer(SPECTRUM),
            buffer(kernels.CHANNEL_BYTES),
            buffer(symbols * 3072),
        ),
        "phase_steps": (buffer((steps + 1) * 6144), buffer(steps * 3072), buffer(steps * 3072)),
        "code_hints": (buffer(bits), buffer(8 * number(n, 3199, 3200, 3201)), buffer(bits)),
        "carrier_shift": (symbol, buffer(SPECTRUM)),
        "place_window": (symbol, number(symbol, buffer(SPECTRUM)), buffer(4 * kernels.ECHO_BINS)),
        "frame_head": (
            *number((raw(head), number(0, 1, -1), overlap, real(), real(), symbol), echo()),
            *map(buffer, (4 * kernels.ECHO_BINS, SPECTRUM, SPECTRUM, 9216)),
            number(b"\1\1\0\0" * 774, buffer(3096)),
            buffer(96),
        ),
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

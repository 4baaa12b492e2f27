"""The C headers beside this file say what each computes. Sizes that misfit raise ValueError."""

import numpy as np
from numpy.typing import NDArray

from tuners.dab.msc.coding import SoftBits
from tuners.dab.ofdm.mode_i import PerCarrier
from tuners.frontend import RawIq
from tuners.samples import Complex

_Real = NDArray[np.float32]
_Soft = NDArray[np.int8]

FASTEST_VITERBI: int  # 0 is the plain kernel, 1 uses 128-bit vectors, 2 uses AVX2
NULL_SIDE: int
HEAD_BEFORE: int
HEAD_AFTER: int
EVIDENCE_SAMPLES: int
ECHO_BINS: int
CHANNEL_BYTES: int

# viterbi.h; the result is added to `dispersal`, which also gives its length
def viterbi(soft: SoftBits, sent: bytes, dispersal: bytes, kernel: int = ..., /) -> bytes: ...

# interleaving.h, and then as `viterbi` if its tables are given
def logical_frame(
    frames: NDArray[np.int8],
    count: int,
    soft: SoftBits,
    sent: bytes = ...,
    dispersal: bytes = ...,
    /,
) -> bytes | None: ...

# samples.h
def convert(raw: RawIq, out: Complex, /) -> None: ...

# level.h; returns clipped and width
def spread(raw: RawIq, tail: float, /) -> tuple[float, float]: ...

# pcm.h
def clip_sound(values: _Real, /) -> None: ...
def to_16_bits(values: _Real, /) -> bytes: ...

# guard.h
def guard_correlation(raw: RawIq, /) -> tuple[float, float]: ...
def null_ends(raw: RawIq, most: int, /) -> tuple[int, ...]: ...

# interference.h; both in the order impulses, spurs
def find_interference(raw: RawIq, /) -> tuple[bool, bool]: ...
def remove_interference(raw: RawIq, impulses: bool, spurs: bool, out: _Real, /) -> None: ...

# symbols.h; soft_bits makes the spectra too, of one symbol more than `out` has room for
def spectra(raw: RawIq, overlap: int, cycles: float, out: bytearray, /) -> None: ...
def soft_bits(
    raw: RawIq,
    overlap: int,
    cycles: float,
    dc: tuple[float, float],
    twist: PerCarrier,
    noise: float,
    out: bytearray,
    /,
) -> None: ...

# channel.h, with the spectra made as for soft_bits. `place` is first, turned, late and drift.
def coherent_bits(
    raw: RawIq,
    overlap: int,
    cycles: float,
    dc: tuple[float, float],
    twist: PerCarrier,
    noise: float,
    place: tuple[int, float, float, float],
    reference: PerCarrier,
    channel: bytearray,
    out: _Soft,
    /,
) -> None: ...

# turbo.h
def phase_steps(carriers: NDArray[np.int16], hints: _Soft, soft: _Soft, /) -> None: ...
def code_hints(soft: _Soft, places: NDArray[np.uint16], hints: _Soft, /) -> None: ...

# sync.h
def carrier_shift(symbol: PerCarrier, reference: PerCarrier, /) -> int: ...
def place_window(
    symbol: PerCarrier, reference: PerCarrier, echoes: bytearray, /
) -> tuple[int, int] | None: ...

# head.h, and then as `viterbi`. Returns the FIC, which is None without a phase reference, and
# shift, overlap, cycles, dc, clock, excess, noise and total.
def frame_head(
    raw: RawIq,
    frames: int,
    overlap: int,
    cycles: float,
    clock: float,
    reference: PerCarrier,
    echoes: bytearray,
    spurs: bytearray,
    twist: bytearray,
    soft: bytearray,
    sent: bytes,
    dispersal: bytes,
    /,
) -> tuple[bytes | None, int, int, float, tuple[float, float], float, float, float, float]: ...

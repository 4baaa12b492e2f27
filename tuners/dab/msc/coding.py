"""From soft bits to bytes: convolutional code and energy dispersal (EN 300 401 clauses 10, 11)."""

import struct
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tuners.crc import crc_ok
from tuners.dab.msc.puncturing import FIC_PROFILE, Profile, puncturing
from tuners.native import kernels

SoftBits = bytes | bytearray  # signed: positive for 0, and the larger the surer

FIB_BYTES = 32
_FIBS = struct.Struct(f"{FIB_BYTES}s" * 12)
_FIC_CODEWORD = 2304  # bits, which hold three FIBs
_NOISE_POWER = 12.5  # of soft bits without a signal: half the square of the kernels' SOFT_GAIN


def energy_dispersal(length: int) -> bytes:
    """The first bytes of the sequence x^9 + x^5 + 1, started from all ones."""
    bits = [1] * 9
    for _ in range(511):
        bits.append(bits[-9] ^ bits[-5])
    return np.packbits(np.resize(np.array(bits[9:], np.uint8), 8 * length)).tobytes()


def decode(soft: SoftBits, profile: Profile) -> bytes:
    """Decode one convolutional codeword. Padding after it is ignored."""
    return kernels.viterbi(soft, *tables(profile))


def decode_fic(soft: SoftBits) -> tuple[bytes, ...]:
    """The FIBs of a transmission frame."""
    words = (soft[at : at + _FIC_CODEWORD] for at in range(0, len(soft), _FIC_CODEWORD))
    return fibs_of(b"".join(decode(word, FIC_PROFILE) for word in words))


def fibs_of(fic: bytes) -> tuple[bytes, ...]:
    """Of a whole transmission frame."""
    return _FIBS.unpack(fic)


def best_fibs(versions: Sequence[Sequence[bytes]]) -> tuple[bytes, ...]:
    """Each FIB of a frame from the first version in which its CRC holds."""
    return tuple(next(filter(crc_ok, each), each[0]) for each in zip(*versions, strict=True))


def add_soft_bits(copies: Sequence[SoftBits]) -> SoftBits:
    """The best guess at the same bits from several aerials.

    Each copy is already divided by its own noise. That leaves the product of noise with noise in
    differential detection, for which a copy counts snr / (snr + 1/2): a dead aerial not at all.
    """
    values = np.array([np.frombuffer(copy, np.int8) for copy in copies], np.float32)
    snr = np.maximum(np.sqrt(np.square(values).mean(axis=1) / _NOISE_POWER) - 1, 1e-3)
    weights = snr / (snr + 0.5)
    total: NDArray[np.float32] = (values * (weights / weights.max())[:, None]).sum(axis=0)
    return total.round().clip(-127, 127).astype(np.int8).tobytes()


@lru_cache(maxsize=32)
def tables(profile: Profile) -> tuple[bytes, bytes]:
    """What the kernels need of a profile: which bits are sent, and the energy dispersal."""
    sent = puncturing(profile)
    return sent, energy_dispersal(len(sent) // 32)

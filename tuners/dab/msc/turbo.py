"""The second try: decoding the phase steps and the convolutional code together, in turns.

The first try judges each step of a carrier by two symbols alone. But a step that the code is sure
of ties two symbols together, and then both speak for the steps on either side. So the symbols
around a sub-channel count too, with as much of its neighbours' codewords as lies in them.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tuners.common.subchannel import Subchannel
from tuners.crc import crc_ok
from tuners.dab.link import Demodulated, Fic
from tuners.dab.msc.coding import best_fibs, decode, decode_fic
from tuners.dab.msc.puncturing import CU_BITS, FIC_PROFILE, Profile, profile_of, puncturing
from tuners.dab.ofdm.mode_i import CIF_SYMBOLS, CIFS, FIC_SYMBOLS, SYMBOL_BITS
from tuners.native import kernels

_AROUND = 1  # symbols on either side; more gain nothing
_MOST_TURNS = 6
_SURE = 8  # a hint below this leaves its bit in doubt
_DONE = 0.01  # the share of bits in doubt that the Viterbi decoder can be left with
_PROGRESS = 0.9  # a turn that leaves more of the doubt than this is the last

# Table 21 of EN 300 401: by how many CIFs bit i is late, for i modulo 16
_DELAYS = (0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15)
_NOWHERE = 0xFFFF

_Codewords = tuple[tuple[int, Profile], ...]  # each with the place of its first bit


def mended_fibs(fic: Fic) -> tuple[bytes, ...]:
    """Its FIBs, with those that had failed their CRC replaced where the second try passes it."""
    if fic.symbols is None or all(map(crc_ok, fic.fibs)):
        return fic.fibs
    bits = FIC_SYMBOLS * SYMBOL_BITS
    codewords = tuple((at, FIC_PROFILE) for at in range(0, bits, bits // CIFS))
    soft = _in_turns(fic.symbols.coherent().astype(np.int16), codewords, slice(0, bits))
    return best_fibs([fic.fibs, decode_fic(soft)])


def logical_frame_again(
    cifs: Sequence[Demodulated | None], wanted: Subchannel, multiplex: Iterable[Subchannel]
) -> bytes | None:
    """The logical frame that 16 CIFs hold, unless half are missing: ETI, or lost in a fade."""
    if 2 * sum(cif is None for cif in cifs) >= len(cifs):
        return None
    start, stop = wanted.start * CU_BITS, (wanted.start + wanted.size) * CU_BITS
    first = max(start // SYMBOL_BITS - _AROUND, 0)
    last = min(math.ceil(stop / SYMBOL_BITS) + _AROUND, CIF_SYMBOLS)
    # 16 divides the number of carriers, so in one CIF a carrier serves just one logical frame.
    carriers = np.zeros((last + 1 - first, SYMBOL_BITS), np.int16)
    for lane, delay in enumerate(_DELAYS):
        if cif := cifs[delay]:
            carriers[:, lane::16] = cif.coherent()[first : last + 1, lane::16]
    before = first * SYMBOL_BITS
    codewords = tuple(
        (each.start * CU_BITS - before, profile_of(each.bitrate, each.protection))
        for each in sorted(multiplex, key=lambda each: each.start)
        if before < (each.start + each.size) * CU_BITS and each.start * CU_BITS < last * SYMBOL_BITS
    )
    soft = _in_turns(carriers, codewords, slice(start - before, stop - before))
    return decode(soft, profile_of(wanted.bitrate, wanted.protection))


def _in_turns(carriers: NDArray[np.int16], codewords: _Codewords, wanted: slice) -> bytes:
    """Better soft bits, of those that are wanted."""
    soft, hints = np.zeros((2, carriers.size - SYMBOL_BITS), np.int8)
    places, doubt = _places(codewords, len(soft)), math.inf
    kernels.phase_steps(carriers, hints, soft)
    for _ in range(_MOST_TURNS):
        kernels.code_hints(soft, places, hints)
        kernels.phase_steps(carriers, hints, soft)
        unsure = abs(hints[wanted]) < _SURE
        earlier, doubt = doubt, np.count_nonzero(unsure) / len(unsure)
        if not _DONE < doubt < _PROGRESS * earlier:
            break
    return soft[wanted].tobytes()


@lru_cache(maxsize=8)
def _places(codewords: _Codewords, count: int) -> NDArray[np.uint16]:
    """For each step of the encoder, where its four bits are among the first `count`."""
    parts = []
    for start, profile in codewords:
        sent = np.frombuffer(puncturing(profile), np.bool_)
        at = start + sent.cumsum() - 1
        places = np.where(sent & (at >= 0) & (at < count), at, _NOWHERE).reshape(-1, 4)
        parts.append(places[places.min(axis=1) < _NOWHERE])
    return np.concatenate(parts).astype(np.uint16)

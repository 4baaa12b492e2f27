"""Time de-interleaving and decoding of one sub-channel (EN 300 401 clause 12)."""

from collections import deque

import numpy as np

from tuners.common.subchannel import Subchannel
from tuners.dab.link import INTERLEAVING_CIFS, Cif
from tuners.dab.msc.coding import tables
from tuners.dab.msc.puncturing import CU_BITS, profile_of
from tuners.native import kernels

_DEPTH = INTERLEAVING_CIFS + 1


class SoftSubchannelDecoder:
    """Decodes CIFs whose content offers `soft_bits(first_bit, count)`."""

    def __init__(self) -> None:
        self._count = 0
        self._configurations: deque[Subchannel] = deque(maxlen=_DEPTH)
        self._frames = np.zeros((_DEPTH, _DEPTH, 0), np.int8)  # logical frame, i % 16, i // 16
        self._room = 0  # in CUs
        self._coding: Subchannel | None = None
        self._tables = (b"", b"")

    def push(self, cif: Cif, subchannel: Subchannel) -> bytes | None:
        size, configurations = subchannel.size, self._configurations
        soft = cif.content.soft_bits(subchannel.start * CU_BITS, size * CU_BITS)
        if size > self._room:
            self._make_room(size)
        count = self._count
        self._count = (count + 1) % _DEPTH
        configurations.append(subchannel)
        if len(configurations) < _DEPTH:
            return kernels.logical_frame(self._frames, count, soft)

        # Clause 6.5: where a sub-channel shrinks, its logical frames change 15 CIFs in advance.
        coding = subchannel if size < configurations[0].size else configurations[0]
        if coding is not self._coding:
            self._coding = coding
            self._tables = tables(profile_of(coding.bitrate, coding.protection))
        sent, dispersal = self._tables
        return kernels.logical_frame(self._frames, count, soft, sent, dispersal)

    def _make_room(self, size: int) -> None:
        held, self._room = self._frames, size
        self._frames = np.zeros((_DEPTH, _DEPTH, size * CU_BITS // _DEPTH), np.int8)
        self._frames[:, :, : held.shape[2]] = held

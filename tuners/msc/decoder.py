"""Time de-interleaving and decoding of one sub-channel (EN 300 401 clause 12)."""

from collections import deque

import numpy as np

from tuners.link import INTERLEAVING_CIFS, Cif
from tuners.msc.coding import decode
from tuners.msc.protection import CU_BITS, profile_of
from tuners.msc.subchannel import Subchannel

# Table 21: how many CIFs late bit i is sent, by i modulo 16.
DELAYS = np.array([0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15])
DEPTH = INTERLEAVING_CIFS + 1
_LANES = np.arange(DEPTH)
_SLOTS = [(count - DELAYS) % DEPTH for count in range(DEPTH)]


class SoftSubchannelDecoder:
    """Decodes CIFs whose content offers `soft_bits(first_bit, count)`."""

    def __init__(self) -> None:
        self._count = 0
        self._configurations: deque[Subchannel] = deque(maxlen=DEPTH)
        self._frames = np.zeros((DEPTH, DEPTH, 0), np.int8)  # logical frame, i % 16, i // 16

    def push(self, cif: Cif, subchannel: Subchannel) -> bytes | None:
        soft = cif.content.soft_bits(subchannel.start * CU_BITS, subchannel.size * CU_BITS)
        lanes = soft.reshape(-1, DEPTH).T
        width = lanes.shape[1]
        if width > self._frames.shape[2]:
            self._frames = np.pad(
                self._frames, ((0, 0), (0, 0), (0, width - self._frames.shape[2]))
            )
        self._frames[_SLOTS[self._count], _LANES, :width] = lanes
        self._count = (self._count + 1) % DEPTH
        self._configurations.append(subchannel)
        if len(self._configurations) < DEPTH:
            return None

        # Clause 6.5: where a sub-channel shrinks, its logical frames change 15 CIFs in advance.
        then = self._configurations[0]
        coding = subchannel if subchannel.size < then.size else then
        codeword = self._frames[self._count, :, : coding.size * CU_BITS // DEPTH].T.ravel()
        return decode(codeword, profile_of(coding.bitrate, coding.protection))

"""The seam between a signal and its meaning.

A link is one tuner's view of the air. Whether the signal is ETI or IQ, from a file or from
hardware, it yields the same three things in order of arrival: FICs, CIFs and breaks.
"""

from typing import Any, Protocol

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.common.presence import Presence
from tuners.common.subchannel import Subchannel

CIF_SECONDS = 0.024
INTERLEAVING_CIFS = 15

# Every link hears the first transmission frame that begins once its tuner has settled.
FRAME_SECONDS = 0.096
FIC_READY_SECONDS = 0.009  # from a frame's start until its FIC is out, at the latest
EMPTY_SECONDS = 0.037  # of noise, until a channel is called empty


class Demodulated(Protocol):
    """The symbols of a FIC or a CIF that came as IQ, and so can be given a second try."""

    def coherent(self) -> NDArray[np.signedinteger[Any]]:
        """A row of soft bits for the symbol before them and for each (tuners/native/channel.h)."""


class Fic(Struct, frozen=True):
    """The FIBs of a transmission frame, their CRCs not yet checked. They come before its CIFs."""

    t: float  # signal time at which the frame, and so its first CIF, begins
    fibs: tuple[bytes, ...]
    snr_db: float | None = None
    soft: Any = None  # the soft bits, if it was demodulated
    symbols: Demodulated | None = None


class Cif(Struct, frozen=True):
    """24 ms of the MSC. It costs nothing until decoded, and may be kept and decoded later."""

    t: float  # signal time at which it begins
    content: Any  # for the link's own SubchannelDecoder alone
    symbols: Demodulated | None = None


class Break(Struct, frozen=True):
    """Synchronisation was lost: the next CIF does not follow on from the last."""


class SubchannelDecoder(Protocol):
    def push(self, cif: Cif, subchannel: Subchannel) -> bytes | None:
        """Take the next CIF, with the sub-channel as configured in that CIF.

        Return the logical frame that began 15 CIFs earlier, decoded by the configuration that
        held then, or None until there is one.
        """


class Link(Protocol):
    """One that demodulates also has `interference`, as in a tuner's report."""

    @property
    def presence(self) -> Presence: ...

    @property
    def fault(self) -> str | None:
        """Why the tuner does not work, or None while it does."""

    def tune(self, channel: str | None, now: float) -> None:
        """Nothing from before this call comes out after it. None stops the tuner."""

    def poll(self, now: float) -> list[Fic | Cif | Break]:
        """Return what has arrived by `now`, without waiting."""

    def subchannel_decoder(self) -> SubchannelDecoder: ...

    def close(self) -> None: ...

"""What a radio offers, whether it is on USB, behind rtl_tcp or behind SoapySDR."""

from collections.abc import Callable, Sequence
from typing import Protocol

from msgspec import Struct

from tuners.frontend import RawIq

BLOCK_SECONDS = 0.032
BLOCK_BYTES = 131_072  # that much from an RTL-SDR
TRIAL_HZ = 200_000_000  # to tune to on opening

# For a stick whose librtlsdr is not of our choosing
BLOG_V4_CAVEAT = "if this is a Blog V4, it needs librtlsdr 2.0.1 or later: Debian 12's mistunes it"

Deliver = Callable[[RawIq | None], None]  # None stands where samples were lost


class Setting(Struct, frozen=True):
    frequency_hz: int
    gain_db: float
    ppm: int


class Device(Protocol):
    """Any call but `interrupt` may block for ever, or raise with a message for the user."""

    name: str  # under which its gains and its crystal's error are stored
    gains_db: Sequence[float]  # rising
    sample_rate: float
    remote: bool  # whether samples may queue up on the way without limit
    confirms_tuning: bool  # or the time that `apply` returns is only an allowance
    caveat: str | None  # what may be wrong with it, and cannot be told from here

    def apply(self, setting: Setting, previous: Setting | None) -> float:
        """Send what differs. Return the monotonic time from which samples show it."""

    def stream(self, deliver: Deliver) -> None:
        """Run until interrupted or broken, on a thread of its own."""

    def interrupt(self) -> None:
        """Ask `stream` to return. It may take more than one try."""

    def close(self) -> None:
        """Only called once `stream` has returned."""

"""What FIG 0/1 says of a sub-channel (EN 300 401 clause 6.2.1)."""

from typing import Literal

from msgspec import Struct


class Protection(Struct, frozen=True):
    profile: Literal["UEP", "A", "B"]  # A and B are the two sets of EEP
    level: int

    def __str__(self) -> str:
        return f"UEP {self.level}" if self.profile == "UEP" else f"EEP {self.level}-{self.profile}"


class Subchannel(Struct, frozen=True):
    id: int
    start: int  # capacity units
    size: int  # capacity units
    bitrate: int  # kbit/s; a logical frame has 3 bytes for each
    protection: Protection

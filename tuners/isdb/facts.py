"""What a tuner on a television channel has heard."""

from msgspec import Struct

from tuners.common.presence import Presence


class IsdbReport(Struct, frozen=True):
    presence: Presence = Presence.UNKNOWN
    locked: bool = False  # TMCC words are coming
    wake: bool | None = None  # the wake-up flag, by a word that has ended since the last report

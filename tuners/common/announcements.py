"""Announcements that may interrupt a programme: their kinds, and who lets them."""

from msgspec import Struct

# In the order of their flags, from bit 1 (TS 101 756 table 14). Bit 0 is the alarm.
KINDS = (
    "traffic",
    "transport",
    "warning",
    "news",
    "weather",
    "event",
    "special",
    "programme",
    "sport",
    "finance",
)
FLAGS = {kind: 2 << bit for bit, kind in enumerate(KINDS)}


class Cluster(Struct, frozen=True):
    """A group of services that announcements are addressed to, as one of its members sees it."""

    number: int
    flags: int  # the kinds that may interrupt this member
    eid: int | None = None  # the other ensemble that carries them, if any


def kinds_in(flags: int) -> list[str]:
    return [kind for kind, flag in FLAGS.items() if flags & flag]

"""The kinds of announcement that may interrupt a programme (TS 101 756 table 14)."""

# In the order of their flags, from bit 1. Bit 0 is the alarm, which is a warning system.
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


def kinds_in(flags: int) -> list[str]:
    return [kind for kind, flag in FLAGS.items() if flags & flag]

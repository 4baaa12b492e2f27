"""What an FM station sends, and when. Times are in seconds."""

from dataclasses import dataclass
from datetime import datetime

from testbench.audio.sound import Cue
from testbench.multiplex.ensemble import Span


@dataclass(frozen=True)
class Pty:
    """The programme type from this time on: 31 is an alarm, 30 its test."""

    code: int
    at: float = 0.0


@dataclass(frozen=True)
class Pi:
    """Another PI code from this time on."""

    code: int
    at: float = 0.0


@dataclass(frozen=True)
class Text:
    """RadioText from this time on; with `emergency`, framed as in BT.1774 annex 1 table 1.

    The Recommendation does not code the header's fields, so they are given as numbers.
    """

    text: str
    at: float = 0.0
    emergency: bool = False
    event_code: int = 1
    areas: tuple[int, ...] = ()
    date_time: int = 0
    duration: int = 0
    checksum: int = 0
    flips: bool = False  # no end mark, and the A/B flag flips at every pass
    artist: str = ""  # parts of the text, to be tagged by RadioText Plus
    title: str = ""


@dataclass(frozen=True)
class Other:
    """Another network, told of by EON."""

    pi: int
    ps: str
    frequencies_hz: tuple[int, ...]
    pty: tuple[Pty, ...] = ()
    every: float = 0.0  # seconds between mentions of its PTY; 0 for every other EON group
    traffic: tuple[Span, ...] = ()  # its announcements, each begun with a burst of 14B groups


@dataclass(frozen=True)
class RawGroup:
    """Blocks 2 to 4, sent once in place of the group that is due at this time."""

    at: float
    blocks: tuple[int, int, int]


@dataclass(frozen=True)
class Fsk:
    """A start or end signal. The programme stops at `at`; the tones follow 1.2 s later."""

    at: float
    end: bool = False
    fixed_code: int = 1
    arbitrary_codes: tuple[int, ...] = (0x8D34,)  # the pairs of one block
    blocks: int = 4
    category: int = 1  # 2 inverts the fixed code, as Japan does with number 5
    pause_bits: int = 0  # after every third pair; the four bits for start or end then come again


@dataclass(frozen=True)
class FmStation:
    pi: int | None = None  # None sends no RDS
    ps: str = ""
    sound: tuple[Cue, ...] = ()
    stereo: bool = True
    pty: tuple[Pty, ...] = ()
    texts: tuple[Text, ...] = ()
    frequencies_hz: tuple[int, ...] = ()  # AF
    others: tuple[Other, ...] = ()
    raw_groups: tuple[RawGroup, ...] = ()
    clock: datetime | None = None  # at the start, with its time zone
    fsk: tuple[Fsk, ...] = ()
    pre_emphasis_us: int = 50
    snr_db: float = 40.0  # carrier to noise in 256 kHz
    offset_hz: float = 0.0
    off_air: tuple[Span, ...] = ()
    seed: int = 0
    pi_changes: tuple[Pi, ...] = ()
    scroll: tuple[str, ...] = ()  # pages that take turns with `ps`
    page_s: float = 4.0
    traffic: tuple[Span, ...] = ()  # announcements; with any, TP is always set

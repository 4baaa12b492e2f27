"""What an FM tuner has heard."""

from datetime import datetime

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.common.alarm import AlarmPhase


class OtherNetwork(Struct, frozen=True):
    """A station that this one tells of, by EON. Frequencies mapped to ours come first."""

    pi: int
    ps: str | None = None
    pty: int | None = None
    frequencies_hz: tuple[int, ...] = ()


class Station(Struct, frozen=True):
    pi: int
    ps: str | None = None  # the latest, which may be a page of scrolled text
    pty: int | None = None  # once several groups agree
    text: str | None = None
    frequencies_hz: tuple[int, ...] = ()  # AF
    others: tuple[OtherNetwork, ...] = ()
    traffic: bool | None = None  # TP and TA say that an announcement is on; None until they agree
    artist: str = ""  # by RadioText Plus
    title: str = ""


class RdsAlarm(Struct, frozen=True):
    """PTY 31, or with `test` PTY 30. `pi` is the station with the alarm.

    With `other`, that is not the tuned station but one that it tells of.
    """

    phase: AlarmPhase
    pi: int
    test: bool = False
    other: OtherNetwork | None = None


class AlarmMention(Struct, frozen=True):
    """One EON group gives PTY 31 for another network: too little for an alarm, enough to look."""

    other: OtherNetwork


class TrafficMention(Struct, frozen=True):
    """Group 14B says that another network begins a traffic announcement."""

    other: OtherNetwork


class ClockTime(Struct, frozen=True):
    time: datetime  # with the station's local offset


class RawEws(Struct, frozen=True):
    """Nationally coded: the 37 bits of group "9A", or the 12 of "1A" variant 7."""

    group: str
    bits: int


class EmergencyText(Struct, frozen=True):
    """BT.1774 emergency RadioText. It gives no coding for the header, so that is raw."""

    text: str
    raw: bytes  # from start code to end code
    header: bytes
    # Only where the header has the sizes of annex 1 table 1:
    date_time: bytes | None = None
    duration: int | None = None
    areas: tuple[bytes, ...] = ()
    event_code: int | None = None
    checksum: int | None = None


class FskSignal(Struct, frozen=True):
    """A start or end signal. It is sent once, so there is no CONTINUING."""

    phase: AlarmPhase
    fixed_code: int  # its number in table 7
    arbitrary_codes: tuple[int, ...]  # 16 bits each, in their order, without repeats
    category: int | None = None  # 1 or 2, for a start with Japan's code


class FskCodes(Struct, frozen=True):
    """All that a Japanese signal has said so far. It comes with each code, and once after."""

    signal: FskSignal
    codes: tuple[int | None, ...]  # the arbitrary codes without repeats; None for any not clear
    over: bool = False


FmNotice = RdsAlarm | AlarmMention | TrafficMention | ClockTime | RawEws | EmergencyText | FskSignal


class Carrier(Struct, frozen=True):
    frequency_hz: int
    snr_db: float


class FmReport(Struct, frozen=True):
    heard_s: float = 0.0  # of samples since tuning
    snr_db: float | None = None  # carrier to noise in 256 kHz
    present: bool = False  # strong enough to be heard
    stereo: bool = False
    rds: bool = False  # groups are coming
    station: Station | None = None
    notices: tuple[FmNotice, ...] = ()
    sound: NDArray[np.float32] | None = None  # 48 kHz, a row of left and right for each sample
    carriers: tuple[Carrier, ...] | None = None  # a survey's result
    no_alarm: bool = False  # a group since the last report has confirmed a PTY other than 31
    name: str | None = None  # a steady PS; "" once it is known that there is none
    naming: bool = False  # more listening would settle the name
    scrolled: str | None = None  # the PS of a station that sends text through it
    fsk_codes: tuple[FskCodes, ...] = ()

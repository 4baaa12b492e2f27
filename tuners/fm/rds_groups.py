"""What RDS groups say of a station and its alarms (EN 50067 clause 3)."""

from collections import deque
from datetime import UTC, datetime, timedelta, timezone

from tuners.common.alarm import AlarmPhase
from tuners.common.item import Item
from tuners.fm.facts import (
    AlarmMention,
    ClockTime,
    EmergencyText,
    FmNotice,
    OtherNetwork,
    RawEws,
    RdsAlarm,
    Station,
    TrafficMention,
)
from tuners.fm.rds_blocks import Group
from tuners.fm.rds_text import RadioText, Segments, decode

PTY_TEST, PTY_ALARM = 30, 31
MAX_OTHER_NETWORKS = 32
MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
_AGREEING = 4  # groups in a row, 0.35 s
_AGREEING_EON = 2  # its PTY may come only every few seconds
_BLANK_GROUPS = 14  # 1.2 s; an encoder that restarts sends PI 0000 for about 0.6 s
_LF_MF_FOLLOWS = 250
_EWS_VARIANT = 7
_AGREEING_TRAFFIC = 2  # the groups with TA come four times a second
_TP_AND_TA, _OTHER_TP_AND_TA = 0x410, 0x18  # TA alone only says that others have announcements
_RADIOTEXT_PLUS = 0x4BD7  # its application id


def af_frequency_hz(code: int) -> int | None:
    return 87_500_000 + 100_000 * code if 1 <= code <= 204 else None  # table 10


class _Agreed:
    """A value that is believed once it has come several times in a row."""

    def __init__(self, times: int) -> None:
        self.value: int | None = None
        self._latest: deque[int] = deque(maxlen=times)

    def vote(self, value: int) -> None:
        self._latest.append(value)
        if self._latest.count(value) == self._latest.maxlen:
            self.value = value

    @property
    def confirmed(self) -> bool:
        """Whether the latest votes are all for the value."""
        return self.value is not None and self._latest.count(self.value) == self._latest.maxlen


class _Network:
    """What is known alike of the tuned station and of those that it tells of."""

    def __init__(self, agreeing: int) -> None:
        self.ps: str | None = None
        self.pty = _Agreed(agreeing)
        self.frequencies: dict[int, bool] = {}  # and whether each is mapped to the tuned one
        self._name = Segments()

    def put_name(self, address: int, word: int | None, corrected: bool) -> str | None:
        """Return the PS if it is now whole."""
        self._name.put(address, word, corrected)
        if len(self._name) < 8:
            return None
        self.ps = decode(self._name.beginning())
        return self.ps

    def put_frequencies(self, word: int) -> None:
        if word >> 8 != _LF_MF_FOLLOWS:
            for frequency in filter(None, map(af_frequency_hz, divmod(word, 256))):
                self.frequencies.setdefault(frequency, False)

    def put_pty(self, pty: int) -> list[tuple[AlarmPhase, bool]]:
        """Return what that does to an alarm, each with whether the alarm is a test."""
        before = self.pty.value
        self.pty.vote(pty)
        changes = []
        if before in (PTY_TEST, PTY_ALARM) and self.pty.value != before:
            changes.append((AlarmPhase.END, before == PTY_TEST))
        if pty in (PTY_TEST, PTY_ALARM) and self.pty.value == pty:
            phase = AlarmPhase.CONTINUING if pty == before else AlarmPhase.START
            changes.append((phase, pty == PTY_TEST))
        return changes

    def as_other(self, pi: int) -> OtherNetwork:
        order = sorted(self.frequencies, key=lambda hz: (not self.frequencies[hz], hz))
        return OtherNetwork(pi, self.ps, self.pty.value, tuple(order))


class GroupDecoder:
    def __init__(self, frequency_hz: int) -> None:
        self._frequency_hz = frequency_hz
        self._pi = _Agreed(2)
        self._blank = 0  # groups since the PI became 0000
        # What the latest group has said, besides its notices:
        self.ps_read: str | None = None
        self.no_alarm = False
        self._forget()

    def _forget(self) -> None:
        self._own = _Network(_AGREEING)
        self._others: dict[int, _Network] = {}
        self._radio_text = RadioText()
        self._text: str | None = None
        self._emergency: EmergencyText | None = None
        self._raw: dict[str, RawEws] = {}
        self._early: list[Group] = []
        self._traffic = _Agreed(_AGREEING_TRAFFIC)
        self._item = Item()
        self._tags_group: int | None = None  # the type that carries RadioText Plus

    @property
    def station(self) -> Station | None:
        if self._pi.value is None:
            return None
        own = self._own
        frequencies = tuple(sorted(own.frequencies.keys() - {self._frequency_hz}))
        others = tuple(other.as_other(pi) for pi, other in self._others.items())
        traffic = None if self._traffic.value is None else bool(self._traffic.value)
        return Station(
            self._pi.value,
            own.ps,
            own.pty.value,
            self._text,
            frequencies,
            others,
            traffic,
            self._item.artist,
            self._item.title,
        )

    def push(self, group: Group) -> list[FmNotice]:
        self.ps_read, self.no_alarm = None, False
        before, sent = self._pi.value, group.blocks[0]
        # PI 0000 names nobody. Briefly it is an encoder restarting, and its groups mean nothing.
        # If it lasts, they are taken as from the station last known, or from one without a PI.
        self._blank = self._blank + 1 if sent == 0 or (sent is None and self._blank) else 0
        if 0 < self._blank <= _BLANK_GROUPS:
            return []
        if sent or (sent == 0 and before is None):
            self._pi.vote(sent)
        if (pi := self._pi.value) is None:
            self._early = [*self._early[-3:], group]
            return []
        notices: list[FmNotice] = []
        if before is not None and before != pi:  # another station has taken over the frequency
            if (pty := self._own.pty.value) in (PTY_TEST, PTY_ALARM):
                notices.append(RdsAlarm(AlarmPhase.END, before, pty == PTY_TEST))
            self._forget()
        groups, self._early = (*self._early, group), []
        return notices + [notice for each in groups for notice in self._decode(each, pi)]

    def _decode(self, group: Group, pi: int) -> list[FmNotice]:
        a, b, c, d = group.blocks
        if b is None or a not in (None, 0, pi):
            return []
        notices: list[FmNotice] = [
            RdsAlarm(phase, pi, test) for phase, test in self._own.put_pty(b >> 5 & 31)
        ]
        self.no_alarm = self._own.pty.confirmed and self._own.pty.value != PTY_ALARM
        kind = f"{b >> 12}{'AB'[b >> 11 & 1]}"
        if kind in ("0A", "0B", "15B"):
            self._traffic.vote(b & _TP_AND_TA == _TP_AND_TA)
        if kind in ("0A", "0B"):
            self.ps_read = self._own.put_name(b & 3, d, group.corrected)
        elif kind in ("2A", "2B"):
            notices += self._take_text(self._radio_text.put(b, c, d, group.corrected))
        elif kind == "14B" and b & _OTHER_TP_AND_TA == _OTHER_TP_AND_TA and d and d != pi:
            notices.append(TrafficMention(self._others.get(d, _Network(1)).as_other(d)))
        if c is None:
            return notices
        if kind == "14A" and d not in (None, pi):
            assert d is not None
            notices += self._take_other(b & 15, c, d, group.corrected)
        elif group.corrected:  # nothing checks the rest, so it must be flawless
            pass
        elif kind == "0A":
            self._own.put_frequencies(c)
        elif kind == "1A" and c >> 12 & 7 == _EWS_VARIANT:
            notices += self._take_raw(RawEws(kind, c & 0xFFF))
        elif kind == "3A" and d == _RADIOTEXT_PLUS:
            self._tags_group = b & 31
        elif b >> 11 == self._tags_group and d is not None:
            self._take_tags((b & 31) << 32 | c << 16 | d)
        elif kind == "9A" and d is not None:
            notices += self._take_raw(RawEws(kind, (b & 31) << 32 | c << 16 | d))
        elif kind == "4A" and d is not None:
            notices += _clock_time((b & 3) << 32 | c << 16 | d)
        return notices

    def _take_text(self, message: str | EmergencyText | None) -> list[FmNotice]:
        if isinstance(message, str):
            self._text = message
        elif message is not None and message != self._emergency:
            self._emergency = message
            return [message]
        return []

    def _take_tags(self, bits: int) -> None:
        """RadioText Plus: two flags, then two tags of content type, start and further length."""
        toggle, running = bool(bits >> 36), bool(bits >> 35 & 1)
        tags = (
            (bits >> 29 & 63, bits >> 23 & 63, bits >> 17 & 63),
            (bits >> 11 & 63, bits >> 5 & 63, bits & 31),
        )
        # The first tags of a new item may overtake its text. They are sent again.
        tagged = {
            kind: text
            for kind, start, more in (tags if toggle == self._item.toggle else ())
            if (text := self._radio_text.part(start, 1 + more)) is not None
        }
        self._item.hear(toggle, running, tagged)

    def _take_raw(self, raw: RawEws) -> list[FmNotice]:
        repeated = self._raw.get(raw.group) == raw
        self._raw[raw.group] = raw
        return [] if repeated else [raw]

    def _take_other(self, variant: int, word: int, pi: int, corrected: bool) -> list[FmNotice]:
        """Enhanced Other Networks (clause 3.2.1.8)."""
        if pi not in self._others:
            if corrected:
                return []
            if len(self._others) == MAX_OTHER_NETWORKS:
                del self._others[next(iter(self._others))]
            self._others[pi] = _Network(_AGREEING_EON)
        other = self._others[pi]
        if variant <= 3:
            other.put_name(variant, word, corrected)
        elif variant == 13:
            changes = other.put_pty(word >> 11)
            if word >> 11 == PTY_ALARM != other.pty.value:
                return [AlarmMention(other.as_other(pi))]
            return [RdsAlarm(phase, pi, test, other.as_other(pi)) for phase, test in changes]
        elif variant == 4 and not corrected:
            other.put_frequencies(word)
        elif variant <= 8 and not corrected and (theirs := af_frequency_hz(word & 255)):
            mapped = af_frequency_hz(word >> 8) == self._frequency_hz
            other.frequencies[theirs] = mapped or other.frequencies.get(theirs, False)
        return []


def _clock_time(bits: int) -> list[FmNotice]:
    """Clause 3.1.5.6. A station that does not know the time sends zeros."""
    mjd, hour, minute = bits >> 17, bits >> 12 & 31, bits >> 6 & 63
    if not mjd or hour > 23 or minute > 59:
        return []
    zone = timezone(timedelta(minutes=(bits & 31) * (-30 if bits & 32 else 30)))
    return [ClockTime((MJD_ZERO + timedelta(mjd, hours=hour, minutes=minute)).astimezone(zone))]

"""What a whole recording holds, read straight through by a tuner that never leaves it."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from positioning import Area
from tuners.channels import BAND_III
from tuners.dab.fic.decoder import FicDecoder, Notice
from tuners.dab.fic.ews import EwsFig, Phase, Stage
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.dab.link import CIF_SECONDS, FRAME_SECONDS, Fic
from tuners.errors import InputError
from tuners.frontend import RETUNE_SECONDS, SAMPLE_RATE, RawIq
from tuners.isdb.receiver import IsdbRecording, read_recording
from tuners.recordings.air import Air, AirFrontend, AirLink
from tuners.recordings.eti import EtiFile
from tuners.recordings.fib_file import FibFile
from tuners.recordings.formats import open_any
from tuners.recordings.iq_file import IqFile
from tuners.recordings.iq_probe import FASTEST_FOUND
from tuners.resampling import LOWEST_RATE

_FIB_SECONDS = CIF_SECONDS / 3
_ENOUGH_FIBS = 150  # 1.2 s of them, and FIG 0/15 comes at least once a second
_GAP = 5.0  # an alert not signalled for so long is over


@dataclass
class Signalled:
    """One alert, over all its phases."""

    eid: int
    subchannel: int | None  # None when another ensemble carries it
    stage: Stage
    incident: int
    start: float
    end: float
    area: Area = field(default_factory=lambda: Area(()))
    over: bool = False


@dataclass
class Announced:
    """One announcement, or one alarm."""

    fig: Announcement | OtherEnsembleAnnouncement
    start: float
    end: float


@dataclass
class Survey:
    format: str
    fic: FicDecoder = field(default_factory=FicDecoder)
    seconds: float = 0.0
    alerts: list[Signalled] = field(default_factory=list)
    announcements: list[Announced] = field(default_factory=list)
    foreign: float = 0.0  # the share of its bytes that are no part of its format
    isdb: IsdbRecording | None = None
    _ews_heard: bool = False
    _on: dict[tuple[type, int], Announced] = field(default_factory=dict)  # by FIG and cluster

    @property
    def ews(self) -> bool | None:
        """Whether the ensemble sends FIG 0/15; None if too little was read to deny it."""
        return self._ews_heard or (None if self.fic.fibs_ok < _ENOUGH_FIBS else False)

    @property
    def skipped(self) -> float:
        """The share of the recording in which no frame was found."""
        if self.isdb:
            return 0.0
        read = (self.fic.fibs_ok + self.fic.fibs_bad) * _FIB_SECONDS
        return max(self.foreign, 1 - read / self.seconds if self.seconds else 0.0)

    def hear(self, t: float, fibs: tuple[bytes, ...]) -> None:
        for notice in self.fic.push(t, fibs):
            if isinstance(notice.fig, EwsFig):
                self._ews_heard = True
                self._follow(notice, notice.fig)
            elif isinstance(notice.fig, Announcement | OtherEnsembleAnnouncement):
                self._follow_announcement(notice.t, notice.fig)

    def _follow_announcement(self, t: float, fig: Announcement | OtherEnsembleAnnouncement) -> None:
        cluster = type(fig), fig.cluster
        running = self._on.pop(cluster, None)
        if running and t - running.end < _GAP:
            running.end = t
        if fig.flags:
            if not (running and running.end == t and running.fig == fig):
                running = Announced(fig, t, t)
                self.announcements.append(running)
            self._on[cluster] = running

    def _follow(self, notice: Notice, fig: EwsFig) -> None:
        if fig.phase is Phase.PRE_TRIGGER:
            return
        eid = notice.eid if fig.other_eid is None else fig.other_eid
        key = (eid, fig.subchannel, fig.stage, fig.incident)
        match = None
        for alert in (a for a in self.alerts[-64:] if not a.over and notice.t - a.end < _GAP):
            sustained = fig.phase is Phase.SUSTAIN and alert.subchannel == fig.subchannel
            if sustained or key == (alert.eid, alert.subchannel, alert.stage, alert.incident):
                match, alert.end = alert, notice.t
            elif alert.subchannel is not None and fig.other_eid is None:
                alert.end, alert.over = notice.t, True
        if fig.stage is not None and fig.incident is not None:
            if match is None:
                match = Signalled(eid, fig.subchannel, fig.stage, fig.incident, notice.t, notice.t)
                self.alerts.append(match)
            match.area = Area(tuple(dict.fromkeys((*match.area.codes, *fig.area.codes))))


def survey(path: Path, progress: Callable[[float, float | None], None]) -> Survey:
    """`progress` is told the seconds read, and the whole if that is known. Ctrl-C ends a feed."""
    with closing(open_any(path)) as file:
        found = Survey(file.format)

        def reached(seconds: float) -> None:
            found.seconds = seconds
            progress(seconds, None if isinstance(file, FibFile) else file.seconds)

        with suppress(KeyboardInterrupt):
            if isinstance(file, FibFile):
                _read_fibs(file, found, reached)
            elif isinstance(file, EtiFile):
                _read_eti(file, found, reached)
            else:
                _read_iq(file, found, reached)
        if isinstance(file, EtiFile):
            found.foreign = file.skipped
        has_frames = isinstance(file, EtiFile) and found.fic.fibs_bad
        if not (found.fic.fibs_ok or has_frames or found.isdb):
            raise InputError(f"{path}: read as {file.format}, {_nothing_in(file, found.seconds)}")
    return found


def _nothing_in(file: EtiFile | IqFile | FibFile, seconds: float) -> str:
    if not isinstance(file, IqFile):
        return "it has no good FIB"
    if file.layout.rate < LOWEST_RATE:
        return "it is too narrow to hold an ensemble"
    if seconds < 2 * FRAME_SECONDS:
        return f"it lasts {seconds:.3f} s, which is too short to be sure of a whole frame"
    return (
        "it has no DAB or ISDB-T signal; nor was DAB found with I and Q swapped,"
        f" or at another rate up to {FASTEST_FOUND / 1e6:g} MS/s"
    )


def _read_fibs(file: FibFile, found: Survey, reached: Callable[[float], None]) -> None:
    for number, fib in enumerate(file):
        found.hear(number * _FIB_SECONDS, (fib,))
        reached((number + 1) * _FIB_SECONDS)


def _read_eti(file: EtiFile, found: Survey, reached: Callable[[float], None]) -> None:
    for slot in count():
        if frame := file.frame(slot):
            found.hear(slot * CIF_SECONDS, frame.fibs)
        elif file.frames is not None and slot >= file.frames:
            return
        reached((slot + 1) * CIF_SECONDS)


def _read_iq(file: IqFile, found: Survey, reached: Callable[[float], None]) -> None:
    channel = next(iter(BAND_III))
    air = Air({channel: file})
    link = AirLink(air, AirFrontend(air))
    link.tune(channel, -RETUNE_SECONDS)

    def hear_dab(until: float) -> None:
        while found.seconds < min(until, end := file.seconds or math.inf):
            now = min(found.seconds + FRAME_SECONDS, end)
            for item in link.poll(now):
                if isinstance(item, Fic):
                    found.hear(item.t, item.fibs)
            reached(min(now, file.seconds or now))

    def read_for_isdb(first: int, count: int) -> RawIq:
        hear_dab(first / SAMPLE_RATE)  # in step, for a pipe can be read only once
        return file.read(first, 0 if found.fic.fibs_ok else count)

    if not file.has_dab:
        found.isdb = read_recording(read_for_isdb)
    hear_dab(math.inf)

"""From the tuners' reports to signals for the rules, for each warning system that is on."""

from collections.abc import Iterator, Sequence

from tuners.channels import fm_channel
from tuners.dab.aeas import AeasDecoder
from tuners.dab.fic.decoder import Notice
from tuners.dab.fic.ews import EwsFig
from tuners.dab.fic.figs import Announcement, EmergencyData, OtherEnsembleAnnouncement
from tuners.fm.facts import (
    AlarmMention,
    EmergencyText,
    FmReport,
    OtherNetwork,
    RawEws,
    RdsAlarm,
)
from tuners.isdb.descriptor import IsdbAlarm
from tuners.report import Report
from vehicle.core.alerts import older
from vehicle.core.alerts.dab import Alarms, alarm_relay, ews_signal
from vehicle.core.alerts.japan import ControlSignals
from vehicle.core.alerts.model import Signal
from vehicle.core.alerts.television import Television
from vehicle.core.events import Outbox
from vehicle.core.heard import NEVER, Log
from vehicle.core.tuning_memory import Band, Channel
from vehicle.settings import Settings

_REMEMBERED_TEXTS = 64
_TEXT_LAPSE = 3600.0  # a text not heard for so long is news again
_EON_FREQUENCIES = 3


class Hearing:
    def __init__(self, settings: Settings, band: Band, out: Outbox) -> None:
        self._settings, self._band, self._out = settings, band, out
        self._alarms = Alarms(band.alarm_hints)
        self._aeas = AeasDecoder()
        self._fsk = older.FskAlarms()
        self._control_signals = ControlSignals(settings.isdb_areas)
        self._television = Television(settings.isdb_areas)
        self._texts: dict[bytes, float] = {}
        self.television = False  # a transport stream is coming

    def signals(
        self, reports: Sequence[Report], isdb: Sequence[IsdbAlarm], utc: float | None, now: float
    ) -> Iterator[Signal]:
        flags: dict[str, bool] = {}
        for report in reports:
            if report.channel and report.isdb and report.isdb.wake is not None:
                flags[report.channel] = report.isdb.wake
            if report.channel is None or report.fault:
                continue
            channel = self._band.channels[report.channel]
            for notice in report.notices:
                if signal := self._from_fic(notice, report, channel, now):
                    yield signal
            t = report.fics[-1].t if report.fics else None
            if t is not None and (signal := self._alarms.listen(t, channel.log, channel.ews)):
                yield signal
            if report.fm:
                yield from self._from_fm(report.fm, channel, utc, now)
        if flags or isdb:
            yield from self._television.hear(flags, isdb, now)

    def _from_fic(
        self, notice: Notice, report: Report, channel: Channel, now: float
    ) -> Signal | None:
        frame = max((fic.t for fic in report.fics if fic.t <= notice.t), default=notice.t)
        alarms = self._settings.dab_alarm and report.ensemble and report.ensemble.alarms
        log = channel.log_of(notice.eid)
        match notice.fig:
            case EwsFig(other_eid=None) as fig:
                return ews_signal(fig, notice.eid, log.ecc, frame, log, channel.clock)
            case EwsFig(other_eid=int(eid)) as fig:
                return ews_signal(fig, eid, self._country(eid, log), frame, log, channel.clock)
            case Announcement() as fig if alarms:
                return self._alarms.hear(fig, notice.eid, frame, log)
            case OtherEnsembleAnnouncement() as fig if alarms:
                return alarm_relay(fig, frame, log)
            case EmergencyData(data) if self._settings.aeas:
                if message := self._aeas.push(data, now):
                    return older.aeas_signal(message, notice.eid, log, now)
        return None

    def _country(self, eid: int, relay: Log) -> int | None:
        """A relay gives no ECC. If the EId is known in two countries, it means its own."""
        known = [channel.log.ecc for channel in self._band.carrying(eid) if channel.ews]
        return relay.ecc if relay.ecc in known else next(iter(known), None)

    def _from_fm(
        self, heard: FmReport, channel: Channel, utc: float | None, now: float
    ) -> Iterator[Signal]:
        for notice in heard.notices:
            match notice:
                case AlarmMention(other) if self._settings.rds:
                    for place in self._places_of(other)[:1]:
                        self._band.alarm_hints[place.name] = now
                case RdsAlarm() if self._settings.rds:
                    if notice.other:
                        self._places_of(notice.other)
                    if signal := older.rds_signal(notice, channel.log, now):
                        yield signal
                case EmergencyText() if self._settings.rds and self._is_news(notice.raw, now):
                    yield older.rds_text_signal(notice, channel.log, now)
                case RawEws(group, bits) if self._settings.rds:
                    self._out.show(
                        "raw_data",
                        topic=group,
                        source="rds",
                        channel=channel.name,
                        group=group,
                        bits=f"{bits:X}",
                    )
        if self._settings.fsk:
            for control, refusal in self._control_signals.hear(heard, channel.name, utc, now):
                yield from self._fsk.hear(control, refusal, channel.log, now)
        if heard.no_alarm and heard.station:
            yield older.no_alarm_signal(heard.station.pi, channel.log, now)
        if heard.present:
            yield from self._fsk.present(channel.log, now)

    def _places_of(self, other: OtherNetwork) -> list[Channel]:
        """Note where EON says that a network is. Return its channels, the most promising first."""
        for hz in other.frequencies_hz[:_EON_FREQUENCIES]:
            self._band.expect(fm_channel(hz), other.pi)
        return self._band.with_pi(other.pi)

    def _is_news(self, text: bytes, now: float) -> bool:
        last = self._texts.pop(text, NEVER)
        self._texts[text] = now
        if len(self._texts) > _REMEMBERED_TEXTS:
            del self._texts[next(iter(self._texts))]
        return now - last > _TEXT_LAPSE

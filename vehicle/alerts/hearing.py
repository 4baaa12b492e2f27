"""From the tuners' reports to signals for the rules, for each warning system that is on."""

from collections.abc import Iterator, Sequence

from tuners.fic.ews import EwsFig
from tuners.fic.figs import Announcement
from tuners.report import Report
from vehicle.alerts.dab import Alarms, ews_signal
from vehicle.alerts.model import Signal, Source
from vehicle.planning.band import EWS_SILENCE, Band, Channel
from vehicle.settings import Settings


class Hearing:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._alarms = Alarms()

    def signals(self, reports: Sequence[Report], band: Band, now: float) -> Iterator[Signal]:
        for report in reports:
            if report.channel is None or report.ensemble is None:
                continue
            for notice in report.notices:
                fig = notice.fig
                if isinstance(fig, EwsFig):
                    signal = ews_signal(fig, notice, report.channel)
                    self._alarms.claim(signal, now)
                    yield signal
                elif isinstance(fig, Announcement) and self._settings.dab_alarm:
                    channel = band.channels[report.channel]
                    ews = channel.ews or channel.surveyed < 0
                    if alarm := self._alarms.hear(fig, notice, report.ensemble, channel.name, ews):
                        channel.triggered = now
                        yield alarm

    def sources(self, watched: Sequence[Channel], now: float) -> tuple[Source, ...]:
        """The systems whose warnings would be heard on these channels."""
        found = []
        if any(now - channel.ews_heard < EWS_SILENCE for channel in watched):
            found.append(Source.EWS)
        if self._settings.dab_alarm and any(
            c.station and c.station.ensemble.alarms for c in watched
        ):
            found.append(Source.DAB_ALARM)
        return tuple(found)

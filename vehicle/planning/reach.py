"""Where an alert's sound is to be found, and whether it is there."""

from collections.abc import Sequence

from tuners.report import Report
from vehicle.alerts.model import Alert
from vehicle.planning.band import Band, Channel

_PATIENCE = 1.5  # another ensemble may signal an alert a little before its carrier does


def places(alert: Alert, band: Band) -> list[Channel]:
    """The channels that may carry an alert, the most promising first."""
    carrying = band.carrying(alert.identity.carrier)
    if alert.channel not in band.channels:
        return carrying
    own = band.channels[alert.channel]
    return [own, *(channel for channel in carrying if channel is not own)]


def is_listed(alert: Alert, reports: Sequence[Report]) -> bool:
    """Whether its sub-channel is in the current FIG 0/1. Tuning memory cannot say."""
    return any(
        report.channel == alert.channel and alert.subchannel in report.ensemble.subchannels
        for report in reports
        if report.ensemble
    )


def is_absent(alert: Alert, band: Band, reports: Sequence[Report], now: float, swept: bool) -> bool:
    """Whether it has been looked for, and is not there."""
    channels = places(alert, band)
    if not channels:
        return swept
    if all(channel.heard < channel.probed > alert.tried for channel in channels):
        return True
    locked = channels[0].locked_since if channels[0].heard == now else None
    waited = locked is not None and now - max(locked, alert.tried) > _PATIENCE
    return waited and not is_listed(alert, reports)

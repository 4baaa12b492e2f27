"""Is a message for us? TS 104 089 clause 7.5.

Each function gives the reason why not, as `alert_ignored` names it, or None for a match.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from positioning import Area, LocationCode
from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.dismissals import Dismissals, Dismissed
from vehicle.core.alerts.model import Signal


class _Row(NamedTuple):
    blocked_by: Dismissed
    in_monitor_mode: bool


# Table 1. The Test stage matches in no mode.
_TABLE_1 = {
    Stage.L1Start: _Row(Dismissed.NOTHING, True),
    Stage.L1Update: _Row(Dismissed.INCIDENT, True),
    Stage.L1Repeat: _Row(Dismissed.REPEATS | Dismissed.INCIDENT, True),
    Stage.L1Critical: _Row(Dismissed.NOTHING, True),
    Stage.L2Start: _Row(Dismissed.NOTHING, False),
    Stage.L2Update: _Row(Dismissed.INCIDENT, False),
    Stage.L2Repeat: _Row(Dismissed.REPEATS | Dismissed.INCIDENT, False),
    None: _Row(Dismissed.REPEATS | Dismissed.INCIDENT, True),  # the older systems have no stages
}


@dataclass
class Listener:
    """All about the receiver and its user that a message is matched against."""

    dismissals: Dismissals
    code: LocationCode | None = None
    home: str | None = None  # the channel being listened to
    home_speaks: bool = False  # it is an EWS ensemble, and is being received
    present: bool = True  # someone is in the car
    asleep: bool = False
    wake_for_level_2: bool = False

    def objection(self, signal: Signal, area: Area, code: LocationCode | None) -> str | None:
        identity = signal.identity
        dismissed = self.dismissals.of(identity, signal.ecc)
        unseen = self.asleep and identity.text_only and not identity.traits.text_wakes
        return (
            stage(identity.stage, dismissed, self.asleep, self.wake_for_level_2)
            or signal.barred
            or ("asleep" if unseen else None)
            or location(area, code)
        )


def receivability(subchannel: int, in_fig_0_1: Collection[int]) -> str | None:
    """Clause 7.5.2. In another ensemble, it is asked once a tuner is there (7.6.3)."""
    return None if subchannel in in_fig_0_1 else "not_receivable"


def stage(
    signalled: Stage | None, dismissed: Dismissed, monitor_mode: bool, level_2_as_1: bool
) -> str | None:
    """Clause 7.5.3."""
    if signalled is Stage.Test:
        return "test"
    row = _TABLE_1[signalled]
    if dismissed & row.blocked_by:
        return "dismissed"
    return "asleep" if monitor_mode and not (row.in_monitor_mode or level_2_as_1) else None


def location(area: Area, code: LocationCode | None) -> str | None:
    """Clause 7.5.4. Without a position only an alert without codes matches (7.2.3)."""
    if area.covers(code):
        return None
    return "outside_area" if code else "no_position"

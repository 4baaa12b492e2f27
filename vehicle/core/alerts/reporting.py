"""Tells the user, once, of each message that is not played. It only reads what the rules decide."""

from collections.abc import Iterator
from weakref import WeakSet

from vehicle.core.alerts.mode import Alert, AlertMode, Reception, State
from vehicle.core.alerts.model import REPEAT, Message


class Reporting:
    def __init__(self, mode: AlertMode) -> None:
        self._mode = mode
        self._told: WeakSet[Message] = WeakSet()
        self._untold: dict[Alert, str] = {}  # and what to say if it ends now

    def ignored(self, now: float) -> Iterator[tuple[Message, str]]:
        playing, alerts = self._mode.playing, self._mode.alerts
        if not (alerts or self._untold):
            return
        if playing:
            self._told.add(playing.message.original)
        gone = [(a, reason, True) for a, reason in self._untold.items() if a.message not in alerts]
        here = [(a, *self._reason(a, now)) for a in alerts.values()]
        self._untold = {}
        for alert, reason, final in gone + here:
            if reason and alert.message.original not in self._told:
                if final:
                    self._told.add(alert.message.original)
                    yield alert.message, reason
                else:
                    self._untold[alert] = reason

    def _reason(self, alert: Alert, now: float) -> tuple[str | None, bool]:
        """Why it is not playing, and whether that is sure enough to be said now."""
        if alert.state is not State.WAITING:
            return alert.objection, alert.is_judged
        playing = self._mode.playing
        if playing and playing.rank <= alert.rank:
            shown_later = alert.message.opening.lasts is not None
            return "busy", now - alert.since > REPEAT and not shown_later
        return "not_receivable", alert.reception is Reception.ABSENT

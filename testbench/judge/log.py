"""What a row may require of the event log, beyond the display."""

from testbench.judge.observation import Event
from testbench.judge.timeline import Passage, Stretch, between, stretches_of
from testbench.scenario.model import Expectation


class Log:
    def __init__(self, events: list[Event], end: float) -> None:
        self._events = events
        states = ((e["t"], e.get("state")) for e in events if e["event"] == "protection")
        self._protection = stretches_of(states, "unknown", end)
        power = [(e["t"], bool(e.get("on"))) for e in events if e["event"] == "tuner_power"]
        self._power = stretches_of(power, True, end) if power else []

    def tuner_share(self, start: float, stop: float) -> float | None:
        """For how much of the time the tuner was on, if the receiver says."""
        on = sum(s.stop - s.start for s in between(self._power, start, stop) if s.value)
        return on / (stop - start) if self._power else None

    def faults(self, row: Expectation, start: float, stop: float, share: float | None) -> list[str]:
        faults = _check_protection(row, between(self._protection, start, stop))
        faults += _check_alerts(row, [e for e in self._events if start <= e["t"] < stop])
        if row.tuner_share is not None and (share is None or share >= row.tuner_share):
            faults.append(
                f"the tuner is on {1 if share is None else share:.1%} of the time, "
                f"and should be on less than {row.tuner_share:.1%}"
            )
        return faults


def _check_protection(row: Expectation, states: list[Stretch[str | None]]) -> list[str]:
    if row.protection is None:
        return []
    passage = Passage[str | None](
        "protection",
        is_old=lambda _: True,
        is_gap=lambda _: False,
        is_new=lambda state: state == row.protection,
        deadline=row.deadline,
        may_waver=True,
    )
    return passage.check(states, row.protection)[1]


def _check_alerts(row: Expectation, events: list[Event]) -> list[str]:
    faults = []
    for name, key, wanted in (
        ("alert_started", "source", row.started),
        ("alert_ignored", "reason", row.ignored),
        ("alert_ended", "reason", row.ended),
    ):
        given = sorted(event.get(key) or "" for event in events if event["event"] == name)
        if wanted is not None and given != sorted(wanted):
            faults.append(f"the {key}s for {name} are {given}, and should be {sorted(wanted)}")
    in_time = (e for e in events if e["event"] == "alert_started" and e["t"] <= row.deadline)
    if row.text is not None and not any(row.text in (e.get("text") or "") for e in in_time):
        faults.append(f"no alert with the text {row.text!r} has started in time")
    late = [e for e in events if e["event"] == "alert_started" and e.get("late")]
    if len(late) != row.late:
        faults.append(f"{len(late)} late warnings start, and {row.late:d} should")
    labels = [" ".join((e.get("text") or "").split()) for e in events if e["event"] == "text"]
    if row.dynamic_label is not None and row.dynamic_label not in labels:
        faults.append(f"the dynamic label {row.dynamic_label!r} is not shown")
    if row.slide and not any(e["event"] == "slide" and e.get("path") for e in events):
        faults.append("no slide is shown")
    return faults

"""Events as lines for people, on a terminal or in the journal."""

import syslog

from vehicle.core.events import Event, Fields
from vehicle.text import format_time, printable

_WHY_IGNORED = {
    "outside_area": "we are outside its area",
    "no_position": "it is for an area, and our position is unknown",
    "test": "it is a test",
    "dismissed": "the user has dismissed it",
    "not_receivable": "its sound cannot be received",
    "busy": "another alert is playing",
    "asleep": "it does not wake a sleeping receiver",
    "unoccupied": "nobody is in the car",
    "replayed": "its time codes are from another hour",
}
_PRIORITIES = {
    "alert_started": syslog.LOG_ALERT,
    "alert_ended": syslog.LOG_NOTICE,
    "alert_ignored": syslog.LOG_NOTICE,
    "protection": syslog.LOG_NOTICE,
    "fault": syslog.LOG_NOTICE,
}


class Words:
    """The style of the readable log. For the journal, each line begins with its priority."""

    def __init__(self, journal: bool) -> None:
        self._journal = journal
        self._position = ""

    def __call__(self, event: Event) -> str | None:
        if event.name == "position":
            # Even with no code, a line for each cell entered would tell how the car was driven.
            before, self._position = self._position, describe(event)
            if self._position == before:
                return None
        return f"<{priority(event)}>{as_words(event)}" if self._journal else as_words(event)


def only_faults(event: Event) -> str | None:
    return as_words(event) if event.name == "fault" else None


def only_notable(event: Event) -> str | None:
    return as_words(event) if event.name in _PRIORITIES else None


def priority(event: Event) -> int:
    """As syslog counts: the lower, the more urgent."""
    match event.name, event.fields:
        case "alert_started", {"source": "test"}:
            return syslog.LOG_NOTICE
        case "protection", {"state": "inoperable", "cause": cause} if cause != "unoccupied":
            return syslog.LOG_ERR
        case ("protection", {"state": "no_position"}) | ("fault", {"cause": str()}):
            return syslog.LOG_WARNING
        case "protection", {"state": "active", "cause": cause} if cause not in ("", "scanning"):
            return syslog.LOG_WARNING
    return _PRIORITIES.get(event.name, syslog.LOG_INFO)


def as_words(event: Event) -> str:
    return printable(f"{format_time(event.t):>7}  {describe(event)}")


def describe(event: Event) -> str:
    f = event.fields
    match event.name:
        case "playing":
            return f'playing "{f["label"]}"' if f["label"] else "playing nothing"
        case "alert_started":
            return f'ALERT "{f["label"]}"{", played late" if f.get("late") else ""} ({_alert(f)})'
        case "replay_started":
            return f'replaying "{f["label"]}" ({_alert(f)})'
        case "replay_ended":
            return f"replay over: {f['reason']}"
        case "text":
            return f'{"text of the alert" if f.get("alert") else "text"}: "{f["text"]}"'
        case "refused":
            return f"{f['action']} refused: {f['cause']}"
        case "raw_data":
            return f"data in RDS group {f['group']} on {f['channel']}: {f['bits']}"
        case "alert_ended":
            unheard = "; it was not heard" if f.get("heard") is False else ""
            return f"alert over: {f['reason']}{unheard}"
        case "audible":
            return f"the alert {'can' if f['audible'] else 'cannot'} be heard"
        case "alert_ignored":
            name = f' of "{f["label"]}"' if f.get("label") else ""
            why = _WHY_IGNORED.get(str(f["reason"]), f["reason"])
            return f"alert{name} not played, because {why} ({_alert(f)})"
        case "announcement_started":
            return f'{f["kind"]} announcement from "{f["label"]}"'
        case "announcement_ended":
            return f"{f['kind']} announcement over: {f['reason']}"
        case "protection":
            return f"protection: {f['state']}. {f['reason']}".removesuffix(". ")
        case "position":
            return f"position: {position_state(f)}"
        case "tuner_power":
            return f"tuner {'on' if f['on'] else 'off'}"
        case "fault":
            return f"{f['part']}: {f['cause'] or 'all is well again'}"
    values = ", ".join(str(value) for value in f.values() if value not in (None, ""))
    return f"{event.name.replace('_', ' ')}: {values or 'none'}"


def position_state(fields: Fields) -> str:
    return "lost" if not fields["code"] else "stale" if fields["stale"] else "found"


def _alert(fields: Fields) -> str:
    words = {
        "source": "",
        "stage": "",
        "incident": "incident ",
        "eid": "ensemble ",
        "channel": "on ",
    }
    return ", ".join(f"{w}{fields[key]}" for key, w in words.items() if fields.get(key) is not None)

"""The receiver's properties as a driver is told them, on the web page and in the terminal.

Labels and texts pass through as they were broadcast: each display keeps them from being markup.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hmi_bridge.interface import BusError
from hmi_bridge.words import ENGLISH, Words

Values = Mapping[str, Any]

# Why a warning that nobody heard is still nothing to catch up on.
_NOT_OWED = ("outside_area", "no_position", "test", "dismissed", "replayed", "cancelled")


class Protection(NamedTuple):
    state: str  # active, limited, searching, no_position or inoperable
    headline: str
    reason: str


class Alert(NamedTuple):
    grade: str  # emergency, notice, test or replay
    headline: str
    kind: str
    label: str
    text: str


def protection(state: Values, words: Words) -> Protection:
    name, cause = state["Protection"], state.get("ProtectionCause")
    reason = words.name("cause", cause, state["ProtectionReason"])
    if name == "active" and reason:
        name = "limited"
    elif name not in ("active", "searching", "no_position"):
        name = "inoperable"
    if cause in ("no_ews", "single_tuner") and state["Watching"]:
        headline = "older_only"
    else:
        headline = "unheard" if is_mute(state) else name
    return Protection(name, words(f"protection.{headline}"), reason)


def alert(fields: Values, words: Words) -> Alert:
    """For an entry of RecentAlerts, CurrentTextAlert, or Alert with its label and text put in."""
    if fields.get("source") == "test":
        return Alert("test", words("warning.test"), "", "", "")
    if fields.get("stage") == "Test":
        grade = "test"
    elif fields.get("replay"):
        grade = "replay"
    else:
        grade = "notice" if fields.get("level") == 2 else "emergency"
    label = fields.get("label", "")
    return Alert(
        grade,
        words(f"warning.{grade}"),
        "" if grade == "replay" else words.name("kind", fields.get("kind"), ""),
        "" if label == ENGLISH("warning.emergency") else label,  # the receiver's stand-in for one
        fields.get("text", ""),
    )


def sounding(state: Values, words: Words) -> Alert:
    """The alert that has the loudspeakers."""
    label = state["Playing"] or state["Alert"].get("label", "")
    found = alert({**state["Alert"], "label": label, "text": state["Text"]}, words)
    if found.grade == "test":
        return found._replace(text=words("warning.test_text"))
    if found.text or not _is_audible(state):
        return found
    return found._replace(text=words("warning.listen"))


def written(fields: Values, words: Words) -> Alert:
    """CurrentTextAlert. A late one stands for a spoken warning whose sound was not kept."""
    found = alert(fields, words)
    if fields.get("late") and not found.text:
        return found._replace(text=words("late.no_sound"))
    return found


def is_mute(state: Values) -> bool:
    return state.get("ProtectionCause") in ("no_sound", "muted")


def _is_audible(state: Values) -> bool:
    return state["Alert"].get("audible", True) and not is_mute(state)


def sound_trouble(state: Values, words: Words) -> str:
    """What is wrong with the sound of the alert that has the loudspeakers."""
    if is_mute(state):
        return words(f"warning.{state['ProtectionCause']}")
    if not _is_audible(state):
        return words("warning.inaudible")
    return words("past.incomplete") if state["Alert"].get("incomplete") else ""


def age(fields: Values, words: Words) -> str:
    """How long ago a late warning was broadcast. Empty for any other."""
    if not fields.get("late"):
        return ""
    if "age" not in fields:
        return words("late.earlier")
    minutes = int(fields["age"] // 60)
    return words("late.minutes", minutes=minutes) if minutes > 0 else words("late.just_now")


def origin(fields: Values, words: Words) -> str:
    """Where a late warning was broadcast."""
    if fields.get("late") and fields.get("channel"):
        return words("late.channel", channel=fields["channel"])
    return ""


def dismissals(fields: Values) -> list[str]:
    """The methods that would mute more of this alert. RDS has repeats, but no updates."""
    if "incident" in fields:
        return ["DismissRepeats", "DismissIncident"]
    return ["DismissRepeats"] if fields.get("source") == "rds" else []


def outcome(fields: Values, words: Words) -> str:
    """What became of an entry of RecentAlerts."""
    if fields.get("played") and not fields.get("reason"):
        return words("past.playing")
    if not fields.get("played"):
        what = words("past.played_since" if fields.get("heard") else "past.not_played")
    elif fields.get("heard") is False:
        what = words("past.inaudible")
    else:
        what = words("past.played_late" if fields.get("late") else "past.played")
    why = words.name("reason", fields.get("reason"))
    return f"{what}: {why}" if why else what


def is_unheard(fields: Values) -> bool:
    """Whether an entry of RecentAlerts was for this listener, who has yet to hear it."""
    reason = fields.get("reason")
    return fields.get("heard") is False and bool(reason) and reason not in _NOT_OWED


def kept_sound(fields: Values, words: Words) -> str:
    if not fields.get("seconds"):
        return words("past.no_sound")
    minutes, seconds = divmod(max(round(fields["seconds"]), 1), 60)
    length = words("past.length", length=f"{minutes}:{seconds:02}")
    return f"{length} {words('past.incomplete')}" if fields.get("incomplete") else length


def announcement(state: Values, words: Words) -> str:
    fields = state["Announcement"]
    if not fields:
        return ""
    kind = words.name("announcement", fields.get("kind"), words("announcement.other"))
    return " – ".join(filter(None, [kind, fields.get("label")]))


def song(state: Values) -> str:
    if state["Alert"] or state["Announcement"]:
        return ""
    return " – ".join(filter(None, [state["Artist"], state["Title"]]))


def playing(state: Values, words: Words) -> tuple[str, str]:
    """The station, and what the listener should know about it."""
    if state["Alert"] or state["Announcement"]:
        return state["Playing"], ""
    if state["Asleep"]:
        return words("playing.asleep"), ""
    trouble = state["ServiceState"] and words.name(
        "service", state["ServiceState"], words("service.other")
    )
    if not state["Playing"]:
        return trouble or words("playing.nothing"), ""
    if not state["Occupied"]:
        return state["Playing"], words("playing.unoccupied")
    if not state["SourceActive"]:
        return state["Playing"], words("playing.other_source")
    return state["Playing"], trouble or ("" if state["ServiceHasEws"] else words("playing.no_ews"))


def scanning(state: Values, words: Words) -> str:
    progress = state["ScanProgress"]
    return words("playing.scanning", percent=round(100 * progress)) if progress >= 0 else ""


def refusal(error: BusError | ConnectionError, words: Words) -> str:
    if isinstance(error, BusError):
        return words.name("refusal", error.name.rpartition(".")[2], words("refusal.other"))
    return words("absent.receiver")

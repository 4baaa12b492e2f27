"""The receiver's properties in an engineer's words, each as one line that is safe for a terminal.

A driver's words are in words/plain.py.
"""

import contextlib
import time
from collections.abc import Mapping
from typing import Any

from hmi_bridge.words import ENGLISH, Words

Values = Mapping[str, Any]

_PROTECTION = {
    "active": "Warnings can be received",
    "searching": "EWS WARNINGS CANNOT BE RECEIVED YET",
    "no_position": "REGIONAL WARNINGS CANNOT BE RECEIVED",
    "inoperable": "WARNINGS CANNOT BE RECEIVED",
}


def line(*parts: object, between: str = ", ") -> str:
    """Join the parts that are not empty; control characters become spaces."""
    text = between.join(str(part) for part in parts if part)
    return "".join(char if char.isprintable() else " " for char in text)


def protection(state: Values) -> str:
    headline = _PROTECTION.get(state["Protection"], state["Protection"])
    if state["Protection"] == "inoperable" and state["Watching"]:
        headline = f"EWS {headline}"  # an older system may still get through
    return line(headline, state["ProtectionReason"], between=" – ")


def watching(state: Values, words: Words = ENGLISH) -> str:
    return line(*(words.name("system", source) for source in state["Watching"] or ["none"]))


def playing(state: Values) -> str:
    if state["Alert"]:
        return line(state["Playing"] or state["Alert"].get("label") or "a warning")
    if announcement := state["Announcement"]:
        return line(state["Playing"], f"{announcement.get('kind')} announcement")
    if state["Asleep"]:
        return "asleep"
    trouble = state["ServiceState"].replace("_", " ")
    if not state["Playing"]:
        return line("nothing", trouble)
    return line(
        state["Playing"],
        trouble or (not state["ServiceHasEws"] and "no EWS on this service"),
        not state["SourceActive"] and "silent for another source",
        not state["Occupied"] and "vehicle unoccupied",
    )


def location(state: Values, words: Words = ENGLISH) -> str:
    fix = state["Position"]
    return line(
        state["LocationCode"] or words("position.unknown"),
        "accuracy" in fix and f"±{fix['accuracy']:.0f} m",
        words.name("position", fix.get("source")),
        fix.get("coarse") and words("position.coarse"),
        fix.get("stale") and words("position.stale"),
        fix.get("stale") and "age" in fix and words("position.age", seconds=round(fix["age"])),
    )


def tuner(values: Values, words: Words = ENGLISH) -> str:
    role = words.name("role", values.get("role"))
    if values.get("fault"):
        return line(role, values["fault"])
    locked, errors = values.get("locked"), 1 - values.get("quality", 1)
    should_lock = values.get("channel") and values.get("role") != "scan"
    return line(
        role,
        line(values.get("channel"), values.get("ensemble"), between=" "),
        "snr" in values and f"{values['snr']:.0f} dB",
        locked and errors >= 0.01 and words("tuner.errors", percent=round(100 * errors)),
        should_lock and not locked and words("tuner.unlocked"),
        *(words.name("interference", kind) for kind in values.get("interference", ())),
    )


def alert_details(fields: Values) -> str:
    return line(
        ENGLISH.name("system", fields.get("source")),
        fields.get("channel"),
        fields.get("stage"),
        "incident" in fields and f"incident {fields['incident']}",
        fields.get("replay") and "replay",
        fields.get("late") and "late",
        fields.get("audible") is False and "cannot be heard",
        fields.get("seconds") and f"{fields['seconds']:.0f} s kept",
        fields.get("incomplete") and "incomplete",
    )


def text_alert(fields: Values) -> str:
    """One that is late may have no text, since only its sound was lost."""
    return line(fields.get("text") or fields.get("label"), fields.get("late") and "late")


def recent_alert(fields: Values) -> str:
    reason = str(fields.get("reason", "")).replace("_", " ")
    if not fields.get("played"):
        outcome = line("not played", reason, between=": ")
    elif reason and fields.get("heard") is False:
        outcome = "could not be heard"
    else:
        outcome = {"": "playing", "end": "played"}.get(reason, f"played, {reason}")
    name = line(fields.get("label") or fields.get("text") or fields.get("eid"))
    details = f"({alert_details(fields)})"
    return line(fields.get("id"), when(fields), outcome, "–", name, details, between=" ")


def muted(fields: Values) -> str:
    what = "repeats and updates" if fields.get("whole_incident") else "repeats"
    name = fields.get("label") or fields.get("eid")
    details = line(name, "incident" in fields and f"incident {fields['incident']}")
    return line(fields.get("id"), when(fields), what, "–", details, between=" ")


def when(fields: Values, words: Words = ENGLISH) -> str:
    """An alert's time in this machine's zone; empty if it has none that a calendar can show."""
    with contextlib.suppress(KeyError, OverflowError, OSError):
        return time.strftime(words("past.time"), time.localtime(fields["time"]))
    return ""

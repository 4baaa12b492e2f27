"""The receiver's properties in words for people. Each result is one line, safe for a terminal."""

from collections.abc import Mapping
from typing import Any

Values = Mapping[str, Any]

_SYSTEMS = {
    "ews": "DAB EWS",
    "dab_alarm": "DAB alarm",
    "aeas": "AEAS",
    "rds": "RDS",
    "fsk": "FM control signal",
    "isdb": "ISDB",
}
_PROTECTION = {
    "active": "Warnings can be received",
    "searching": "NO EWS WARNINGS YET: searching",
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


def watching(state: Values) -> str:
    return line(*(_SYSTEMS.get(source, source) for source in state["Watching"])) or "nothing"


def playing(state: Values) -> str:
    if state["Alert"]:
        return line(state["Playing"] or state["Alert"].get("label") or "a warning")
    if state["Asleep"] or not state["Playing"]:
        return "asleep" if state["Asleep"] else "nothing"
    return line(
        state["Playing"],
        not state["ServiceHasEws"] and "no EWS on this service",
        not state["SourceActive"] and "silent for another source",
        not state["Occupied"] and "vehicle unoccupied",
    )


def location(state: Values) -> str:
    fix = state["Position"]
    return line(
        state["LocationCode"] or "unknown",
        "accuracy" in fix and f"±{fix['accuracy']:.0f} m",
        fix.get("source") and str(fix["source"]).replace("_", " "),
        fix.get("coarse") and "coarse",
        fix.get("stale") and "stale",
        fix.get("stale") and "age" in fix and f"{fix['age']:.0f} s old",
    )


def tuner(values: Values) -> str:
    if values.get("fault"):
        return line(values.get("role"), values["fault"])
    locked, errors = values.get("locked"), 1 - values.get("quality", 1)
    return line(
        values.get("role"),
        line(values.get("channel"), values.get("ensemble"), between=" "),
        "snr" in values and f"{values['snr']:.0f} dB",
        locked and errors >= 0.01 and f"{errors:.0%} errors",
        not locked and values.get("channel") and values.get("role") != "scan" and "not locked",
    )


def alert_details(fields: Values) -> str:
    return line(
        _SYSTEMS.get(fields.get("source", ""), fields.get("source")),
        fields.get("channel"),
        fields.get("stage"),
        "incident" in fields and f"incident {fields['incident']}",
        fields.get("replay") and "replay",
    )


def recent_alert(fields: Values) -> str:
    reason = str(fields.get("reason", "")).replace("_", " ")
    if not fields.get("played"):
        outcome = line("not played", reason, between=": ")
    else:
        outcome = {"": "playing", "end": "played"}.get(reason, f"played, {reason}")
    name = line(fields.get("label") or fields.get("text") or fields.get("eid"))
    return line(outcome, "–", name, f"({alert_details(fields)})", between=" ")

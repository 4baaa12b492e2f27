"""One entry of the logbook in plain words."""

from datetime import datetime
from typing import Any

from vehicle.core.events import Event
from vehicle.runtime.event_words import describe

_PHASES = {
    "pre_trigger": "announced a warning (Pre-trigger)",
    "trigger": "signalled a warning (Trigger)",
    "sustain": "said that its warning goes on (Sustain)",
    "end": "said that its warning is over (End)",
}
_FIXES = {"fixed": "set in the settings", "typed": "typed in", "stored": "kept from the last run"}
_CELLS_SHOWN = 12


def local(utc: float, form: str = "%H:%M:%S") -> str:
    return datetime.fromtimestamp(utc).astimezone().strftime(form)


def in_words(event: Event) -> str:
    try:
        return _in_words(event, event.fields)
    except (KeyError, TypeError, ValueError):
        return f"({event.name}: this entry is damaged)"


def ensemble(fields: dict[str, Any]) -> str:
    return f'"{fields["label"]}"' if fields.get("label") else f"ensemble {fields.get('eid')}"


def _in_words(event: Event, f: dict[str, Any]) -> str:
    match event.name:
        case "start":
            changed = ", ".join(f"{key} = {value}".lower() for key, value in f["settings"].items())
            band = "a simulated band" if f["simulated"] else "air"
            text = f"dabwarn {f['version']} started on {band}; tuners: {f['tuners']}"
            return f"{text}; {changed}" if changed else text
        case "stop":
            return "it was stopped"
        case "action":
            return f"the user or the car asked: {f['action']}{' (refused)' * bool(f['refused'])}"
        case "position":
            return f"position: {f['state']}"
        case "ensemble_found":
            return f"{ensemble(f)} is heard, and sends warnings"
        case "ensemble_lost":
            return f"{ensemble(f)} is no longer heard"
        case "heard":
            return _signalling(f)
        case "watched":
            rows = "; ".join(reception([row]) for row in f["ensembles"])
            return f"in the last {f['seconds']:.0f} s: {rows or 'no ensemble was heard'}"
        case "alert_started" | "alert_ignored":
            return describe(event) + _place(f)
    return describe(event)


def reception(rows: list[dict[str, Any]]) -> str:
    """One ensemble, from its rows in `watched` entries. Their shares of the time add up."""
    share = sum(row["share"] for row in rows)
    good = min(row["good"] for row in rows)
    snrs = [row["snr"] for row in rows if row["snr"] is not None]
    facts = [
        "sends warnings" if any(row["ews"] for row in rows) else "gave no sign of sending warnings",
        f"heard {share:.0%} of the time",
        *([f"up to {1 - good:.0%} of its signalling damaged"] if good < 1 else []),
        *([f"signal {min(snrs)} dB over the noise"] if snrs else []),
    ]
    return f"{ensemble(rows[-1])} on {rows[-1]['channel']}: {', '.join(facts)}"


def _signalling(f: dict[str, Any]) -> str:
    what = _PHASES[f["phase"]]
    if "for_eid" in f:
        what = f"pointed to a warning in ensemble {f['for_eid']} (Trigger)"
    details = [f"{f['stage']}, incident {f['incident']}"] if "stage" in f else []
    details += [f"sub-channel {f['subchannel']}"] if "subchannel" in f else []
    details += [f"for {_cells(f['area'])}"] if "area" in f else []
    details += [f"heard {f['count']} times in {f['seconds']:g} s"]
    return f"{ensemble(f)} on {f['channel']} {what}: {', '.join(details)}"


def _cells(area: list[str]) -> str:
    more = f" and {len(area) - _CELLS_SHOWN} more" if len(area) > _CELLS_SHOWN else ""
    return (" ".join(area[:_CELLS_SHOWN]) or "everyone who hears it") + more


def _place(f: dict[str, Any]) -> str:
    """A report may have been stripped of `area` and `code`."""
    parts = []
    if "area" in f:
        parts.append(f"It was for {_cells(f['area'])}")
    if f["fix"] is None:
        parts.append("The position was unknown")
    else:
        how = _FIXES.get(f["fix"]) or f"from {f['fix']}, {f['fix_age']} s old"
        parts.append(f"The position was {f['code'] + ', ' if f.get('code') else ''}{how}")
    return "".join(f". {part}" for part in parts)

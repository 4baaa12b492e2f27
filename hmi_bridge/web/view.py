"""All that the page shows, as JSON values in one language. The page only puts them in place."""

import contextlib
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

from hmi_bridge import wording
from hmi_bridge.client import Values
from hmi_bridge.web.area_map import ReadCode, lay_out
from hmi_bridge.words import Words, plain

PRESETS = range(1, 13)
_NO_PLACES: Values = {"LocationCode": "", "Position": {}, "RecentAlerts": [], "Muted": []}


def view(state: Values, words: Words, read: ReadCode, places: bool = True) -> Values:
    """Without `places` it has no location, map or history."""
    if not places:
        state = state | _NO_PLACES
    label, note = plain.playing(state, words)
    return {
        "warning": _warning(state, words, read if places else None),
        "protection": plain.protection(state, words)._asdict(),
        "announcement": plain.announcement(state, words),
        "announcements": state["Announcements"],
        "playing": {
            "label": label,
            "note": note,
            "song": plain.song(state),
            "text": state["Text"],
            "slide": _slide(state),
        },
        "volume": state["Volume"],
        "stations": [_station(each, state["Service"], words) for each in state["Services"]],
        "presets": _presets(state, words),
        "scanning": plain.scanning(state, words),
        "past": [_past(each, words) for each in state["RecentAlerts"]],
        "noPast": words("past.none" if places else "refusal.private"),
        "muted": [_muted(each, words) for each in state["Muted"]],
        "canReplay": state["CanReplay"],
        "tuners": [_tuner(n, each, words) for n, each in enumerate(state["Tuners"], 1)],
        "location": wording.location(state, words) if places else words("refusal.private"),
        "code": _code(state, words, read),
        "watching": wording.watching(state, words),
        "version": state["Version"],
        "faults": "\n".join(f"{part}: {cause}" for part, cause in state["Faults"].items()),
        "domestic": state["Profile"] == "domestic",
        "asleep": state["Asleep"],
    }


def area_map(fields: Values, state: Values, words: Words, read: ReadCode) -> Values | None:
    drawn = lay_out(tuple(fields.get("area", ())), state["LocationCode"], read)
    if drawn is None:
        return None
    if state["Position"].get("stale"):
        here = "last_known"
    elif state["Position"].get("coarse"):  # "outside" would be more than is known
        here = "roughly"
    else:
        here = "inside" if drawn["inside"] else "outside"
    return drawn | {"here": words(f"map.{here}")}


def _slide(state: Values) -> str:
    return state["Slide"] and "slide/" + quote(PurePath(state["Slide"]).name)


def _warning(state: Values, words: Words, read: ReadCode | None) -> Values | None:
    sounding, written = state["Alert"], state["CurrentTextAlert"]
    if not (fields := sounding or written):
        return None
    ended = plain.alert(fields, words).grade  # Cancel ends what sounds, even if a text is shown
    # A test or a replay must not put its heading over a real warning that is only text.
    if written and (sounding.get("replay") or sounding.get("source") == "test"):
        sounding, fields = {}, written
    told = plain.sounding(state, words) if sounding else plain.written(written, words)
    return {
        **told._asdict(),
        "id": repr([fields.get(key) for key in ("source", "t", "replay")]),
        "time": fields.get("time"),
        "age": plain.age(fields, words),
        "slide": _slide(state) if sounding else "",
        "map": read and area_map(fields, state, words, read),
        "everywhere": fields.get("area") == [],
        "also": plain.written(written, words).text if sounding and written else "",
        "fault": plain.sound_trouble(state, words) if sounding else "",
        "origin": "" if sounding else plain.origin(written, words),
        "service": None if sounding else written.get("service"),
        "end": words.name("button", f"end_{ended}", words("button.end")),
        "dismissals": plain.dismissals(sounding),
    }


def _station(service: Values, selected: str, words: Words) -> Values:
    bars = service.get("strength")
    fm = service.get("kind") == "fm"
    return {
        "id": service.get("id"),
        "label": service.get("label", ""),
        # FM follows DAB in the list, so it is one more place to jump to.
        "initial": words("playing.fm") if fm else service.get("initial", ""),
        "where": f"{service.get('channel')} MHz" if fm else service.get("ensemble", ""),
        "selected": service.get("id") == selected,
        "ews": service.get("ews", False),
        "bars": bars,
        "strength": "" if bars is None else words("playing.strength", bars=bars),
    }


def _presets(state: Values, words: Words) -> list[Values]:
    stored: dict[int, Any] = {each["number"]: each for each in state["Presets"]}
    slots = []
    for number in PRESETS:
        preset = stored.get(number, {})
        slots.append(
            {
                "id": number,
                "label": preset.get("label") or preset.get("id") or words("preset.empty"),
                "empty": not preset,
                "available": preset.get("available", False),
                "selected": preset.get("id") == state["Service"],
            }
        )
    return slots


def _past(fields: Values, words: Words) -> Values:
    return {
        **plain.alert(fields, words)._asdict(),
        "id": fields.get("id"),
        "time": fields.get("time"),
        "played": fields.get("played", False),
        "unheard": plain.is_unheard(fields),
        "outcome": plain.outcome(fields, words),
        "playable": bool(fields.get("seconds")),
        "sound": plain.kept_sound(fields, words),
        "everywhere": words("warning.everywhere") if fields.get("area") == [] else "",
    }


def _muted(fields: Values, words: Words) -> Values:
    return {
        "id": fields.get("id"),
        "label": fields.get("label", ""),
        "time": fields.get("time"),
        "what": words("muted.incident" if fields.get("whole_incident") else "muted.repeats"),
    }


def _code(state: Values, words: Words, read: ReadCode) -> Values:
    """For the keypad: the code in force as people type it, and whether it can be changed."""
    digits = None
    with contextlib.suppress(ValueError):
        digits = read(state["LocationCode"]).typed
    fixed = state["Position"].get("source") == "fixed"
    title = "fixed" if fixed else "stored" if digits else "enter"
    return {"digits": digits or "", "fixed": fixed, "title": words(f"code.{title}")}


def _tuner(number: int, values: Values, words: Words) -> Values:
    """Every meter reads one channel, so that the aerials can be compared."""
    snr, channel = values.get("meter_snr"), values.get("meter_channel")
    unmeasured = words("tuner.no_signal") if channel else "–"
    return {
        "title": words("title.tuner", number=number),
        "name": values.get("name", ""),
        "snr": snr or 0,
        "reading": unmeasured if snr is None else f"{snr:.0f} dB",
        "channel": wording.line(channel, values.get("meter_ensemble"), between=" "),
        "failed": bool(values.get("fault")),
        "doing": wording.tuner({k: v for k, v in values.items() if k != "snr"}, words),
    }

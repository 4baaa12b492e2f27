"""The receiver as an MPRIS2 player: its properties and commands in that interface's terms."""

import math
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from hmi_bridge.interface import BUS_ERROR, BusError
from hmi_bridge.values import Typed, conform

ROOT = "org.mpris.MediaPlayer2"
PLAYER = ROOT + ".Player"
NAME = ROOT + ".dabwarn"
PATH = "/org/mpris/MediaPlayer2"
XML = "mpris.xml"

IDENTITY = {"Identity": "dabwarn"}

State = Mapping[str, Any]  # the receiver's properties, as plain values


def properties(state: State) -> dict[str, Any]:
    """The player's, conformed. Those left out are false or zero."""
    can_step = bool(state["Services"])
    return {
        "PlaybackStatus": _status(state),
        "Metadata": conform("a{sv}", _metadata(state)),
        "Volume": state["Volume"],
        **dict.fromkeys(["CanGoNext", "CanGoPrevious"], can_step),
        **dict.fromkeys(["CanPlay", "CanPause", "CanControl"], True),
        **dict.fromkeys(["Rate", "MinimumRate", "MaximumRate"], 1.0),
    }


def command(member: str, args: list[Any], state: State) -> tuple[str, list[Any]] | None:
    """The receiver's command for a call, or None where MPRIS says that it has no effect."""
    match member:
        case "Next" | "Previous":
            service = _neighbour(state, 1 if member == "Next" else -1)
            return ("Select", [service]) if service else None
        case "Play" | "PlayPause" if state["Asleep"]:
            return "Wake", []
        case "Play" | "Pause" | "Stop":
            return "SetSourceActive", [member == "Play"]
        case "PlayPause":
            return "SetSourceActive", [not state["SourceActive"]]
        case "SetVolume":
            return member, args if math.isnan(args[0]) else [min(max(args[0], 0.0), 1.0)]
        case "OpenUri":
            raise BusError(BUS_ERROR + "NotSupported", "a radio opens no URIs")
    return None


def _status(state: State) -> str:
    if not state["Occupied"]:  # not Paused, since Play would not help
        return "Stopped"
    if state["Alert"] or state["Announcement"]:
        return "Playing"
    if state["Asleep"] or not state["Playing"]:
        return "Stopped"
    return "Playing" if state["SourceActive"] else "Paused"


def _metadata(state: State) -> dict[str, Any]:
    if not state["Playing"] and not state["Alert"]:
        return {"mpris:trackid": Typed("o", PATH + "/TrackList/NoTrack")}
    alert, current = state["Alert"], state["Service"]
    service: State = next((each for each in state["Services"] if each.get("id") == current), {})
    track = "alert" if alert else "service_" + current.encode().hex()
    slide = PurePosixPath(state["Slide"])
    title, artist, album = state["Playing"], state["Text"], service.get("ensemble")
    if alert:
        title, album = title or "Emergency warning", "Emergency warning"
    elif state["Announcement"]:
        track, album = "announcement", "Announcement"
    elif state["Title"]:
        title, artist, album = state["Title"], state["Artist"], state["Playing"]
    return {
        "mpris:trackid": Typed("o", f"/org/dabwarn/track/{track}"),
        "mpris:artUrl": "file://" + quote(str(slide)) if slide.is_absolute() else None,
        "xesam:title": title,
        "xesam:artist": [artist] if artist else None,
        "xesam:album": album,
    }


def _neighbour(state: State, step: int) -> str | None:
    ids: list[str] = [service["id"] for service in state["Services"] if "id" in service]
    if state["Service"] in ids:
        return ids[(ids.index(state["Service"]) + step) % len(ids)]
    return ids[min(step, 0)] if ids else None

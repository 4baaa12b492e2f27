"""`dabwarn ctl`: read and work a running receiver from a script."""

import argparse
import asyncio
import json
import signal
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from hmi_bridge import wording
from hmi_bridge.client import BUSES, Client, Values, find
from hmi_bridge.interface import BusError
from hmi_bridge.values import sendable


def _on_or_off(text: str) -> list[Any]:
    if text.lower() in ("on", "true", "yes", "1"):
        return [True]
    if text.lower() in ("off", "false", "no", "0"):
        return [False]
    raise ValueError(f"{text!r} is neither on nor off")


def _volume(text: str) -> list[Any]:
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise ValueError(f"{text!r} is not a volume: write 0 to 1, or 0% to 100%") from None
    return [number / 100 if text.endswith("%") else number]


def _coordinates(text: str) -> list[Any]:
    from positioning import written  # only this action should wait for the import

    if not written.is_code(text):
        return list(written.parse_coordinates(text))
    if (code := written.parse_position(text)).typed is None:
        raise ValueError(f"{code} is an area, not a position: write all six digits of a code")
    return list(code.centre)


def _preset(text: str) -> list[Any]:
    if not (text.isdecimal() and len(text) < 10):
        raise ValueError(f"{text!r} is not the number of a preset")
    return [int(text)]


def _preset_and_service(text: str) -> list[Any]:
    number, _, service = text.strip().partition(" ")
    return _preset(number) + _text(service)


def _text(text: str) -> list[Any]:
    return [sendable(text)]


def _kinds(text: str) -> list[Any]:
    kinds = sendable(text).lower().replace(",", " ").split()
    return [[] if kinds in (["off"], ["none"]) else kinds]


class Action(NamedTuple):
    method: str
    summary: str
    argument: str = ""
    parse: Callable[[str], list[Any]] = _text
    otherwise: str = ""  # the method to call if the argument is left out


ACTIONS = {
    "select": Action("Select", "play a service", "LABEL|ID"),
    "preset": Action("SelectPreset", "play a preset", "NUMBER", _preset),
    "store-preset": Action(
        "StorePreset", "store the service playing, or the one named", "NUMBER", _preset_and_service
    ),
    "clear-preset": Action("ClearPreset", "empty a preset", "NUMBER", _preset),
    "cancel": Action("Cancel", "end the alert"),
    "dismiss-repeats": Action("DismissRepeats", "end the alert and skip its repeats"),
    "dismiss-incident": Action("DismissIncident", "likewise, and skip its updates too"),
    "replay": Action("Replay", "play a kept alert, or the last one", "ID", otherwise="ReplayLast"),
    "unmute": Action("Unmute", "play a muted incident's alerts again", "ID"),
    "announcements": Action("SetAnnouncements", "choose which break in", "KIND|off", _kinds),
    "test": Action("TestAlert", "sound and show a test warning for a few seconds"),
    "volume": Action("SetVolume", "set the volume", "0..1", _volume),
    "occupied": Action("SetOccupied", "say whether anyone is in the car", "on|off", _on_or_off),
    "source": Action("SetSourceActive", "off while another source plays", "on|off", _on_or_off),
    "position": Action("SetPosition", "give a fix", "LAT,LON|CODE", _coordinates),
    "sleep": Action("Sleep", "be silent until a warning comes"),
    "wake": Action("Wake", "wake up"),
    "scan": Action("Scan", "scan the band (domestic profile)"),
    "location": Action("SetLocationCode", "store a location code (domestic profile)", "CODE"),
    "factory-reset": Action("FactoryReset", "forget all that is stored (domestic profile)"),
}
VIEWS = {
    "status": "show the receiver's state",
    "services": "list the services",
    "presets": "list the presets",
    "alerts": "list recent alerts, played or not",
    "muted": "list the muted incidents",
    "watch": "print each signal and change as it comes",
}
_LISTS = {"services": "Services", "presets": "Presets", "alerts": "RecentAlerts", "muted": "Muted"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    parsers = {name: actions.add_parser(name, help=summary) for name, summary in VIEWS.items()}
    for name, action in ACTIONS.items():
        parsers[name] = actions.add_parser(name, help=action.summary, description=action.summary)
        if action.argument:
            count = "*" if action.otherwise else "+"
            parsers[name].add_argument("words", nargs=count, metavar=action.argument)
    parsers["position"].add_argument(
        "--accuracy", type=float, default=0.0, metavar="METRES", help="default: unknown"
    )
    for each in (parser, *parsers.values()):  # so that they may stand before the action or after
        unset = argparse.SUPPRESS
        each.add_argument("--bus", choices=BUSES, default=unset, help="default: look on both")
        each.add_argument("--json", action="store_true", default=unset, help="print JSON")
    parser.set_defaults(bus=None, json=False)


def main(args: argparse.Namespace) -> int:
    try:
        asyncio.run(_act(args.action or "status", args))
    except BusError as error:
        raise ValueError(f"{error} ({error.name.rpartition('.')[2]})") from None
    return 0


async def _act(name: str, args: argparse.Namespace) -> None:
    action = ACTIONS.get(name)
    words = getattr(args, "words", [])
    values = action.parse(" ".join(words)) if action and words else []
    if name == "position":
        values.append(args.accuracy)
    async with find(args.bus) as client:
        if action:
            await client.call(
                action.method if words else action.otherwise or action.method, *values
            )
            if args.json:
                print(_json({"ok": True}))
        elif name == "watch":
            await _watch(client, args.json)
        else:
            _show(name, await client.properties(), args.json)


async def _watch(client: Client, as_json: bool) -> None:
    def show(name: str, fields: Values) -> None:
        if as_json:
            print(_json({"signal": name, "fields": fields}), flush=True)
        else:
            pairs = (f"{key}={value!r}" for key, value in fields.items())
            print(wording.line(name, *pairs, between=" "), flush=True)

    following = asyncio.create_task(client.follow(show))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, following.cancel)
    await asyncio.wait([following])
    if not following.cancelled():
        following.result()


def _show(view: str, state: Values, as_json: bool) -> None:
    if as_json:
        print(_json(state[_LISTS[view]] if view in _LISTS else state))
    elif view == "status":
        for title, text in _status(state):
            if text:
                print(f"{title:<12}{text}")
    elif view == "alerts":
        for fields in state["RecentAlerts"]:
            print(wording.recent_alert(fields))
    elif view == "muted":
        for fields in state["Muted"]:
            print(wording.muted(fields))
    elif view == "presets":
        for preset in state["Presets"]:
            name = wording.line(preset["label"], not preset["available"] and "out of reach")
            print(f"{preset['number']:>2} {name}")
    else:
        for service in state["Services"]:
            print(_service(service, state["Service"]))


def _status(state: Values) -> Iterator[tuple[str, str]]:
    alert = state["Alert"]
    yield "ALERT", wording.line(alert.get("label"), wording.alert_details(alert))
    yield "TEXT ALERT", wording.text_alert(state["CurrentTextAlert"])
    yield "Protection", wording.protection(state)
    for part, cause in state["Faults"].items():
        yield "FAULT", wording.line(part, cause, between=": ")
    yield "Watching", wording.watching(state)
    yield "Playing", wording.playing(state)
    yield "Text", wording.line(state["Text"])
    yield "Song", wording.line(state["Artist"], state["Title"], between=" – ")
    yield "Announce", wording.line(*state["Announcements"])
    yield "Volume", f"{state['Volume']:.0%}"
    yield "Location", wording.location(state)
    for number, tuner in enumerate(state["Tuners"], 1):
        yield f"Tuner {number}", wording.tuner(tuner)
    if state["ScanProgress"] >= 0:
        yield "Scan", f"{state['ScanProgress']:.0%}"


def _service(service: Values, selected: str) -> str:
    widths = {"id": 9, "label": 16, "channel": 5, "ensemble": 16}
    cells = [wording.line(service.get(key)).ljust(width) for key, width in widths.items()]
    mark = "*" if service.get("id") == selected else " "
    snr = f"{service['snr']:3.0f} dB" if "snr" in service else ""
    return " ".join([mark, *cells, "EWS" if service.get("ews") else "   ", snr]).rstrip()


def _json(value: object) -> str:
    return json.dumps(value, default=bytes.hex)

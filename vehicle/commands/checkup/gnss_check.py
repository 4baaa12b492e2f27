"""The position. No coordinates and no code are shown: people paste this into bug reports."""

import contextlib
import json
import re
import time
from collections.abc import Iterator

from positioning import open_locator
from vehicle.commands.checkup import findings
from vehicle.commands.checkup.findings import RELOGIN, Finding
from vehicle.commands.checkup.receiver_check import Running
from vehicle.settings import Settings

_BY_ID = "/dev/serial/by-id"
_NO_FIX = "dabwarn doctor  # again, once the antenna has had a few minutes under open sky"


def gnss(settings: Settings, running: Running | None) -> Iterator[Finding]:
    live = settings.gpsd is not None or settings.nmea is not None
    if running and (fault := running.faults.get("position source")):
        yield from _broken(fault, settings)
    elif running and running.state["LocationCode"] and not running.state["Position"].get("stale"):
        yield Finding("position", "ok", "the receiver knows where it is")
    elif settings.profile == "domestic" and not (live or settings.position):
        detail = "the domestic profile needs its location code typed in"
        yield Finding("position", "problem" if running else "note", detail, "dabwarn setup")
    elif not live and (settings.position or "").strip().lower() == "none":
        detail = "none: regional warnings need the head unit to call SetPosition"
        yield Finding("position", "note", detail, "dabwarn ctl position LAT,LON")
    elif running:
        yield Finding("position", "problem", "the receiver has no fix", _NO_FIX)
    elif settings.position and not live:
        yield Finding("position", "ok", "fixed by the settings")
    else:
        yield from _try(settings)


def _try(settings: Settings) -> Iterator[Finding]:
    try:
        locator = open_locator(gpsd=settings.gpsd, nmea=settings.nmea)
    except OSError as error:
        yield from _broken(f"{error.filename}: {error.strerror}", settings)
        return
    except ValueError as error:
        yield Finding("position", "problem", str(error), "correct the setting gpsd or nmea")
        return
    with contextlib.closing(locator):
        began = time.monotonic()
        while True:
            fix, faults = locator.poll(waited := time.monotonic() - began), locator.faults
            if fix.code or faults or waited > findings.PATIENCE:
                break
            time.sleep(0.02)
    for fault in faults:
        yield from _broken(fault, settings)
    if fix.code:
        yield Finding("position", "ok", f"a {'coarse ' * fix.poor}fix from {fix.source}")
    elif not faults:
        yield Finding("position", "problem", f"no fix within {findings.PATIENCE:g} s", _NO_FIX)


def _broken(fault: str, settings: Settings) -> Iterator[Finding]:
    if "ermission denied" in fault:
        yield Finding("position", "problem", fault, f"sudo adduser $USER dialout{RELOGIN}")
        return
    ports = [port for port in _serial_ports() if port != settings.nmea]
    if ports:
        fix = "find the GNSS receiver among these, follow one of its fixes, and restart dabwarn"
    elif "gpsd at" in fault and "no GNSS receiver" not in fault:
        fix = "sudo apt install gpsd && sudo systemctl restart gpsd.socket gpsd"
    else:
        fix = f"ls {_BY_ID}/  # plug the receiver in until it shows; then run the doctor again"
    yield Finding("position", "problem", fault, fix)
    # gpsd takes up few kinds of adapter by itself, and what gpsdctl adds is gone after a reboot.
    for port in ports:
        fix = f"add nmea = {json.dumps(port, ensure_ascii=False)} to the settings"
        yield Finding("position", "note", f"serial device {port}", fix)
        if re.fullmatch(r"[\w/#+.:=@-]+", port):  # as udev makes them, and safe in a command
            detail = "or give it to gpsd, to share it with other programs"
            yield Finding("position", "note", detail, _giving_to_gpsd(port))


def _giving_to_gpsd(port: str) -> str:
    """gpsd reads DEVICES as it starts and forgets one that is unplugged, so udev restarts it."""
    link = port.removeprefix("/dev/")
    rule = f'ACTION=="add", SYMLINK=="{link}", RUN+="/bin/systemctl --no-block try-restart gpsd"'
    return (
        f"sudo sed -i 's|^DEVICES=\"|&{port} |' /etc/default/gpsd"
        f" && echo '{rule}' | sudo tee /etc/udev/rules.d/90-dabwarn-gnss.rules"
        " && sudo udevadm control --reload && sudo systemctl restart gpsd"
    )


def _serial_ports() -> list[str]:
    """By the names that stay the same from one boot and one USB socket to the next."""
    return sorted(f"{_BY_ID}/{path.name}" for path in (findings.ROOT / _BY_ID[1:]).glob("*"))

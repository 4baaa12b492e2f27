"""The tuners, what they hear, and the kernel's driver that would take them."""

import contextlib
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

from hmi_bridge import wording
from tuners.channels import BAND_III
from tuners.common.presence import Presence
from tuners.dab.iq_link import IqLink
from tuners.devices.hardware import SoapyArgs, open_frontends, parse_spec
from tuners.devices.live_frontend import LiveFrontend
from tuners.errors import InputError
from tuners.report import Report
from tuners.tuner import Tuner
from vehicle.commands.checkup import findings
from vehicle.commands.checkup.findings import INSTALL, RELOGIN, Finding, cure
from vehicle.commands.checkup.receiver_check import Running
from vehicle.settings import Settings

CHANNELS = tuple(BAND_III)

# Seconds
_STAY = 1.2  # on a channel, for interference to show
_STAY_UNLOCKED = 0.7
_LEAST = 3.0  # in all, for a wrong rate to show
_TICK = 0.02

_DRIVER = "dvb_usb_rtl28xxu"
_POWER = "use a shorter cable, a powered hub or a stronger supply; then try another stick"
_CURES = {
    "cannot load SoapySDR": "sudo apt install soapysdr0.8-module-DRIVER  # such as airspy",
    "no module": "SoapySDRUtil --find  # from soapysdr-tools; install soapysdr0.8-module-DRIVER",
    "too slow": "connect the server by cable",
    "of the rate": "top  # where the stick is: is that machine overloaded? Else try another port",
    "rtl_tcp": "rtl_tcp -a ADDRESS -p PORT  # on that host, with no other client",
    "no permission": f"{INSTALL} && sudo adduser $USER plugdev{RELOGIN}",
    "in use": f"sudo fuser -v /dev/bus/usb/*/*  # stop that program; or unload {_DRIVER}",
    "cannot load": "sudo apt install librtlsdr0",
    "no librtlsdr here": "install that release from Debian, or from osmocom.org/projects/rtl-sdr",
    "cannot tune": _POWER,
    "transfers fail": _POWER,
    "stopped coming": _POWER,
    "soapy:": "SoapySDRUtil --probe=ARGS  # from soapysdr-tools",
    "": "lsusb  # plug in an RTL-SDR until it shows here",
}
_INTERFERENCE = {
    "impulses": (
        "bursts of noise, as from ignition or an inverter",
        "move the aerial and its cable away from the engine and from power cables",
    ),
    "spurs": (
        "steady tones in the channel, as from a USB charger",
        "unplug chargers and USB 3 devices one at a time; move the guilty one from the aerial",
    ),
    "overload": (
        "the signal is too strong even at the lowest gain",
        "take out the aerial's amplifier, or fit an attenuator",
    ),
}


def tuners(settings: Settings, running: Running | None) -> Iterator[Finding]:
    if running:
        for each in running.state["Tuners"]:
            yield _broken(f) if (f := each.get("fault")) else _ok(wording.tuner(each))
            place = [each["channel"]] if each.get("channel") else []
            yield from _interference(dict.fromkeys(each.get("interference", ()), place))
        return
    wanted = 1 if settings.profile == "domestic" else 2
    try:
        frontends = open_frontends(settings.tuners, wanted, {}, settings.bias_tee)
    except InputError as error:
        yield Finding("tuner", "problem", str(error), "correct the setting tuners")
        return
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(len(frontends)) as pool:
        for frontend in frontends:
            stack.callback(frontend.close)
        for found in pool.map(lambda frontend: list(_try(frontend)), frontends):
            yield from found
    if len(frontends) < wanted:
        detail = "with one tuner, only the ensemble being played is watched"
        yield Finding("tuner", "note", detail, "add a second to the setting tuners")


def _try(frontend: LiveFrontend) -> Iterator[Finding]:
    """Listen to the whole band, since interference and overload go by the channel."""
    tuner, began = Tuner("", IqLink(frontend)), time.monotonic()
    heard: list[str] = []
    seen: dict[str, list[str]] = {}
    for channel in CHANNELS:
        # Bursts are on every channel, empty or not, so the last is listened to in any case.
        least = max(began + _LEAST - time.monotonic(), _STAY) if channel == CHANNELS[-1] else 0
        report = _listen(tuner, channel, least)
        if report.fault:
            yield _broken(report.fault)
            return
        if report.locked:
            heard.append(f"{channel} ({report.snr_db or 0:.0f} dB)")
        for kind in report.interference:
            seen.setdefault(kind, []).append(channel)
    if heard:
        yield _ok(f"samples arrive; DAB on {', '.join(heard)}")
    else:
        yield _ok("samples arrive")
        fix = frontend.caveat or "stand the aerial upright at a window, and tighten its plug"
        yield Finding("aerial", "note", "no DAB ensemble is heard", fix)
    yield from _interference(seen)


def _listen(tuner: Tuner, channel: str, least: float) -> Report:
    tuner.tune(channel, began := time.monotonic())
    judged_at = None
    while True:
        time.sleep(_TICK)
        report = tuner.poll(now := time.monotonic())
        if report.fault or now - began > findings.PATIENCE + least:
            return report
        if report.presence is Presence.UNKNOWN:
            continue
        judged_at = judged_at or now
        signal = report.presence is Presence.SIGNAL
        if now - judged_at >= max(least, _STAY if report.locked else _STAY_UNLOCKED * signal):
            return report


def _ok(detail: str) -> Finding:
    return Finding("tuner", "ok", detail)


def _broken(fault: str) -> Finding:
    return Finding("tuner", "problem", fault, cure(fault, _CURES))


def _interference(channels: Mapping[str, Sequence[str]]) -> Iterator[Finding]:
    for kind, (meaning, fix) in _INTERFERENCE.items():
        if kind in channels:
            place = f" on {', '.join(channels[kind])}" if channels[kind] else ""
            yield Finding("aerial", "note", f"{kind}{place}: {meaning}", fix)


def kernel_driver(settings: Settings, running: Running | None = None) -> Iterator[Finding]:
    if settings.tuners and not any(map(_is_stick, settings.tuners)):
        return
    blacklisted = any(
        line.replace("-", "_").split()[:2] == ["blacklist", _DRIVER]
        for folder in ("etc", "lib", "usr/lib", "usr/local/lib")
        for path in (findings.ROOT / folder / "modprobe.d").glob("*.conf")
        if os.access(path, os.R_OK)
        for line in path.read_text(errors="replace").splitlines()
    )
    blacklist = f"echo blacklist {_DRIVER} | sudo tee /etc/modprobe.d/dabwarn.conf"
    if (findings.ROOT / "sys/module" / _DRIVER).exists():
        fix = f"sudo modprobe -r {_DRIVER}" + ("" if blacklisted else f" && {blacklist}")
        works = running and not any(each.get("fault") for each in running.state["Tuners"])
        detail = f"{_DRIVER} is loaded, and claims the sticks"
        yield Finding("driver", "note" if works else "problem", detail, fix)
    elif blacklisted:
        yield Finding("driver", "ok", f"{_DRIVER} is blacklisted")
    else:
        yield Finding("driver", "note", f"{_DRIVER} may claim a stick at any time", blacklist)


def _is_stick(spec: str) -> bool:
    target = parse_spec(spec)
    return "rtlsdr" in target.text if isinstance(target, SoapyArgs) else isinstance(target, str)

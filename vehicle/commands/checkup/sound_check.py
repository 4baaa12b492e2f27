"""The sound device, its mixer, and who holds the card."""

import contextlib
import re
import shlex
from collections.abc import Iterator
from pathlib import PurePath

from vehicle.commands.checkup import findings
from vehicle.commands.checkup.findings import Finding, cure
from vehicle.commands.checkup.receiver_check import Running
from vehicle.settings import Settings
from vehicle.sound import cards
from vehicle.sound.loudspeaker import try_device
from vehicle.sound.unmuting import is_muted

_SERVERS = ("pipewire", "pulseaudio")
_USER_UNIT = "sudo systemctl disable --now dabwarn && systemctl --user enable --now dabwarn"
_CURES = {
    "PyAudio cannot be loaded": "sudo apt install libportaudio2",
    "breaking up": "top  # find what keeps the machine busy",
    "another program holds": "have that program close the card when silent, or use a sound server",
    ", only ": "give one of those as the setting sound_device",
    "does not answer": "systemctl --user restart pipewire  # or pulseaudio",
    "": "cat /proc/asound/cards  # attach one if there is none; else: sudo adduser $USER audio",
}


def sound(settings: Settings, running: Running | None, as_service: bool) -> Iterator[Finding]:
    """`as_service`: the receiver is the system's, which cannot reach a user's sound server."""
    if running:
        fault, mixer = running.faults.get("sound"), _likely_mixer(settings.sound_device, as_service)
    else:
        fault, mixer = try_device(settings.sound_device)
    reported = running is not None and running.state.get("ProtectionCause") == "muted"
    holders = dict(_holders())
    server = next((name for name in holders if name in _SERVERS), None)
    if server and as_service and (fault or not running):
        held = f"{server}{holders[server]} holds the card, and the system service cannot share it"
        fix = f"{_USER_UNIT}  # the user unit dabwarn.service plays through {server}"
        yield Finding("sound", "problem" if fault else "note", _both(fault, held), fix)
    elif fault and server and "breaking up" not in fault:
        plug_in = "pipewire-alsa" if server == "pipewire" else "libasound2-plugins"
        fix = f"sudo apt install {plug_in}  # and run as that user, as the user unit dabwarn does"
        yield Finding("sound", "problem", f"{fault}; {server}{holders[server]} holds the card", fix)
    elif fault:
        others = [name + unit for name, unit in holders.items() if not running or name != "dabwarn"]
        held = f"{', '.join(others)} holds a card" if others else ""
        yield Finding("sound", "problem", _both(fault, held), cure(fault, _CURES))
    elif reported or (mixer and is_muted(mixer)):
        yield _muted(mixer, for_warnings=reported or not settings.unmute)
    elif running:
        yield Finding("sound", "ok", "the receiver reports no fault")
    else:
        yield Finding("sound", "ok", f"{settings.sound_device or 'the default device'} opens")


def _likely_mixer(device: str | None, as_service: bool) -> str | None:
    """Found without opening the device, which the receiver may have or want."""
    if (named := cards.outputs(device)) and (device or as_service):
        return named[0].mixer
    return None if as_service else device or "default"


def _muted(mixer: str | None, for_warnings: bool) -> Finding:
    fix = f"alsamixer -D {shlex.quote(mixer or 'default')}  # M unmutes"
    fix += "; keep that with sudo alsactl store" * (mixer or "").startswith("hw:")
    if for_warnings:
        detail = "the output is muted, and the receiver may not unmute it: warnings are silent"
        return Finding("sound", "problem", detail, f"{fix}. See also the setting unmute")
    detail = "the output is muted: it will be unmuted for a warning, but the programme is silent"
    return Finding("sound", "note", detail, fix)


def _both(first: str | None, second: str) -> str:
    return "; ".join(filter(None, (first, second)))


def _holders() -> Iterator[tuple[str, str]]:
    """Each program that has a card open for playing, and words that name its user unit."""
    proc = findings.ROOT / "proc"
    for status in sorted(proc.glob("asound/card[0-9]*/pcm*p/sub*/status")):
        with contextlib.suppress(OSError):  # it may have ended, or be hidden from us
            if owner := re.search(r"owner_pid\s*:\s*(\d+)", status.read_text()):
                # The owner may be a thread, whose own name is not the program's.
                words = (proc / owner[1] / "cmdline").read_text(errors="replace").split("\0")
                names = [PurePath(word).name for word in words[:2]]
                group = (proc / owner[1] / "cgroup").read_text(errors="replace")
                unit = re.search(r"/user@\d+\.service/.*?([^/]+\.service)$", group, re.MULTILINE)
                name = "dabwarn" if "dabwarn" in names else names[0]
                yield name, f" (user unit {unit[1]})" if unit else ""

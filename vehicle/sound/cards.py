"""What the kernel says of its sound cards. Nothing here opens one."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PROC = Path("/proc")


class Output(NamedTuple):
    """A card's playback device: ALSA's hw:CARD,DEVICE."""

    card: int
    device: int

    @property
    def mixer(self) -> str:
        """By the card's name, since its number may be another card's after a boot."""
        return "hw:" + (_read(f"card{self.card}/id").strip() or str(self.card))

    @property
    def name(self) -> str:
        """As PortAudio lists it."""
        card = re.search(rf"^ *{self.card} \[.*?\]: .*? - (.*)", _read("cards"), re.MULTILINE)
        return f"{card[1] if card else ''}: {self._info('name')} (hw:{self.card},{self.device})"

    @property
    def present(self) -> bool:
        return bool(self._info("subdevices_avail"))

    @property
    def busy(self) -> bool:
        return self._info("subdevices_avail") == "0"

    def _info(self, key: str) -> str:
        info = _read(f"card{self.card}/pcm{self.device}p/info")
        found = re.search(rf"^{key}: (.*)", info, re.MULTILINE)
        return found[1] if found else ""


def outputs(name: str | None = None) -> list[Output]:
    """All of them, or those whose name holds this."""
    paths = map(str, (PROC / "asound").glob("card*/pcm*p"))
    found = (re.search(r"card(\d+)/pcm(\d+)p$", path) for path in paths)
    every = sorted(Output(int(each[1]), int(each[2])) for each in found if each)
    return [output for output in every if (name or "").casefold() in output.name.casefold()]


def opened() -> set[Output]:
    """Those that this process has open, by whatever ALSA name. A sound server's are not ours."""
    found = set()
    for descriptor in (PROC / "self/fd").glob("*"):
        with suppress(OSError):  # it has been closed meanwhile
            if node := re.search(r"/snd/pcmC(\d+)D(\d+)p$", str(descriptor.readlink())):
                found.add(Output(int(node[1]), int(node[2])))
    return found


def _read(name: str) -> str:
    try:
        return (PROC / "asound" / name).read_text(errors="replace")
    except OSError:
        return ""

"""Sound devices, through PyAudio. Every call here may block, and raises OSError."""

import ctypes
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from tuners.devices import c_messages
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound import cards
from vehicle.sound.pcm import SAMPLE_BYTES, to_pcm

PERIOD = 1152  # samples
# The device's buffer has room for what the card's clock wants in hand, and that clock sets the
# delay. So a write seldom has to wait, and a late thread has the whole reserve to spend.
_PERIODS = 16
_FEW_PERIODS = 3  # for a card that would otherwise make them longer
_SERVERS = ("default", "pulse", "pipewire")  # the ALSA devices that may lead to a sound server
_NO_ROOM = 2.0  # seconds

NO_ANSWER = "the sound device does not answer"

_lock = threading.Lock()  # PortAudio's setting up and tearing down is not safe between threads


@contextmanager
def _alone() -> Iterator[None]:
    if not _lock.acquire(timeout=1.0):
        raise OSError(NO_ANSWER)
    try:
        yield
    finally:
        _lock.release()


def _name_role(alert: bool) -> None:
    """PortAudio has no word for a role, but both servers' ALSA plug-ins read these on opening."""
    role = "alert" if alert else "music"
    os.environ["PULSE_PROP_OVERRIDE"] = f"application.name=dabwarn media.role={role}"
    os.environ["PIPEWIRE_ALSA"] = f"{{ application.name=dabwarn media.role={role.title()} }}"


@cache
def prepare() -> None:
    """Call before starting threads that play: adding to the environment is not safe among them."""
    _name_role(alert=False)
    c_messages.capture()  # ALSA, JACK and PortAudio print a page on each try


def explain(error: Exception, start: int) -> str:
    """PortAudio's errors say little, so the last word printed since a mark is added to them."""
    words = getattr(error, "strerror", None) or str(error) or repr(error)
    if not getattr(error, "errno", None):  # it is one of ours
        return words
    printed = c_messages.since(start)
    # ALSA names the cause. PortAudio names the call that failed, and then each of its callers.
    causes = [line for line in printed if line.startswith("ALSA lib")][-1:]
    causes += [line.partition(" in 'src")[0] for line in printed if line.startswith("Expression")]
    return f"{words} ({causes[0]})" if causes else words


class _DeviceInfo(ctypes.Structure):
    """The beginning of PaDeviceInfo."""

    _fields_ = (
        ("version", ctypes.c_int),
        ("name", ctypes.c_char_p),
        ("host_api_and_channels", ctypes.c_int * 3),
        ("low_input_latency", ctypes.c_double),
        ("low_output_latency", ctypes.c_double),
    )


def _configure(index: int, periods: int) -> None:
    """What PyAudio has no word for."""
    with suppress(OSError, AttributeError, ValueError):  # it may have a PortAudio of its own
        library = ctypes.CDLL("libportaudio.so.2")
        library.PaAlsa_SetRetriesBusy(0)  # else a busy card costs a second to find out
        library.PaAlsa_SetNumPeriods(periods)
        # The buffer is one period and the suggested latency, for which PyAudio passes this value.
        library.Pa_GetDeviceInfo.restype = ctypes.POINTER(_DeviceInfo)
        info = library.Pa_GetDeviceInfo(index).contents
        info.low_output_latency = (periods - 1) * PERIOD / RATE


class Stream:
    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self._capacity = stream.get_write_available()
        # PortAudio gives all but one period as the latency.
        self.period = max(round(self._capacity - stream.get_output_latency() * RATE), PERIOD)

    @property
    def queued(self) -> int:
        """Samples written that the device has not yet taken."""
        return max(int(self._capacity - max(self._stream.get_write_available(), 0)), 0)

    def write(self, samples: Stereo) -> int:
        """Return how often the device ran dry. PyAudio would tell only by closing the stream."""
        pcm = to_pcm(samples)
        room = self._stream.get_write_available()
        underruns = int(room >= self._capacity)
        fits, period = max(room, 0) * SAMPLE_BYTES, PERIOD * SAMPLE_BYTES
        if fits:
            self._stream.write(pcm[:fits], min(fits, len(pcm)) // SAMPLE_BYTES)
        # What does not fit goes a period at a time. There should be more in front of each.
        for start in range(fits, len(pcm), period):
            piece = pcm[start : start + period]
            self._wait_for_room(count := len(piece) // SAMPLE_BYTES)
            self._stream.write(piece, count)
            underruns += self.queued <= count
        return underruns

    def _wait_for_room(self, count: int) -> None:
        """PortAudio's own waiting spins for ever on a card that has been through a suspend."""
        deadline = time.monotonic() + _NO_ROOM
        while 0 <= self._stream.get_write_available() < count:  # below 0, the write will raise
            if time.monotonic() > deadline:
                raise OSError(NO_ANSWER)
            time.sleep(PERIOD / RATE / 2)

    def close(self) -> None:
        with suppress(OSError), _lock:
            self._stream.close()


class Device:
    """PortAudio lists devices only as it starts, so each attempt starts it anew."""

    def __init__(self, name: str | None) -> None:
        try:
            import pyaudio
        except ImportError:
            raise OSError("PyAudio cannot be loaded: run sudo apt install libportaudio2") from None
        self._format = pyaudio.paInt16
        with _alone():
            self._audio = pyaudio.PyAudio()
            try:
                info = self._find(name)
            except OSError:
                self._audio.terminate()
                raise
        self._index = info["index"]
        self._name: str = info["name"]
        self.has_roles = self._name in _SERVERS
        self.output: cards.Output | None = None  # known once a stream has been opened

    @property
    def mixer(self) -> str | None:
        return self.output.mixer if self.output else self._name if self.has_roles else None

    def _find(self, name: str | None) -> Any:
        audio = self._audio
        devices = map(audio.get_device_info_by_index, range(audio.get_device_count()))
        outputs = [info for info in devices if info["maxOutputChannels"] > 0]
        matches = [info for info in outputs if (name or "").casefold() in info["name"].casefold()]
        # PortAudio leaves out a card that is busy.
        if not matches and (busy := [each.name for each in cards.outputs(name) if each.busy]):
            raise OSError(f"another program holds the sound device {busy[0]!r}")
        if not outputs:
            raise OSError("there is no sound device")
        if not name:
            return audio.get_default_output_device_info()
        if not matches:
            names = ", ".join(repr(info["name"]) for info in outputs)
            raise OSError(f"there is no sound device {name!r}, only {names}")
        return min(matches, key=lambda info: len(info["name"]))

    def open(self, alert: bool) -> Stream:
        stream = self._open(alert, _PERIODS)
        if stream.period < 2 * PERIOD:
            return stream
        stream.close()
        return self._open(alert, _FEW_PERIODS)

    def _open(self, alert: bool, periods: int) -> Stream:
        with _alone():
            _configure(self._index, periods)
            _name_role(alert)
            before = cards.opened()
            stream = self._audio.open(
                rate=RATE,
                channels=2,
                format=self._format,
                output=True,
                output_device_index=self._index,
                frames_per_buffer=PERIOD,
            )
            self.output = min(cards.opened() - before, default=self.output)
        return Stream(stream)

    def close(self) -> None:
        """Closes its streams too."""
        with suppress(OSError), _lock:
            self._audio.terminate()

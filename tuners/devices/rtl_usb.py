"""RTL-SDRs on USB, through pyrtlsdr."""

import ctypes
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec import Struct

from tuners.devices import c_messages
from tuners.devices.device import BLOCK_BYTES, TRIAL_HZ, Deliver, Setting
from tuners.devices.librtlsdr import Build, build_for
from tuners.errors import InputError
from tuners.frontend import SAMPLE_RATE

_SETTLING = 0.005  # seconds for the synthesiser, and for what waits in the chip's buffer
_FIXED_IF_GAIN = 10_008  # the fork's word for step 8, which is what osmocom's library sets

_UNPLUGGED = "it has been unplugged"
_NO_LOCK = "cannot tune: its synthesiser (PLL) does not lock"
_BUSY = "in use by another program, or by the kernel's dvb_usb_rtl28xxu driver"
_REASONS = {  # by libusb's error code
    -3: "no permission to use it: install the udev rules (apt install rtl-sdr) and join plugdev",
    -4: _UNPLUGGED,
    -6: _BUSY,
}

_second_tries = threading.Lock()


class Stick(Struct, frozen=True):
    index: int
    serial: str
    product: str
    problem: str | None  # why not even its serial can be read


class _Strings(NamedTuple):
    maker: str
    model: str
    serial: str
    problem: str | None


def _reason(code: int | None) -> str:
    return _REASONS.get(code or 0, f"USB transfers fail (error {code})")


def _text(raw: bytes) -> str:
    text = raw.partition(b"\0")[0].decode("ascii", "replace")
    return "".join(char for char in text if char.isprintable()).strip()


def _list(build: Build) -> list[_Strings]:
    # pyrtlsdr's own listing gives up on all of them if one cannot be read.
    found = []
    for index in range(build.library.rtlsdr_get_device_count()):
        buffers = [(ctypes.c_ubyte * 256)() for _ in range(3)]
        code = build.library.rtlsdr_get_device_usb_strings(index, *buffers)
        maker, model, serial = (_text(bytes(buffer)) for buffer in buffers)
        found.append(_Strings(maker, model, serial, _reason(code) if code else None))
    return found


def attached() -> list[Stick]:
    """The sticks on USB, in use or not. InputError if librtlsdr cannot be loaded."""
    build = build_for()
    name = build.library.rtlsdr_get_device_name
    return [
        Stick(index, strings.serial, _text(name(index) or b""), strings.problem)
        for index, strings in enumerate(_list(build))
    ]


def _locate(index: int) -> tuple[Build, int]:
    """The build that knows an attached stick, and the stick's index there."""
    listed = _list(usual := build_for())
    try:
        stick = listed[index]
        if (build := build_for(stick.maker, stick.model)) is usual:
            return build, index
        # The builds know different USB ids, and so may count differently.
        twins = [place for place, other in enumerate(_list(build)) if other == stick]
        return build, twins[listed[:index].count(stick)]
    except IndexError:
        raise OSError(_UNPLUGGED) from None


class StickPool:
    """Shares out the sticks. Most have the serial 00000001, and indices shift on unplugging."""

    def __init__(self, named_serials: Iterable[str]) -> None:
        self._named = Counter(named_serials)
        self._held: dict[object, tuple[str, int]] = {}  # the serial, and which one of those
        self._lock = threading.Lock()

    def open(self, serial: str, bias_tee: bool) -> "RtlUsb":
        """Open a free stick with this serial, or with any if it is empty."""
        sticks, claim = attached(), object()
        problems = [stick.problem for stick in sticks if stick.problem]
        tried: set[int] = set()
        while choice := self._claim(claim, serial, sticks, tried):
            stick, place = choice
            tried.add(stick.index)
            name = f"rtlsdr:{stick.serial}" + (f"#{place + 1}" if place else "")
            try:
                return RtlUsb(stick.index, name, bias_tee, lambda: self._release(claim))
            except (OSError, InputError) as error:
                self._release(claim)
                problems.append(str(error))
        if problems:  # the other tuner's stick is tried too, and is of course in use
            raise OSError(min(problems, key=lambda problem: problem == _BUSY))
        if any(serial in ("", stick.serial) for stick in sticks):
            raise OSError("no further RTL-SDR is attached")
        others = ", ".join(stick.serial for stick in sticks)
        raise OSError(f"not attached (found {others})" if sticks else "no RTL-SDR is attached")

    def _claim(
        self, claim: object, serial: str, sticks: list[Stick], tried: set[int]
    ) -> tuple[Stick, int] | None:
        with self._lock:
            held, choices = list(self._held.values()), []
            for stick in sticks:
                twins = [s for s in sticks if s.serial == stick.serial and not s.problem]
                taken = sum(stick.serial == held_serial for held_serial, _ in held)
                spoken_for = taken if serial else max(taken, self._named[stick.serial])
                fits = stick in twins and serial in ("", stick.serial)
                if fits and stick.index not in tried and len(twins) > spoken_for:
                    choices.append((stick, twins.index(stick)))
            if not choices:
                return None
            # Places may have shifted, so those that seem taken are tried too: libusb knows.
            stick, place = min(choices, key=lambda choice: (choice[0].serial, choice[1]) in held)
            self._held[claim] = (stick.serial, place)
            return stick, place

    def _release(self, claim: object) -> None:
        with self._lock:
            self._held.pop(claim, None)


class RtlUsb:
    sample_rate: float = SAMPLE_RATE
    remote, confirms_tuning = False, True
    caveat: str | None = None

    def __init__(self, index: int, name: str, bias_tee: bool, release: Callable[[], None]) -> None:
        self.name, self._bias_tee, self._release = name, bias_tee, release
        build, index = _locate(index)
        self._library = build.library
        self._lock = threading.Lock()
        self._open = True
        self._sdr = sdr = build.stick_class.__new__(build.stick_class)
        # pyrtlsdr closes the device on any error and when collected. That frees it under the
        # reading thread, or waits for ever for a stalled one.
        sdr.close = lambda: None
        sdr.init_device_values = lambda: None  # its defaults cost two retunes
        sdr.dev_p = None
        try:
            self._call("open it", sdr.open, index)
            self._set_up()
        except OSError:
            self.close()
            raise
        self.gains_db: Sequence[float] = sorted(gain / 10 for gain in sdr.get_gains())

    def _set_up(self) -> None:
        sdr = self._sdr
        if not sdr.get_tuner_type():
            raise OSError("cannot tune: its tuner chip does not answer")
        self._tune(TRIAL_HZ)  # if it cannot, another stick may do
        self._call("set the rate", sdr.set_sample_rate, SAMPLE_RATE)
        self._call("set the gain", sdr.set_manual_gain_enabled, True)
        # The fork leaves the IF amplifier under automatic control, even with manual gain.
        if set_if_mode := getattr(self._library, "rtlsdr_set_tuner_if_mode", None):
            set_if_mode(sdr.dev_p, _FIXED_IF_GAIN)  # fails on chips that have no such control
        if self._bias_tee:  # otherwise the pin is left alone: some sticks use it for other things
            self._library.rtlsdr_set_bias_tee(sdr.dev_p, 1)

    def apply(self, setting: Setting, previous: Setting | None) -> float:
        corrected = setting.ppm != (previous.ppm if previous else 0)
        if corrected:  # what makes this fail makes the tuning fail too, with a clearer cause
            self._library.rtlsdr_set_freq_correction(self._sdr.dev_p, setting.ppm)
        if corrected or not previous or setting.frequency_hz != previous.frequency_hz:
            self._tune(setting.frequency_hz)
        if not previous or setting.gain_db != previous.gain_db:
            # pyrtlsdr's set_gain sets the mode again, which drops an R820T to 0 dB for a moment.
            code = self._library.rtlsdr_set_tuner_gain(self._sdr.dev_p, round(setting.gain_db * 10))
            if code < 0:
                raise self._failure("set the gain", code)
        return time.monotonic() + _SETTLING

    def _tune(self, frequency_hz: int) -> None:
        if self._locks(frequency_hz):
            return
        with _second_tries:  # one at a time, since the message may have been the other stick's
            if not (self._locks(frequency_hz) or self._locks(frequency_hz)):
                raise OSError(_NO_LOCK)

    def _locks(self, frequency_hz: int) -> bool:
        """If not, the fork returns -1. osmocom's library returns 0, and only prints a line."""
        start = c_messages.mark()
        code = self._library.rtlsdr_set_center_freq(self._sdr.dev_p, frequency_hz)
        if code < -1 or (code and not self._answers()):
            raise self._failure("tune", code)
        return not code and not any("PLL not locked" in line for line in c_messages.since(start))

    def _call(self, purpose: str, method: Callable[..., object], *arguments: object) -> None:
        try:
            method(*arguments)
        except OSError as error:
            raise self._failure(purpose, error.errno) from None

    def _failure(self, purpose: str, code: int | None) -> OSError:
        """Unplugging gives -1, -4 or -5, by the moment. So the stick is asked if it is there."""
        if self._sdr.dev_p and not self._answers():
            return OSError(_UNPLUGGED)
        return OSError(_REASONS.get(code or 0) or f"cannot {purpose}: {_reason(code)}")

    def _answers(self) -> bool:
        return bool(self._library.rtlsdr_set_agc_mode(self._sdr.dev_p, 0) == 0)  # it is off anyway

    def stream(self, deliver: Deliver) -> None:
        def copy(buffer: Any, _: object) -> None:
            deliver(np.frombuffer(buffer, np.uint8, len(buffer) & ~1).copy())

        # Not read_bytes: that loses samples between calls, and cannot be cancelled.
        self._call("read", self._sdr.read_bytes_async, copy, BLOCK_BYTES)
        raise self._failure("read", -1)  # it also ends by itself, when every transfer has failed

    def interrupt(self) -> None:
        self._release()  # now, as a stalled stick may never close and yet be plugged in anew
        with self._lock:
            if self._open:
                self._library.rtlsdr_cancel_async(self._sdr.dev_p)  # only sets a flag

    def close(self) -> None:
        with self._lock:
            self._open = False
        self._release()
        if self._sdr.dev_p:
            if self._bias_tee:  # the pin would stay high, and the aerial would drain the battery
                self._library.rtlsdr_set_bias_tee(self._sdr.dev_p, 0)
            self._library.rtlsdr_close(self._sdr.dev_p)

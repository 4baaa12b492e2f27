"""Any radio that SoapySDR has a module for: Airspy, SDRplay, HackRF, Lime, Pluto and more."""

import ctypes
import threading
import time
from collections.abc import Sequence

import numpy as np

from tuners.devices import libsoapysdr
from tuners.devices.device import BLOCK_SECONDS, BLOG_V4_CAVEAT, TRIAL_HZ, Deliver, Setting
from tuners.devices.libsoapysdr import RX, function, last_error
from tuners.devices.soapy_gains import gain_steps
from tuners.frontend import SAMPLE_RATE
from tuners.resampling import HIGHEST_RATE, LOWEST_RATE

_ENSEMBLE_HZ = 1_536_000
_SETTLING = 0.01  # seconds
_PATIENCE_US = 200_000
_PAUSE = 0.01  # seconds after a read that gave nothing
_BIAS_TEE_KEYS = (b"biastee", b"bias_tx", b"biasT_ctrl")  # RTL-SDR and Airspy; HackRF; SDRplay
_NO_BIAS_TEE = "bias_tee is set, but this radio has none: an active aerial needs a power injector"

_held: set[int] = set()  # SoapySDR hands out the same device again if it is asked twice
_lock = threading.Lock()


def choose_rate(offered: Sequence[tuple[float, float]]) -> float:
    """Ours, or else the least above it, or else the most below it. They come as ranges."""
    nearest = (min(max(SAMPLE_RATE, low), high) for low, high in offered)
    usable = [rate for rate in nearest if LOWEST_RATE <= rate <= HIGHEST_RATE]
    if offered and not usable:
        raise OSError("it offers no sample rate that can carry an ensemble")
    return min(usable or [SAMPLE_RATE], key=lambda r: (r < SAMPLE_RATE, abs(r - SAMPLE_RATE)))


class Soapy:
    remote = False
    confirms_tuning = False  # some modules return before the radio has followed

    def __init__(self, args: str, bias_tee: bool) -> None:
        self.name = f"soapy:{args}"
        self.caveat = BLOG_V4_CAVEAT if "driver=rtlsdr" in args else None
        self._interrupted = False
        self._stream: int | None = None
        self._bias_tee_key: bytes | None = None
        self._device = function("makeStrArgs")(args.encode())
        if not self._device:
            reason = last_error()
            absent = "not attached, or SoapySDR has no module for it"
            raise OSError(absent if "no match" in reason else f"cannot open it: {reason}")
        with _lock:
            taken = self._device in _held
            _held.add(self._device)
        if taken:
            function("unmake")(self._device)
            raise OSError("the other tuner has this radio: tell the two apart, as by serial=")
        try:
            self.sample_rate = self._set_up()
            self._steps = gain_steps(self._device)
            self._start()
            if bias_tee:  # only now, since a HackRF switches it off whenever it is idle
                self._power_aerial()
        except OSError:
            self.close()
            raise
        self.gains_db: Sequence[float] = sorted(self._steps)

    def _set_up(self) -> float:
        rate = choose_rate(libsoapysdr.ranges("getSampleRateRange", self._device))
        self._set("set the rate", "setSampleRate", rate)
        filters = libsoapysdr.ranges("getBandwidthRange", self._device)
        if widths := [min(max(rate, low), high) for low, high in filters if high >= _ENSEMBLE_HZ]:
            function("setBandwidth")(self._device, RX, 0, min(widths))  # if not, the default does
        if function("hasGainMode")(self._device, RX, 0):
            self._set("set the gain", "setGainMode", False)
        if function("hasDCOffsetMode")(self._device, RX, 0):
            function("setDCOffsetMode")(self._device, RX, 0, True)
        actual: float = function("getSampleRate")(self._device, RX, 0)
        return actual if LOWEST_RATE <= actual <= HIGHEST_RATE else rate

    def _start(self) -> None:
        """Not on the reading thread, as few modules may be tuned while they start."""
        self._set("tune", "setFrequency", TRIAL_HZ, None)  # a Lime calibrates itself on starting
        # Floats, since each module has a full scale of its own for integers.
        self._stream = function("setupStream")(self._device, RX, b"CF32", None, 0, None)
        if not self._stream or function("activateStream")(self._device, self._stream, 0, 0, 0):
            raise OSError(f"cannot read: {last_error()}")

    def _power_aerial(self) -> None:
        keys = (key for key in _BIAS_TEE_KEYS if libsoapysdr.has_setting(self._device, key))
        self._bias_tee_key = next(keys, None)
        if self._bias_tee_key:
            function("writeSetting")(self._device, self._bias_tee_key, b"true")
        else:  # no fault: the other tuner's aerial may be the active one
            self.caveat = _NO_BIAS_TEE

    def apply(self, setting: Setting, previous: Setting | None) -> float:
        tuning = (setting.frequency_hz, setting.ppm)
        if not previous or tuning != (previous.frequency_hz, previous.ppm):
            # Few modules can correct a crystal, so it is done by tuning a little aside.
            self._set("tune", "setFrequency", setting.frequency_hz / (1 + setting.ppm / 1e6), None)
        if not previous or setting.gain_db != previous.gain_db:
            if not (stages := self._steps[setting.gain_db]):
                self._set("set the gain", "setGain", setting.gain_db)
            for stage, value in stages.items():
                self._set("set the gain", "setGainElement", stage, value)
        return time.monotonic() + _SETTLING

    def stream(self, deliver: Deliver) -> None:
        read, size = function("readStream"), round(BLOCK_SECONDS * self.sample_rate)
        unused = ctypes.byref(ctypes.c_int()), ctypes.byref(ctypes.c_longlong())  # flags and time
        block, filled = np.empty(2 * size, np.float32), 0
        # At least once: the RTL-SDR's module hangs if it is stopped before it has got going.
        while True:
            place = ctypes.byref(ctypes.c_void_p(block.ctypes.data + 2 * block.itemsize * filled))
            count = read(self._device, self._stream, place, size - filled, *unused, _PATIENCE_US)
            if self._interrupted:
                return
            if count in (libsoapysdr.OVERFLOW, libsoapysdr.CORRUPTION):
                deliver(None)
                filled = 0
            elif count < libsoapysdr.TIMEOUT:
                raise OSError(f"cannot read: SoapySDR's error {count}")
            elif count <= 0:  # for an unplugged Airspy the module says so at once, for ever
                time.sleep(_PAUSE)
            elif (filled := filled + count) == size:
                deliver(block)
                block, filled = np.empty_like(block), 0

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> None:
        if self._bias_tee_key:
            function("writeSetting")(self._device, self._bias_tee_key, b"false")
        if self._stream:
            function("deactivateStream")(self._device, self._stream, 0, 0)
            function("closeStream")(self._device, self._stream)
        with _lock:
            _held.discard(self._device)
        function("unmake")(self._device)

    def _set(self, purpose: str, name: str, *values: object) -> None:
        if function(name)(self._device, RX, 0, *values):
            raise OSError(f"cannot {purpose}: {last_error()}")

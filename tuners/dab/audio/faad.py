"""AAC-LC, SBR and PS with 960-sample frames, by libfaad2."""

import ctypes
from collections import deque
from ctypes import POINTER, c_byte, c_char_p, c_float, c_long, c_ubyte, c_ulong, c_void_p
from functools import cache

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from tuners.dab.audio.library import load

_RATE_INDEX = {48_000: 3, 32_000: 5, 24_000: 6, 16_000: 8}  # ISO/IEC 14496-3
_FLOAT_OUTPUT = 4
_PS_BLEND = np.linspace(0, 1, 128, dtype=np.float32)[:, None]


class AacFormat(Struct, frozen=True):
    rate: int  # of the output; with SBR the core runs at half of it
    sbr: bool
    stereo: bool  # of the core
    ps: bool

    @property
    def unit_samples(self) -> int:
        return 1920 if self.sbr else 960

    @property
    def delay(self) -> int:
        """Output samples: a unit for the transform's overlap, and SBR's filter banks."""
        return self.unit_samples + (962 if self.sbr else 0)

    def audio_specific_config(self) -> bytes:
        core_rate = self.rate // 2 if self.sbr else self.rate
        # Object type 2 (LC), rate, channels, and the flag for frames of 960
        bits = f"00010{_RATE_INDEX[core_rate]:04b}{1 + self.stereo:04b}100"
        # SBR is always declared, present or not: else libfaad2 may guess.
        bits += f"{0x2B7:011b}00101{self.sbr:b}"
        if self.sbr:
            bits += f"{_RATE_INDEX[self.rate]:04b}"
        bits += "0" * (-len(bits) % 8)
        return int(bits, 2).to_bytes(len(bits) // 8)


class _Configuration(ctypes.Structure):
    _fields_ = (("object_type", c_ubyte), ("rate", c_ulong), ("output_format", c_ubyte))


class _FrameInfo(ctypes.Structure):
    _fields_ = (
        ("bytes_consumed", c_ulong),
        ("samples", c_ulong),
        ("channels", c_ubyte),
        ("error", c_ubyte),
        ("rate", c_ulong),
        ("sbr", c_ubyte),
        ("layout", c_ubyte * 70),
        ("ps", c_ubyte),
    )


@cache
def library() -> ctypes.CDLL:
    faad = load("libfaad.so.2", "libfaad2")
    faad.NeAACDecOpen.restype = c_void_p
    faad.NeAACDecGetCurrentConfiguration.argtypes = [c_void_p]
    faad.NeAACDecGetCurrentConfiguration.restype = POINTER(_Configuration)
    faad.NeAACDecSetConfiguration.argtypes = [c_void_p, c_void_p]
    faad.NeAACDecInit2.argtypes = [c_void_p, c_char_p, c_ulong, c_void_p, c_void_p]
    faad.NeAACDecInit2.restype = c_byte
    faad.NeAACDecPostSeekReset.argtypes = [c_void_p, c_long]
    faad.NeAACDecDecode.argtypes = [c_void_p, POINTER(_FrameInfo), c_char_p, c_ulong]
    faad.NeAACDecDecode.restype = c_void_p
    faad.NeAACDecClose.argtypes = [c_void_p]
    return faad


class Faad:
    def __init__(self, format_: AacFormat) -> None:
        self.format = format_
        self._faad = library()
        self._info = _FrameInfo()
        self._info_pointer = ctypes.pointer(self._info)
        self._count = format_.unit_samples
        self._open()

    def _open(self) -> None:
        faad = self._faad
        self._recent: deque[bytes] = deque(maxlen=3)
        self._ps_running = False
        self._place: tuple[int, int] | None = None  # the address and size of the library's output
        self._handle = handle = faad.NeAACDecOpen()
        configuration = faad.NeAACDecGetCurrentConfiguration(handle)
        configuration.contents.output_format = _FLOAT_OUTPUT
        faad.NeAACDecSetConfiguration(handle, configuration)
        config = self.format.audio_specific_config()
        rate, channels = ctypes.byref(c_ulong()), ctypes.byref(c_ubyte())
        if faad.NeAACDecInit2(handle, config, len(config), rate, channels):
            self.close()
        else:
            faad.NeAACDecPostSeekReset(handle, 1)  # else the first unit gives no samples

    def decode(self, unit: bytes) -> NDArray[np.float32] | None:
        """One access unit as (samples, 2), or None if it makes no sense."""
        self._recent.append(unit)
        samples = self._decode(unit)
        if samples is None:
            # libfaad2 keeps the channel layout that a bad unit gave it, and refuses all later ones.
            self.close()
            self._open()
        elif self._info.ps and not self._ps_running:
            self._ps_running = True
            return self._join_ps(samples)
        return samples

    def _join_ps(self, jumping: NDArray[np.float32]) -> NDArray[np.float32] | None:
        """PS starts at the first SBR header with empty filters, which cuts a hole in the sound.

        Decoding the last units again fills them. The left channel's first samples come before
        the hole and carry on from the mono heard so far, so they lead over to the stereo.
        """
        samples = [self._decode(unit) for unit in self._recent][-1]
        if samples is None:
            return None
        count = len(_PS_BLEND)
        samples[:count] = samples[:count] * _PS_BLEND + jumping[:count, :1] * (1 - _PS_BLEND)
        return samples

    def _decode(self, unit: bytes) -> NDArray[np.float32] | None:
        if not self._handle:
            return None
        info, count = self._info, self._count
        address = self._faad.NeAACDecDecode(self._handle, self._info_pointer, unit, len(unit))
        size = info.samples
        if info.error or not address or size not in (count, 2 * count):
            return None
        if self._place != (address, size):
            self._place, values = (address, size), (c_float * size).from_address(address)
            self._output = np.frombuffer(values, np.float32).reshape(count, -1)
        return self._output.copy() if size > count else self._output.repeat(2, axis=1)

    def close(self) -> None:
        if self._handle:
            self._faad.NeAACDecClose(self._handle)
            self._handle = None

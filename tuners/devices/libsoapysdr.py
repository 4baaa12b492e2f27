"""The part of SoapySDR's C interface (ABI 0.8) that a receiver needs."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_long, c_size_t, c_void_p
from functools import cache
from typing import Any

from tuners.devices import c_messages
from tuners.errors import InputError

RX = 1
TIMEOUT, CORRUPTION, OVERFLOW = -1, -3, -4


class Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


_CHANNEL = (c_void_p, c_int, c_size_t)  # the device, the direction and the channel's number
_STREAM = (c_void_p, c_void_p)
_LENGTH = POINTER(c_size_t)
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result's type, then the arguments'
    "lastError": (c_char_p,),
    "makeStrArgs": (c_void_p, c_char_p),
    "unmake": (c_int, c_void_p),
    "getSampleRateRange": (POINTER(Range), *_CHANNEL, _LENGTH),
    "setSampleRate": (c_int, *_CHANNEL, c_double),
    "getSampleRate": (c_double, *_CHANNEL),
    "getBandwidthRange": (POINTER(Range), *_CHANNEL, _LENGTH),
    "setBandwidth": (c_int, *_CHANNEL, c_double),
    "hasDCOffsetMode": (c_bool, *_CHANNEL),
    "setDCOffsetMode": (c_int, *_CHANNEL, c_bool),
    "hasGainMode": (c_bool, *_CHANNEL),
    "setGainMode": (c_int, *_CHANNEL, c_bool),
    "getGainRange": (Range, *_CHANNEL),
    "setGain": (c_int, *_CHANNEL, c_double),
    "listGains": (POINTER(c_char_p), *_CHANNEL, _LENGTH),
    "getGainElementRange": (Range, *_CHANNEL, c_char_p),
    "setGainElement": (c_int, *_CHANNEL, c_char_p, c_double),
    "setFrequency": (c_int, *_CHANNEL, c_double, c_void_p),
    "readSetting": (c_void_p, c_void_p, c_char_p),
    "writeSetting": (c_int, c_void_p, c_char_p, c_char_p),
    "setupStream": (c_void_p, c_void_p, c_int, c_char_p, c_void_p, c_size_t, c_void_p),
    "activateStream": (c_int, *_STREAM, c_int, ctypes.c_longlong, c_size_t),
    "readStream": (c_int, *_STREAM, c_void_p, c_size_t, c_void_p, c_void_p, c_long),
    "deactivateStream": (c_int, *_STREAM, c_int, ctypes.c_longlong),
    "closeStream": (c_int, *_STREAM),
}


@cache
def _library() -> ctypes.CDLL:
    c_messages.capture()
    try:
        return ctypes.CDLL("libSoapySDR.so.0.8")
    except OSError:
        raise InputError("cannot load SoapySDR 0.8: install its module for this radio") from None


@cache
def function(name: str) -> Callable[..., Any]:
    """SoapySDRDevice_NAME."""
    found = _library()[f"SoapySDRDevice_{name}"]
    found.restype, *arguments = _FUNCTIONS[name]
    found.argtypes = arguments
    return found


def last_error() -> str:
    """Why this thread's last call failed."""
    text = function("lastError")().decode(errors="replace")
    return " ".join(text.split()) or "no reason is given"


def ranges(name: str, device: int) -> list[tuple[float, float]]:
    """What a function that returns ranges gives for the first receiving channel."""
    length = c_size_t()
    found = function(name)(device, RX, 0, length)
    limits = [(each.minimum, each.maximum) for each in found[: length.value]]
    _library().SoapySDR_free(found)
    return limits


def has_setting(device: int, key: bytes) -> bool:
    """A module reads an empty text for a key that it does not know."""
    value = c_char_p(function("readSetting")(device, key))
    known = bool(value.value)
    _library().SoapySDR_free(value)
    return known


def gain_names(device: int) -> list[bytes]:
    length = c_size_t()
    found = function("listGains")(device, RX, 0, length)
    names: list[bytes] = found[: length.value]
    _library().SoapySDRStrings_clear(ctypes.byref(found), length)
    return names

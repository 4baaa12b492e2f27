"""Plain Python values made fit for the bus.

The bus daemon drops a connection that sends one bad string, so all text passes through here.
"""

import math
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

MAX_TEXT = 4096  # characters

# The daemon refuses NUL and surrogates; clients built on sd-bus also refuse noncharacters.
_PLANE_ENDS = "".join(chr(plane << 16 | end) for plane in range(17) for end in (0xFFFE, 0xFFFF))
_UNSENDABLE = f"[\0\ud800-\udfff\ufdd0-\ufdef{_PLANE_ENDS}]"

# A client reads a key with one type, even when the receiver happens to hold a whole number.
_REAL_KEYS = frozenset({"t", "snr", "meter_snr", "quality", "accuracy", "age", "seconds"})
_LONG_KEYS = frozenset({"time"})  # which would fit in 32 bits until 2038


class Typed(NamedTuple):
    """A variant."""

    signature: str
    value: Any


def sendable(text: str) -> str:
    text = text[:MAX_TEXT]
    return text if text.isprintable() else re.sub(_UNSENDABLE, "\ufffd", text)


def conform(signature: str, value: Any) -> Any:
    """Convert to the given type; None gives its empty value. Raises TypeError on a misfit."""
    match signature, value:
        case "s", None | str():
            return sendable(value or "")
        case "b", _:
            return bool(value)
        case "d", None | Real():
            return float(value) if value and math.isfinite(value) else 0.0
        case "i" | "x", None | Integral():
            return int(value or 0)
        case "ay", bytes() | bytearray():
            return bytes(value)
        case "v", _:
            return _variant(value)
        case "a{sv}", None | Mapping():
            return {
                sendable(str(key)): _variant_under(key, item)
                for key, item in (value or {}).items()
                if item is not None and (type(item) is str or _is_finite(item))
            }
        case "a{ss}", None | Mapping():
            return {sendable(key): sendable(item) for key, item in (value or {}).items()}
        case _, None | list() | tuple() if signature[0] == "a" and signature[1] != "{":
            return [conform(signature[1:], item) for item in value or ()]
    raise TypeError(f"{value!r:.40} is not of D-Bus type {signature}")


def untyped(value: Any, variant: type[Any] = Typed) -> Any:
    """The plain value, as a client reads it: all of the class `variant` is unwrapped."""
    if isinstance(value, variant):
        return untyped(value.value, variant)
    if isinstance(value, dict):
        return {key: untyped(item, variant) for key, item in value.items()}
    return [untyped(item, variant) for item in value] if isinstance(value, list) else value


def _is_finite(value: Any) -> bool:
    return not isinstance(value, Real) or math.isfinite(value)


def _variant_under(key: Any, value: Any) -> Typed:
    if key in _LONG_KEYS:
        return Typed("x", int(value))
    return _variant(float(value) if key in _REAL_KEYS else value)


def _variant(value: Any) -> Typed:
    if isinstance(value, Typed):
        return value
    if type(value) is str:  # the commonest, without the slow checks against abstract classes
        return Typed("s", sendable(value))
    signature = _signature_of(value)
    return Typed(signature, conform(signature, str(value) if signature == "s" else value))


def _signature_of(value: Any) -> str:
    match value:
        case bool():
            return "b"
        case Integral():
            bits = int(value).bit_length()
            return "i" if bits < 32 else "x" if bits < 64 else "s"
        case Real():
            return "d"
        case bytes() | bytearray():
            return "ay"
        case Mapping():
            return "a{sv}"
        case list() | tuple():
            kinds = {_signature_of(item) for item in value} or {"s"}
            plain = len(kinds) == 1 and (kinds != {"s"} or all(isinstance(i, str) for i in value))
            return "a" + (kinds.pop() if plain else "v")
    return "s"

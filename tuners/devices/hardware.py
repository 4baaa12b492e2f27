"""From `--tuner` specifications to front ends."""

from collections.abc import Callable, MutableMapping, Sequence
from functools import partial
from urllib.parse import urlsplit

from msgspec import Struct

from tuners.devices.device import Device
from tuners.devices.live_frontend import LiveFrontend
from tuners.devices.rtl_tcp import DEFAULT_PORT, RtlTcp
from tuners.devices.rtl_usb import Stick, StickPool, attached
from tuners.errors import InputError

__all__ = ["SoapyArgs", "Stick", "attached", "open_frontends", "parse_spec"]


class SoapyArgs(Struct, frozen=True):
    text: str


Target = str | tuple[str, int] | SoapyArgs


def open_frontends(
    specs: Sequence[str], count: int, memory: MutableMapping[str, float], bias_tee: bool = False
) -> Sequence[LiveFrontend]:
    """One front end for each specification, or without any, `count` for whatever is on USB.

    A device that is not there is a fault of its front end, which waits for it. `memory` keeps
    gains and crystal errors; it is written only within calls to the front ends.
    With `bias_tee`, each radio powers its aerial while it is open.
    """
    targets = [parse_spec(spec) for spec in specs] or [""] * count
    pool = StickPool(target for target in targets if isinstance(target, str) and target)
    return [LiveFrontend(*_opener(target, pool, bias_tee), memory) for target in targets]


def _opener(target: Target, pool: StickPool, bias_tee: bool) -> tuple[str, Callable[[], Device]]:
    """With the name that its faults go under."""
    if isinstance(target, str):
        return f"rtlsdr:{target}" if target else "RTL-SDR", partial(pool.open, target, bias_tee)
    if isinstance(target, SoapyArgs):
        from tuners.devices.soapy import Soapy

        return f"soapy:{target.text}", partial(Soapy, target.text, bias_tee)
    host, port = target
    label = f"rtl_tcp://[{host}]:{port}" if ":" in host else f"rtl_tcp://{host}:{port}"
    return label, partial(RtlTcp, host, port, bias_tee)


def parse_spec(spec: str) -> Target:
    """A serial, which is empty for any stick, or a host and a port, or SoapySDR's arguments."""
    scheme, _, rest = spec.strip().partition(":")
    scheme, rest = scheme.lower().replace("_", "").replace("-", ""), rest.removeprefix("//")
    if scheme == "rtlsdr" and rest.isprintable():
        return rest.strip()
    if scheme in ("soapy", "soapysdr"):
        return _parse_soapy(spec, rest)
    if scheme != "rtltcp":
        raise InputError(
            f"unknown tuner {spec!r}: write rtlsdr:SERIAL, rtl_tcp://HOST:PORT or soapy:ARGS"
        )
    try:
        url = urlsplit(f"//{rest}")
        host, port = url.hostname, DEFAULT_PORT if url.port is None else url.port
        plain = url.netloc == rest.removesuffix("/") and rest.isprintable()
        if host and port and plain and not set(" @") & set(rest):
            return host, port
    except ValueError:
        pass
    raise InputError(f"tuner {spec!r}: write rtl_tcp://HOST:PORT, with a port from 1 to 65535")


def _parse_soapy(spec: str, text: str) -> SoapyArgs:
    # Without a driver SoapySDR asks every module, and may take a sound card or search the network.
    pairs = [[word.strip() for word in pair.split("=", 1)] for pair in text.split(",")]
    if len(pairs[0]) == 1:
        pairs[0].insert(0, "driver")
    if text.isprintable() and all(len(pair) == 2 for pair in pairs) and dict(pairs).get("driver"):
        return SoapyArgs(",".join(map("=".join, pairs)))
    raise InputError(f"tuner {spec!r}: write soapy:driver=NAME, and any more as ,KEY=VALUE")

"""Keeps out another site that is open in the same browser. access.py judges the people."""

import ipaddress
import re
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
        " connect-src 'self'; base-uri 'none'; form-action 'none';"
        " frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::[0-9]+)?")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_own_host(header: str, named: str, reached: str) -> bool:
    """`named`: the host on the command line. `reached`: the address that the browser came to.

    Any other name may be an attacker's, pointed at this machine to pass for the same origin.
    """
    own = {named.lower(), reached}
    if is_loopback(reached):
        own.add("localhost")
    if not is_loopback(named):
        own |= {socket.gethostname().lower() + domain for domain in ("", ".local")}
    match = _HOST.fullmatch(header.lower())
    return bool(match and (match[1] or match[2]) in own)


def same_origin_only(named: str) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        reached = request.get_extra_info("sockname", [""])[0]
        if not is_own_host(host, named, reached):
            raise web.HTTPForbidden(text="This display does not answer to that host name.\n")
        # A browser names the origin of every POST and WebSocket, and no page can prevent it.
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}".lower():
            raise web.HTTPForbidden(text="Only the display's own page may do that.\n")
        return await handler(request)

    return guard


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)

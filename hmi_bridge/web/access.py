"""Who may work the receiver, and who may see where it is and has been.

The server itself has the right to call the receiver, so it must not lend that right to a user whom
the bus would refuse.
"""

import grp
import hmac
import ipaddress
import os
import pwd
import re
import secrets
import struct
from pathlib import Path
from typing import Any, NamedTuple

from aiohttp import web

from hmi_bridge.web.guards import is_loopback

GROUP = "dabwarn"  # as in the policy for the system bus
_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,200}")
_TCP_TABLES = (Path("/proc/net/tcp"), Path("/proc/net/tcp6"))
_ESTABLISHED = "01"

Endpoint = tuple[ipaddress.IPv4Address | ipaddress.IPv6Address, int]


class Access(NamedTuple):
    token: str | None = None
    token_only: bool = False  # even for this machine's own users

    def has_token(self, request: web.Request) -> bool:
        # A browser can put no header on a WebSocket.
        given = request.headers.get("Authorization") or f"Bearer {request.query.get('token')}"
        expected = f"Bearer {self.token}".encode()
        return bool(self.token) and hmac.compare_digest(given.encode(errors="replace"), expected)

    def may_see_places(self, request: web.Request) -> bool:
        """Any user of this machine could read them on the bus."""
        return _is_local(request) or self.has_token(request)

    def may_command(self, request: web.Request) -> bool:
        if self.has_token(request):
            return True
        if self.token_only or not _is_local(request):
            return False
        user = socket_owner(*map(request.get_extra_info, ("peername", "sockname")))
        return user is not None and is_trusted(user)


def _is_local(request: web.Request) -> bool:
    return is_loopback(request.get_extra_info("peername", [""])[0])


def is_trusted(uid: int) -> bool:
    if uid in (0, os.geteuid()):
        return True
    try:
        user = pwd.getpwuid(uid)
        return grp.getgrnam(GROUP).gr_gid in os.getgrouplist(user.pw_name, user.pw_gid)
    except KeyError:
        return False


def socket_owner(address: Any, connected_to: Any) -> int | None:
    """The user whose TCP socket on this machine has these two ends, by the kernel's tables."""
    ends = [_endpoint(*end[:2]) for end in (address, connected_to)]
    for table in filter(Path.exists, _TCP_TABLES):
        for row in table.read_text().splitlines()[1:]:
            _, own, other, state, _, _, _, uid, *_ = row.split()
            # A socket that its user has closed is listed as root's, so only an open one counts.
            if state == _ESTABLISHED and [_listed(own), _listed(other)] == ends:
                return int(uid)
    return None


def _listed(text: str) -> Endpoint:
    """Such as 0100007F:1F90: the address is in words of the machine's own byte order."""
    address, port = text.split(":")
    words = [int(address[n : n + 8], 16) for n in range(0, len(address), 8)]
    return _endpoint(struct.pack(f"={len(words)}I", *words), int(port, 16))


def _endpoint(host: str | bytes, port: int) -> Endpoint:
    address = ipaddress.ip_address(host)
    return getattr(address, "ipv4_mapped", None) or address, port


def load_token(path: Path) -> str:
    """The token in that file, which is made if need be. It lasts, so that a bookmark does."""
    text = path.read_bytes().decode("utf-8-sig", "replace").strip() if path.exists() else ""
    if not text:  # an empty file is what a power cut leaves
        text = secrets.token_urlsafe(18)
        path.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            os.fchmod(file.fileno(), 0o600)
            file.write(text + "\n")
    if not _TOKEN.fullmatch(text):
        raise ValueError(f"{path}: a token is 16 to 200 letters, digits, - and _, on one line")
    return text

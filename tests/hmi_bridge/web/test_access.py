"""Whom the server obeys, and to whom it shows places. Each test has a server of its own."""

import asyncio
import contextlib
import grp
import json
import os
import pwd
import socket

import aiohttp
import pytest

from hmi_bridge.web import access
from hmi_bridge.web.server import serving
from positioning import LocationCode
from tests.support.web_display import FLOOD, KEPT, LISTENING

TOKEN = "a-token-of-some-length"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
NOBODY = pwd.getpwnam("nobody")


def with_server(script):
    async def run():
        async with (
            asyncio.timeout(30),
            serving("127.0.0.1", 0, "session", LocationCode.parse, access.Access(TOKEN)) as address,
            aiohttp.ClientSession(address) as session,
        ):
            await first_view(session)
            await script(session)

    asyncio.run(run())


async def first_view(session, **query):
    async with session.ws_connect("/view", params=query) as link:
        while not (view := (await link.receive_json())["view"]):
            pass
        return view


async def cancel(session, headers=None):
    async with session.post("/call/Cancel", json=[], headers=headers) as response:
        return response.status


@contextlib.contextmanager
def socket_of(uid, family=socket.AF_INET):
    """Only root can make another user's."""
    own = os.geteuid()
    os.seteuid(uid)
    try:
        made = socket.socket(family)
    finally:
        os.seteuid(own)
    with made:
        yield made


@pytest.mark.parametrize(
    ("family", "host"), [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::ffff:127.0.0.1")]
)
def test_a_connection_has_its_user_only_while_it_is_open(family, host):
    uid = os.geteuid() or NOBODY.pw_uid
    with socket.create_server(("127.0.0.1", 0)) as listener, socket_of(uid, family) as client:
        client.connect((host, listener.getsockname()[1]))
        accepted, peer = listener.accept()
        with accepted:
            assert access.socket_owner(peer, accepted.getsockname()) == uid
            client.close()  # from now on the kernel lists it as root's
            assert access.socket_owner(peer, accepted.getsockname()) is None


def test_on_loopback_it_obeys_those_whom_the_bus_would_or_the_token(receiver, monkeypatch):
    async def script(session):
        assert await cancel(session) == 204
        for stranger in (NOBODY.pw_uid, 54321, None):
            monkeypatch.setattr(access, "socket_owner", lambda *_, uid=stranger: uid)
            assert await cancel(session) == 403
        assert (await first_view(session))["location"].startswith("Z1:91BB82")
        assert await cancel(session, BEARER) == 204
        monkeypatch.setattr(access, "socket_owner", lambda *_: NOBODY.pw_uid)
        monkeypatch.setattr(access, "GROUP", grp.getgrgid(NOBODY.pw_gid).gr_name)
        assert await cancel(session) == 204

    receiver.bridge.update(**LISTENING)
    with_server(script)
    assert receiver.commands == [("Cancel",)] * 3


def test_beyond_loopback_a_warning_shows_but_places_need_the_token(receiver, monkeypatch):
    async def script(session):
        for query in ({}, {"token": ""}, {"token": "None"}, {"token": TOKEN[:-1]}):
            view = await first_view(session, **query)
            assert view["warning"]["headline"] == "Emergency warning"
            assert (view["warning"]["map"], view["past"], view["muted"]) == (None, [], [])
            assert "91BB" not in json.dumps(view) and "1255" not in json.dumps(view)
        assert (await session.get("/kept?id=7")).status == await cancel(session) == 403

        view = await first_view(session, token=TOKEN)
        assert view["warning"]["map"] and view["past"] and view["muted"]
        assert view["code"]["digits"] == "1255-4467-1352"
        assert (await (await session.get("/kept?id=7", headers=BEARER)).json())["map"]["inside"]
        assert (await session.get("/kept?id=8", headers=BEARER)).status == 404
        assert await cancel(session, BEARER) == 204

    monkeypatch.setattr(access, "is_loopback", lambda _: False)
    receiver.bridge.update(**LISTENING, Alert=FLOOD, RecentAlerts=[KEPT], Muted=[{"id": "1"}])
    with_server(script)
    assert receiver.commands == [("Cancel",)]

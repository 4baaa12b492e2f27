"""The server's guards and its command line, without a browser."""

import asyncio
import contextlib
import http.client
import json
import socket

import aiohttp
import pytest

from hmi_bridge.bridge import Refusal
from hmi_bridge.web import access, guards
from hmi_bridge.web.server import serving
from positioning import LocationCode
from tests.support.bus import until
from tests.support.web_display import server
from vehicle.cli import main
from vehicle.commands.hmi import parse_address

JSON = {"Content-Type": "application/json"}
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "A" * 22 + "=="
PNG = b"\x89PNG\r\n\x1a\n and so on"


def ask(site, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", site.port, 30)) as link:
        link.request("GET" if body is None else "POST", path, body, headers)
        response = link.getresponse()
        response.body = response.read()
        return response


def connected(site, receiver, **headers):
    until(lambda: ask(site, "/call/Wake", "[]", **JSON, **headers).status == 204)
    receiver.commands.clear()


def test_only_its_own_page_reaches_the_receiver_and_only_with_good_commands(receiver):
    with server() as site:
        connected(site, receiver)
        own = site.address.rstrip("/")
        for host in ("other.example", "localhost.other.example", "127.0.0.1@other.example", ""):
            foreign = {"Host": host, "Origin": f"http://{host}"}
            assert ask(site, "/", Host=host).status == 403
            assert ask(site, "/call/Cancel", "[]", **JSON, **foreign).status == 403
        for origin in ("http://other.example", "null", f"http://127.0.0.1:{site.port + 1}"):
            assert ask(site, "/call/Cancel", "[]", **JSON, Origin=origin).status == 403
            assert ask(site, "/view", **UPGRADE, Origin=origin).status == 403
        assert ask(site, "/view", **UPGRADE, Origin=own).status == 101
        assert ask(site, "/call/Cancel").status == 405
        assert ask(site, "/call/Cancel", "[]", **{"Content-Type": "text/plain"}).status == 415
        for method in ("SetOccupied", "SetPosition", "FactoryReset"):
            assert ask(site, f"/call/{method}", "[]", **JSON).status == 404
        for body in ("", "{}", "[]", "[null]", "[true]", '["1"]', "[NaN]", "[1, 1]", "[" * 4000):
            assert ask(site, "/call/SetVolume", body, **JSON).status == 400, body
        for body in ("[1.5]", f"[{2**40}]", b"\xff"):
            assert ask(site, "/call/SelectPreset", body, **JSON).status == 400
        for body in ('["traffic"]', "[[1]]", '[[["traffic"]]]'):
            assert ask(site, "/call/SetAnnouncements", body, **JSON).status == 400
        assert ask(site, "/call/Select", json.dumps(["x" * 5000]), **JSON).status == 413
        with socket.create_connection(("127.0.0.1", site.port)) as link:
            link.sendall(b"not HTTP\r\n\r\n")
            assert b" 400 " in link.recv(100)
        assert receiver.commands == []

        assert ask(site, "/call/Select", r'["a\u0000\ud800"]', **JSON, Origin=own).status == 204
        assert ask(site, "/call/SetVolume", "[1]", **JSON, Host="localhost:9").status == 204
        assert receiver.commands == [("Select", "a\ufffd\ufffd"), ("SetVolume", 1.0)]
        receiver.refusals["Cancel"] = (Refusal.NO_ALERT, "no alert is playing")
        refused = ask(site, "/call/Cancel", "[]", **JSON, **{"Accept-Language": "de"})
        assert (refused.status, refused.body) == (409, b"Die Warnung ist schon zu Ende.")


def test_it_serves_its_own_files_and_the_current_slide_and_no_other(receiver, tmp_path):
    for name, data in {"old.png": PNG, "now.png": PNG, "page.png": b"<script>"}.items():
        (tmp_path / name).write_bytes(data)
    receiver.bridge.update(Slide=str(tmp_path / "now.png"))
    with server() as site:
        until(lambda: ask(site, "/slide/now.png").body == PNG)
        others = ["/slide/old.png", "/slide/../old.png", "/slide/..%2Fold.png", "/slide/"]
        others += [f"/slide/{tmp_path}/now.png", "/../server.py", "/%2e%2e/server.py", "/page/"]
        assert {ask(site, path).status for path in others} == {404}
        for path in ("/", "/display.js", "/slide/now.png", "/absent"):
            headers = ask(site, path).headers
            policy = headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
            assert "unsafe" not in policy and headers["X-Content-Type-Options"] == "nosniff"
        receiver.bridge.update(Slide=str(tmp_path / "page.png"))
        until(lambda: ask(site, "/slide/now.png").status == 404)
        assert ask(site, "/slide/page.png").status == 404


def test_with_a_token_commands_need_it_and_it_stays_out_of_the_log(receiver, tmp_path):
    file = tmp_path / "new" / "token"
    with server(f"--token-file={file}") as site:
        token = file.read_text().strip()
        assert file.stat().st_mode & 0o777 == 0o600 and access.load_token(file) == token
        advice = site.process.stdout.readline()
        assert str(file) in advice and token not in advice
        connected(site, receiver, Authorization=f"Bearer {token}")
        for wrong in ({}, {"Authorization": "Bearer "}, {"Authorization": f"Bearer {token}ä"}):
            assert ask(site, "/call/Cancel", "[]", **JSON, **wrong).status == 403
        assert ask(site, "/").status == 200 and receiver.commands == []


def test_a_change_is_sent_at_once_and_not_with_the_next_heartbeat(receiver, monkeypatch):
    monkeypatch.setattr("hmi_bridge.web.server.HEARTBEAT", 1000)

    async def watch():
        async with (
            asyncio.timeout(30),
            serving("127.0.0.1", 0, "session", LocationCode.parse) as address,
            aiohttp.ClientSession() as session,
            session.ws_connect(address + "view") as link,
        ):
            while not (await link.receive_json())["view"]:
                pass
            receiver.bridge.update(Text="News")
            assert (await link.receive_json())["view"]["playing"]["text"] == "News"

    asyncio.run(watch())


@pytest.mark.parametrize(
    ("address", "needs_token"),
    [("80", False), ("localhost:80", False), ("[::1]:80", False), ("0.0.0.0:80", True)],
)
def test_there_is_a_token_and_only_loopback_does_without(
    address, needs_token, tmp_path, monkeypatch
):
    def refuse_to_serve(*args):
        given.append(args[-1])
        raise KeyboardInterrupt

    given = []
    monkeypatch.setattr("hmi_bridge.web.server.serving", refuse_to_serve)
    for folder in (tmp_path, tmp_path / "web-token" / "cannot be made"):
        monkeypatch.setenv("STATE_DIRECTORY", str(folder))
        status = main(["hmi", "--web", address])
    assert given[0] == access.Access((tmp_path / "web-token").read_text().strip())
    assert (status, given[1:]) == ((2, []) if needs_token else (0, [access.Access(None)]))


def test_on_a_network_it_answers_to_its_address_and_the_machines_name(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Car")
    own = ["192.0.2.1:8080", "car", "CAR.local.:8080"]
    foreign = ["192.0.2.2", "car.example", "localhost", "car:80:80"]
    assert [h for h in own + foreign if guards.is_own_host(h, "0.0.0.0", "192.0.2.1")] == own
    assert guards.is_own_host("car", "0.0.0.0", "127.0.1.1")  # where Debian puts its own name
    assert not guards.is_own_host("car", "127.0.0.1", "127.0.0.1")
    assert guards.is_own_host("[::1]:8080", "::", "::1")
    assert parse_address("8080") == ("127.0.0.1", 8080)


def test_a_bad_command_line_is_one_line(bus, tmp_path, capsys):
    (tmp_path / "token").write_text("short")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        causes = {
            f"--web={taken.getsockname()[1]}": "Address already in use",
            "--web=": "write PORT or HOST:PORT",
            "--web=:8080": "write PORT or HOST:PORT",
            "--web=65536": "write PORT or HOST:PORT",
            f"--web=0 --token-file={tmp_path}/token": "a token is 16 to 200",
            f"--web=0 --token-file={tmp_path}": "Is a directory",
            "--token-file=x": "goes with --web",
        }
        for options, cause in causes.items():
            assert main(["hmi", "--bus=session", *options.split()]) == 2
            [line] = capsys.readouterr().err.splitlines()
            assert cause in line

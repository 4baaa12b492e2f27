"""The web display's server: one more D-Bus client, which passes on the view and the buttons."""

import asyncio
import base64
import contextlib
import hashlib
import html
import json
import logging
import os
import re
import socket
from collections.abc import AsyncIterator, Collection
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from hmi_bridge.follower import Follower
from hmi_bridge.interface import BusError
from hmi_bridge.values import sendable
from hmi_bridge.web import guards
from hmi_bridge.web.access import Access
from hmi_bridge.web.area_map import ReadCode
from hmi_bridge.web.view import area_map, view
from hmi_bridge.words import Words, for_browser, plain

HEARTBEAT = 1.0  # seconds; the page takes a longer silence for a server that has gone
MAX_SLIDE = 4 << 20  # bytes

# What the page's buttons do. It cannot move the car, empty it or reset the receiver.
COMMANDS: dict[str, tuple[type, ...]] = {
    "Cancel": (),
    "DismissRepeats": (),
    "DismissIncident": (),
    "ReplayLast": (),
    "Replay": (str,),
    "Unmute": (str,),
    "TestAlert": (),
    "SetAnnouncements": (list,),
    "Select": (str,),
    "SelectPreset": (int,),
    "StorePreset": (int, str),
    "ClearPreset": (int,),
    "SetVolume": (float,),
    "Sleep": (),
    "Wake": (),
    "Scan": (),
    "SetLocationCode": (str,),
}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_PICTURES = {b"\xff\xd8\xff": "image/jpeg", b"\x89PNG\r\n\x1a\n": "image/png"}


class Site:
    def __init__(self, bus: str | None, read: ReadCode, access: Access) -> None:
        self.follower = Follower(bus, self._changed)
        self._read_code, self._access = read, access
        self._pages: dict[web.WebSocketResponse, asyncio.Event] = {}
        folder = sorted(Path(__file__).with_name("page").iterdir())
        self._files = {p.name: p.read_text(encoding="utf-8") for p in folder if p.suffix in _TYPES}
        # A kiosk stays open through an upgrade, and reloads when this changes.
        self._edition = hashlib.sha256(repr(self._files).encode()).hexdigest()[:12]
        self._index = self._files.pop("index.html").replace("{edition}", self._edition)

    def application(self, host: str) -> web.Application:
        app = web.Application(middlewares=[guards.same_origin_only(host)], client_max_size=4096)
        app.on_response_prepare.append(guards.add_headers)
        app.on_shutdown.append(self._close_pages)
        app.router.add_get("/", self._page)
        app.router.add_get("/view", self._views)
        app.router.add_get("/slide/{name}", self._slide)
        app.router.add_get("/kept", self._kept)
        app.router.add_get("/token", self._check_token)
        app.router.add_post("/call/{method}", self._call)
        for name in self._files:
            app.router.add_get(f"/{name}", self._file)
        return app

    def _changed(self, _: Collection[str]) -> None:
        for news in self._pages.values():
            news.set()

    async def _page(self, request: web.Request) -> web.Response:
        words = _words(request)
        text = re.sub(r"\{(\w+\.\w+)\}", lambda key: html.escape(words(key[1])), self._index)
        text = text.replace("{language}", words.language)
        return web.Response(text=text, content_type=_TYPES[".html"])

    async def _file(self, request: web.Request) -> web.Response:
        path = Path(request.path)
        return web.Response(text=self._files[path.name], content_type=_TYPES[path.suffix])

    async def _slide(self, request: web.Request) -> web.Response:
        """The name in the address is only compared. The path is always the receiver's."""
        path = Path(self.follower.state.get("Slide", ""))
        if path.name == request.match_info["name"] and (picture := await _picture(path)):
            return web.Response(body=picture[1], content_type=picture[0])
        raise web.HTTPNotFound

    async def _kept(self, request: web.Request) -> web.Response:
        """The map and slide of a past warning, which are too much to send with every view."""
        state, words = dict(self.follower.state), _words(request)
        if not self._access.may_see_places(request):
            raise web.HTTPForbidden(text=words("refusal.private"))
        for fields in state.get("RecentAlerts", []):
            if fields.get("id") == request.query.get("id", ""):
                slide = ""
                if picture := await _picture(Path(fields.get("slide", ""))):
                    slide = f"data:{picture[0]};base64,{base64.b64encode(picture[1]).decode()}"
                drawn = area_map(fields, state, words, self._read_code)
                return web.json_response({"map": drawn, "slide": slide})
        raise web.HTTPNotFound

    async def _check_token(self, request: web.Request) -> web.Response:
        if not self._access.has_token(request):
            raise web.HTTPForbidden(text=_words(request)("refusal.wrong_token"))
        return web.Response(status=204)

    async def _views(self, request: web.Request) -> web.WebSocketResponse:
        page = web.WebSocketResponse(timeout=HEARTBEAT, compress=False, max_msg_size=256)
        await page.prepare(request)
        news = self._pages[page] = asyncio.Event()
        sending = asyncio.create_task(self._send_views(page, news, request))
        try:
            async for _ in page:  # it says nothing, but only reading shows that it has closed
                pass
        finally:
            sending.cancel()
            del self._pages[page]
        return page

    async def _send_views(
        self, page: web.WebSocketResponse, news: asyncio.Event, request: web.Request
    ) -> None:
        """Always the whole of the newest view, so a slow page skips some and delays no other."""
        words, places = _words(request), self._access.may_see_places(request)
        with contextlib.suppress(ConnectionError):
            while True:
                news.clear()
                state = self.follower.state
                shown = view(state, words, self._read_code, places) if state else None
                await page.send_json({"edition": self._edition, "view": shown})
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT):
                        await news.wait()

    async def _close_pages(self, _: web.Application) -> None:
        await asyncio.gather(*(page.close() for page in self._pages))

    async def _call(self, request: web.Request) -> web.Response:
        method, words = request.match_info["method"], _words(request)
        if not self._access.may_command(request):
            raise web.HTTPForbidden(text=words("refusal.token"))
        if method not in COMMANDS:
            raise web.HTTPNotFound(text="The display has no such command.")
        # No other site's form can send this type, even in a browser that hides its origin.
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send the arguments as application/json.")
        try:
            args = _arguments(json.loads(await request.read()), COMMANDS[method])
        except (ValueError, RecursionError):
            kinds = ", ".join(kind.__name__ for kind in COMMANDS[method])
            raise web.HTTPBadRequest(text=f"{method} takes the JSON array [{kinds}].") from None
        try:
            await self.follower.call(method, *args)
        except BusError as error:
            raise web.HTTPConflict(text=plain.refusal(error, words)) from None
        except ConnectionError as error:
            raise web.HTTPServiceUnavailable(text=plain.refusal(error, words)) from None
        return web.Response(status=204)


@contextlib.asynccontextmanager
async def serving(
    host: str, port: int, bus: str | None, read: ReadCode, access: Access | None = None
) -> AsyncIterator[str]:
    """Serve while the block runs, and give it the page's address. Port 0 takes any free one."""
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    site = Site(bus, read, access or Access())
    runner = web.AppRunner(site.application(host), access_log=None, shutdown_timeout=HEARTBEAT)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise OSError(f"cannot serve on {host}, port {port}: {cause or error}") from None
        name = socket.gethostname() if host in ("0.0.0.0", "::") else host
        following = asyncio.create_task(site.follower.run())
        try:
            yield f"http://{f'[{name}]' if ':' in name else name}:{runner.addresses[0][1]}/"
        finally:
            following.cancel()
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A request that is not HTTP gets its 400, and no traceback in the journal."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


def _words(request: web.Request) -> Words:
    return for_browser(request.query.get("language") or request.headers.get("Accept-Language", ""))


def _arguments(given: Any, kinds: tuple[type, ...]) -> list[Any]:
    """Only what D-Bus can carry: the daemon hangs up on a client that sends anything else."""
    if not isinstance(given, list):
        raise ValueError
    args: list[Any] = []
    for value, kind in zip(given, kinds, strict=True):
        if kind is str and type(value) is str:
            args.append(sendable(value))
        elif kind is list and type(value) is list:
            args.append(_arguments(value, (str,) * len(value)))
        elif kind in (int, float) and type(value) in (int, kind) and abs(value) < 2**31:
            args.append(kind(value))
        else:
            raise ValueError
    return args


async def _picture(path: Path) -> tuple[str, bytes] | None:
    """Its content type and its bytes, if the file is a picture."""
    data = await asyncio.to_thread(_read, path)
    return next(((kind, data) for magic, kind in _PICTURES.items() if data.startswith(magic)), None)


def _read(path: Path) -> bytes:
    with contextlib.suppress(OSError):
        if path.is_file() and path.stat().st_size <= MAX_SLIDE:
            return path.read_bytes()
    return b""

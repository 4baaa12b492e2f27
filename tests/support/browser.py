"""Chromium, and a user's ways of looking at the page in it. Only `make test-all` has these."""

import contextlib
import shutil
import struct
import zlib

from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)

SCREENS = {"car": (800, 480), "wide": (1280, 480), "phone": (360, 740), "phone-across": (740, 360)}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_QUIET += ["--disable-quic", "--disable-gpu", "--no-first-run"]
# What a person cannot see or press: cut off, outside the screen, or too small for a finger.
_FLAWS = """() => [...document.querySelectorAll(
    "#warning :is(h1, p, #message, img, .map), #protection, #announcement, #kept .map,"
    + ":is(nav, footer, #controls, #announcement) button, .preset, .preset span"
)].filter((element) => {
    const box = element.getBoundingClientRect();
    return box.width && (box.right > innerWidth + 1 || box.bottom > innerHeight + 1
        || element.scrollWidth > element.clientWidth + 1
        || element.scrollHeight > element.clientHeight + 4
        || element.matches("button") && Math.min(box.width, box.height) < 42);
}).map((element) => element.id || element.textContent)"""


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium")
    assert program, "the web display's tests need Debian's package chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


def resize(page, screen):
    page.set_viewport_size(dict(zip(("width", "height"), SCREENS[screen], strict=True)))


@contextlib.contextmanager
def visiting(browser):
    """Opens a page, which must throw nothing, break no policy and ask no other host."""
    complaints = []

    def open_page(address, **options):
        options = {"locale": "en-GB", "timezone_id": "UTC"} | options
        page = stack.enter_context(browser.new_context(**options)).new_page()
        origin = "/".join(address.split("/")[:3])
        page.on("pageerror", complaints.append)
        page.on("console", lambda said: "Policy" in said.text and complaints.append(said.text))
        page.on("request", lambda r: r.url.startswith(origin) or complaints.append(r.url))
        resize(page, "car")
        page.goto(address)
        return page

    with contextlib.ExitStack() as stack:
        yield open_page
    assert complaints == []


def flaws(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return page.evaluate(_FLAWS)


def tap_again_when(page, button, condition):
    """A double tap, whose second half comes as soon as the first has changed the screen."""
    button.click(trial=True)
    box = button.bounding_box()
    point = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.click(*point)
    condition()
    page.mouse.click(*point)


def sees(page, *phrases):
    for phrase in phrases:
        expect(page.locator("body")).to_contain_text(phrase, use_inner_text=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def grey_slide(path):
    def chunk(kind, data):
        checksum = zlib.crc32(kind + data)
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", checksum)

    header = chunk(b"IHDR", struct.pack(">IIB4x", 320, 240, 8))
    pixels = chunk(b"IDAT", zlib.compress((b"\0" + b"\x80" * 320) * 240))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b""))
    return str(path)

"""What a Textual app has really drawn."""

import asyncio
import html
import re
import time


def text_on(app):
    pieces = re.findall(r"<text[^>]*>([^<]*)</text>", app.export_screenshot(simplify=True))
    return html.unescape("".join(pieces)).replace("\xa0", " ")


async def shows(app, *phrases):
    deadline = time.monotonic() + 30
    while screen := text_on(app):
        if all(phrase in screen for phrase in phrases):
            return
        assert time.monotonic() < deadline, screen
        await asyncio.sleep(0.05)
    raise AssertionError("the screen is empty")

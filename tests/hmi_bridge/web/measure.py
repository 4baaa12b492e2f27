"""`make display`: time a change from the receiver's bridge to the painted page.

With a file name, it saves the manual's picture there instead.
"""

import os
import statistics
import sys
import time

from tests.support.browser import chromium, resize
from tests.support.bus import PrivateBus
from tests.support.stand_in import StandIn
from tests.support.web_display import FLOOD, LISTENING, server

CHANGES = 100
WARNING = {
    "Playing": "Flood Warning",
    "Text": "The river is rising. Leave the road along the bank.",
}
CROWDED = [{"id": str(n), "label": f"Station {n}", "strength": n % 5} for n in range(200)]
# A timer set in an animation frame runs once that frame has been painted.
NOTE_NEXT_PAINT = """() => { window.painted = new Promise((done) => {
    new MutationObserver((changes, observer) => {
        if (changes.every((change) => change.oldValue === document.body.dataset.screen)) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(Date.now() / 1000)));
    }).observe(document.body, { attributeOldValue: true });
}) }"""


def delays(bridge, page):
    for number in range(CHANGES):
        page.evaluate(NOTE_NEXT_PAINT)
        changed = time.time()
        bridge.update(**LISTENING | {"Alert": {}, "Services": CROWDED} if number % 2 else warning())
        yield 1000 * (page.evaluate("painted") - changed)


def warning():
    return WARNING | {"Alert": FLOOD | {"time": int(time.time())}}


def main(picture=None):
    with PrivateBus() as bus:
        os.environ.update(bus.variables)
        with StandIn() as receiver, server() as site, chromium() as browser:
            receiver.bridge.update(**LISTENING)
            page = browser.new_page(locale="en-GB")
            resize(page, "car")
            page.goto(site.address)
            page.click("[data-tab=band]")
            if picture:
                receiver.bridge.update(**warning())
                page.wait_for_selector("#warning .cells")
                page.screenshot(path=picture)
                return
            found = list(delays(receiver.bridge, page))
    print(f"{CHANGES} changes: median {statistics.median(found):.0f} ms, worst {max(found):.0f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""`make display`: time a change from the receiver's bridge to the painted page.

Given the folder docs, it saves the manual's pictures there instead.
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


def save_pictures(bridge, page, folder):
    bridge.update(Artist="The Example Trio", Title="Long Way Home", Announcements=["traffic"])
    page.wait_for_selector("#playing .song")
    page.screenshot(path=f"{folder}/display-radio.png")
    late = {"late": True, "age": 360, "time": int(time.time()) - 360}
    bridge.update(**WARNING, Alert=FLOOD | late)
    page.wait_for_selector("#warning .cells")
    page.screenshot(path=f"{folder}/display.png")


def main(folder=None):
    with PrivateBus() as bus:
        os.environ.update(bus.variables)
        with StandIn() as receiver, server() as site, chromium() as browser:
            receiver.bridge.update(**LISTENING)
            page = browser.new_page(locale="en-GB")
            resize(page, "car")
            page.goto(site.address)
            if folder:
                save_pictures(receiver.bridge, page, folder)
                return
            page.click("[data-tab=band]")
            found = list(delays(receiver.bridge, page))
    print(f"{CHANGES} changes: median {statistics.median(found):.0f} ms, worst {max(found):.0f} ms")


if __name__ == "__main__":
    main(*sys.argv[1:])

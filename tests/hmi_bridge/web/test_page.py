"""The page in Chromium: with a real receiver, and with a stand-in for what no stream can send."""

import contextlib
import itertools
import signal
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from hmi_bridge.bridge import Refusal
from testbench.rigs.receiver import Receiver, stop
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.scenario.reader import load_scenario
from tests.support.browser import SCREENS, flaws, grey_slide, press, resize, sees
from tests.support.bus import until
from tests.support.receiver import DABWARN
from tests.support.stand_in import StandIn
from tests.support.web_display import FLOOD, LISTENING, meter, server

pytestmark = pytest.mark.realtime

ON_AIR = """
duration = 200
[listener]
service = "City Radio"
{listener}
[[generator]]
channel = "5A"
eid = "D001"
label = "City"
services = [
    {{ sid = "D001", label = "City Radio", subchannel = 1, tones = 220, bitrate = 32 }},
    {{ sid = "D002", label = "Flood Warning", subchannel = 2, tones = 440, bitrate = 32 }},
]
alerts = [{{ at = 2, subchannel = 2, trigger = 190, incident = 3, area = "Z1:91BB8[2367]" }}]
"""
ONCE = """
duration = 200
[listener]
service = "City Radio"
route = [
    {{ at = 0, position = "52.516338,13.35" }},
    {{ at = 18, position = "52.516338,13.35" }},
    {{ at = 22, position = "52.516338,13.377699" }},
]
[[generator]]
channel = "5A"
stream = "city"
alerts = [{{ at = 6, subchannel = 2, trigger = 9, incident = 3, area = "Z1:91BB8[2367]" }}]
announcements = [
    {{ from = 16, until = 199, kind = "traffic", subchannel = 2, interrupts = ["D001"] }},
]
[[generator.services]]
sid = "D001"
label = "City Radio"
subchannel = 1
tones = 220
bitrate = 32
[[generator.services]]
sid = "D002"
label = "Flood Warning"
subchannel = 2
tones = 440
bitrate = 48
captions = [{{ at = 6, text = "Leave the river", slide = "slide.png" }}, {{ at = 15 }}]
"""


@contextlib.contextmanager
def real_receiver(folder, listener="", *more, air=ON_AIR):
    (folder / "air.toml").write_text(air.format(listener=listener))
    scenario = load_scenario(str(folder / "air.toml"))
    with (
        replay_options(scenario, Setup(), folder) as options,
        Receiver(folder).running(scenario, [*options, *more, "--bus=session"]) as process,
    ):
        yield process


def test_a_drive_with_a_real_receiver(bus, visit, tmp_path):
    with server() as site:
        page = visit(site.address)
        sees(page, "Warnings cannot be received", "The receiver is not running")
        assert "bus" not in page.locator("body").inner_text()
        with real_receiver(tmp_path) as process:
            sees(
                page,
                "Emergency warning",
                "Flood Warning",
                "New event",
                "1 Jun, 12:00",  # by the GNSS receiver's clock
                "Warning area",
            )
            assert page.locator("#warning .cells").get_attribute("d").count("M") == 4
            sees(page, "You: inside")
            bus.wait_until_heard()
            press(page, "Mute repeats")
            sees(page, "Warnings can be received")
            expect(page.locator("#playing h1")).to_have_text("City Radio")

            press(page, "Quieter")
            until(lambda: bus.get("Volume") == 0.95)
            press(page, "1 Empty")
            press(page, "Stations")
            page.locator(".station", has_text="Flood Warning").click()
            press(page, "Radio")
            expect(page.locator("#playing h1")).to_have_text("Flood Warning")
            press(page, "1 City Radio")
            expect(page.locator("#playing h1")).to_have_text("City Radio")

            heading = page.locator("#warning h1")  # it keeps its text, however short the test
            page.locator("[data-tab=past]").click()
            sees(page, "Played: ended by you")
            press(page, "Play the last warning again")
            expect(heading).to_have_text("Replay of a past warning")
            press(page, "End replay")

            press(page, "Installer")
            sees(page, "programme, 5A City", "Z1:91BB82")
            expect(page.locator(".tuner small")).to_have_text(["5A City"] * 2)
            expect(page.locator(".tuner strong")).to_contain_text(["dB"] * 2)
            press(page, "Play a test warning")
            expect(heading).to_have_text("Test, no danger")
            process.kill()
            sees(page, "Warnings cannot be received")
            expect(page.locator("#warning")).to_be_hidden()


def test_a_real_receiver_plays_a_warning_late_and_keeps_it(bus, visit, tmp_path):
    grey_slide(tmp_path / "slide.png")
    with server() as site, real_receiver(tmp_path, air=ONCE):
        page = visit(site.address)
        bus.wait_for_name()
        until(lambda: bus.get("Alert"), timeout=90)
        sees(page, "Emergency warning", "Sent a moment ago", "Leave the river", "You: inside")
        expect(page.locator("#warning img")).to_be_visible()
        until(lambda: bus.get("RecentAlerts")[0]["heard"])
        press(page, "Mute repeats")

        page.click("[data-tab=past]")
        sees(page, "Repeats are muted", "Played late")
        press(page, "Unmute")
        until(lambda: bus.get("Muted") == [])
        page.click("#alerts button")
        expect(page.locator("#kept img")).to_be_visible()
        sees(page, "Leave the river", "Recording: 0:", "Warning area")
        press(page, "Play")
        sees(page, "Replay of a past warning")
        press(page, "End replay")

        press(page, "Radio")
        page.get_by_role("switch", name="Traffic").click()
        sees(page, "Traffic announcement – Flood Warning")
        press(page, "Skip")
        expect(page.locator("#playing h1")).to_have_text("City Radio")


def test_at_home_in_german_the_code_is_entered_without_a_keyboard(bus, visit, tmp_path):
    with server() as site, real_receiver(tmp_path, 'profile = "domestic"', "--position=none"):
        page = visit(site.address, locale="de-AT")
        press(page, "Einbau")
        page.locator("#code input").fill("1255-4467-1353")
        press(page, "Speichern")
        expect(page.locator("#code label")).to_contain_text("Das ist kein Standortcode")
        for key in "⌫2":
            press(page, key)
        press(page, "Speichern")
        until(lambda: bus.get("LocationCode") == "Z1:91BB82")
        press(page, "Warnung beenden")  # the code has brought it into the alert's area
        expect(page.locator("#code input")).to_have_attribute("placeholder", "1255-4467-1352")
        expect(page.locator("#code input")).to_have_value("")
        sees(page, "Ihr Standortcode", "von Hand eingegeben")


def test_a_broadcasters_text_and_slide_reach_the_screen(bus, visit, recordings, tmp_path):
    """The other tests' slides are files of their own. This one has come through the decoder."""
    (tmp_path / "settings.toml").touch()
    command = [DABWARN, "run", f"--air=5A={recordings / 'odr-mix.eti'}", "--service=4002"]
    command += ["--position=none", "--bus=session", "--state=state", "--config=settings.toml"]
    with server() as site:
        page = visit(site.address)
        process = subprocess.Popen([*command, "--wav=sound.wav"], cwd=tmp_path)
        try:
            sees(page, "Hochwasser: Straßen am Rhein räumen")
            expect(page.locator("#playing img")).to_be_visible()
        finally:
            stop(process)


def test_all_of_a_warning_fits_each_screen_by_day_and_night(receiver, visit, tmp_path):
    text = ("Hochwasser: Verlassen Sie sofort die Uferstraßen und Unterführungen. " * 2)[:128]
    alert = {
        "Alert": FLOOD | {"kind": "repeat", "late": True, "age": 740},
        "Playing": "Warnung Köln WDR",
        "Text": text,
    }
    slide = grey_slide(tmp_path / "slide.png")
    with server() as site:
        for language, scheme in (("en", "light"), ("de", "dark")):
            receiver.bridge.update(**LISTENING | alert, Slide=slide)
            page = visit(site.address, locale=language, color_scheme=scheme)
            expect(page.locator("#warning img")).to_be_visible()
            theme = {"light": "day", "dark": "night"}[scheme]
            expect(page.locator("html")).to_have_attribute("data-theme", theme)
            for screen, shown in itertools.product(("#warning", "#home"), SCREENS):
                receiver.bridge.update(Alert=alert["Alert"] if screen == "#warning" else {})
                expect(page.locator(screen)).to_be_visible()
                resize(page, shown)
                assert flaws(page) == [], (language, screen, shown)
        press(page, "Tag/Nacht")
        page.reload()
        expect(page.locator("html")).to_have_attribute("data-theme", "day")


def test_broadcast_text_stays_text_and_a_real_warning_is_never_covered(receiver, visit):
    markup = "<img src=x onerror=alert(1)>{title.radio}"
    names = dict.fromkeys(("id", "label", "ensemble", "text", "name", "fault", "reason"), markup)
    names |= {"initial": markup, "meter_ensemble": markup}
    lists = dict.fromkeys(("Services", "Tuners", "RecentAlerts", "Muted"), [names])  # noqa: RUF024
    receiver.bridge.update(**lists, Presets=[names | {"number": 1}], Playing=markup, Text=markup)
    receiver.bridge.update(ProtectionReason=markup, Faults={"sound": markup}, Title=markup)
    with server() as site:
        page = visit(site.address)
        sees(page, markup)
        assert page.locator("#home").text_content().count(markup) == 16
        receiver.bridge.update(Alert={"source": "test"}, CurrentTextAlert=names | {"t": 1})
        sees(page, "Emergency warning", "End test")
        receiver.bridge.update(Alert=FLOOD | {"area": [markup]})
        sees(page, "Mute repeats")
        assert page.locator("#warning").inner_text().count(markup) == 3
        assert page.locator("img").count() == 3


def test_eight_meters_show_together_and_stay_on_their_channel(receiver, visit):
    receiver.bridge.update(**LISTENING)
    with server() as site:
        page = visit(site.address)
        press(page, "Installer")
        second = page.get_by_role("meter", name="Tuner 2")
        expect(second).to_have_attribute("aria-valuenow", "9")
        deaf = {"role": "failed", "fault": "its aerial is deaf"} | meter(3)
        elsewhere = {"role": "scan", "channel": "6D", "snr": 1} | meter(17)
        tuners = [deaf, elsewhere, meter(None), {"role": "off"}, *LISTENING["Tuners"] * 2]
        receiver.bridge.update(Tuners=tuners)
        readings = ["3 dB", "17 dB", "No signal", "–", *["21 dB", "9 dB"] * 2]
        expect(page.locator(".tuner strong")).to_have_text(readings)
        expect(page.locator(".tuner small").nth(1)).to_have_text("5C City")
        sees(page, "its aerial is deaf")
        for screen in ("car", "wide"):
            resize(page, screen)
            expect(page.get_by_role("meter", name="Tuner 8")).to_be_in_viewport(ratio=1)


def test_the_keypad_clears_refuses_beside_its_keys_and_yields_to_the_settings(receiver, visit):
    receiver.bridge.update(Profile="domestic")
    receiver.refusals["SetLocationCode"] = (Refusal.BAD_LOCATION_CODE, "too short")
    with server() as site:
        page = visit(site.address)
        press(page, "Installer")
        keys = page.locator("#code button").first
        before = keys.bounding_box()
        for key in ("1", "2", "Clear", "3", "4", "5", "6", "7", "Save"):
            press(page, key)
        sees(page, "That is not a location code")
        refusal = page.locator("#code-refusal").bounding_box()
        assert keys.bounding_box() == before and refusal["y"] + refusal["height"] < before["y"]
        assert receiver.commands == [("SetLocationCode", "3456-7")]
        press(page, "Clear")
        receiver.bridge.update(LocationCode="Z1:91BB82", Position={"source": "fixed"})
        sees(page, "The settings file fixes the position")
        expect(keys).to_be_disabled()


def test_a_wrong_token_in_a_link_is_refused_aloud_and_the_good_one_stays(receiver, visit, tmp_path):
    with server(f"--token-file={tmp_path / 'token'}") as site:
        token = (tmp_path / "token").read_text().strip()
        page = visit(f"{site.address}#token={token}")
        page.wait_for_function("() => localStorage.token")
        page.goto("about:blank")
        page.goto(f"{site.address}#token={token[:-1]}")
        sees(page, "The token in that link is wrong")
        press(page, "Louder")
        assert until(lambda: receiver.commands) == [("SetVolume", 1.0)]


def test_it_says_when_the_server_has_gone_and_comes_back_with_its_token(bus, visit, tmp_path):
    option = f"--token-file={tmp_path / 'token'}"
    with StandIn() as receiver:
        receiver.bridge.update(**LISTENING)
        with server(option) as site:
            page = visit(site.address)
            press(page, "Louder")
            sees(page, "may only watch")
            page.goto(f"{site.address}#token={(tmp_path / 'token').read_text().strip()}")
            expect(page).to_have_url(site.address)
            page.wait_for_function("() => localStorage.token")
            site.process.send_signal(signal.SIGSTOP)
            sees(page, "Warnings cannot be received", "lost its link")
            site.process.send_signal(signal.SIGCONT)
            sees(page, "Warnings can be received")
        sees(page, "Warnings cannot be received")
        with page.expect_event("requestfailed"):  # it tries no WebSocket, which would be throttled
            receiver.bridge.alert_switch(FLOOD)
        page.evaluate("document.documentElement.dataset.edition = 'before an upgrade'")
        with page.expect_event("load"), server(option, port=site.port):
            press(page, "End warning")
            assert until(lambda: receiver.commands) == [("Cancel",)]


def test_another_page_in_the_same_browser_cannot_end_a_warning(receiver, browser):
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

    attempts = """async (url) => {
        const json = { "Content-Type": "application/json" };
        for (const options of [{ mode: "no-cors" }, { headers: json }]) {
            const request = { method: "POST", body: "[]", ...options };
            await fetch(`${url}call/Cancel`, request).catch(String);
        }
        const socket = new WebSocket(url.replace("http", "ws") + "view");
        return new Promise((done) => { socket.onmessage = socket.onerror = (e) => done(e.type); });
    }"""
    receiver.bridge.alert_switch(FLOOD)
    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other, server() as site:
        threading.Thread(target=other.serve_forever, args=[0.05], daemon=True).start()
        with browser.new_page() as page:
            page.goto(f"http://127.0.0.1:{other.server_port}/")
            assert page.evaluate(attempts, site.address) == "error"
            assert receiver.commands == []
            page.goto(site.address)
            sees(page, "Emergency warning")
            assert page.evaluate(attempts, site.address) == "message"  # from its own, they work
            assert receiver.commands == [("Cancel",)]
        other.shutdown()

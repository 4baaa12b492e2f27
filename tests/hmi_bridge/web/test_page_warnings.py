"""Live, late and past warnings in Chromium, with a stand-in for the receiver."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import SCREENS, flaws, grey_slide, press, resize, sees, tap_again_when
from tests.support.bus import until
from tests.support.web_display import FLOOD, KEPT

pytestmark = pytest.mark.realtime

LATE = FLOOD | {"late": True, "age": 740, "channel": "5C"}


def test_a_stray_tap_ends_no_warning(receiver, page):
    page.evaluate(
        """new MutationObserver(() => document.querySelector("[data-call=Cancel]").click())
        .observe(document.querySelector("#warning h1"), { childList: true })"""
    )
    receiver.bridge.alert_switch(FLOOD)
    press(page, "Mute repeats and updates")
    assert until(lambda: receiver.commands) == [("DismissIncident",)]


@pytest.mark.parametrize("tab", ["radio", "band", "past"])
def test_a_second_tap_on_a_warnings_button_does_nothing_beneath(receiver, page, tab):
    def ended():
        until(lambda: receiver.commands)
        receiver.bridge.alert_release({"reason": "cancelled"})
        page.wait_for_function("() => document.body.dataset.screen == 'home'")

    stations = [{"id": str(n), "label": f"Station {n}"} for n in range(40)]
    receiver.bridge.update(CanReplay=True, Services=stations)
    page.click(f"[data-tab={tab}]")
    receiver.bridge.alert_switch(FLOOD)
    tap_again_when(page, page.get_by_role("button", name="Mute repeats", exact=True), ended)
    press(page, "Installer")
    press(page, "Play a test warning")
    until(lambda: ("TestAlert",) in receiver.commands)
    assert receiver.commands == [("DismissRepeats",), ("TestAlert",)]


def test_a_late_warning_shows_its_age_and_says_when_it_cannot_be_heard(receiver, page):
    receiver.bridge.update(Alert=LATE, Text="")
    sees(page, "Sent 12 min ago", "Listen to the announcement", "You: inside", "Kreuzberg")
    receiver.bridge.update(Alert=LATE | {"age": 780, "audible": False})
    sees(page, "Sent 13 min ago", "This warning cannot be heard")
    assert "Listen" not in page.locator("#warning").inner_text()


def test_the_map_calls_the_car_outside_only_on_a_good_fix(receiver, page):
    receiver.bridge.update(Alert=FLOOD, LocationCode="Z1:91BB83")
    sees(page, "You: outside")
    for doubt, caption in (("coarse", "You, roughly"), ("stale", "You, last known")):
        receiver.bridge.update(Position={doubt: True})
        sees(page, caption)


def test_a_late_warning_without_sound_says_when_and_where_and_tunes_there(receiver, page):
    receiver.bridge.text_alert(LATE | {"text": "", "service": "D002"})
    sees(page, "Emergency warning", "Flood Warning", "Its sound was not recorded", "Warning area")
    sees(page, "Sent 12 min ago", "1 Feb, 14:32", "Broadcast on channel 5C")
    for screen in SCREENS:
        resize(page, screen)
        assert flaws(page) == [], screen
    press(page, "Go to its station")
    until(lambda: len(receiver.commands) == 2)
    assert receiver.commands == [("Select", "D002"), ("Cancel",)]


def test_a_row_opens_with_its_text_slide_map_and_sound(receiver, page, tmp_path):
    kept = KEPT | {"slide": grey_slide(tmp_path / "slide.png"), "incomplete": True}
    receiver.bridge.update(RecentAlerts=[KEPT | {"id": "8", "text": "", "area": []}, kept])
    press(page, "Warnings")
    page.locator("#alerts button").last.click()
    expect(page.locator("#kept img")).to_be_visible()
    sees(page, KEPT["text"], "1:14", "Part of the sound is missing", "Kreuzberg", "GeoNames")
    for screen in SCREENS:
        resize(page, screen)
        assert flaws(page) == [], screen
    press(page, "Play")
    assert until(lambda: receiver.commands) == [("Replay", "7")]
    press(page, "Back")
    page.locator("#alerts button").first.click()
    sees(page, "For everyone who receives this station")
    expect(page.locator("#kept :is(img, .map):visible")).to_have_count(0)


def test_the_tab_counts_the_unheard_until_they_are_played_or_without_sound_opened(receiver, page):
    missed = KEPT | {"played": False, "heard": False, "reason": "busy"}
    silent = KEPT | {"id": "6", "heard": False, "seconds": 0}
    elsewhere = missed | {"id": "5", "reason": "outside_area"}
    receiver.bridge.update(RecentAlerts=[missed, silent, elsewhere])
    count = page.locator("#unheard")
    expect(count).to_have_text("2")
    page.click("[data-tab=past]")
    page.locator("#alerts button").nth(0).click()
    press(page, "Back")
    page.locator("#alerts button").nth(1).click()
    sees(page, "Could not be heard", "There is no recording")
    expect(page.locator("#play")).to_be_hidden()
    page.reload()
    expect(count).to_have_text("1")
    receiver.bridge.update(RecentAlerts=[missed | {"heard": True}, silent, elsewhere])
    expect(count).to_be_hidden()


def test_muted_incidents_are_listed_and_unmuted(receiver, page):
    muted = [{"id": "a", "label": "City"}, {"id": "b", "label": "Region", "whole_incident": True}]
    receiver.bridge.update(Muted=muted)
    press(page, "Warnings")
    sees(page, "Repeats are muted", "Repeats and updates are muted")
    page.locator("#muted li", has_text="Region").get_by_role("button", name="Unmute").click()
    assert until(lambda: receiver.commands) == [("Unmute", "b")]

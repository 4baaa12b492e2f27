"""The views Radio and Stations in Chromium, with a stand-in for the receiver."""

import pytest
from playwright.sync_api import expect

from hmi_bridge.bridge import Refusal
from tests.support.browser import SCREENS, flaws, press, resize, sees, tap_again_when
from tests.support.bus import until
from tests.support.web_display import CROWD, FLOOD, LISTENING

pytestmark = pytest.mark.realtime


def test_every_preset_shows_its_whole_name_on_each_screen(receiver, page):
    names = ["Deutschlandfunk", "Deutschlandradio", "SCHLAGERPARADIES", "WDR 2 RHEINLAND"] * 3
    presets = [{"number": n, "id": str(n), "label": name} for n, name in enumerate(names, 1)]
    receiver.bridge.update(Presets=presets, Artist="Ann", Title="Blue")
    sees(page, "Deutschlandradio", "Ann – Blue")
    for screen in SCREENS:
        resize(page, screen)
        assert flaws(page) == [], screen
    receiver.bridge.update(Announcement={"kind": "traffic"}, ProtectionCause="old_position")
    sees(page, "Traffic announcement", "The position is out of date")
    for screen in ("car", "wide"):
        resize(page, screen)
        assert flaws(page) == [], screen
    expect(page.locator(".station").first).to_be_visible()


def test_a_letter_jumps_to_its_stations_and_the_arrows_step_through_them(receiver, page):
    press(page, "Next station")
    press(page, "Previous station")
    receiver.bridge.update(Services=CROWD)
    press(page, "Stations")
    for letter, label in (("S", "Sntenne Bayern 0"), ("FM", "RADIO 1"), ("B", "Bntenne Bayern 0")):
        station = page.locator(".station", has_text=label)
        expect(station).not_to_be_in_viewport()
        press(page, letter)
        expect(station).to_be_in_viewport(ratio=0.9)
    station.click()
    until(lambda: len(receiver.commands) == 3)
    assert receiver.commands == [("Select", "D002"), ("Select", "98.8"), ("Select", "B0")]


def test_save_lapses_and_a_warning_ends_it(receiver, page):
    page.clock.install()
    page.reload()
    save = page.get_by_role("button", name="Save")
    save.click()
    sees(page, "Tap the preset to save")
    for _ in range(9):  # in steps, or the page would miss its server
        page.clock.fast_forward(1000)
        receiver.bridge.update(Text=(text := f"step {_}"))
        sees(page, text)
    assert save.get_attribute("aria-pressed") == "false"
    press(page, "2 News and Traffic")
    save.click()
    receiver.bridge.alert_switch(FLOOD)
    sees(page, "Emergency warning")
    receiver.bridge.alert_release({})
    press(page, "1 City Radio")
    save.click()
    press(page, "2 News and Traffic")
    until(lambda: len(receiver.commands) == 3)
    assert receiver.commands == [("SelectPreset", 2), ("SelectPreset", 1), ("StorePreset", 2, "")]


def test_a_preset_whose_station_has_gone_is_removed_and_a_double_tap_stores_none(receiver, page):
    def emptied():
        receiver.bridge.update(Presets=LISTENING["Presets"][:2])
        page.wait_for_function("() => document.querySelectorAll('.preset.empty').length == 10")

    press(page, "Remove")
    tap_again_when(page, page.locator(".preset").nth(2), emptied)
    press(page, "1 City Radio")
    until(lambda: ("SelectPreset", 1) in receiver.commands)
    assert receiver.commands == [("ClearPreset", 3), ("SelectPreset", 1)]


def test_the_traffic_switch_keeps_other_kinds_and_an_announcement_is_no_warning(receiver, page):
    switch = page.get_by_role("switch", name="Traffic")
    switch.click()
    receiver.bridge.update(Announcements=["traffic", "news"])
    expect(switch).to_be_checked()
    switch.click()
    receiver.bridge.update(Announcement={"kind": "news", "label": "Info"})
    sees(page, "News – Info", "Warnings can be received")
    press(page, "Skip")
    until(lambda: len(receiver.commands) == 3)
    switched = [("SetAnnouncements", ["traffic"]), ("SetAnnouncements", ["news"])]
    assert receiver.commands == [*switched, ("Cancel",)]


def test_silence_and_failure_are_told_in_a_drivers_words(receiver, page):
    receiver.bridge.update(ServiceState="out_of_range", ServiceHasEws=False)
    expect(page.locator("#playing .note")).to_have_text("Silent: this station is out of range")
    receiver.refusals["Select"] = (Refusal.FAILED, "KeyError('D002')")
    press(page, "Next station")
    expect(page.locator("#refusal")).to_have_text("The receiver could not do that.")

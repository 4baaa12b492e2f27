"""Every language has every phrase, and every code on the bus has plain words."""

import re
from pathlib import Path
from string import Formatter

import pytest

from hmi_bridge import wording
from hmi_bridge.interface import BusError
from hmi_bridge.service import DEFAULTS
from hmi_bridge.words import ENGLISH, LANGUAGES, choose, for_browser, plain

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("language", sorted({*LANGUAGES, "de"} - {"en"}))
def test_a_language_has_the_keys_and_names_of_english(language):
    def shape(words):
        return {
            key: {name for _, name, _, _ in Formatter().parse(text) if name}
            for key, text in words.phrases.items()
        }

    words = choose([language])
    assert words.language == language and shape(words) == shape(ENGLISH)


def test_each_documented_cause_and_reason_has_words():
    manual = (ROOT / "docs/dbus.md").read_text()
    table = manual.partition("### Protection causes")[2].partition("\n## ")[0]
    causes = re.findall(r"^\|[^|]*\| `([a-z_]+)`", table, re.M)
    reasons = re.findall(r"`(\w+)`", re.search(r"if not played, (.*)", manual)[1])
    assert len(causes) > 8 and len(reasons) > 6
    keys = {f"cause.{code}" for code in causes} | {f"reason.{code}" for code in reasons}
    assert keys - ENGLISH.phrases.keys() == set()


@pytest.mark.parametrize(
    ("header", "language"),
    [
        ("de-AT,de;q=0.9,en;q=0.8", "de"),
        ("fr, DE;q=0.7, en;q=0.3", "de"),
        ("de;q=0.2,en-GB", "en"),
        ("de;q=0", "en"),
        ("../de,ja;q=x,,;", "en"),
        ("", "en"),
    ],
)
def test_the_browser_gets_the_language_that_it_likes_best(header, language):
    assert for_browser(header).language == language


@pytest.mark.parametrize(
    ("protection", "cause", "watching", "state", "headline", "reason"),
    [
        ("active", "weak_signal", ["ews"], "limited", "with limits", "signal is weak"),
        ("inoperable", "no_ews", ["rds"], "inoperable", "Only some", "in range"),
        ("inoperable", "no_ews", [], "inoperable", "cannot be", "in range"),
        ("inoperable", "no_sound", ["ews"], "inoperable", "cannot be heard", "only be shown"),
        ("inoperable", "muted", ["ews"], "inoperable", "cannot be heard", "is muted"),
        ("active", "old_position", ["ews"], "limited", "with limits", "out of date"),
        ("active", "scanning", ["ews"], "limited", "with limits", "may be missed"),
        ("active", "tuner_lost", ["ews"], "limited", "with limits", "aerial"),
        ("searching", "searching", [], "searching", "cannot be received yet", "Looking"),
        ("yet_unknown", "yet_unknown", ["ews"], "inoperable", "cannot be", "Its own words"),
    ],
)
def test_protection_is_never_overstated(protection, cause, watching, state, headline, reason):
    properties = {"Protection": protection, "ProtectionCause": cause, "Watching": watching}
    told = plain.protection(properties | {"ProtectionReason": "Its own words"}, ENGLISH)
    assert told.state == state and headline in told.headline and reason in told.reason


@pytest.mark.parametrize(
    ("fields", "grade"),
    [
        ({"source": "rds"}, "emergency"),
        ({"level": 1, "kind": "critical"}, "emergency"),
        ({"level": 2}, "notice"),
        ({"level": 1, "replay": True}, "replay"),
        ({"source": "test"}, "test"),
        ({"source": "ews", "stage": "Test"}, "test"),
    ],
)
def test_only_a_real_and_present_alert_is_called_a_warning(fields, grade):
    assert plain.alert(fields, ENGLISH).grade == grade


def test_a_time_that_no_calendar_has_is_left_out():
    assert wording.when({"time": 2**62}) == wording.when({}) == ""
    assert "Feb" in wording.when({"time": 1_739_000_000})


@pytest.mark.parametrize(
    ("fields", "outcome", "unheard"),
    [
        ({"played": True, "heard": True, "reason": "end"}, "Played", False),
        ({"played": True, "heard": True, "reason": "end", "late": True}, "Played late", False),
        ({"played": True, "heard": False}, "Playing now", False),
        ({"played": True, "heard": False, "reason": "end"}, "Could not be heard", True),
        ({"played": False, "heard": False, "reason": "busy"}, "Not played", True),
        ({"played": False, "heard": False, "reason": "outside_area"}, "Not played", False),
        (
            {"played": False, "heard": True, "reason": "busy"},
            "Heard later, but not at the time",
            False,
        ),
    ],
)
def test_only_what_was_heard_is_called_played(fields, outcome, unheard):
    assert plain.outcome(fields, ENGLISH).partition(":")[0] == outcome
    assert plain.is_unheard(fields) == unheard


@pytest.mark.parametrize(
    ("service_state", "note"),
    [
        ("", "This station sends no DAB warnings"),
        ("out_of_range", "Silent: this station is out of range"),
        ("weak_signal", "Silent: the signal is too weak"),
        ("yet_unknown", "Silent: this station cannot be received"),
    ],
)
def test_a_silent_station_says_why(service_state, note):
    state = DEFAULTS | {"Playing": "Coast", "ServiceState": service_state}
    assert plain.playing(state, ENGLISH) == ("Coast", note)


@pytest.mark.parametrize("name", ["NoReply", "AccessDenied", "Failed", "YetUnknown"])
def test_a_driver_never_reads_the_text_of_an_error(name):
    told = plain.refusal(BusError(f"org.example.Error.{name}", "raw"), choose(["de"]))
    assert told in choose(["de"]).phrases.values()

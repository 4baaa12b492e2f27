"""The judge must pass a good receiver, and fail each kind of bad one for the right reason."""

import json
import wave
from dataclasses import replace
from functools import lru_cache
from xml.etree import ElementTree

import numpy as np
import pytest
import soxr

from testbench.audio.sound import Tones
from testbench.cli import main
from testbench.judge.observation import Observation
from testbench.judge.verdict import judge
from testbench.scenario.reader import load_scenario

RATE = 48_000
PROGRAMME, WARNING, THIRD = (220, 330), (440, 550), (880, 990)
SCENARIO = """
duration = 12
expect = [
    { at = 0, label = "Radio", tones = [220, 330], within = 2 },
    { at = 3, label = "Radio", tones = [220, 330], ignored = "test", protection = "active" },
    { at = 4, label = "<b>Warning", tones = [440, 550], alert = true, within = 2, lasts = 3 },
    { at = 8, label = "Radio", tones = [220, 330], within = 2, ended = "end" },
]
[[generator]]
channel = "5A"
stream = "city"
alerts = [{ at = 4, subchannel = 2, area = "LC5" }]
"""


@pytest.fixture(scope="module")
def scenario_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("judge") / "short.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def scenario(scenario_file):
    return load_scenario(str(scenario_file))


@lru_cache(maxsize=6)
def tone(hz, start, stop, fade_in=0.005, fade_out=0.005):
    t = np.arange(12 * RATE) / RATE
    ramps = np.minimum((t - start) / (fade_in or 1e-9), (stop - t) / (fade_out or 1e-9))
    return 0.25 * ramps.clip(0, 1)[:, None] * np.sin(2 * np.pi * np.outer(t, hz))


def sound(before=None, alert=None, after=None):
    defaults = tone(PROGRAMME, 1, 4.5), tone(WARNING, 4.6, 8.5), tone(PROGRAMME, 8.6, 12)
    given = before, alert, after
    return sum(
        default if part is None else part for part, default in zip(given, defaults, strict=True)
    )


def playing(t, label, alert=False):
    return {"t": t, "event": "playing", "label": label, "alert": alert}


def events(**changed):
    log = {
        "protection": {"t": 0.5, "event": "protection", "state": "active"},
        "first": playing(0.9, "Radio"),
        "ignored": {"t": 3.1, "event": "alert_ignored", "reason": "test"},
        "started": {"t": 4.5, "event": "alert_started", "label": "<b>Warning", "eid": "D001"},
        "alert": playing(4.5, "<b>Warning", True),
        "ended": {"t": 8.5, "event": "alert_ended", "reason": "end"},
        "back": playing(8.5, "Radio"),
    }
    return sorted(filter(None, (log | changed).values()), key=lambda event: event["t"])


def verdict(scenario, pcm=None, log=None):
    pcm = np.round((sound() if pcm is None else pcm) * 32768) / 32768
    return judge(scenario, Observation(pcm.astype(np.float32), log or events()))


def hiss(level, start=0, stop=12):
    noise = np.random.default_rng(1).normal(0, level, (12 * RATE, 2))
    noise[: round(start * RATE)] = noise[round(stop * RATE) :] = 0
    return noise


def test_a_good_receiver_passes_and_its_delays_are_measured(scenario):
    found = verdict(scenario)
    assert found.faults == []
    delays = [period.sound_delay for period in found.periods]
    assert delays == pytest.approx([1.0, None, 0.6, 0.6], abs=0.02)
    assert [period.display_delay for period in found.periods] == [0.9, None, 0.5, 0.5]


GOOD = {
    "quiet": lambda: sound() / 10,
    "noise and crosstalk 40 dB down": lambda: sound() + hiss(0.00177) + sound()[:, ::-1] / 100,
    "slow fades": lambda: sound(
        tone(PROGRAMME, 1, 4.5, 0.1, 0.1), tone(WARNING, 4.6, 8.5, 0.1, 0.1)
    ),
    "a crossfade": lambda: sound(
        tone(PROGRAMME, 1, 4.62, fade_out=0.02), tone(WARNING, 4.6, 8.5, 0.02)
    ),
    "no gap": lambda: sound(tone(PROGRAMME, 1, 4.6)),
}


@pytest.mark.parametrize("name", GOOD)
def test_other_good_receivers_pass(scenario, name):
    assert verdict(scenario, GOOD[name]()).faults == []


def dropout(length):
    return sound(tone(PROGRAMME, 1, 3.5) + tone(PROGRAMME, 3.5 + length, 4.5))


def snatch(hz, length):
    return sound(alert=tone(hz, 4.7, 4.7 + length) + tone(WARNING, 5, 8.5))


BAD_SOUND = {
    "a late switch": (
        lambda: sound(tone(PROGRAMME, 1, 6), tone(WARNING, 6.1, 9.2), tone(PROGRAMME, 9.3, 12)),
        "s late",
    ),
    "an early switch": (
        lambda: sound(tone(PROGRAMME, 1, 3.7), tone(WARNING, 3.8, 8.5)),
        "is 440 and 550 Hz at 0:03.8",
    ),
    "no switch": (
        lambda: tone(PROGRAMME, 1, 12),
        "is 220 and 330 Hz, and should be 440 and 550 Hz",
    ),
    "no sound": (lambda: 0 * sound(), "is silence, and should be 220 and 330 Hz"),
    "a 50 ms dropout": (lambda: dropout(0.05), "is interrupted at 0:03.5"),
    "a 10 ms dropout": (lambda: dropout(0.01), "is interrupted at 0:03.5"),
    "a dip to nothing": (lambda: dropout(0), "at 0:03.5"),
    "a stutter after the switch": (lambda: snatch(WARNING, 0.1), "is interrupted at 0:04.8"),
    "a snatch of a third service": (lambda: snatch(THIRD, 0.08), "is 880 and 990 Hz at 0:04.7"),
    "a 20 ms snatch": (lambda: snatch(THIRD, 0.02), "at 0:04.7"),
    "a snatch of programme": (lambda: snatch(PROGRAMME, 0.1), "is 220 and 330 Hz at 0:04.7"),
    "an unfaded cut": (lambda: sound(tone(PROGRAMME, 1, 4.501, fade_out=0)), "a click at 0:04.5"),
    "an unfaded cut at zero": (
        lambda: sound(tone(PROGRAMME, 1, 4.5, fade_out=0)),
        "a click at 0:04.5",
    ),
    "an unfaded start": (
        lambda: sound(alert=tone(WARNING, 4.6, 8.5, fade_in=0)),
        "a click at 0:04.6",
    ),
    "a lost sample": (lambda: np.delete(sound(), 6 * RATE, axis=0), "a click at 0:06.0"),
    "a squawk": (lambda: sound() + hiss(0.1, 6, 6.2), "is noise at 0:06.0"),
    "noise in the gap": (lambda: sound() + hiss(0.02, 4.54, 4.56), "at 0:04.5"),
    "sides swapped": (lambda: sound()[:, ::-1], "is 330 and 220 Hz"),
    "one side dead": (lambda: sound() * (1, 0), "is 220 and 0 Hz"),
    "mono": (lambda: sound() @ np.full((2, 2), 0.5), "should be 220 and 330 Hz"),
    "the programme under the alert": (
        lambda: sound() + tone(PROGRAMME, 4.6, 8.5) / 20,
        "beside the tone",
    ),
    "ducking": (lambda: sound() - 0.8 * tone(WARNING, 6, 7, 0.3, 0.3), "a dip in level"),
    "the wrong rate": (lambda: sound(alert=tone((478, 598), 4.6, 8.5)), "is 478 and 598 Hz"),
    "a message cut short": (lambda: sound(alert=tone(WARNING, 5.5, 8.1)), "lasts 2.6"),
    "a recording cut short": (lambda: sound()[: 10 * RATE], "the recording ends at 0:10.0"),
}


@pytest.mark.parametrize("name", BAD_SOUND)
def test_bad_sound_fails(scenario, name):
    make, fault = BAD_SOUND[name]
    assert fault in "\n".join(verdict(scenario, make()).faults)


BAD_EVENTS = {
    "a wrong label": ({"alert": playing(4.5, "Other", True)}, "the display is 'Other' as an alert"),
    "a late label": ({"alert": playing(6.5, "<b>Warning", True)}, "0.50 s late"),
    "not shown as an alert": ({"alert": playing(4.5, "<b>Warning")}, "and should be"),
    "a label in passing": ({"extra": playing(4.2, "Other")}, "is 'Other' at 0:04.2"),
    "a blink": (
        {"off": playing(3.4, None), "on": playing(3.5, "Radio")},
        "is interrupted at 0:03.4",
    ),
    "no way back": ({"back": None}, "and should be 'Radio'"),
    "no reason": ({"ignored": None}, "alert_ignored are [], and should be ['test']"),
    "another reason": ({"ended": {"t": 8.5, "event": "alert_ended", "reason": "lost"}}, "['lost']"),
    "unprotected": ({"protection": None}, "protection is unknown, and should be active"),
}


@pytest.mark.parametrize("name", BAD_EVENTS)
def test_a_bad_display_or_log_fails(scenario, name):
    changed, fault = BAD_EVENTS[name]
    assert fault in verdict(scenario, log=events(**changed)).faults[0]


def with_row(scenario, index, **changes):
    rows = list(scenario.expectations)
    rows[index] = replace(rows[index], **changes)
    return replace(scenario, expectations=tuple(rows))


def test_may_mute_allows_silence_and_nothing_else(scenario):
    lenient = with_row(scenario, 1, may_mute=True)
    assert verdict(lenient, dropout(0.2)).passed
    assert verdict(lenient, dropout(0.003)).passed
    assert not verdict(lenient, dropout(0.003) + hiss(0.01, 3.5, 3.503)).passed
    assert not verdict(lenient, dropout(0.3) + tone(THIRD, 3.6, 3.7)).passed


def test_any_sound_must_still_come_and_replace_the_programme(scenario):
    spoken = with_row(scenario, 2, tones=None, lasts=None)
    assert verdict(spoken, sound(alert=hiss(0.1, 4.6, 8.4))).passed
    assert not verdict(spoken, sound(alert=hiss(0))).passed
    assert not verdict(spoken, tone(PROGRAMME, 1, 12) + hiss(0.1, 4.6, 5)).passed


def test_the_source_and_text_of_an_alert_are_checked(scenario):
    wanted = with_row(scenario, 2, started=("aeas",), text="Flood")
    started = {"t": 4.5, "event": "alert_started", "source": "aeas", "text": "Flood ahead"}
    assert verdict(wanted, log=events(started=started)).passed
    for wrong in ({"source": "ews"}, {"text": "Fire"}, {"t": 6.5}):
        assert len(verdict(wanted, log=events(started=started | wrong)).faults) == 1
    assert not verdict(with_row(scenario, 2, started=())).passed


def test_the_tuners_share_of_the_time_is_measured(scenario):
    thrifty = with_row(scenario, 3, tuner_share=0.03)

    def on_for(seconds):
        changes = {"off": (1, False), "on": (9, True), "again": (9 + seconds, False)}
        power = {k: {"t": t, "event": "tuner_power", "on": on} for k, (t, on) in changes.items()}
        return verdict(thrifty, log=events(**power))

    assert on_for(0.1).passed and on_for(0.1).periods[3].tuner_share == pytest.approx(0.025)
    assert "the tuner is on 5.0% of the time" in on_for(0.2).faults[0]
    assert not verdict(thrifty).passed


def test_a_label_may_stand_in_only_until_the_deadline(scenario):
    patient = with_row(scenario, 2, meanwhile="Alert")
    assert verdict(patient, log=events(early=playing(4.2, "Alert", True))).passed
    assert not verdict(patient, log=events(alert=playing(4.2, "Alert", True))).passed


def test_16_bit_samples_are_heard_alike(scenario):
    bad = dropout(0.003) + tone(THIRD, 6, 7) / 20 + tone(THIRD, 10, 10.001, 0, 0)
    as_stored = Observation(np.round(bad * 32768).astype(np.int16), events())
    assert judge(scenario, as_stored).faults == verdict(scenario, bad).faults != []


def run_judge(folder, scenario_file, pcm, *options):
    """A 44.1 kHz recording and a log that both began 2 s before the stopwatch."""
    with wave.open(str(folder / "a.wav"), "wb") as file:
        file.setparams((2, 2, 44_100, 0, "NONE", ""))
        late = soxr.resample(np.pad(pcm, ((2 * RATE, 0), (0, 0))), RATE, 44_100)
        file.writeframes(np.round(late * 32767).astype("<i2").tobytes())
    lines = [json.dumps(event | {"t": event["t"] + 2}) for event in events()]
    (folder / "a.jsonl").write_text("\r\n".join(lines), encoding="utf-8-sig")
    files = [f"--wav={folder / 'a.wav'}", f"--events={folder / 'a.jsonl'}"]
    return main(["judge", str(scenario_file), *files, f"--report={folder}", *options])


def test_the_command_takes_an_offset_and_reports(tmp_path, scenario_file, capsys):
    assert run_judge(tmp_path, scenario_file, sound()) == 1
    assert run_judge(tmp_path, scenario_file, sound(), "--offset", "0:02") == 0
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "0"

    capsys.readouterr()
    assert run_judge(tmp_path, scenario_file, dropout(0.05), "--offset", "2") == 1
    assert "FAIL  short" in capsys.readouterr().out
    (failed,) = ElementTree.parse(tmp_path / "junit.xml").findall(".//testcase[failure]")
    assert failed.get("name") == "0:03.0 Radio"
    page = (tmp_path / "index.html").read_text()
    assert "0 of 1 passed" in page and "Not played: it is a test" in page and "LC5" in page
    assert "&lt;b&gt;Warning" in page and "<b>Warning" not in page
    assert "data:image/png" in page and "src=" not in page and "<script" not in page


def test_sound_alone_is_judged_and_every_report_says_so(tmp_path, scenario_file, capsys):
    alone = ["judge", str(scenario_file), f"--wav={tmp_path / 'a.wav'}", "--offset=2"]
    for pcm, status in ((dropout(0.05), 1), (sound(), 0)):
        run_judge(tmp_path, scenario_file, pcm)
        capsys.readouterr()
        assert main([*alone, f"--report={tmp_path}"]) == status
    reports = [(tmp_path / name).read_text() for name in ("index.html", "junit.xml")]
    for text in (*capsys.readouterr().out.splitlines()[:2], *reports):
        assert "the display was not judged" in text
    assert "<skipped" in reports[1]


def test_an_empty_log_is_a_blank_display(scenario):
    assert "the display" in judge(scenario, Observation(sound(), [])).faults[0]


@pytest.mark.parametrize(
    ("wav", "log", "cause"),
    [
        (b"", "", "is not a WAV file"),
        (b"RIFF\xff\xff\xff\xffWAVEjunk", "", "is not a WAV file"),
        (b"", '{"t": 1, "event": "playing"}\n[1]', "line 2: not an event"),
        (b"", '{"t": NaN, "event": "playing"}', "number of seconds"),
        (b"", '{"t": 1, "event": "playing", "label": 3}', '"label" must be text'),
    ],
)
def test_unusable_files_are_named(tmp_path, capsys, wav, log, cause):
    (tmp_path / "w").write_bytes(wav)
    (tmp_path / "e").write_text(log)
    assert main(["judge", "2", f"--wav={tmp_path / 'w'}", f"--events={tmp_path / 'e'}"]) == 2
    assert cause in capsys.readouterr().err


def test_a_first_row_may_ask_for_silence(scenario):
    quiet = replace(scenario.expectations[0], label="", tones=Tones())
    silence = Observation(np.zeros((12 * RATE, 2), np.int16), [])
    assert judge(replace(scenario, expectations=(quiet,)), silence).faults == []


@pytest.mark.parametrize(
    ("words", "late", "fault"),
    [
        (5.5, True, None),
        (5.5, False, "0 late warnings start"),
        (1.1, True, "has no chime"),
        (6.0, True, "the lead-in lasts 4.4"),
    ],
)
def test_a_late_warning_begins_with_a_short_lead_in(scenario, words, late, fault):
    first, _, alert, _ = scenario.expectations
    rows = first, replace(alert, at=1, late=True)
    chime = tone(THIRD, 1.6, 2.1) * (words > 2)
    pcm = tone(PROGRAMME, 0.2, 1) + chime + tone(WARNING, words, 12)
    log = [playing(0.1, "Radio"), playing(1.5, alert.label, True)]
    log.append({"t": 1.5, "event": "alert_started", "late": late})
    verdict = judge(replace(scenario, expectations=rows), Observation(pcm.astype(np.float32), log))
    assert [fault in one for one in verdict.faults] == [True] * bool(fault)

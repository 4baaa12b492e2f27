import random
import re

import pytest

from testbench.audio.sound import Cue, Tones
from testbench.multiplex.ensemble import Span
from testbench.multiplex.eti import NO_SIGNAL
from testbench.rf.channel import IGNITION
from testbench.rigs.air import dab_samples
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.scenario.reader import load_scenario
from testbench.scenario.streams import load_stream
from testbench.scenario.values import shipped

GOOD = """title = "Köln"
duration = "0:20"
expect = [{ at = 0, label = "One", tones = [220, 330] }]

[listener]
position = "52,516338 N 13,377699 E"
actions = [{ at = "0:09.5", do = "select: One" }]

[[generator]]
channel = "5c"
eid = "d001"
label = "Mine"
off_air = [{ from = 3 }]
services = [{ sid = "D001", label = "One", subchannel = 1, protection = "eep-2b", tones = 300 }]
alerts = [{ at = 5, subchannel = 1, area = "z1:91b[fb]" }]
changes = [{ at = 9, services = [{ sid = "D001", codec = "mp2" }] }]
"""
SECOND = '[[generator]]\nchannel = "5C"\nstream = "city"\noffset = 2'


def load(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return load_scenario(str(tmp_path / "mine.toml"))


def test_a_scenario_as_people_write_it(tmp_path):
    scenario = load(tmp_path, GOOD)
    (generator,) = scenario.generators
    assert (scenario.name, scenario.duration, generator.channel) == ("mine", 20, "5C")
    assert generator.off_air == (Span(3),) and generator.stream is None
    assert scenario.listener.route.position(0) == (52.516338, 13.377699)
    assert [(a.at, str(a)) for a in scenario.listener.actions] == [(9.5, "select:One")]
    before, after = generator.ensemble.services[0], generator.ensemble.changes[0].services[0]
    assert (str(before.protection), str(after.protection)) == ("EEP 2-B", "UEP 3")
    assert after.sound == (Cue(Tones(300, 300)),)


def test_a_scenario_that_needs_rf_passes_that_on_to_its_sequel(tmp_path):
    assert not load(tmp_path, GOOD).needs_rf
    (tmp_path / "weak.toml").write_text(f"needs_rf = true\n{GOOD}", encoding="utf-8")
    assert load(tmp_path, f'duration = 9\ncontinues = "weak.toml"\n{SECOND}').needs_rf


def test_a_tuner_with_a_loss_hears_an_air_of_its_own(tmp_path):
    losses = "[{ tuner = 3, from = 1, until = 2 }, { tuner = 3, from = 2, until = 3, db = 12 }]"
    text = GOOD.replace("[listener]", f"[listener]\ntuners = 4\nlosses = {losses}")
    scenario = load(tmp_path, text)
    with replay_options(scenario, Setup(), tmp_path) as options:
        assert {"--air-tuners=4", "--level=2.000=5C@3:-62", "--level=3.000=5C@3:-50"} < set(options)
        for name, deaf in (("5C", False), ("5C@3", True)):
            with (tmp_path / f"{name}.eti").open("rb") as pipe:
                assert (NO_SIGNAL in pipe.read(60 * len(NO_SIGNAL))) == deaf
    with pytest.raises(ValueError, match="from 1 to 2, not 3"):
        load(tmp_path, text.replace("tuners = 4", ""))


def test_an_accent_is_expected_as_it_is_sent_however_it_was_saved(tmp_path):
    row = 'label = "Ko\u0308ln", dynamic_label = "ra\u0308umen", tones = [220'
    (expected,) = load(tmp_path, GOOD.replace('label = "One", tones = [220', row)).expectations
    assert (expected.label, expected.dynamic_label) == ("Köln", "räumen")


def test_a_scenario_sets_its_own_rf_channel(tmp_path):
    scenario = load(tmp_path, GOOD + '[rf]\nsnr = 3.5\nimpulses = "ignition"\naerials = 2')
    assert scenario.needs_rf and scenario.rf == {"snr_db": 3.5, "impulses": IGNITION}
    first, second = (next(dab_samples(scenario, Setup("rf"), n)["5C"]) for n in (1, 2))
    assert scenario.aerials == 2 and (first != second).mean() > 0.9


def test_only_an_unchanged_stream_may_be_replaced_by_etsis_file(tmp_path):
    text = 'duration = 9\n[[generator]]\nchannel = "5A"\nstream = "ews3"\n'
    assert load(tmp_path, text + "offset = 1").generators[0].stream == "EWS3"
    assert load(tmp_path, text + "alerts = []").generators[0].stream is None


def test_files_are_found_beside_the_one_that_names_them(tmp_path):
    (tmp_path / "base.toml").write_text('stream = "city"\nlabel = "Based"')
    (tmp_path / "way.gpx").write_text('<gpx><wpt lat="50" lon="8"/></gpx>')
    text = 'duration = 9\nlistener.gpx = "way.gpx"\n'
    text += 'generator = [{ channel = "5A", stream = "base.toml" }]'
    scenario = load(tmp_path, text)
    assert scenario.generators[0].ensemble.label == "Based"
    assert scenario.listener.route.position(0) == (50, 8)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("duration", "duraton", "line 2: unknown key 'duraton'; did you mean 'duration'?"),
        ('"0:20"', '"soon"', "line 2: duration: 'soon' is not a time"),
        ("at = 0,", "at = 20,", "line 3: the row at 20 s begins as the scenario ends"),
        ("[220, 330]", "50", "line 3: the judge knows tones from 200"),
        ("select: One", "cancle", "line 7: the user cannot 'cancle'; did you mean 'cancel'?"),
        ('"5c"', '"14A"', "line 10: channel: unknown channel"),
        ('"d001"', "4001", "line 11: eid: write four hexadecimal digits"),
        ('"Mine"', '"Seventeen letters"', "line 12: label: 'Seventeen letters' must have 1 to 16"),
        ('"Mine"', '"東京"', "not in the EBU Latin"),
        ("from = 3", "from = 3, until = 2", "line 13: until must be later"),
        ("tones = 300", "bitrate = 100", "line 14: aac has the bit rates"),
        ("tones = 300", "bitrate = 72", "line 14: there is no EEP 2-B at 72"),
        ("tones = 300", "start = 860", "line 14: services: there is no room"),
        ("tones = 300", 'wav = "absent.wav"', "there is no file"),
        ("tones = 300", 'wav = "mine.toml"', "is not a WAV file"),
        ("z1:91b[fb]", "Z50:91", "line 15: area:"),
        ("z1:91b[fb]", "Z1:91BB82[1]", "line 15: area:"),
        ("z1:91b[fb]", "Z1:91BB82 " * 21, "needs 5 FIGs"),
        ("at = 5,", "at = 5.5,", "whole seconds"),
        ("alerts = [", "alerts = [{ at = 1, subchannel = 2 }, ", "at 1 s and 5 s overlap"),
        ("at = 5,", 'at = 5, eid = "D002",', "either its subchannel or the eid"),
        (
            "changes = [",
            'changes = [{ at = 5, services = [{ sid = "D001", start = 9 }] }, ',
            "last 6 s",
        ),
        ('"5c"', '"98.8"', "belongs in an [[fm]] table"),
        ("off_air", "announcements = [{ subchannel = 1 }]\noff_air", "until is needed"),
        ("title", 'fm = [{ channel = 98.8, ps = "Nine long" }]\ntitle', "line 1: 'Nine long'"),
        ("[[generator]]", f"{SECOND}\n[[generator]]", "two generators are on 5C at 0:02.0"),
        ("title", 'after = "mine.toml"\ntitle', "comes after itself"),
    ],
)
def test_faults_are_named(tmp_path, right, wrong, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(tmp_path, GOOD.replace(right, wrong, 1))


@pytest.mark.parametrize(
    ("name", "message"), [("5", "takes tests 2, 3, 4, 7"), ("tunel", "did you mean 'tunnel'?")]
)
def test_unknown_names(name, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load_scenario(name)


def test_no_value_gets_past_as_anything_but_a_value_error(tmp_path):
    odd = ["-1", "1e99", "nan", "true", '""', "[]", "[[]]", "{}", "[{}]", "12:00:00", "9" * 30]
    rng = random.Random(0)
    texts = [GOOD, *(path.read_text() for path in shipped("scenarios").values())]
    refused = 0
    for text in [GOOD] * 200 + rng.choices([text for text in texts if "EWS" not in text], k=200):
        value = rng.choice(list(re.finditer(r'(?<== )("[^"\n]*"|[\d.]+|\[[^\[\]{}]*\])', text)))
        try:
            load(tmp_path, text[: value.start()] + rng.choice(odd) + text[value.end() :])
        except ValueError as error:
            assert "mine.toml" in str(error)
            refused += 1
    assert refused > 300


def test_test_6_follows_test_5_without_a_restart():
    five, six = load_scenario("domestic-5"), load_scenario("domestic-6")
    assert (six.duration, six.listener) == (570 + 600, five.listener)
    assert six.expectations[: len(five.expectations)] == five.expectations
    assert (six.expectations[-2].at, six.expectations[-2].label) == (570 + 540, "Level 1 Start")

    def on_air(t):
        return [
            (one.channel, one.stream, one.level_dbm(t)) for one in six.generators if one.is_on(t)
        ]

    assert on_air(100) == [("7B", "EWS5", -50), ("12D", "EWS6", -50)]
    assert on_air(300) == [("7B", "EWS5", -85)]
    assert on_air(400) == [("10A", "EWS5", -85)]
    assert on_air(570) == [("10A", "EWS7", -85)]


def test_annex_a_has_its_alerts_and_lengths():
    streams = [load_stream(f"EWS{number}") for number in range(1, 10)]
    assert [len(stream.alerts) for stream in streams] == [4, 6, 9, 11, 5, 2, 9, 25, 25]
    assert [stream.duration for stream in streams] == [240] * 4 + [600] * 5
    assert [stream.alert_fib_errors for stream in streams] == [()] * 7 + [(Span(420, 422),)] * 2
    assert [stream.no_ews for stream in streams] == [()] * 5 + [(Span(0, 150),)] + [()] * 3

"""`speak_text`: a text alert is read out, judged against espeak-ng's own sound."""

import numpy as np
import pytest

from testbench.audio.sound import Speech, clip
from testbench.judge.hearing import listen
from testbench.rigs.replay import replay_options
from testbench.rigs.setup import Setup
from testbench.scenario.reader import load_scenario
from tests.support.receiver import run

SCENARIO = """
duration = 14
expect = [{{ at = 0, label = "City Radio", tones = [220, 330] }}]
listener = {{ service = "City Radio" }}

[[generator]]
channel = "5A"
stream = "city"
aeas = [{{ from = 3, until = 12, text = "{text}" }}]
alerts = [{alerts}]
"""
WORDS = "Earthquake. Leave tall buildings and keep away from the coast."


def hear(folder, *options, text=WORDS, voice="en", alerts=""):
    (folder / "text.toml").write_text(SCENARIO.format(text=text, alerts=alerts))
    (folder / "settings.toml").write_text(f'speak_text = true\nvoice = "{voice}"\n')
    scenario = load_scenario(str(folder / "text.toml"))
    with replay_options(scenario, Setup("eti"), folder) as band:
        return run(folder, *band, "--service=City Radio", "--until=14", *options)


def tones(result, start, stop):
    """Those of a stretch that must hold nothing else."""
    hearing = listen(result.pcm[int(start * 48000) : int(stop * 48000)])
    longest = max(hearing.stretches, key=lambda part: part.stop - part.start)
    assert longest.stop - longest.start > stop - start - 0.1
    return round(longest.value.left, -1), round(longest.value.right, -1)


@pytest.mark.parametrize("text", [WORDS, "-w out.wav is no option"])
def test_the_text_is_spoken_whole_and_the_programme_returns(tmp_path, text):
    result = hear(tmp_path, text=text)
    (started,) = result.named("alert_started")
    said = np.trim_zeros(clip(Speech(text), 48000)[:, 0].round(3), "b")
    heard = result.pcm[int(started["t"] * 48000) :, 0][: len(said) + 24000]
    size = len(heard) + len(said)
    match = np.fft.irfft(np.fft.rfft(heard, size) * np.fft.rfft(said, size).conj())
    heard = heard[match.argmax() :]
    # Piece by piece, since speech that is quieter than the programme is raised, less at a peak.
    # Its first 20 ms are the fade from the programme.
    for piece in (slice(at, at + 960) for at in range(960, len(said) - 960, 960)):
        if said[piece].std() > 0.01:
            assert np.corrcoef(heard[piece], said[piece])[0, 1] > 0.95, piece
    assert tones(result, 10, 13) == (220, 330)


def test_cancel_stops_the_speech(tmp_path):
    assert tones(hear(tmp_path, "--at=0:04.5=cancel"), 4.7, 13) == (220, 330)


def test_a_spoken_warning_takes_its_place(tmp_path):
    result = hear(tmp_path, alerts="{ at = 4, subchannel = 2, trigger = 5 }")
    assert [event["source"] for event in result.named("alert_started")][:2] == ["aeas", "ews"]
    assert tones(result, 5, 9) == (440, 550)


def test_an_unknown_voice_is_reported_and_the_text_is_still_shown(tmp_path):
    result = hear(tmp_path, voice="qq")
    assert [e["cause"] for e in result.named("fault") if e["part"] == "speech"] == [
        "espeak-ng cannot speak as 'qq': Error: The specified espeak-ng voice does not exist."
    ]
    assert result.named("alert_started")[0]["text"] == WORDS
    assert tones(result, 2, 13) == (220, 330)

import numpy as np
import pytest

from vehicle.core.playout.stereo import RATE
from vehicle.sound.late_notice import LateNotice


def sound_of(notice):
    blocks = []
    while not notice.stopped:
        blocks.append(notice.pull(2304, 0.0))
    return np.concatenate([block for block in blocks if block is not None])[:, 0]


@pytest.mark.parametrize("voice", ["en", "de", "fr"])
@pytest.mark.parametrize("age", [20, 70, 29 * 60, 1439 * 60])
def test_the_chime_and_the_age_take_at_most_4_s(voice, age):
    sound = sound_of(LateNotice(voice, age, patient=True))
    assert 1.8 < len(sound) / RATE < 4 and np.abs(sound[RATE:]).max() > 0.1


def test_without_espeak_there_is_the_chime_alone(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert len(sound_of(LateNotice("en", 100, patient=True))) / RATE == pytest.approx(0.8, abs=0.05)

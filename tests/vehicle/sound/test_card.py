"""A card that is opened directly: the real PortAudio and ALSA, on a plug-in with a clock."""

import ctypes
import mmap
import subprocess
import time
from contextlib import closing
from itertools import cycle
from pathlib import Path

import numpy as np
import pytest

from vehicle.sound import underruns
from vehicle.sound.loudspeaker import Loudspeaker

pytestmark = pytest.mark.realtime


class State(ctypes.Structure):
    _names = "buffer period underruns lose refuse most_periods least_period"
    _fields_ = tuple((name, ctypes.c_int) for name in _names.split())


@pytest.fixture(scope="module")
def plug_in(tmp_path_factory):
    library = tmp_path_factory.mktemp("alsa") / "clocked.so"
    source = Path(__file__).parents[2] / "support" / "clocked_card.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-lasound"], check=True)
    return library


@pytest.fixture
def card(plug_in, tmp_path, monkeypatch):
    config, state = tmp_path / "asound.conf", tmp_path / "state"
    config.write_text(f'pcm_type.clocked.lib "{plug_in}"\npcm.default {{ type clocked }}\n')
    state.write_bytes(bytes(State(most_periods=32, least_period=16)))
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(config))
    monkeypatch.setenv("CLOCKED_CARD", str(state))
    monkeypatch.setenv("JACK_DEFAULT_SERVER", tmp_path.name)
    ctypes.CDLL("libasound.so.2").snd_config_update_free_global()  # or an earlier test's stays
    with state.open("r+b") as file:
        yield State.from_buffer(mmap.mmap(file.fileno(), 0))
    ctypes.CDLL("libasound.so.2").snd_config_update_free_global()


def play(speaker, seconds, steps=(0.048,)):
    """The receive loop's part. Yields before each write, while the sound's thread is idle."""
    now = time.monotonic()
    end = now + seconds
    for ahead in cycle(steps):
        yield
        speaker.write(np.zeros((speaker.wanted(now, ahead), 2), np.float32), False)
        if (now := now + ahead) > end:
            return
        time.sleep(max(now - time.monotonic(), 0))


@pytest.mark.parametrize(
    ("most_periods", "least_period", "buffer", "period"),
    [(32, 16, 16 * 1152, 1152), (4, 16, 3 * 1152, 1152), (8, 4096, 2 * 4096, 4096)],
)
def test_any_card_plays_through_uneven_ticks(card, most_periods, least_period, buffer, period):
    card.most_periods, card.least_period = most_periods, least_period
    with closing(Loudspeaker()) as speaker:
        for _ in play(speaker, 2, (0.096,) * 6 + (0.01,) * 6 + (0.048, 0.096, 0.024)):
            assert speaker.fault is None
        assert (card.buffer, card.period) == (buffer, period)
        assert card.underruns == speaker.underruns == 0


def test_under_runs_are_counted_and_many_are_a_fault_until_they_stop(card, monkeypatch):
    with closing(Loudspeaker()) as speaker:
        # With ticks of whole periods, a restarted card would run dry again at the very moment of
        # the next write, between the look at its buffer and the write, where nothing can tell.
        ticks = play(speaker, 30, (0.037,))
        while not speaker._clock:
            next(ticks)
        for tick, _ in enumerate(ticks):
            if speaker.fault:
                break
            card.lose |= tick % 5 == 4
        assert speaker.fault == "the sound is breaking up: 8 under-runs in 15 s"
        card.lose = 0
        monkeypatch.setattr(underruns, "_SECONDS", 0.5)
        assert any(speaker.fault is None for _ in ticks)
        assert speaker.underruns == card.underruns


def test_the_fault_has_the_last_word_of_the_libraries(card, capfd):
    card.refuse = 1
    with closing(Loudspeaker()) as speaker:
        fault = next(speaker.fault for _ in play(speaker, 20) if speaker.fault)
    assert "the amplifier is off" in fault
    assert capfd.readouterr() == ("", "")

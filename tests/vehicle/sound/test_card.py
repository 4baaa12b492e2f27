"""A card that is opened directly: the real PortAudio and ALSA, on a plug-in with a clock."""

import ctypes
import mmap
import time
from contextlib import closing
from itertools import cycle

import numpy as np
import pytest

from tests.support.compiling import shared_library
from tests.support.polling import until
from vehicle.sound import cards, loudspeaker, underruns
from vehicle.sound.loudspeaker import Loudspeaker

pytestmark = pytest.mark.realtime


class State(ctypes.Structure):
    _names = "buffer period underruns lose refuse most_periods least_period suspended opened heard"
    _fields_ = tuple((name, ctypes.c_int) for name in _names.split())


@pytest.fixture(scope="module")
def plug_in(tmp_path_factory):
    return shared_library("clocked_card", tmp_path_factory.mktemp("alsa"), "-lasound")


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


def play(speaker, seconds, steps=(0.048,), level=0.0, alert=False):
    """The receive loop's part. Yields before each write, while the sound's thread is idle."""
    now = time.monotonic()
    end = now + seconds
    for ahead in cycle(steps):
        yield
        speaker.write(np.full((speaker.wanted(now, ahead), 2), level, np.float32), alert)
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


def play_until(speaker, condition, **sound):
    assert any(condition() for _ in play(speaker, 30, **sound))


def test_the_thread_on_a_card_that_has_been_through_a_suspend_ends(card):
    with closing(Loudspeaker()) as speaker:
        play_until(speaker, lambda: card.heard, level=0.1)
        card.suspended = 1
        speaker.write(np.zeros((48_000, 2), np.float32), False)  # more than there is room for
        play_until(speaker, lambda: speaker.fault)
        speaker.let_go()
        until(lambda: speaker.closing_since is None)
        assert card.opened == 0
        card.suspended = card.heard = 0
        speaker.take_again()
        play_until(speaker, lambda: card.heard and not speaker.fault, level=0.1)


@pytest.fixture
def kernel(card, tmp_path, monkeypatch):
    """Shows the plug-in as hw:0,0. Gives a function that sets how many more may open it."""
    info = tmp_path / "asound/card0/pcm0p/info"
    info.parent.mkdir(parents=True)
    (tmp_path / "asound/cards").write_text(" 0 [Amp            ]: USB-Audio - Car Amp\n")
    monkeypatch.setattr(cards, "PROC", tmp_path)
    monkeypatch.setattr(cards, "opened", lambda: {cards.Output(0, 0)} if card.opened else set())
    monkeypatch.setattr(loudspeaker, "_IDLE", 0.3)
    monkeypatch.setattr(loudspeaker, "_LENT", 0.3)

    def set_free(count):
        info.write_text("" if count is None else f"name: USB Audio\nsubdevices_avail: {count}\n")

    set_free(1)
    return set_free


def rest(speaker, card):
    play_until(speaker, lambda: card.heard, level=0.1)
    play_until(speaker, lambda: not card.opened)
    card.heard = 0


def test_a_silent_card_is_closed_and_a_warning_loses_nothing_while_it_opens(card, kernel):
    with closing(Loudspeaker()) as speaker:
        rest(speaker, card)
        assert not any(card.opened or speaker.fault for _ in play(speaker, 0.6))
        speaker.write(np.full((4800, 2), 0.1, np.float32), True)
        play_until(speaker, lambda: card.heard >= 4800, alert=True)


@pytest.mark.parametrize("free", [0, None], ids=["kept by another", "unplugged"])
def test_a_closed_card_that_could_not_be_had_is_a_fault(card, kernel, free):
    with closing(Loudspeaker()) as speaker:
        rest(speaker, card)
        kernel(free)
        card.refuse = 1
        play_until(speaker, lambda: speaker.fault)
        kernel(1)
        card.refuse = 0
        play_until(speaker, lambda: not speaker.fault and not card.opened)


def test_a_busy_card_is_not_said_to_be_absent(kernel):
    kernel(0)
    held = "another program holds the sound device 'Car Amp: USB Audio (hw:0,0)'"
    assert loudspeaker.probe("car amp") == held

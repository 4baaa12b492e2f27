import numpy as np
import pytest

from testbench.judge.hearing import listen
from vehicle.core.playout.mixer import Mixer
from vehicle.core.playout.track import Track

SUPERFRAME, TICK = 5760, 2304


def superframe(index, hz=440):
    n = np.arange(index * SUPERFRAME, (index + 1) * SUPERFRAME)
    return np.repeat((0.25 * np.sin(2 * np.pi * hz * n / 48000)).astype(np.float32)[:, None], 2, 1)


def play(seconds, ppm=0.0, begin=0.0, stop=None, arrives=lambda t: t):
    """A broadcaster whose clock is `ppm` fast. Returns the sound, and the delay at each tick."""
    track, mixer, blocks, delays, index = Track(begin, 0.0), Mixer(), [], [], 0
    track.stop_at(stop)
    for tick in range(round(seconds / 0.048)):
        now = tick * 0.048
        while arrives((index + 1) * 0.12 / (1 + ppm * 1e-6)) <= now:
            track.append(index * 0.12, superframe(index), True, index > 0, now)
            index += 1
        blocks.append(mixer.render(TICK, now, track, 1.0))
        delays.append(now * (1 + ppm * 1e-6) - track.position)
    hearing = listen(np.concatenate(blocks))
    assert hearing.artefacts == []
    return [part for part in hearing.stretches if part.value.left], delays


@pytest.mark.parametrize("ppm", [-450, 450])
def test_drift_is_followed_with_no_dropout_and_no_growing_delay(ppm):
    sounding, delays = play(240, ppm)
    assert len(sounding) == 1 and sounding[0].stop > 239.9
    assert abs(delays[-1] - delays[-1000]) < 0.01  # uncorrected, 0.022 s


@pytest.mark.parametrize("begin", [0.05, 0.116, 0.1199])
def test_it_begins_and_stops_where_it_is_told_without_a_click(begin):
    (sounding,), _ = play(2, begin=begin, stop=1.2345)
    assert sounding.stop - sounding.start == pytest.approx(1.2345 - begin, abs=0.03)


def test_after_a_stall_it_fades_and_returns_to_the_broadcast():
    sounding, delays = play(8, arrives=lambda t: 4.0 if 2 < t < 4 else t)
    assert len(sounding) == 2
    assert delays[-1] < 0.3


@pytest.mark.parametrize("lost", [1, 3, 8])
def test_signal_that_is_lost_after_an_alert_takes_none_of_its_last_words(lost):
    track, stop = Track(0.0, 0.0), 10 * 0.12
    track.live = False
    for index in range(10):
        track.append(index * 0.12, superframe(index), True, index > 0, 0.0)
    track.pull(TICK, 0.0)
    track.append(stop + lost * 0.12, superframe(0), True, False, 0.0)
    assert track.position == pytest.approx(TICK / 48000)


@pytest.mark.parametrize("longest", [0.096, 0.2])
def test_sound_taken_in_long_blocks_is_neither_broken_nor_resampled(longest):
    track, blocks, index, written = Track(0.0, 0.1), [], 0, 0
    while (now := written / 48000) < 60:
        while (index + 1) * 0.12 <= now:
            track.append(index * 0.12, superframe(index), True, index > 0, now)
            index += 1
        count = round(48000 * (min(longest, track.in_hand) if now > 2 else 0.096))
        blocks.append(track.pull(count, now))
        written += count
    heard = np.concatenate([block for block in blocks if block is not None])[:, 0]
    assert len(heard) > 59 * 48000
    assert np.allclose(heard[480:-1200], heard[1680:], atol=1e-6)  # eleven cycles of the tone


@pytest.mark.parametrize("ended", [False, True])
@pytest.mark.parametrize("arrived", [-0.2, -0.02, 0.02, 0.06, 0.1, 0.14, 0.3])
@pytest.mark.parametrize("tick", [0, 1, 2])
def test_it_goes_on_to_the_next_message_without_a_break_however_much_of_it_has_come(
    tick, arrived, ended
):
    track, blocks, sent = Track(0.0, 0.0), [], 0.0
    track.live = False
    track.stop_at(0.5 if ended else None)
    for n in range(32, 100):  # the first message has waited, so much of it is in hand
        now = n * 0.048
        while sent + 0.12 <= now + 1e-9:
            track.append(sent, np.ones((5760, 2), np.float32), True, sent > 0, now)
            sent += 0.12
        if n == 50 + tick:
            track.stop_at(None)
            track.drop_before(sent - arrived)
        block = track.pull(2304, now)
        blocks.append(np.zeros(2304) if block is None else block[:, 0])
    heard = np.concatenate(blocks)
    assert np.abs(np.diff(heard)).max() < 0.01
    assert np.count_nonzero(np.diff((heard > 0.5).astype(int)) == 1) == 2 and heard[-1] == 1

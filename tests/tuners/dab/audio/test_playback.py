import random

import numpy as np
import pytest

from tests.support import odr, signals
from tuners.dab.audio import pieces
from tuners.dab.audio.pcm import Pcm
from tuners.dab.audio.playback import Playback

every_service = pytest.mark.parametrize("subchannel", signals.SERVICES)


def receive(frames, subchannel):
    outputs = odr.decode(frames, subchannel < 6)
    kept = [item.coded for _, item in outputs if isinstance(item, Pcm) and item.coded]
    return odr.sound(outputs)[0], kept


def play(kept):
    playback = Playback()
    return np.concatenate([*map(playback.decode, kept), playback.finish()])


def assert_plays_back(frames, subchannel):
    live, kept = receive(frames, subchannel)
    again = play(kept)
    assert len(again) == len(live) + 192  # the fade-out
    assert abs(again[: len(live)] - live).max() < 1e-3  # libfaad2's noise differs from run to run
    assert sum(map(pieces.seconds, kept)) == pytest.approx(len(live) / 48_000, abs=0.1)


@every_service
def test_the_pieces_give_the_same_sound_again(subchannel):
    assert_plays_back(signals.logical_frames(subchannel)[:60], subchannel)


@pytest.mark.parametrize("subchannel", range(1, 8))
def test_so_do_a_broadcasters(recordings, subchannel):
    assert_plays_back(odr.frames_of(recordings, subchannel)[:60], subchannel)


def test_a_piece_is_kept_as_corrected():
    frames = list(signals.logical_frames(1)[:30])
    _, whole = receive(frames, 1)
    frames[12] = bytes(20) + frames[12][20:]
    assert receive(frames, 1)[1] == whole


@every_service
def test_a_gap_is_left_out_without_a_click(subchannel):
    frames = list(signals.logical_frames(subchannel)[:120])
    frames[40:80] = [b""] * 40
    again = play(receive(frames, subchannel)[1][3:])
    assert 1.2 < len(again) / 48_000 < 80 * 0.024
    assert abs(np.diff(np.pad(again, ((2, 2), (0, 0))), 2, axis=0)).max() < 0.012


def test_the_codec_may_change_from_one_piece_to_the_next():
    aac, mp2 = (receive(signals.logical_frames(n)[:30], n)[1][1:] for n in (1, 6))
    assert len(play(aac + mp2)) == len(play(aac)) + len(play(mp2))


@pytest.mark.parametrize("subchannel", [1, 6])
def test_a_damaged_file_costs_only_the_damaged_pieces(subchannel):
    _, kept = receive(signals.logical_frames(subchannel)[:60], subchannel)
    noise = random.Random(1).randbytes
    damaged = [b"", b"\1", b"\1\1\0abc", kept[0][:-1], kept[0][:3] + noise(len(kept[0]) - 3)]
    assert np.allclose(play(damaged + kept), play(kept), atol=1e-3)

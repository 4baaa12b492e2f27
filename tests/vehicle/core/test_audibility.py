import numpy as np
import pytest

from tuners.common.content import Sound
from vehicle.core.audibility import Audibility
from vehicle.core.heard import Log

KEY = (Log("5A"), 1)
WORDS = np.full((8, 2), 0.1, np.float32)
LATENCY = 0.51  # from a superframe's end until it is decoded: interleaving, SBR and delivery


def shares(tick, lost_from=99):
    """The share at each tick of ten seconds. Sound is decoded after the step, as in the core."""
    audibility, sent = Audibility(), 0.0
    for count in range(round(10 / tick)):
        now = count * tick
        audibility.step(now, [KEY], [KEY])
        yield now, audibility.share(KEY), audibility.is_silent(KEY)
        while sent + 0.12 + LATENCY <= now and sent < lost_from:
            audibility.hear(KEY, Sound(sent, WORDS, True, True), 0.12, now)
            sent += 0.12


@pytest.mark.parametrize("tick", [0.048, 0.096, 0.2])
def test_sound_that_waits_for_the_next_tick_is_not_missing(tick):
    assert [share for now, share, _ in shares(tick) if now > 3 and share < 0.999] == []


@pytest.mark.parametrize("tick", [0.048, 0.096, 0.2])
def test_sound_that_stops_coming_is_silent_within_two_seconds(tick):
    assert 5 < next(now for now, _, silent in shares(tick, lost_from=5) if silent) <= 7.01


@pytest.mark.parametrize(
    ("level", "seconds", "since", "wordless"),
    [
        (0, 5.2, 0, True),
        (0.0005, 5.2, 0, True),
        (0, 4.8, 0, False),
        (0.002, 9, 0, False),
        (0, 9, 6, False),
    ],
)
def test_clean_sound_without_a_word_for_5_s_is_not_audible(level, seconds, since, wordless):
    audibility = Audibility()
    audibility.step(0, [KEY], [KEY])
    audibility.hear(KEY, Sound(0, WORDS, True, True), 1, 1)
    audibility.hear(KEY, Sound(1, WORDS * 10 * level, True, True), seconds, 1 + seconds)
    assert audibility.is_wordless(KEY, since) == wordless
    assert audibility.sounded(KEY) == (1 if level < 0.001 else 1 + seconds)

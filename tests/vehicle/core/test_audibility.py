import pytest

from vehicle.core.audibility import Audibility

KEY = ("5A", 1)
LATENCY = 0.51  # from a superframe's end until it is decoded: interleaving, SBR and delivery


def shares(tick, lost_from=99):
    """The share at each tick of ten seconds. Sound is decoded after the step, as in the core."""
    audibility, sent = Audibility(), 0.0
    for count in range(round(10 / tick)):
        now = count * tick
        audibility.step(now, [KEY], [KEY])
        yield now, audibility.share(KEY), audibility.is_silent(KEY)
        while sent + 0.12 + LATENCY <= now and sent < lost_from:
            audibility.hear(KEY, sent, 0.12, True, now)
            sent += 0.12


@pytest.mark.parametrize("tick", [0.048, 0.096, 0.2])
def test_sound_that_waits_for_the_next_tick_is_not_missing(tick):
    assert [share for now, share, _ in shares(tick) if now > 3 and share < 0.999] == []


@pytest.mark.parametrize("tick", [0.048, 0.096, 0.2])
def test_sound_that_stops_coming_is_silent_within_two_seconds(tick):
    assert 5 < next(now for now, _, silent in shares(tick, lost_from=5) if silent) <= 7.01

"""Two tuners on one channel, each with its own aerial, crystal and delay."""

from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import cycle

import numpy as np
import pytest
from msgspec import structs

from testbench.reception.programme import SUBCHANNEL, eti_frames
from testbench.rf.channel import Channel, second_aerial
from testbench.rf.modulator import modulate
from testbench.rf.transmit import propagate, quantise
from tests.support.radio import Replay, at
from tuners.common.content import Sound
from tuners.dab.iq_link import IqLink
from tuners.diversity import Tuners
from tuners.recordings.air import Air, AirFrontend, AirLink, open_recording
from tuners.tuner import Tuner

SECONDS = 5.5
WEAK, STRONG = Channel(3.5, offset_hz=1100), Channel(15, offset_hz=1100)
DEAD = Channel(-40, level_db=-54)


@cache
def sent():
    return list(eti_frames(SECONDS - 0.9, lead_in=0))


@pytest.fixture(scope="module")
def air():
    signal = list(modulate(sent()))
    return cache(lambda channel: np.concatenate([quantise(b) for b in propagate(signal, channel)]))


def on_iq(raw, frontend=Replay, link=IqLink):
    front = frontend(raw)
    front.close = lambda: None
    return Tuner("", link(front))


@dataclass
class Heard:
    sounds: list = field(default_factory=list)
    lags: list = field(default_factory=list)  # from the sending of each to its decoding
    reports: list = field(default_factory=list)

    def clean_from(self, t):
        """Whether all the sound from then on came once, clean and without a joint."""
        sounds = [sound for sound in self.sounds if sound.t >= t]
        ends = [sound.t + len(sound.samples) / 48_000 for sound in sounds]
        return (
            all(sound.clean and sound.follows for sound in sounds)
            and [sound.t for sound in sounds[1:]] == pytest.approx(ends[:-1], abs=5e-4)
            and sounds[0].t < t + 0.15
            and ends[-1] > SECONDS - 0.8
        )


def listen(*tuners, stays=((0, 9), (0, 9)), ticks=(0.011, 0.096, 0.037, 0.1, 0.048)):
    """Each tuner is on the channel for its stay."""
    heard, now, steps = Heard(), 0.0, cycle(ticks)
    both = Tuners(tuners)
    with closing(tuners[0]), closing(tuners[-1]):
        while now < SECONDS:
            heard.reports.append(both.poll(now))
            tasks = [("5C", {SUBCHANNEL: 0}) if a <= now < b else (None, {}) for a, b in stays]
            for _, _, content in both.follow(tasks[: len(both)], now):
                if isinstance(content, Sound):
                    heard.sounds.append(content)
                    heard.lags.append(now - content.t)
            assert both.failure is None
            now += next(steps)
    return heard


@pytest.mark.parametrize("delay_us", [0, 57_000, 150_000])
@pytest.mark.parametrize("late", [0, 1], ids=["the first is later", "the second is later"])
def test_two_aerials_give_sound_where_one_gives_none(air, delay_us, late):
    raws = [air(WEAK), air(second_aerial(WEAK))]
    raws[late] = np.concatenate((air(DEAD)[: at(delay_us * 1e-6)], raws[late]))
    heard = listen(*map(on_iq, raws), stays=((0, 9), (1, 9)))
    assert not any(sound.clean for sound in heard.sounds if sound.t < 0.7)
    assert heard.clean_from(1.7)
    assert not any(report.enough_alone for reports in heard.reports for report in reports)


def test_the_fic_is_combined_too(air):
    channel = replace(WEAK, snr_db=2.5)
    raws = air(channel), air(second_aerial(channel))
    alone, both = listen(on_iq(raws[0])).reports[-1], listen(*map(on_iq, raws)).reports[-1]
    assert alone[0].quality < 0.7
    assert both[0].quality == both[1].quality > 0.97


@pytest.mark.parametrize(
    "stays",
    [((0, 9), (1.5, 3)), ((0, 3), (1.5, 9)), ((1.5, 9), (0, 3)), ((0, 9), (1.5, 1.6))],
    ids=["the guest leaves", "the host leaves", "the host is the second", "a short visit"],
)
def test_joining_and_leaving_change_nothing_in_the_sound(air, stays):
    alone = listen(on_iq(air(STRONG)), ticks=[0.004])
    heard = listen(
        on_iq(air(STRONG)), on_iq(air(second_aerial(STRONG))), stays=stays, ticks=[0.004]
    )
    assert heard.clean_from(0.5)
    ours, theirs = (np.concatenate([s.samples for s in h.sounds]) for h in (heard, alone))
    assert np.array_equal(ours[:200_000], theirs[:200_000])
    assert max(heard.lags[2:]) < max(alone.lags[2:]) + 0.009


def in_blocks(seconds, phase):
    """A front end that gives its samples as a stick does: a block at a time, in its own rhythm."""

    class InBlocks(Replay):
        def read(self, now):
            self.age = (now - phase) % seconds
            return super().read(max(0.0, now - self.age))

    return InBlocks


@pytest.mark.parametrize("joins", [1.4, 1.5, 1.6])
@pytest.mark.parametrize(
    ("block", "phase", "delay"),
    [(0.032, 0.016, 0), (0.064, 0.02, 0), (0.064, 0.04, 0), (0.064, 0.02, 0.2)],
)
def test_a_guest_whose_samples_come_sooner_breaks_nothing(air, joins, block, phase, delay):
    late = np.concatenate((air(DEAD)[: at(delay)], air(STRONG)))
    host, guest = on_iq(late, in_blocks(block, phase)), on_iq(air(STRONG), in_blocks(block, 0))
    heard = listen(host, guest, stays=((0, 9), (joins, joins + 0.4)), ticks=[0.011])
    assert heard.clean_from(0.8)


@pytest.mark.parametrize("dying", [0, 1])
@pytest.mark.parametrize("death", ["from the start", "unplugged", "its samples stop"])
def test_a_dead_aerial_does_no_harm_even_at_the_threshold(air, death, dying):
    raws = [air(replace(WEAK, snr_db=5.5)), air(second_aerial(STRONG))]
    rest = air(DEAD)[: 0 if death == "its samples stop" else None]
    raws[1] = np.concatenate((raws[1][: 0 if death == "from the start" else at(1.2)], rest))
    heard = listen(*map(on_iq, raws if dying else raws[::-1]))
    assert heard.clean_from(0.5)
    assert [report.enough_alone for report in heard.reports[-1]] == [bool(dying), not dying]


def test_only_the_aerial_that_would_do_alone_says_so(air):
    heard = listen(on_iq(air(WEAK)), on_iq(air(second_aerial(STRONG))))
    assert [report.enough_alone for report in heard.reports[-1]] == [False, True]


def test_a_tuner_that_has_just_joined_has_proved_nothing(air):
    heard = listen(on_iq(air(STRONG)), on_iq(air(DEAD)), stays=((0, 9), (4.5, 9)), ticks=[0.004])
    assert heard.reports[-1][0].enough_alone
    assert not any(guest.enough_alone for _, guest in heard.reports)


@pytest.mark.parametrize("drift", [-0.002, 0.002])
def test_the_aerials_stay_in_step_however_their_clocks_drift(air, drift):
    class Drifting(IqLink):
        def poll(self, now):
            return [structs.replace(e, t=e.t * (1 + drift)) for e in super().poll(now)]

    host = on_iq(air(second_aerial(STRONG)), link=Drifting)  # the later of the two
    assert listen(host, on_iq(air(STRONG)), stays=((0, 9), (0.5, 9)), ticks=[0.002]).clean_from(0.5)


def on_file(path):
    air = Air({"5C": open_recording(path)})
    return Tuner("", AirLink(air, AirFrontend(air)))


def test_eti_needs_no_soft_bits_and_each_notice_comes_once(signals):
    def notices(heard):
        return [notice for reports in heard.reports for r in reports for notice in r.notices]

    path = signals / "alert.eti"
    heard = listen(on_file(path), on_file(path), stays=((0, 3), (1, 9)))
    assert heard.clean_from(0.7)
    assert notices(heard) == notices(listen(on_file(path))) != []


@pytest.mark.parametrize("other", ["alert.cu8", "alert.eti"])
def test_another_ensemble_is_not_mixed_in_but_heard_once_the_first_has_left(air, signals, other):
    heard = listen(on_iq(air(STRONG)), on_file(signals / other), stays=((0, 3), (1, 9)))
    assert all(sound.clean for sound in heard.sounds if 0.5 < sound.t < 2.4)
    assert heard.reports[len(heard.reports) // 2][0].ensemble.eid == 0xD000
    assert heard.reports[-1][1].ensemble.eid == 0x4FFF
    assert heard.clean_from(4.0)


def test_a_fault_in_a_decoder_restarts_the_tuners_that_share_it(air):
    class Broken(Replay):
        def read(self, now):
            return 1 / 0 if now == 0.3 else super().read(now)

    both = Tuners([on_iq(air(STRONG)), on_iq(air(STRONG), Broken)])
    failures = []
    for now in (0.0, 0.2, 0.3, 0.5, 0.7):
        reports = both.poll(now)
        both.follow([("5C", {})] * 2, now)
        failures.append(bool(both.failure))
    assert failures == [False, False, True, False, False]
    assert reports[0].locked and both[0].combines_with(both[1])

"""The second try at what could not be decoded, from samples to sound."""

from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from testbench.reception.programme import SUBCHANNEL, eti_frames
from testbench.rf.channel import THREE_TRANSMITTERS, TU6, Channel, second_aerial
from testbench.rf.modulator import modulate
from testbench.rf.transmit import propagate, quantise
from tests.support import radio
from tuners.common.content import Sound
from tuners.dab.audio import pieces
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.iq_link import IqLink
from tuners.dab.link import FRAME_SECONDS, Cif, Fic
from tuners.dab.msc import turbo
from tuners.dab.ofdm.symbols import added
from tuners.diversity import Tuners
from tuners.native import kernels
from tuners.recordings.eti import EtiFile
from tuners.tuner import Tuner

WEAK = Channel(3.5, offset_hz=1100)
EVERYTHING = {None, SUBCHANNEL}


@cache
def sent(warning=False):
    return list(modulate(eti_frames(1.4, lead_in=0, warning=warning)))


def air(channel, warning=False):
    return np.concatenate([quantise(block) for block in propagate(sent(warning), channel)])


def listen(raws, worth, subchannel=SUBCHANNEL):
    """The pieces of clean sound, and the last report."""
    tuners = Tuners(Tuner("", IqLink(radio.Replay(raw))) for raw in raws)
    for tuner in tuners:
        tuner.second_tries = {"5C": worth}
    coded = []
    for now in np.arange(0, len(raws[0]) / radio.at(1), FRAME_SECONDS):
        reports = tuners.poll(now)
        decoded = tuners.follow([("5C", {subchannel: 0})] * len(raws), now)
        coded += [item.coded for *_, item in decoded if type(item) is Sound and item.coded]
        assert tuners.failure is None
    return [pieces.unpack(piece)[2] for piece in coded], reports[0]


@cache
def whole(warning=False):
    return listen([air(Channel(20), warning)], ())[0]


@pytest.fixture
def turns(monkeypatch):
    calls, real = [], kernels.code_hints
    monkeypatch.setattr(kernels, "code_hints", lambda *args: calls.append(1) or real(*args))
    return calls


@pytest.mark.parametrize(
    "channel",
    [WEAK, Channel(3.8, clock_ppm=100, offset_hz=-20_400), replace(WEAK, dc_db=10)],
    ids=["plain", "a poor crystal", "a DC spike"],
)
def test_it_gives_every_superframe_from_the_first_on_where_the_first_try_gives_none(channel):
    raw = air(channel)
    assert not any(superframe in whole() for superframe in listen([raw], ())[0])
    assert listen([raw], EVERYTHING)[0] == whole() != []


@pytest.mark.parametrize(
    ("channel", "warning"),
    [
        (Channel(6.5, TU6, 25), False),
        (Channel(7, TU6, 50), False),
        (Channel(7, THREE_TRANSMITTERS, 25), False),
        (Channel(5, TU6, 25), True),
    ],
    ids=["25 Hz", "50 Hz", "three transmitters", "32 kbit/s"],
)
def test_it_follows_a_fading_channel(channel, warning):
    raw = air(channel, warning)
    once, twice = (
        sum(superframe in whole(warning) for superframe in listen([raw], worth)[0])
        / len(whole(warning))
        for worth in ((), EVERYTHING)
    )
    assert twice >= max(once + 0.25, 0.75)


def test_each_part_is_tried_again_only_if_it_is_said_to_be_worth_it():
    raw = air(replace(WEAK, snr_db=3.2))
    (no_sound, fic), (sound, no_fic) = (listen([raw], {part}) for part in (None, SUBCHANNEL))
    assert (len(no_sound), fic.fibs_bad) == (0, 0)
    assert len(sound) > 10 and no_fic.fibs_bad > 10


def test_what_the_first_try_can_decode_is_never_tried_again(turns):
    raw = air(Channel(7))
    for cut in range(5):  # so that it begins at each place in a superframe
        assert listen([raw[radio.at(cut * FRAME_SECONDS) :]], EVERYTHING)[0]
    assert not turns


def test_it_soon_gives_up_on_a_hopeless_signal(turns):
    raw = np.concatenate((air(WEAK)[: radio.at(0.3)], air(Channel(-2))[radio.at(0.3) :]))
    assert listen([raw], {SUBCHANNEL})[0] == []
    assert 0 < len(turns) <= 2 * (100 - 15)


def test_its_result_is_not_taken_where_it_is_worse(monkeypatch):
    raw = air(replace(WEAK, snr_db=4.6))
    once = listen([raw], ())[0]
    monkeypatch.setattr(turbo, "_in_turns", lambda _, __, bits: bytes(bits.stop - bits.start))
    assert listen([raw], EVERYTHING)[0] == once
    assert [] != once != whole()


def test_two_aerials_are_tried_again_together():
    channel = replace(WEAK, snr_db=1.3)
    raws = [air(channel), air(second_aerial(channel))]
    assert len(listen(raws, ())[0]) < 4
    assert listen(raws[:1], EVERYTHING)[0] == []
    assert len(listen(raws, EVERYTHING)[0]) >= len(whole()) - 3


def test_aerials_that_are_quarter_turns_apart_add_up():
    class Turned:
        def __init__(self, turns):
            carriers = np.random.default_rng(0).integers(-90, 90, (19, 1536, 2)) @ (1, 1j)
            carriers *= 1j**turns
            self.coherent = lambda: np.hstack((carriers.real, carriers.imag)).round().astype("i1")

    total = added([Turned(0), None, Turned(np.arange(1536) % 4)]).coherent()
    assert np.array_equal(total, 2 * Turned(0).coherent().astype(int))


def noisy(recordings, snr_db, seconds):
    """The start of ODR-DabMod's signal, whose own noise is 25 dB down, with more."""
    clean = np.fromfile(recordings / "odr-alert.cu8", np.uint8, radio.at(seconds)) - np.float32(
        127.5
    )
    noise = np.random.default_rng(0).standard_normal(len(clean), np.float32)
    return clean + noise * np.float32(clean.std() * (4 / 3) ** 0.5 * 10 ** (-snr_db / 20))


def test_it_gives_a_broadcasters_frames_bit_for_bit(recordings):
    raw = noisy(recordings, 3.3, 2.5)
    eti = EtiFile(recordings / "odr-alert.eti")
    frames = {eti.frame(slot).stream(1) for slot in range(120)}
    eti.close()
    assert listen([raw], ())[0] == []
    superframes, report = listen([raw], EVERYTHING)
    assert sum(frames.issuperset(superframe) for superframe in superframes) >= 15  # of 16
    assert report.fibs_bad == 0


def test_a_sub_channels_neighbours_help(recordings):
    heard = radio.listen(noisy(recordings, 1.6, 1.5))
    tuner = Tuner("", IqLink(radio.Replay(noisy(recordings, 20, 1))))
    tuner.tune("5C", 0.0)
    tuner.poll(1.0)
    multiplex = tuner.fic.multiplex.subchannels
    eti = EtiFile(recordings / "odr-alert.eti")
    frames = {eti.frame(slot).stream(2) for slot in range(80)}
    eti.close()
    cifs = [cif.symbols for cif in heard.of(Cif)]
    alone, amid = (
        sum(
            turbo.logical_frame_again(cifs[n : n + 16], multiplex[2], known) in frames
            for n in range(30)
        )
        for known in ([multiplex[2]], multiplex.values())
    )
    assert amid > alone + 3


def test_it_serves_every_sub_channel_of_a_real_multiplex(recordings):
    with closing(EtiFile(recordings / "off-air/slovenia_r1_2017.eti")) as eti:
        frames = [frame for slot in range(eti.frames) if (frame := eti.frame(slot))]
    signal = propagate(modulate(bytes(frame.data) for frame in frames), WEAK)
    heard, fic = radio.listen(np.concatenate([*map(quantise, signal)])), FicDecoder()
    for each in heard.of(Fic):
        fic.push(each.t, turbo.mended_fibs(each))
    multiplex = fic.multiplex.subchannels.values()
    cifs = [cif.symbols for cif in heard.of(Cif)]
    assert len(multiplex) == 15
    for subchannel in (each for each in multiplex if each.protection.level == 3):  # 4 needs more
        right = {frame.stream(subchannel.id) for frame in frames}
        once = list(heard.logical_frames(subchannel).values())[:8]
        again = [
            turbo.logical_frame_again(cifs[n : n + 16], subchannel, multiplex) for n in range(8)
        ]
        assert sum(frame in right for frame in again) >= sum(frame in right for frame in once) + 4

"""Two ensembles in turn on one channel, with the same layout: neither passes for the other."""

import numpy as np
import pytest

from tuners.common.content import Sound
from tuners.common.presence import Presence
from tuners.crc import crc16
from tuners.dab.audio.decoder import Pcm
from tuners.dab.link import CIF_SECONDS, FRAME_SECONDS, Break, Cif, Fic
from tuners.diversity import Tuners
from tuners.tuner import Tuner

EIDS = {"a": 0xA000, "b": 0xB000}
# FIG 0/1 and 0/2 for one DAB+ service in sub-channel 1, and FIG 0/19 with an alarm on it
LAYOUT = bytes.fromhex("0501 0400 8860  0602 d001 01 3f06")
ALARM = bytes.fromhex("0513 ff 0001 81")


def fib(figs):
    data = (figs + b"\xff").ljust(30, b"\0")
    return data + crc16(data)


class Scripted:
    """A letter for each frame: whose it is, in capitals if its FIG 0/0 is lost. "." is a break."""

    presence, fault = Presence.SIGNAL, None

    def __init__(self, script):
        self.items = []
        for number, letter in enumerate(script):
            t = number * FRAME_SECONDS
            if letter == ".":
                self.items.append((t, Break()))
                continue
            eid = EIDS[letter.lower()]
            named = fib(b"\x05\x00" + eid.to_bytes(2) + bytes(divmod(4 * number, 250)))
            fibs = (bytes(32) if letter.isupper() else named, fib(LAYOUT), fib(ALARM))
            self.items.append((t, Fic(t, fibs)))
            self.items += [(t, Cif(t + n * CIF_SECONDS, eid)) for n in range(4)]

    def poll(self, now):
        due = [item for t, item in self.items if t <= now]
        del self.items[: len(due)]
        return due

    def subchannel_decoder(self):
        return Interleaver()

    def tune(self, channel, now):
        """It has one channel."""


class Interleaver:
    def __init__(self):
        self.line = []

    def push(self, cif, subchannel):
        self.line.append(cif.content)
        return self.line[-16:] if len(self.line) >= 16 else None


class Telltale:
    """Its samples are the EIds of the CIFs that they were made from."""

    frames_due = 1

    def __init__(self, dab_plus):
        self.close = lambda: None

    def push(self, frame):
        return [Pcm(np.array(frame), 0.0, True)]


@pytest.fixture(autouse=True)
def telltale(monkeypatch):
    monkeypatch.setattr("tuners.dab.stream.AudioDecoder", Telltale)


def listen(*scripts, tick=FRAME_SECONDS, wanted_from=0.0):
    """The first tuner's reports, and each sound with the EId that was reported beside it."""
    tuners = Tuners(Tuner("", Scripted(script)) for script in scripts)
    tuners.follow([("5C", {})] * len(scripts), 0.0)
    reports, sounds = [], []
    for now in np.arange(0.01, (len(scripts[0]) + 1) * FRAME_SECONDS + tick, tick):
        reports.append(tuners.poll(now)[0])
        tasks = [("5C", {1: 0.0} if now >= wanted_from else {})] * len(scripts)
        decoded = [content for *_, content in tuners.follow(tasks, now)]
        sounds += [(reports[-1].ensemble.eid, s) for s in decoded if isinstance(s, Sound)]
        assert tuners.failure is None
    return reports, sounds


@pytest.mark.parametrize("tick", [0.024, 0.096, 0.23])
@pytest.mark.parametrize("change", ["", ".", ".BBBBBB", ".AA", ".b.A."])
def test_each_sound_is_wholly_of_the_ensemble_that_is_reported_with_it(change, tick):
    _, sounds = listen("a" * 9 + change + "b" * 9, tick=tick)
    assert all(set(sound.samples) == {eid} for eid, sound in sounds)
    assert {eid for eid, _ in sounds} == {0xA000, 0xB000}


def test_a_change_without_a_break_is_found_before_the_interleaver_gives_the_newcomers_sound():
    _, sounds = listen("a" * 9 + "BBB" + "b" * 9)
    assert all(sound.samples[0] == eid for eid, sound in sounds)  # the CIF that a frame began in


def test_the_backlog_holds_nothing_of_the_former_ensemble():
    _, sounds = listen("a" * 9 + "b" * 9, wanted_from=1.0)
    assert {value for _, sound in sounds for value in sound.samples} == {0xB000}


def test_after_a_break_frames_are_nobodys_until_one_names_its_ensemble():
    reports, _ = listen("aA.BBbB")
    eids = [fic.eid for report in reports for fic in report.fics]
    assert eids == [0xA000, 0xA000, None, None, 0xB000, 0xB000]
    notices = [notice.eid for report in reports for notice in report.notices]
    assert notices == [0xA000, 0xA000, 0xB000, 0xB000]


def test_frames_that_turn_out_to_be_the_same_ensembles_lose_no_sound():
    late, named = (listen("a" * 6 + again + "a" * 6)[1] for again in (".AA", ".aa"))
    assert [sound.t for _, sound in late] == [sound.t for _, sound in named] != []


@pytest.mark.parametrize("change", ["b", ".", ".BB"])
@pytest.mark.parametrize("turning", [0, 1])
def test_of_two_aerials_the_one_that_keeps_the_ensemble_carries_on(turning, change):
    scripts = ["a" * 20, "a" * 20]
    scripts[turning] = ("a" * 8 + change).ljust(20, "b")
    _, sounds = listen(*scripts)
    assert all(set(sound.samples) == {eid} == {0xA000} for eid, sound in sounds)
    assert len(sounds) == 4 * 20 - 15


def test_two_aerials_that_both_turn_to_the_newcomer_hear_it():
    _, sounds = listen("a" * 8 + "b" * 12, "a" * 10 + "b" * 10)
    assert all(set(sound.samples) == {eid} for eid, sound in sounds)
    assert sounds[-1][0] == 0xB000

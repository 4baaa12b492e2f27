import numpy as np
import pytest

from testbench.rf.channel import Channel
from tests.support.radio import SUBCHANNEL, Replay, at, eti, listen, signal
from tuners.common.presence import Presence
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.iq_link import IqLink
from tuners.dab.link import Break, Cif, Fic
from tuners.recordings.eti import EtiFile, EtiFrame
from tuners.samples import Samples


@pytest.fixture(scope="module")
def raw():
    return signal(Channel(20, offset_hz=1100), 25)


def test_another_modulators_signal_gives_its_eti_bit_for_bit(recordings):
    heard = listen(np.fromfile(recordings / "odr-alert.cu8", np.uint8))
    file = EtiFile(recordings / "odr-alert.eti")
    frames = [file.frame(slot) for slot in range(file.frames)]
    file.close()
    fibs = [fib for frame in frames for fib in frame.fibs]
    assert len(heard.good_fibs) == 12 * 124
    skipped = next(n for n in range(8) if fibs[3 * n :][: 12 * 124] == heard.good_fibs)
    decoder = FicDecoder()
    for fic in heard.of(Fic):
        decoder.push(fic.t, fic.fibs)
    for id in range(1, 8):
        decoded = heard.logical_frames(decoder.multiplex.carriage(id, 11.0).subchannel)
        assert list(decoded.values()) == [f.stream(id) for f in frames[skipped:][: 4 * 124 - 15]]
    assert heard.frontend.offsets == pytest.approx([1100] * 11, abs=10)
    signals = [cif.content.signal for cif in heard.of(Cif)]
    assert all(isinstance(signal, Samples) for signal in signals)  # untreated


@pytest.mark.parametrize("poll", [0.001, 0.048, 0.5])
def test_each_event_comes_in_order_with_its_time_as_soon_as_it_can(raw, poll):
    heard = listen(raw[: at(0.96)], poll)
    assert [type(event) for event in heard.events] == [Fic, Cif, Cif, Cif, Cif] * 10
    starts = np.add.outer(np.arange(10) * 0.096, [0, 0, 0.024, 0.048, 0.072]).ravel()
    assert [event.t for event in heard.events] == pytest.approx(starts, abs=1e-4)
    ends = np.add.outer(np.arange(10) * 0.096, (2656 + 2552 * np.arange(4, 77, 18)) / 2_048_000)
    assert max((heard.arrivals - ends.ravel())[1:]) < poll + 0.0015
    assert heard.arrivals[0] < poll + 0.01
    sent = [EtiFrame(frame).stream(SUBCHANNEL.id) for frame in eti()]
    assert list(heard.logical_frames().values()) == sent[:25]


def test_cifs_hold_only_the_samples_around_them(raw):
    for cif in listen(raw).of(Cif):
        assert sum(block.nbytes for block in cif.content.signal.blocks) <= at(2 * 0.048)


def test_samples_that_arrive_in_lumps_leave_the_cifs_evenly_spaced(raw):
    random = np.random.default_rng(0)

    class Lumpy(Replay):
        def read(self, now):
            return super().read(max(now - random.uniform(0, 0.04), 0))

    heard = listen(raw, frontend=Lumpy)
    times = [cif.t for cif in heard.of(Cif)]
    assert np.diff(times) == pytest.approx(0.024, abs=1e-4)
    assert 0 <= times[-1] - 0.024 * (len(times) - 1) < 0.04


def test_time_follows_the_callers_clock_and_not_the_crystal():
    class Fast(Replay):
        def read(self, now):
            return super().read(now * (1 + 100e-6))

    heard = listen(signal(Channel(20, clock_ppm=100), 40), frontend=Fast, seconds=3.7)
    assert heard.of(Fic)[-1].t == pytest.approx(38 * 0.096, abs=5e-5)


def test_lost_samples_give_a_break_and_a_new_start_at_the_right_time(raw):
    class Lossy(Replay):
        def read(self, now):
            blocks = super().read(now)
            return [None] if 0.5 < now < 0.6 else blocks

    heard = listen(raw, frontend=Lossy)
    assert len(heard.of(Break)) == 1
    assert heard.events[heard.events.index(Break()) + 1].t == pytest.approx(0.576, abs=1e-4)


def test_when_samples_stop_the_signal_is_gone(raw):
    heard = listen(raw[: at(0.3)], seconds=3)
    assert heard.of(Break) == heard.events[-1:]
    assert heard.arrivals[-1] < 1.5
    assert heard.presence[-1] is Presence.EMPTY
    heard.frontend.fault = "unplugged"
    assert (heard.link.presence, heard.link.fault) == (Presence.UNKNOWN, "unplugged")


def test_a_tuner_that_is_slow_to_open_does_not_make_the_channel_empty(raw):
    assert set(listen(raw[:0], seconds=2).presence) == {Presence.UNKNOWN}


def test_nothing_from_before_a_retune_comes_out_after_it(raw):
    frontend = Replay(raw)
    link = IqLink(frontend)
    link.tune("5C", 0.0)
    assert link.poll(0.25)
    link.tune("12D", 0.25)
    assert link.presence is Presence.UNKNOWN
    first = link.poll(0.35)[0]
    assert (type(first), first.t) == (Fic, pytest.approx(0.288, abs=1e-4))
    link.tune(None, 0.35)
    assert link.poll(0.6) == []
    assert frontend.tuned == [178_352_000, 229_072_000, None]


def test_blocks_of_any_length_and_type_cannot_stop_it(raw):
    random = np.random.default_rng(0)

    def spoilt(block):
        junk = np.frombuffer(random.bytes(4 * len(block)), random.choice(["u1", "<i2", "<f4"]))
        return [block[1:], block[::2], block[:0], junk[: len(block)], None][random.integers(5)]

    class Broken(Replay):
        def read(self, now):
            return [
                spoilt(b) if now < 2 and random.random() < 0.1 else b for b in super().read(now)
            ]

    heard = listen(raw, 0.013, Broken)
    assert heard.logical_frames()
    assert heard.of(Fic)[-1].snr_db > 18

"""Short visits to a channel: which frame they hear, and when, from IQ and from ETI alike."""

import numpy as np
import pytest

from testbench.rf.channel import Channel
from tests.support.radio import Replay, eti, signal
from tuners.common.presence import Presence
from tuners.dab.iq_link import IqLink
from tuners.dab.link import EMPTY_SECONDS, FIC_READY_SECONDS, FRAME_SECONDS, Fic
from tuners.frontend import RETUNE_SECONDS
from tuners.native import kernels
from tuners.recordings.air import Air, AirFrontend, AirLink, open_recording
from tuners.report import FicHeard
from tuners.tuner import Tuner


@pytest.fixture(scope="module")
def raw():
    return signal(Channel(12, offset_hz=-7300), 32)


@pytest.fixture(scope="module")
def files(raw, tmp_path_factory):
    folder = tmp_path_factory.mktemp("visits")
    raw.tofile(folder / "one.cu8")
    (folder / "one.eti").write_bytes(b"".join(eti()))
    return folder


@pytest.fixture(params=["one.eti", "one.cu8"])
def tuner(request, files):
    air = Air({"5C": open_recording(files / request.param)})
    yield Tuner("test", AirLink(air, AirFrontend(air)))
    air.close()


@pytest.fixture
def searches(monkeypatch):
    """Grows each time that a signal's frequency is sought."""
    calls, real = [], kernels.carrier_shift
    monkeypatch.setattr(kernels, "carrier_shift", lambda *args: calls.append(1) or real(*args))
    return calls


@pytest.mark.parametrize("woken_early", [False, True])
def test_a_visit_gives_the_first_frame_after_the_retune_once_its_fic_is_in(tuner, woken_early):
    for visit, wait in enumerate([0, 0, 0.0005, 0.003, 0.02, 0.05, 0.09, 0.0935]):
        frame = (3 * visit + 2) * FRAME_SECONDS
        tuner.tune("5C", frame - wait - RETUNE_SECONDS)
        for now in np.arange(frame - wait - 0.004, frame + 0.007, 0.011) if woken_early else ():
            assert not tuner.poll(now).fics
        report = tuner.poll(frame + FIC_READY_SECONDS)
        assert report.fics == (
            FicHeard(pytest.approx(frame, abs=1e-4), 12, 0, report.ensemble.eid),
        )
        assert (report.presence, report.locked, report.quality) == (Presence.SIGNAL, True, 1)
        assert report.snr_db > 11
        tuner.tune("5D", frame + FIC_READY_SECONDS)


@pytest.mark.parametrize("channel", ["5C", "5D"], ids=["gone off the air", "never heard"])
def test_an_empty_channel_is_known_as_soon_from_eti_as_from_iq(tuner, channel):
    tuner.tune("5C", 0.0)
    assert tuner.poll(0.11).locked
    tuner.tune(None, 0.11)
    tuner.tune(channel, 6.0 - RETUNE_SECONDS)
    assert tuner.poll(6.0 + EMPTY_SECONDS - 0.002).presence is Presence.UNKNOWN
    assert tuner.poll(6.0 + EMPTY_SECONDS).presence is Presence.EMPTY


class Late(Replay):
    """Its samples are `late` by the caller's clock, which it may own up to as their `age`."""

    late = 0.0

    def tune(self, frequency_hz, now):
        super().tune(frequency_hz, max(now - self.late, 0))

    def read(self, now):
        return super().read(now - self.late)


def visit(link, start):
    link.tune("5C", start)
    polls = (link.poll(start + step * 0.03) for step in range(1, 9))
    return next(event for events in polls for event in events if isinstance(event, Fic))


@pytest.mark.parametrize(
    ("late", "searched"), [(0, False), (0.003, False), (-0.003, False), (0.02, True), (-0.02, True)]
)
def test_a_revisit_needs_no_search_unless_its_timing_is_far_out(raw, searches, late, searched):
    frontend = Late(raw)
    link = IqLink(frontend)
    visit(link, 0.05)
    searches.clear()
    frontend.late = late
    assert visit(link, 1.01).t == pytest.approx(11 * FRAME_SECONDS + late, abs=1e-4)
    assert bool(searches) == searched


def test_samples_that_waited_in_a_device_keep_their_true_time(raw, searches):
    frontend = Late(raw)
    link = IqLink(frontend)
    visit(link, 0.05)
    searches.clear()
    frontend.late = frontend.age = 0.025
    assert visit(link, 1.01).t == pytest.approx(11 * FRAME_SECONDS, abs=1e-4)
    assert not searches


def test_a_revisit_on_another_frequency_still_gives_the_first_frame(raw):
    frontend = Replay(raw)
    link = IqLink(frontend)
    visit(link, 0.05)
    frontend.raw = signal(Channel(12, offset_hz=200), 14)
    assert visit(link, 1.01).t == pytest.approx(11 * FRAME_SECONDS, abs=1e-4)
    link.tune(None, 1.2)
    assert frontend.offsets == pytest.approx([-7300, 200], abs=20)  # so the crystal is learnt

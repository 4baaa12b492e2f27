from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from testbench.audio.sound import Cue, Tones
from testbench.fm.listen import FREQUENCY_HZ, TICK_S, BandFrontend, OnAir, listen
from testbench.fm.station import FmStation, Fsk, Other, Pty, Text
from testbench.fm.transmit import write_cu8
from testbench.multiplex.ensemble import Span
from tuners.channels import parse_channel
from tuners.common.alarm import AlarmPhase
from tuners.common.content import DynamicLabel
from tuners.fm import carriers
from tuners.fm.facts import ClockTime, FskSignal, OtherNetwork, RdsAlarm, Station
from tuners.fm.receiver import FmReceiver
from tuners.fm.stay import FmStay
from tuners.recordings.fm_air import hear
from tuners.recordings.iq_file import IqFile

STATION = FmStation(0xD001, "Köln 1", (Cue(Tones(1000, 10_000)),), pty=(Pty(10),))
LEVEL = 0.25 * 0.87


def heard(source, seconds):
    ticks = list(listen(OnAir(source) if isinstance(source, FmStation) else source, seconds))
    notices = [(t, notice) for t, report in ticks for notice in report.notices]
    return ticks[-1][1], notices, np.concatenate([report.sound for _, report in ticks])


def levels(sound, hz):
    """Of a tone on each side, in the last quarter second."""
    return 2 * abs(np.exp(-2j * np.pi * hz * np.arange(12_000) / 48_000) @ sound[-12_000:]) / 12_000


class Scaled:
    def __init__(self, station, db):
        self.source, self.gain = OnAir(station), np.float32(10 ** (db / 20) / 128)

    def read(self, first_sample, count):
        return (self.source.read(first_sample, count) - np.float32(127.5)) * self.gain


def test_rbds_calls_a_station_that_scrolls_by_its_letters_and_the_pages_are_text():
    station = FmStation(0x5CBC, "NEWS", scroll=("WEATHER",), page_s=1)
    stay = FmStay(FmReceiver(BandFrontend({FREQUENCY_HZ: OnAir(station)}), rbds=True), "98.8", 0)
    labels, texts = [], []
    for tick in range(1, 30):
        labels.append(stay.poll(tick / 10)[1].services[0].label)
        texts += [item.text for _, item in stay.decode([0]) if isinstance(item, DynamicLabel)]
    assert (list(dict.fromkeys(labels)), texts) == ([None, "WDBO"], ["WEATHER", "NEWS"])


def test_a_recording_that_we_did_not_make(recordings):
    report, notices, sound = heard(IqFile(recordings / "fm-alarm.cu8"), 4)
    assert (report.station.pi, report.station.ps) == (0xD3C2, "RADIO 1")
    t, first = notices[0]
    assert first == RdsAlarm(AlarmPhase.START, 0xD3C2)
    assert 2 < t < 2.6
    assert {notice.phase for _, notice in notices[1:]} == {AlarmPhase.CONTINUING}
    assert levels(sound, 1000) == pytest.approx([0.4 * 0.954] * 2, 0.02)  # 30 kHz, de-emphasised


def test_stereo_is_parted_flat_and_clean_though_mistuned():
    report, _, sound = heard(replace(STATION, offset_hz=8000), 0.96)
    assert (report.present, report.stereo, len(sound)) == (True, True, 46_080)
    assert levels(sound, 1000) == pytest.approx([LEVEL, 0], abs=0.003)
    assert levels(sound, 10_000) == pytest.approx([0, LEVEL], abs=0.004)
    assert max(*levels(sound, 19_000), *levels(sound, 0)) < 0.002
    assert sound[-12_000:].std(axis=0) == pytest.approx([LEVEL / 2**0.5] * 2, 0.02)


def test_the_subcarrier_has_the_phase_of_bs_450():
    # Written out here, so that our transmitter and receiver cannot share a mistake.
    t = np.arange(1_000_000) / 2_048_000
    left, pilot = 0.4 * np.sin(2 * np.pi * 400 * t), 2 * np.pi * 19_001.5 * t + 1
    mpx = left / 2 + left / 2 * np.sin(2 * pilot) + 0.09 * np.sin(pilot)
    iq = np.exp(2j * np.pi * np.cumsum(mpx) * 75_000 / 2_048_000).astype(np.complex64)

    class Source:
        def read(self, first, count):
            return iq[first : first + count].view(np.float32)

    assert levels(heard(Source(), 0.48)[2], 400) == pytest.approx([0.394, 0], abs=0.004)


@pytest.mark.parametrize("change", [{"snr_db": 14}, {"stereo": False}])
def test_a_weak_or_mono_station_plays_in_mono_with_rds(change):
    report, _, sound = heard(replace(STATION, **change), 1)
    assert (report.stereo, report.station.ps) == (False, "Köln 1")
    assert report.snr_db == pytest.approx(change.get("snr_db", 40), abs=1.5)
    assert levels(sound, 1000) == pytest.approx([LEVEL / 2] * 2, 0.05)


def test_an_outage_is_silent_and_sound_and_rds_come_back():
    tone = (Cue(Tones(200, 200)),)
    station = replace(STATION, sound=tone, off_air=(Span(0.4, 0.9),), pty=(Pty(31, 0.6),))
    _, notices, sound = heard(station, 1.7)
    assert not sound[int(0.417 * 48_000) : int(0.917 * 48_000)].any()
    assert abs(np.diff(sound, axis=0)).max() < 0.012  # twice the tone's own slope
    assert levels(sound, 200) == pytest.approx([LEVEL] * 2, 0.03)
    assert notices[0][1].phase is AlarmPhase.START


def test_all_of_rds_through_the_air():
    station = replace(
        STATION,
        texts=(Text("Straße frei"),),
        frequencies_hz=(FREQUENCY_HZ, 101_300_000),
        others=(Other(0xD002, "NEWS", (89_000_000,), (Pty(1),)),),
        clock=datetime.fromisoformat("2025-12-31T23:59:59-03:30"),
        snr_db=20,
    )
    report, notices, _ = heard(station, 3)
    other = OtherNetwork(0xD002, "NEWS", 1, (89_000_000,))
    assert report.station == Station(
        0xD001, "Köln 1", 10, "Straße frei", (101_300_000,), (other,), False
    )
    [(_, clock)] = notices
    assert isinstance(clock, ClockTime)
    assert clock.time.isoformat() == "2026-01-01T00:00:00-03:30"


def test_the_control_signal_through_a_file_of_a_station_too_weak_to_play(tmp_path):
    write_cu8(tmp_path / "a.cu8", FmStation(fsk=(Fsk(-0.7),), snr_db=-2), 2.3)
    report, notices, _ = heard(IqFile(tmp_path / "a.cu8"), 2.3)
    assert not report.present
    assert [notice for _, notice in notices] == [FskSignal(AlarmPhase.START, 1, (0x8D34,))]


def test_a_survey_finds_each_station_and_neither_the_dc_spike_nor_noise():
    centre = carriers.survey_centres()[3]
    gains = {-850: 0, -50: -20, 150: -10, 550: 5, 850: -10, 1050: 0}
    stations = {
        centre + khz * 1000: Scaled(replace(STATION, snr_db=45, seed=abs(khz)), db)
        for khz, db in gains.items()
    }
    stations[centre - 450_000] = OnAir(FmStation(off_air=(Span(),), snr_db=35))
    receiver = FmReceiver(BandFrontend(stations, dc=0.3))
    receiver.survey(centre, 0)
    assert receiver.poll(0.016).carriers is None
    found = [(c.frequency_hz - centre) // 1000 for c in receiver.poll(TICK_S).carriers]
    assert found == [-850, -50, 150, 550, 850]


@pytest.mark.parametrize("tones", [Tones(1000, 10_000), Tones(100, 100)])
def test_a_survey_finds_a_station_that_is_barely_above_the_noise(tones):
    centre = carriers.survey_centres()[3]
    weak = replace(STATION, snr_db=8, sound=(Cue(tones),))
    receiver = FmReceiver(BandFrontend({centre + 150_000: OnAir(weak)}))
    receiver.survey(centre, 0)
    assert [c.frequency_hz - centre for c in receiver.poll(TICK_S).carriers] == [150_000]


@pytest.mark.parametrize("snr_db", [12, 45])
@pytest.mark.parametrize("tones", [Tones(1000, 10_000), Tones(100, 100)])
def test_a_survey_finds_stations_between_the_usual_channels_once_each(tones, snr_db):
    centre = carriers.survey_centres()[3]
    station = replace(STATION, snr_db=snr_db + 7, sound=(Cue(tones),))
    offsets = [-900_000, -450_000, 0, 400_000, 900_000]
    stations = {centre + hz: OnAir(replace(station, seed=n)) for n, hz in enumerate(offsets)}
    receiver = FmReceiver(BandFrontend(stations, dc=0.3))
    receiver.survey(centre, 0)
    assert [c.frequency_hz - centre for c in receiver.poll(TICK_S).carriers] == offsets


@pytest.mark.parametrize(("typed", "name"), [("98,85 MHz", "98.85"), ("100.00", "100.0")])
def test_a_channel_has_a_second_decimal_only_if_it_needs_one(typed, name):
    assert parse_channel(typed) == name


def test_twelve_surveys_cover_every_channel():
    centres = carriers.survey_centres()
    assert len(centres) == 12
    for hz in range(87_500_000, 108_000_001, 100_000):
        assert 50_000 <= min(abs(hz - centre) for centre in centres) <= 850_000
        assert min(abs(hz + 50_000 - centre) for centre in centres) <= carriers.REACH_HZ


def test_a_stronger_neighbour_and_the_dc_spike_are_not_heard():
    neighbour = FmStation(0xD002, "OTHER", (Cue(Tones(3000, 3000)),), snr_db=60)
    stations = {FREQUENCY_HZ: Scaled(STATION, -15), FREQUENCY_HZ + 200_000: OnAir(neighbour)}
    receiver = FmReceiver(BandFrontend(stations, dc=0.3))
    receiver.tune(FREQUENCY_HZ, 0)
    report = receiver.poll(0.7)
    assert report.station.pi == 0xD001
    assert levels(report.sound, 1000).sum() == pytest.approx(LEVEL, 0.03)
    assert levels(report.sound, 3000).max() < 0.001


def test_shifting_is_seamless_and_ends_with_the_file(tmp_path):
    np.tile(np.array([16384, 0], "<i2"), 5000).tofile(tmp_path / "a.cs16")
    stations = {100_000_000: IqFile(tmp_path / "a.cs16")}
    pieces = [hear(stations, 99_687_655, first, 1501) for first in range(0, 6004, 1501)]
    expected = np.pad(0.5 * np.exp(2j * np.pi * 312_345 / 2_048_000 * np.arange(5000)), (0, 1004))
    assert np.concatenate(pieces).view(np.complex64) == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("error")
def test_gaps_odd_blocks_and_nonsense_give_silence():
    random = np.random.default_rng(0)

    class Broken(BandFrontend):
        def read(self, now):
            size = random.choice([0, 1, 3, 4097, 200_001])
            noise = random.integers(0, 256, size, np.uint8)
            return [[None, noise, noise * 0, np.full(size, np.nan, np.float32)][random.integers(4)]]

    receiver = FmReceiver(Broken({}))
    receiver.tune(FREQUENCY_HZ, 0)
    for _ in range(150):
        report = receiver.poll(0)
        assert not (report.sound.any() or report.present or report.notices or report.station)
    receiver.survey(FREQUENCY_HZ, 0)
    assert [receiver.poll(0) for _ in range(60)][-1].carriers == ()

from dataclasses import replace

import numpy as np
import pytest

from testbench.rf.channel import (
    CHARGER,
    IGNITION,
    INVERTER,
    THREE_TRANSMITTERS,
    TU6,
    Channel,
    Impulses,
)
from testbench.rf.transmit import noise
from tests.support.radio import at, listen, signal
from tuners.common.presence import Presence
from tuners.dab.link import Cif, Fic
from tuners.native import kernels
from tuners.samples import Samples

DIRTY = {
    "ignition": (Channel(12, impulses=IGNITION), ("impulses",)),
    "inverter": (Channel(12, impulses=INVERTER), ("impulses",)),
    "charger": (Channel(12, offset_hz=-9400, spurs=CHARGER), ("spurs",)),
    "both": (Channel(14, level_db=-20, impulses=IGNITION, spurs=CHARGER), ("impulses", "spurs")),
}
CLEAN = {
    "white noise": Channel(4),
    "no noise": Channel(60),
    "clipping": Channel(20, level_db=-3),
    "two bits of level": Channel(10, level_db=-36),
    "TU6": Channel(30, TU6, 50),
    "three transmitters": Channel(30, THREE_TRANSMITTERS, 25),
    "DC spike": Channel(6, level_db=-20, dc_db=10),
    "neighbour": Channel(11, TU6, 25, level_db=-28, neighbour_db=30),
}


@pytest.mark.parametrize(("channel", "named"), DIRTY.values(), ids=DIRTY)
def test_it_is_named_and_even_a_first_visit_reads_the_first_frame(channel, named):
    raw = signal(channel, 14)
    heard = listen(raw)
    assert heard.link.interference == named
    assert len(heard.exact_times()) >= 0.95 * (len(heard.of(Cif)) - 15) > 30
    for frame, wait in enumerate([0.002, 0.03, 0.09] * 3, start=1):
        visit = listen(raw[at(frame * 0.096 - wait) : at(frame * 0.096 + 0.009)], poll=1)
        assert len(visit.good_fibs) == 12


@pytest.mark.parametrize(("channel", "named"), DIRTY.values(), ids=DIRTY)
def test_without_an_ensemble_it_is_named_too_and_the_channel_is_empty(channel, named):
    blocks = noise(replace(channel, snr_db=0, level_db=-23))
    heard = listen(np.concatenate([next(blocks) for _ in range(9)]))
    assert (heard.link.interference, set(heard.presence)) == (named, {Presence.EMPTY})


@pytest.mark.parametrize("channel", CLEAN.values(), ids=CLEAN)
def test_a_clean_signal_shows_no_evidence_and_so_is_left_alone(channel):
    raw = signal(channel, 20)
    looks = [raw[first:] for first in range(0, len(raw) - 20_000, 9002)]
    assert np.mean([kernels.find_interference(look) for look in looks], axis=0).max() < 0.003


def test_transmitter_identification_is_no_evidence():
    samples = (signal(Channel(30), 2).astype(np.float32) - 127.5).view(np.complex64)
    comb = np.zeros(2048, np.complex64)
    comb[np.add.outer(np.arange(-768, 768, 96), [3, 4])] = samples.std() * 2048 / 1536**0.5
    samples[196_608:][:2656] += np.resize(np.fft.ifft(comb), 2656)
    for first in range(188_000, 200_000, 97):
        assert kernels.find_interference(samples[first:].view(np.float32)) == (False, False)


def test_blanking_leaves_the_peaks_of_a_strong_neighbour_alone():
    channel = Channel(9, level_db=-26, neighbour_db=22, impulses=Impulses(300, 10, 30))
    heard = listen(signal(channel, 14))
    assert heard.of(Cif)[-1].content.signal.impulses
    assert len(heard.exact_times()) > 0.9 * (len(heard.of(Cif)) - 15)


def test_the_cure_and_the_report_end_with_the_interference():
    raw = signal(Channel(12), 36)
    raw[: at(0.96)] = signal(DIRTY["ignition"][0], 10)
    heard = listen(raw)
    assert heard.link.interference == ()
    assert isinstance(heard.of(Cif)[-1].content.signal, Samples)  # untreated
    assert len(heard.good_fibs) == 12 * len(heard.of(Fic))
    heard.frontend.overloaded = True
    assert heard.link.interference == ("overload",)

import numpy as np
import pytest

from testbench.rf.channel import Channel, Path
from tests.support.radio import at, listen, signal
from tuners.common.presence import Presence
from tuners.dab.link import Break, Cif, Fic

INTERLEAVING = 15 * 0.024


def all_exact(heard):
    return len(heard.exact_times()) == len(heard.of(Cif)) - 15 and not heard.of(Break)


def as_complex(raw):
    return (raw.astype(np.float32) - 127.5).view(np.complex64)


def test_it_runs_on_through_a_fade_of_a_second_and_makes_up_no_fibs():
    heard = listen(signal(Channel(15, clock_ppm=50, outages=((1.0, 2.0),)), 30))
    assert not heard.of(Break)
    assert set(heard.presence) == {Presence.SIGNAL}
    assert np.diff([cif.t for cif in heard.of(Cif)]) == pytest.approx(0.024, abs=3e-5)
    assert {fib for fic in heard.of(Fic) if 1.0 < fic.t < 1.99 for fib in fic.fibs} == {bytes(32)}
    assert min(t for t in heard.exact_times() if t > 1.5) <= 2.0 + INTERLEAVING


def test_a_tunnel_gives_a_break_and_the_first_frame_after_it_is_read():
    heard = listen(signal(Channel(10, outages=((0.5, 2.5),)), 36))
    (lost,) = (t for t, e in zip(heard.arrivals, heard.events, strict=True) if e == Break())
    assert 1.5 < lost < 1.9
    assert set(heard.presence[round(lost / 0.048) : round(2.45 / 0.048)]) == {Presence.EMPTY}
    assert heard.events[heard.events.index(Break()) + 1].t == pytest.approx(27 * 0.096, abs=1e-4)
    assert heard.presence[-1] is Presence.SIGNAL


@pytest.mark.parametrize("lost", [8, 300, 700, 1100, 2048, 2552, 50_000, 196_000])
def test_it_recovers_from_samples_lost_without_notice(lost):
    raw = signal(Channel(15), 18)
    heard = listen(np.delete(raw, np.s_[at(0.5) : at(0.5) + 2 * lost]))
    cifs = [cif.t for cif in heard.of(Cif)]
    assert cifs == sorted(cifs)
    assert {t for t in cifs if t > 0.5 + 0.4 + INTERLEAVING} <= set(heard.exact_times())
    assert cifs[-1] > 1.5


def test_it_follows_a_crystal_that_warms_up():
    samples = as_complex(signal(Channel(12), 30))
    seconds = np.arange(len(samples)) / 2_048_000
    samples *= np.exp(1j * np.pi * 40 * seconds**2)  # 40 Hz a second
    heard = listen(samples.view(np.float32))
    assert all_exact(heard)
    assert heard.frontend.offsets[1] == pytest.approx(40 * 2, abs=30)


def test_it_finds_the_signal_again_after_a_jump_in_frequency():
    raw = signal(Channel(15), 18)
    raw[at(0.5) :] = signal(Channel(15, offset_hz=3400), 18)[at(0.5) :]
    heard = listen(raw)
    assert {cif.t for cif in heard.of(Cif) if cif.t > 1.3} <= set(heard.exact_times())
    assert not heard.of(Break)


@pytest.mark.parametrize("delay_us", [-200, 200])
def test_a_stronger_transmitter_may_appear_at_any_time(delay_us):
    near, far = Path(200, 0), Path(200 + delay_us, 3)
    raw = signal(Channel(18, (near,)), 15)
    raw[at(0.5) :] = signal(Channel(18, (near, far)), 15)[at(0.5) :]
    assert all_exact(listen(raw))


def test_an_echo_a_little_beyond_the_guard_interval_is_borne():
    assert all_exact(listen(signal(Channel(20, (Path(0, -3), Path(280, 0))), 10)))


def test_spurs_as_strong_as_the_signal_spoil_only_their_carriers():
    samples = as_complex(signal(Channel(12), 20))
    for cycles in (-0.2, 0.0517, 0.3101):
        samples += 15 * np.exp(2j * np.pi * cycles * np.arange(len(samples)))
    heard = listen(samples.view(np.float32))
    assert {cif.t for cif in heard.of(Cif) if cif.t > 0.8} <= set(heard.exact_times())


def test_bursts_of_interference_count_for_little():
    samples = as_complex(signal(Channel(12), 15))
    random = np.random.default_rng(0)
    for start in range(30_000, len(samples) - 200, 31_000):
        samples[start : start + 200] += random.normal(0, 300, 400).view(np.complex128)
    heard = listen(samples.view(np.float32))
    assert all_exact(heard)


def test_steps_of_gain_do_no_harm():
    samples = as_complex(signal(Channel(9), 15))
    samples[at(0.5) // 2 : at(0.83) // 2] *= 3
    assert all_exact(listen(samples.view(np.float32)))


def test_nan_and_infinity_cost_only_their_samples():
    values = as_complex(signal(Channel(20), 10)).view(np.float32) * 1e-4
    values[::1001], values[5::1777], values[9::3001] = np.nan, np.inf, -1e38
    assert all_exact(listen(values))


def sureness(soft_bits):
    return np.abs(np.frombuffer(b"".join(soft_bits), np.int8))


def weakest_soft_bit(raw):
    heard = listen(raw)
    soft = [cif.content.soft_bits(0, 6144) for cif in heard.of(Cif)]
    return sureness(soft + [fic.soft for fic in heard.of(Fic)]).min()


@pytest.mark.parametrize("dc_db", [None, 10])
@pytest.mark.parametrize("offset_hz", [1000, 1100, -7000])
def test_a_carrier_at_the_tuned_frequency_is_not_taken_for_the_dc_offset(offset_hz, dc_db):
    raw = signal(Channel(30, offset_hz=offset_hz, level_db=-20, dc_db=dc_db), 6)
    assert weakest_soft_bit(raw) > 60


def test_a_dc_offset_that_jumps_within_a_frame_is_followed_at_once():
    samples = as_complex(signal(Channel(30, offset_hz=500), 6))
    samples[at(0.3) // 2 :] += 200
    cifs = [cif for cif in listen(samples.view(np.float32)).of(Cif) if 0.3 < cif.t < 0.37]
    soft = sureness(cif.content.soft_bits(0, 6144) for cif in cifs)
    assert len(cifs) == 3 and np.mean(soft < 60) < 0.002

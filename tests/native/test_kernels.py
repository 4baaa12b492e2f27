import threading

import numpy as np
import pytest

from testbench.rf.channel import Channel
from tests.native.fuzz import fuzz
from tests.support.radio import at, signal
from tuners.native import kernels


def test_every_kernel_survives_hostile_input_and_refuses_wrong_sizes():
    accepted, refused = fuzz(kernels, 150)
    functions = {name for name, member in vars(kernels).items() if callable(member)}
    assert set(accepted) == set(refused) == functions


def test_the_spectra_are_numpys():
    raw = np.random.default_rng(0).normal(0, 1, 2 * (2552 + 2048)).astype(np.float32)
    parts = np.empty((2, 2, 1536), np.float32)
    kernels.spectra(raw, 0, 0.0123, parts)
    ours = parts[:, 0] + 1j * parts[:, 1]
    samples = raw.view(np.complex64) - raw.view(np.complex64).mean()
    samples = samples * np.exp(-2j * np.pi * 0.0123 * np.arange(len(samples)))
    theirs = np.fft.fft([samples[:2048], samples[2552:]])[:, np.r_[-768:0, 1:769]]
    assert ours == pytest.approx(theirs * (ours[0, 0] / theirs[0, 0]), abs=0.01)
    assert abs(ours[0, 0] / theirs[0, 0]) == pytest.approx(1, abs=1e-4)


def test_other_threads_run_while_viterbi_does():
    length = 40_000
    soft, sent = bytearray(32 * length + 24), b"\1" * (32 * length + 24)
    decoder = threading.Thread(target=kernels.viterbi, args=(soft, sent, bytes(length), 0))
    decoder.start()
    # A bytearray cannot change its size while C code holds it.
    with pytest.raises(BufferError):
        while decoder.is_alive():
            soft.append(0)
            soft.pop()
    decoder.join()


def test_bytes_and_floats_give_the_same_guard_correlation_and_null_symbol():
    raw = signal(Channel(10, offset_hz=300), 2)[at(0.08) : at(0.11)]
    floats = raw.astype(np.float32)
    assert kernels.guard_correlation(raw) == pytest.approx(kernels.guard_correlation(floats), 1e-3)
    assert kernels.null_ends(raw, 4) == kernels.null_ends(floats, 4) == (at(0.016) // 2 + 2656,)


@pytest.mark.parametrize("deviation", [0.4, 3, 22, 200])
def test_the_spread_is_that_of_numpys_histogram_in_each_format(deviation):
    steps = np.random.default_rng(1).normal(120, deviation, 2000).clip(0, 255).astype(np.uint8)
    below = np.r_[0, np.bincount(steps, minlength=256).cumsum()] / len(steps)
    low, high = np.interp((0.125, 0.875), below, np.arange(257))
    expected = (np.isin(steps, (0, 255)).mean(), high - low)
    centred = steps.astype(np.int16) - 128
    for raw in (steps, centred * 256, (centred / 128).astype(np.float32)):
        assert kernels.spread(raw, 0.125) == pytest.approx(expected)


def test_sound_is_rounded_and_clipped_to_16_bits():
    values = np.float32([0, 0.5, -1, 1, 7, -7, np.inf, np.nan, 1.4 / 32768, -1.6 / 32768])
    expected = [0, 16384, -32768, 32767, 32767, -32768, 32767, 0, 1, -2]
    pcm = kernels.to_16_bits(np.tile(values, 9))  # long enough for the vector loop
    assert np.frombuffer(pcm, "<i2").tolist() == expected * 9


def test_sound_is_clipped_to_full_scale_in_place():
    values = np.tile(np.float32([0, 0.5, -0.25, -1, 1, 7, -7, np.inf, -np.inf, np.nan]), 9)
    kernels.clip_sound(values)
    assert values.tolist() == [0, 0.5, -0.25, -1, 1, 1, -1, 1, -1, 0] * 9


@pytest.mark.parametrize("count", [1, 255, 256, 257, 12_288])
@pytest.mark.parametrize("lowest", [(0, 0), (255, 255), (0, 250), (250, 0)])
def test_bytes_lose_their_mean_whatever_their_size_and_number(count, lowest):
    raw = np.random.default_rng(2).integers(lowest, 256, (count, 2)).astype(np.uint8)
    ours = np.empty((count, 2), np.float32)
    kernels.convert(raw, ours)
    assert np.abs(ours - (raw - raw.mean(axis=0))).max() < 1e-3

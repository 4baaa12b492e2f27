from itertools import product

import numpy as np
import pytest

from tuners.dab.msc.coding import decode, energy_dispersal
from tuners.dab.msc.puncturing import FIC_PROFILE, profile_of, puncturing, short_form
from tuners.native import kernels

VECTOR_KERNELS = range(1, kernels.FASTEST_VITERBI + 1)


def mother_codeword(bits):
    """Clause 11.1.1, from the octal form of the generators."""
    taps = [[int(bit) for bit in f"{octal:07b}"] for octal in (0o133, 0o171, 0o145, 0o133)]
    return np.stack([np.convolve(bits, row) % 2 for row in taps], axis=1).ravel()


def soft_codeword(data, profile):
    dispersal = np.frombuffer(energy_dispersal(len(data)), np.uint8)
    mother = mother_codeword(np.unpackbits(np.frombuffer(data, np.uint8) ^ dispersal))
    return (100 - 200 * mother[np.frombuffer(puncturing(profile), bool)]).astype(np.int8)


def test_energy_dispersal_starts_as_in_table_12():
    assert energy_dispersal(2) == bytes([0b00000111, 0b10111110])


def test_soft_bits_from_the_air_give_the_fibs_that_another_decoder_found(recordings):
    soft = np.fromfile(recordings / "off-air/swr_20170504_fic_soft.f32", "<f4")
    soft = (soft * (30 / np.abs(soft).mean())).clip(-127, 127).round().astype(np.int8)
    fibs = b"".join(decode(codeword, FIC_PROFILE) for codeword in soft.reshape(-1, 2304))
    assert fibs == (recordings / "off-air/swr_20170504.fib").read_bytes()


def test_every_uep_profile_corrects_errors():
    random = np.random.default_rng(0)
    for index in range(64):
        subchannel = short_form(1, 0, index)
        profile = profile_of(subchannel.bitrate, subchannel.protection)
        data = random.bytes(3 * subchannel.bitrate)
        soft = soft_codeword(data, profile)
        soft[::199] *= -1
        assert decode(soft, profile) == data


@pytest.mark.parametrize("kernel", VECTOR_KERNELS)
@pytest.mark.parametrize(
    "values", [range(-128, 128), (-128, 127), (-128,), (127,), (0,), (-1, 0, 1)], ids=str
)
def test_vector_kernels_match_the_plain_one_through_ties_and_extremes(kernel, values):
    random = np.random.default_rng(1)
    for length in (0, 1, 2, 3, 96, 1152):
        for share in (0.3, 1):
            sent = (random.random(32 * length + 24) < share).tobytes()
            soft = random.choice(values, sum(sent)).astype(np.int8)
            plain = kernels.viterbi(soft, sent, bytes(length), 0)
            assert kernels.viterbi(soft, sent, bytes(length), kernel) == plain


def test_too_few_soft_bits_are_refused():
    with pytest.raises(ValueError):
        decode(np.zeros(2303, np.int8), FIC_PROFILE)


@pytest.mark.parametrize("kernel", VECTOR_KERNELS)
@pytest.mark.parametrize("length", [1, 2, 3, 4, 9])
def test_a_codeword_with_next_to_no_errors_gives_what_the_plain_search_does(kernel, length):
    """One without any is read off directly. Each bit in turn is wrong, erased or faint."""
    random = np.random.default_rng(2)
    bits = random.integers(2, size=8 * length)
    for share in (0, 0.3, 1):  # of the bits beyond each step's first
        sent = random.random(32 * length + 24) < share
        sent[::4] = True
        clean = (random.integers(1, 128, len(sent)) * (1 - 2 * mother_codeword(bits)))[sent]
        tables = sent.tobytes(), bytes(length)
        assert kernels.viterbi(clean.astype(np.int8), *tables, kernel) == bytes(np.packbits(bits))
        for at, value, run in product(range(len(clean)), (-128, -1, 0, 1, 127), (1, 30)):
            soft = clean.astype(np.int8)
            soft[at : at + run] = value
            assert kernels.viterbi(soft, *tables, kernel) == kernels.viterbi(soft, *tables, 0)


def test_a_punctured_bit_counts_as_a_zero_in_runs_of_any_vector():
    """The regular vectors, 8 and 16, take a path of their own."""
    random = np.random.default_rng(3)
    for _ in range(50):
        blocks, vectors = random.integers(1, 4, 4), random.choice([7, 8, 16, 24], 4)
        sent = puncturing(tuple(zip(blocks.tolist(), vectors.tolist(), strict=True)))
        soft = random.integers(-128, 128, sum(sent)).astype(np.int8)
        whole = np.zeros(len(sent), np.int8)
        whole[np.frombuffer(sent, bool)] = soft
        dispersal = bytes(len(sent) // 32)
        expected = kernels.viterbi(whole, b"\1" * len(sent), dispersal)
        assert kernels.viterbi(soft, sent, dispersal) == expected
        with pytest.raises(ValueError):
            kernels.viterbi(soft[: random.integers(len(soft))], sent, dispersal)

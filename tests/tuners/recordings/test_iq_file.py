"""IQ gives the same logical frames, whatever its coding, rate, container and name."""

import gzip
import io
import os
import random
import tarfile
from contextlib import closing, suppress
from functools import cache

import numpy as np
import pytest
import soxr

from testbench.rf.channel import Channel
from tests.support.forms import piped, sigmf, uff, wav
from tests.support.radio import listen, signal
from tuners.errors import InputError
from tuners.recordings.formats import is_part_of, open_eti, open_recording
from tuners.recordings.iq_headers import MAX_HEADER_BYTES
from tuners.recordings.survey import survey

RATE = 2_048_000
CODINGS = {
    "u8": lambda values: (values + 128).clip(0, 255).astype("u1"),
    "s8": lambda values: values.round().clip(-128, 127).astype("i1"),
    "s16le": lambda values: (values * 97).astype("<i2"),
    "s16be": lambda values: (values * 97).astype(">i2"),
    "f32": lambda values: (values / 128).astype("<f4"),
}
NAMES = {
    "u8": "8-bit unsigned",
    "s8": "8-bit signed",
    "s16le": "16-bit signed",
    "s16be": "16-bit signed big-endian",
    "f32": "32-bit float",
}


@cache
def values(rate=RATE, frames=5):
    clean = signal(Channel(20), frames).astype(np.float32) - 127.5
    return clean if rate == RATE else soxr.resample(clean.reshape(-1, 2), RATE, rate, "MQ").ravel()


def coded(coding, rate=RATE, swapped=False, frames=5):
    pairs = values(rate, frames).reshape(-1, 2)
    return CODINGS[coding](pairs[:, ::-1] if swapped else pairs).tobytes()


def written(path, data):
    path.write_bytes(data)
    return path


def heard(path):
    """The format, once the file has given what the clean one gives."""
    with closing(open_recording(path)) as file:
        raw = np.concatenate([file.read(n, 50_000) for n in range(0, 1_100_000, 50_000)])
        assert file.seconds == pytest.approx(0.48, abs=2e-6)
        assert len(raw) / 2 == pytest.approx(0.48 * RATE, abs=4)
    times = listen(raw, seconds=0.5).exact_times()
    assert times[:4] == pytest.approx([0.36, 0.384, 0.408, 0.432], abs=1e-4)
    return file.format


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("name", ["a.raw", "a.iq", "a.s8.iq", "a.s16le.iq"])
def test_the_coding_is_told_from_the_content(tmp_path, coding, name):
    path = written(tmp_path / name, coded(coding) + b"\0")  # cut in a sample
    assert heard(path) == f"{NAMES[coding]} IQ at 2.048 MS/s"


@pytest.mark.parametrize(
    ("rate", "coding"), list(zip((2, 2.4, 2.5, 3, 4.096, 6, 8, 10), [*CODINGS] * 2, strict=False))
)
def test_the_rate_is_found(tmp_path, rate, coding):
    path = written(tmp_path / "a.dat", coded(coding, round(rate * 1e6)))
    assert heard(path) == f"{NAMES[coding]} IQ at {rate} MS/s"


@pytest.mark.parametrize("rate", [RATE, 2_400_000])
@pytest.mark.parametrize("coding", ["u8", "s16be", "f32"])
def test_swapped_i_and_q_on_a_pipe(tmp_path, coding, rate):
    found = heard(piped(tmp_path / "a", coded(coding, rate, swapped=True)))
    assert found == f"{NAMES[coding]} IQ at {rate / 1e6} MS/s, I and Q swapped"


@pytest.mark.parametrize(("coding", "lost"), [("u8", 1), ("s16le", 1), ("s16le", 2), ("f32", 3)])
def test_a_file_may_begin_within_a_sample(tmp_path, coding, lost):
    found = heard(written(tmp_path / "a", coded(coding)[lost:]))
    assert found.startswith(NAMES[coding]) and found.endswith("2.048 MS/s")


@pytest.mark.parametrize(
    ("coding", "lost", "rate", "pipe"),
    [
        ("u8", 1, RATE, True),
        ("u8", 1001, 2_400_000, False),
        ("s16le", 3, RATE, False),
        ("f32", 5, RATE, True),
    ],
)
def test_a_stream_that_has_lost_bytes_recovers_in_half_a_second(tmp_path, coding, lost, rate, pipe):
    data = coded(coding, rate, frames=16)
    data = data[: len(data) // 5] + data[len(data) // 5 + lost :]
    found = survey((piped if pipe else written)(tmp_path / "a", data), lambda *_: None)
    assert found.fic.fibs_ok >= 12 * (16 - 5)


@pytest.mark.parametrize("gain", [0.06, 0.2, 3, 8], ids=lambda gain: f"gain {gain}")
@pytest.mark.parametrize("coding", ["u8", "s8"])
def test_faint_and_overloaded_bytes(tmp_path, coding, gain):
    path = written(tmp_path / "a.raw", CODINGS[coding](values() * gain).tobytes())
    assert heard(path).startswith(NAMES[coding])


@pytest.mark.parametrize("scale", [1, 16, 256], ids=["8 bits", "12 bits", "8 bits at the top"])
@pytest.mark.parametrize("coding", ["s16le", "s16be"])
def test_few_bits_in_sixteen(tmp_path, coding, scale):
    data = (CODINGS["s8"](values()).astype(int) * scale).astype(CODINGS[coding](values()).dtype)
    assert heard(written(tmp_path / "a.raw", data.tobytes())) == f"{NAMES[coding]} IQ at 2.048 MS/s"


@pytest.mark.parametrize("coding", ["u8", "s16le"])
def test_bursts_of_ignition_noise_do_not_hide_the_coding(tmp_path, coding):
    noisy = values() / 4
    noisy[::2000] = noisy[1::2000] = 127
    assert heard(written(tmp_path / "a.cs8", CODINGS[coding](noisy).data)).startswith(NAMES[coding])


def test_a_signal_that_begins_late_decides_the_rate(tmp_path):
    noise = np.random.default_rng(0).normal(0, 20, 2_000_000)
    path = written(
        tmp_path / "a", bytes(99_000) + CODINGS["s8"](noise).tobytes() + coded("s8", 2_400_000)
    )
    with closing(open_recording(path)) as file:
        assert file.format == "8-bit signed IQ at 2.4 MS/s"


def in_24_bits(rate):
    return (
        (values(rate) * 2**24)
        .clip(-2e9, 2e9)
        .astype("<i4")
        .view("u1")
        .reshape(-1, 4)[:, 1:]
        .tobytes()
    )


def archive(**members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as tar:
        for half, data in members.items():
            member = tarfile.TarInfo(f"a/a.sigmf-{half}")
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


FAST = 2_500_000
CONTAINERS = {
    "Qt-DAB's .sdr": lambda: wav(coded("s16le"), RATE, 16),
    "WAV of bytes, with a last chunk": lambda: wav(coded("u8"), RATE, 8, tail=b"LIST" * 99),
    "WAV of floats": lambda: wav(coded("f32", FAST), FAST, 32, tag=3, extensible=True),
    "WAV of 24 bits": lambda: wav(in_24_bits(RATE), RATE, 24),
    "WAV that was never closed": lambda: wav(coded("s16le"), RATE, 16, size=0),
    "WAV whose size has wrapped": lambda: wav(coded("s16le"), RATE, 16, size=4000),
    "WAV with a wrong rate": lambda: wav(coded("s16le", FAST, swapped=True), RATE, 16),
    "RF64": lambda: wav(coded("s16le", FAST), FAST, 16, rf64=True, tail=b"LIST" * 99),
    "SigMF archive": lambda: archive(data=coded("s8"), meta=sigmf("ci8", RATE)),
    "XML": lambda: uff(coded("u8"), RATE, "uint8"),
    "XML, Q first": lambda: uff(coded("s16be", FAST, True), FAST, "int16", "MSB", "QI", 2048),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_header_is_read(tmp_path, container):
    found = heard(written(tmp_path / "a.cu8", CONTAINERS[container]()))
    assert found.startswith(next((name for name in ("XML", "SigMF") if name in container), "WAV"))


@pytest.mark.parametrize("container", ["Qt-DAB's .sdr", "XML, Q first"])
def test_a_header_is_read_on_a_pipe(tmp_path, container):
    assert heard(piped(tmp_path / "a", CONTAINERS[container]())).startswith(("WAV", "XML"))


@pytest.mark.parametrize("half", ["meta", "data"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_sigmf_by_either_of_its_files(tmp_path, half, encoding):
    written(tmp_path / "a.1.sigmf-data", coded("s16be", FAST))
    written(tmp_path / "a.1.sigmf-meta", sigmf("ci16_be", 2.5e6).decode().encode(encoding))
    assert heard(tmp_path / f"a.1.sigmf-{half}") == "SigMF, 16-bit signed big-endian IQ at 2.5 MS/s"


@pytest.mark.parametrize("amplitude", [3, 40, 100, 126])
@pytest.mark.parametrize("coding", CODINGS)
def test_the_coding_of_fm_is_told_too(tmp_path, coding, amplitude):
    wave = np.exp(75j * np.sin(np.arange(100_000) * 2 * np.pi * 1000 / RATE)).view(float)
    wave = amplitude * wave + np.random.default_rng(0).normal(0, 0.7, len(wave))
    with closing(open_recording(written(tmp_path / "a", CODINGS[coding](wave).data))) as file:
        assert file.format == f"{NAMES[coding]} IQ at 2.048 MS/s"


@pytest.mark.parametrize(
    ("name", "format_"),
    [
        ("a.iq", "8-bit unsigned IQ at 2.048 MS/s"),
        ("a.s8.iq", "8-bit signed IQ at 2.048 MS/s"),
        ("a_250ksps.cs16", "16-bit signed IQ at 0.25 MS/s"),
        ("gqrx_20250101_120000_98800000_1800000_fc.raw", "32-bit float IQ at 1.8 MS/s"),
    ],
)
def test_the_name_decides_where_the_content_cannot(tmp_path, name, format_):
    with closing(open_recording(written(tmp_path / name, bytes(9000)))) as file:
        assert file.format == format_


def test_two_tuners_hear_a_resampled_file_alike_wherever_they_join(tmp_path):
    path = written(tmp_path / "a", coded("f32", 4_096_000))
    with closing(open_recording(path)) as file:
        whole = file.read(0, 900_000)
        for first in (800_000, 810_000, 805_000, 100_000, 600_000):
            part = file.read(first, 10_000)
            assert part[400:] == pytest.approx(whole[2 * first + 400 :][:19_600], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cu8", None, "No such file"),
        ("a.cu8", b"", "empty"),
        ("a.cf32", b"\1\2\3\4", "too short"),
        ("a.eti", b"hello\n" * 9000, "text"),
        ("a.eti", bytes(9000), "all alike"),
        ("a.dat", random.Random(0).randbytes(99_000), "in any form"),
        ("a.cu8", gzip.compress(b"IQ"), "gzip: unpack"),
        ("a.wav", wav(bytes(999), 48_000, 16), "sound, not IQ"),
        ("a.wav", wav(bytes(999), RATE, 4, tag=17), "not read"),
        ("a.wav", wav(b"", RATE, 16)[:30], "cut short"),
        ("a.wav", b"RIFF....WAVE" + bytes(MAX_HEADER_BYTES) + wav(b"", RATE, 16)[12:], "1 MiB"),
        ("a.uff", b"<SDR>" + b" " * MAX_HEADER_BYTES + b"</SDR>", "1 MiB"),
        ("a.uff", uff(bytes(99), 0, "int16"), "sample rate"),
        ("a.uff", uff(bytes(99), RATE, "int16", order="I"), "one channel"),
        ("a.sigmf", archive(data=bytes(9)), "without a SigMF recording"),
        ("a.sigmf", archive(data=bytes(9000))[:2000], "damaged"),
        ("a.sigmf-meta", sigmf("rf32_le", RATE), "not one of IQ"),
        ("a.sigmf-meta", sigmf("cu8", RATE, num_channels=2), "only 1 is read"),
        ("a.sigmf-meta", sigmf("cu8", RATE)[:-9], "not JSON"),
        ("a.sigmf-meta", sigmf("cu8", RATE), "a.sigmf-data: No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused_with_the_cause(tmp_path, name, content, cause):
    if content is not None:
        written(tmp_path / name, content)
    with pytest.raises(InputError, match=cause) as refusal:
        open_recording(tmp_path / name)
    assert str(refusal.value).startswith(str(tmp_path))


def test_neither_half_of_sigmf_may_be_overwritten(tmp_path):
    data, other = written(tmp_path / "a.sigmf-data", b"1"), written(tmp_path / "b", b"1")
    assert is_part_of(data, tmp_path / "a.sigmf-meta") and not is_part_of(other, data)


def test_iq_is_no_stream_for_the_bench(tmp_path):
    with pytest.raises(InputError, match="ETI or EDI is needed, and this is 8-bit signed IQ"):
        open_eti(written(tmp_path / "EWS1.eti", coded("s8")))


@pytest.mark.filterwarnings("error")
def test_a_damaged_header_is_read_or_refused(tmp_path):
    rng, samples = random.Random(4), coded("s16le")[:4000]
    written(tmp_path / "a.sigmf-data", samples)
    odd = [b"", b"\0", b"\xff" * 4, b"-", b"9" * 400, b"e99", b"null", b"[", b'"', b"<", b"NaN"]
    headers = [
        wav(samples, FAST, 16, rf64=True, extensible=True),
        uff(samples, FAST, "float32", size=256),
        sigmf("cf64_le", FAST, dataset="a.sigmf-data"),
        archive(meta=sigmf("ci16_le", FAST), data=samples),
        samples,
    ]
    opened = 0
    for _ in range(1500):
        data = bytearray(rng.choice(headers))
        at = rng.randrange(min(len(data), rng.choice((100, 250, 700))))
        data[at : at + rng.randrange(5)] = rng.choice((rng.choice(odd), rng.randbytes(2)))
        path = written(tmp_path / "a.sigmf-meta", data)
        with suppress(InputError), closing(open_recording(path)) as file:
            opened += len(file.read(0, 100)) > 0
    assert 300 < opened < 1400


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("coding", CODINGS)
def test_a_block_gives_the_same_samples_wherever_it_is_sliced(tmp_path, coding, swapped):
    (path := tmp_path / "a").write_bytes(coded(coding, swapped=swapped))
    with closing(open_recording(path)) as file:
        end = round(file.seconds * RATE)
        for first in (0, 1001, end - 300, end + 5):
            block, whole = file.block(first, 1000), file.read(first, 1000)
            assert len(block) == len(whole) == 2 * max(min(end - first, 1000), 0)
            for part in (slice(None), slice(2, 10), slice(400, 4000), slice(8, 8)):
                assert block[part].dtype == whole.dtype
                assert np.array_equal(block[part], whole[part])


def test_a_file_that_is_cut_while_it_plays_keeps_its_time(tmp_path):
    (path := tmp_path / "a.cu8").write_bytes(data := coded("u8"))
    with closing(open_recording(path)) as file:
        block = file.block(0, 1000)
        os.truncate(path, 100)
        assert block[:].tobytes() == data[:100] + bytes(1900)

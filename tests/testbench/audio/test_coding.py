import wave

import numpy as np
import pytest

from testbench.audio import aac, coding
from testbench.audio.coding import Coding, Encoder
from testbench.audio.pad import Caption
from testbench.audio.sound import Cue, Recording, Tones, decode_wav, render
from tuners.common.content import DynamicLabel, Slide
from tuners.dab.audio.decoder import AudioDecoder, Pcm


def write_wav(path, pcm, rate=48_000):
    with wave.open(str(path), "wb") as file:
        file.setparams((pcm.shape[1], 2, rate, 0, "NONE", ""))
        file.writeframes(np.round(pcm * 32767).astype("<i2").tobytes())
    return path


@pytest.mark.parametrize("size", [20, 33, 150, 300, 438])
def test_any_pcm_fills_an_access_unit_exactly(size):
    noise = np.random.default_rng(size).uniform(-1, 1, (1920, 2))
    for pcm in (noise, np.sign(noise), 0 * noise, 0 * noise + 1, noise[:, :1] / 1000):
        assert len(aac.access_unit(pcm, size)) == size


def test_libfaad_gives_noise_back_at_its_level(tmp_path):
    """Noise uses every band and most of the codebook, as tones do not."""
    noise = np.random.default_rng(0).laplace(0, 0.05, (28_800, 1)).clip(-1, 1)
    cues = (Cue(Recording(write_wav(tmp_path / "noise.wav", noise))),)
    encoder, decoder = Encoder(cues, Coding(bitrate=192, mono=True)), AudioDecoder(True)
    out = [item for n in range(25) for item in decoder.push(encoder.logical_frame(n))]
    heard = np.concatenate([item.samples for item in out if isinstance(item, Pcm)])[:, 0]
    error = heard[:20_000][5000:] - noise[960:20_960, 0][5000:]  # the first frame only warms up
    assert 10 * np.log10(noise.var() / error.var()) > 14


@pytest.mark.parametrize("codec", ["aac", "mp2"])
def test_remembered_blocks_are_what_coding_afresh_gives(codec, monkeypatch):
    cues = (Cue(Tones(220, 330)), Cue(Tones(500, 505), 1.3), Cue(Tones(220, 330), 1.9))
    quick = Encoder(cues, Coding(codec))
    remembered = [quick.logical_frame(n) for n in range(120)]
    monkeypatch.setattr(coding, "repeat_key", lambda *_: None)
    slow = Encoder(cues, Coding(codec))
    assert [slow.logical_frame(n) for n in range(120)] == remembered


def test_a_sound_changes_at_its_time_without_a_jump():
    pcm = render((Cue(Tones(1000, 0), 0.5), Cue(Tones(), 1.0001)), 48_000, 0, 72_000)
    assert np.flatnonzero(pcm[:, 0])[[0, -1]] / 48_000 == pytest.approx([0.5, 1.01], abs=0.001)
    assert np.abs(np.diff(pcm[:, 0])).max() < 0.034 and not pcm[:, 1].any()


@pytest.mark.parametrize(("width", "channels"), [(1, 1), (2, 2), (3, 2), (4, 3)])
def test_wav_files_of_any_width(tmp_path, width, channels):
    samples = (0, 0.5, -0.5)
    values = [round(value * 2 ** (8 * width - 1)) + 128 * (width == 1) for value in samples]
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((channels, width, 22_050, 0, "NONE", ""))
        file.writeframes(
            b"".join(v.to_bytes(width, "little", signed=width > 1) * channels for v in values)
        )
    pcm, rate = decode_wav((tmp_path / "a.wav").read_bytes(), "a.wav")
    assert (pcm.tolist(), rate) == ([[value, value] for value in samples], 22_050)


@pytest.mark.parametrize("form", [Coding(), Coding(bitrate=16), Coding("aac", 48, 32_000)], ids=str)
def test_captions_come_out_of_the_decoder_with_the_sound(form):
    slide = b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4
    captions = Caption(0, "Straßen räumen " * 7), Caption(1.2, "Eins", slide)
    encoder, decoder = Encoder((Cue(Tones(500, 500)),), form, captions), AudioDecoder(True)
    out = [item for n in range(250) for item in decoder.push(encoder.logical_frame(n))]
    assert all(item.clean for item in out if isinstance(item, Pcm))
    shown = [item for item in out if not isinstance(item, Pcm)]
    assert shown == [
        DynamicLabel(captions[0].text.strip()),
        DynamicLabel("Eins"),
        Slide(slide, "png"),
    ]

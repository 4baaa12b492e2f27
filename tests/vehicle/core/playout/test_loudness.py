import numpy as np
import pytest

from testbench.audio.sound import Speech, clip
from testbench.journeys.marks import marked
from vehicle.core.playout.loudness import ProgrammeMeter, loudness, slice_powers
from vehicle.core.playout.mixer import Mixer
from vehicle.core.playout.stereo import RATE

TICK = 4608
WORDS = (
    "Attention. This is an official warning. A fire has broken out in a chemical works. "
    "Close all doors and windows, and switch off the ventilation. Do not call the emergency "
    "services unless you need help. Further information will follow on this station."
)


def lufs(sound):
    return loudness(slice_powers(sound.astype(np.float32)))


def at(level, sound):
    return (sound * 10 ** ((level - lufs(sound)) / 20)).astype(np.float32)


def tone(seconds, dbfs=0, hz=1000):
    wave = 10 ** (dbfs / 20) * np.sin(2 * np.pi * hz * np.arange(round(seconds * RATE)) / RATE)
    return np.stack((wave, wave), axis=1).astype(np.float32)


def speech(level):
    return at(level, clip(Speech(WORDS), RATE))


def hiss(seconds, level):
    return at(level, np.random.default_rng(1).normal(0, 0.1, (seconds * RATE, 2)))


class Source:
    def __init__(self, sound):
        self.rest = sound

    def pull(self, count, now):
        block, self.rest = self.rest[:count], self.rest[count:]
        return np.pad(block, ((0, count - len(block)), (0, 0)))


def play(mixer, sound, warning, tick=TICK):
    source = Source(sound)
    blocks = [mixer.render(tick, 0, source, 1.0, (), warning) for _ in range(0, len(sound), tick)]
    return np.concatenate(blocks)[: len(sound)]


def after(programme_lufs, warning, tick=TICK):
    mixer = Mixer()
    if programme_lufs:
        play(mixer, at(programme_lufs, tone(5, hz=440)), False)
    return play(mixer, warning, True, tick)


def gains(heard, sent):
    """In dB, for each 100 ms that holds sound."""
    heard, sent = (np.square(x[: len(x) // 4800 * 4800]).reshape(-1, 9600) for x in (heard, sent))
    sounding = sent.sum(axis=1) > 1e-6
    return 10 * np.log10(heard.sum(axis=1)[sounding] / sent.sum(axis=1)[sounding])


@pytest.mark.parametrize(
    ("parts", "expected"),
    [  # the minimum requirements of EBU Tech 3341, cases 1 to 5
        ([(20, -23)], -23),
        ([(20, -33)], -33),
        ([(10, -36), (60, -23), (10, -36)], -23),
        ([(10, -72), (10, -36), (60, -23), (10, -36), (10, -72)], -23),
        ([(20, -26), (20.1, -20), (20, -26)], -23),
    ],
)
def test_the_measure_is_that_of_a_loudness_meter(parts, expected):
    assert lufs(np.concatenate([tone(*part) for part in parts])) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("hz", "by_pyloudnorm"), [(100, -21.86), (440, -20.73), (8000, -16.69)])
def test_bass_counts_for_less_and_treble_for_more(hz, by_pyloudnorm):
    assert lufs(tone(2, -20, hz)) == pytest.approx(by_pyloudnorm, abs=0.25)


@pytest.mark.parametrize("tick", [1152, TICK, RATE])
def test_a_sample_of_the_programme_is_enough_to_measure_it(tick):
    meter, said = ProgrammeMeter(), speech(-18)
    for start in range(0, len(said) - tick, tick):
        meter.hear(said[start : start + tick], tick)
    assert meter.loudness == pytest.approx(-18, abs=1.5)


@pytest.mark.parametrize("tick", [1152, TICK])
@pytest.mark.parametrize(
    ("programme", "sent", "target"),
    [(-23, -43, -23), (-16, -36, -16), (-14, -22, -14), (-35, -40, -23), (None, -33, -23)],
)
def test_quiet_speech_is_raised_within_two_seconds(programme, sent, target, tick):
    heard = after(programme, speech(sent), tick)
    assert lufs(heard[2 * RATE : 5 * RATE]) == pytest.approx(target, abs=3)
    assert lufs(heard[2 * RATE :]) == pytest.approx(target, abs=3)
    assert abs(heard).max() < 1


def test_the_gain_is_steady_through_words_and_pauses():
    said = speech(-38)
    assert np.ptp(gains(after(-23, said)[2 * RATE :], said[2 * RATE :])) < 1.5


def test_the_gain_is_twenty_decibels_at_most():
    said = speech(-48)
    assert gains(after(-16, said), said).max() == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize(
    "sent",
    [tone(3, -10), tone(3, -16), hiss(5, -55), tone(3) * 0, marked(9, 0, 200)],
    ids=["loud", "as loud", "faint hiss", "silence", "direct current"],
)
def test_what_needs_no_raising_is_untouched(sent):
    assert np.array_equal(after(-16, sent)[960:], sent[960:])


def test_hiss_in_a_long_pause_is_not_taken_for_a_quieter_voice():
    said = speech(-24)
    sent = np.concatenate((said, tone(5) * 0, said))
    sent += hiss(len(sent) // RATE + 1, -45)[: len(sent)]
    assert gains(after(-23, sent), sent)[20:].max() < 2


def test_a_quiet_voice_after_a_loud_jingle_is_raised():
    heard = after(-20, np.concatenate((tone(5, -18), speech(-38))))
    assert lufs(heard[7 * RATE : 9 * RATE]) == pytest.approx(-20, abs=3)


def test_a_loud_sound_after_a_quiet_voice_neither_clips_nor_stays_raised():
    said = speech(-43)
    heard = after(-23, np.concatenate((said, tone(3, -12))))[len(said) :]
    assert abs(heard).max() < 1
    assert lufs(heard[RATE * 3 // 4 :]) == pytest.approx(-12, abs=0.1)


def test_the_programme_returns_at_its_own_level_even_from_the_same_subchannel():
    mixer, source = Mixer(), Source(tone(6, -40))
    raised = [mixer.render(TICK, 0, source, 1.0, (), True) for _ in range(30)]
    back = [mixer.render(TICK, 0, source, 1.0) for _ in range(20)]
    assert lufs(np.concatenate(raised[20:])) == pytest.approx(-24, abs=0.1)
    assert lufs(np.concatenate(back[1:])) == pytest.approx(-40, abs=0.1)
    assert abs(np.diff(np.concatenate(raised + back)[:, 0])).max() < 0.0085  # the tone's own slope


def test_a_programme_that_ended_long_ago_sets_no_level():
    mixer = Mixer()
    play(mixer, tone(5, -10), False)
    for _ in range(25):
        mixer.render(RATE, 0, None, 1.0)
    assert lufs(play(mixer, tone(4, -30), True)[2 * RATE :]) == pytest.approx(-24, abs=0.1)


def test_one_warning_does_not_set_the_level_of_the_next():
    mixer = Mixer()
    play(mixer, tone(5, -18), False)
    play(mixer, tone(25, -6), True)
    assert lufs(play(mixer, tone(4, -30), True)[2 * RATE :]) == pytest.approx(-19, abs=0.1)

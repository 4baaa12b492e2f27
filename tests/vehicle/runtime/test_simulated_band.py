from contextlib import ExitStack

import pytest

from tests.support.forms import edi, piped
from tests.support.receiver import run
from tuners.recordings.eti import FRAME_BYTES
from vehicle.runtime.simulated_band import complaints, longest, open_airs


def test_the_second_tuner_may_hear_a_file_of_its_own(signals):
    both, second = signals / "alert.eti", signals / "mix.eti"
    with ExitStack() as stack:
        options = [f"5c@2={second}", f"5C={both}", f"7B={both}", f"9A@1={both}"]
        one, two = open_airs(options, [], 2, 13, stack)
        assert (sorted(one.recordings), sorted(two.recordings)) == (
            ["5C", "7B", "9A"],
            ["5C", "7B"],
        )
        assert one.recordings["7B"] is two.recordings["7B"]
        assert [round(air.recordings["5C"].seconds) for air in (one, two)] == [12, 20]
        assert longest([one, two]) == two.seconds


def test_a_tuner_may_have_levels_of_its_own(signals):
    with ExitStack() as stack:
        levels = ["5=5C:-60", "10=5C@2:-90"]
        airs = open_airs([f"5C={signals / 'mix.eti'}"], levels, 3, 13, stack)
        assert [air.level_dbm("5C", 7) for air in airs] == [-60, -50, -60]
        assert [air.level_dbm("5C", 12) for air in airs] == [-60, -90, -60]


@pytest.mark.parametrize(
    ("options", "levels", "cause"),
    [
        (["5C@3={}"], [], "at most 2"),
        (["5C@2={}", "5C@2={}"], [], "twice"),
        (["98.8={}"], [], "needs an IQ file"),
        (["5C={}"], ["0:10=7B:-80"], "no --air puts anything on 7B"),
    ],
)
def test_wrong_calls(signals, options, levels, cause):
    with ExitStack() as stack, pytest.raises(ValueError, match=cause):
        open_airs([option.format(signals / "mix.eti") for option in options], levels, 2, 13, stack)


def test_a_file_that_is_mostly_something_else_is_reported(signals, tmp_path):
    (tmp_path / "a").write_bytes((signals / "mix.eti").read_bytes()[:61_440] + b"junk" * 61_440)
    with ExitStack() as stack:
        airs = open_airs([f"5C={tmp_path / 'a'}", f"7B={signals / 'mix.eti'}"], [], 2, 13, stack)
        assert list(complaints(airs)) == [("5C", "read as ETI, raw, 80% of its file is skipped")]


def test_edi_from_a_pipe_gives_the_sound_and_events_of_the_clean_file(signals, tmp_path):
    data = (signals / "alert.eti").read_bytes()
    frames = [data[at : at + FRAME_BYTES] for at in range(0, len(data), FRAME_BYTES)]

    def heard(name, file):
        (tmp_path / name).mkdir()
        options = ["--position=Z1:91BB82", "--service=Programme", "--until=6"]
        return run(tmp_path / name, f"--air=5C={file}", *options)

    clean = heard("clean", signals / "alert.eti")
    fed = heard("edi", piped(tmp_path / "feed", b"".join(edi(frames))))
    assert clean.named("alert_started") and fed.events == clean.events
    assert clean.pcm.any() and (fed.pcm == clean.pcm).all()

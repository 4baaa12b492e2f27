import time

import numpy as np
import pytest

from testbench.cli import main
from testbench.reception.receivers import welle_playing, welle_sound
from tests.support.dablin import strongest_tone
from vehicle.cli import main as dabwarn


@pytest.mark.parametrize(
    ("form", "coding", "middle", "full"),
    [
        ("cs8", "i1", 0, 127),
        ("cu8", "u1", 127.5, 127.5),
        ("cs16", "<i2", 0, 32767),
        ("s16be", ">i2", 0, 32767),
        ("cf32", "<f4", 0, 1),
    ],
)
def test_each_format_holds_the_ensemble_in_whole_frames_with_headroom(
    tmp_path, capsys, form, coding, middle, full
):
    assert main(["streams", str(tmp_path), "city", "--until=1.5", f"--iq={form}"]) == 0
    assert "only into a cable" in capsys.readouterr().err
    values = (np.fromfile(tmp_path / f"city.{form}", coding).astype("f4") - middle) / full
    assert len(values) == 2 * 16 * 196_608
    assert 10 * np.log10(2 * np.mean(values**2)) == pytest.approx(-12, abs=0.2)
    assert abs(values.mean()) < 1e-3 and np.mean(abs(values) == 1) < 1e-5
    assert dabwarn(["inspect", str(tmp_path / f"city.{form}")]) == 0
    said = capsys.readouterr().out
    assert "City Radio" in said and "swapped" not in said


@pytest.mark.realtime
def test_welle_cli_plays_what_a_hackrf_would(tmp_path):
    assert main(["streams", str(tmp_path), "city", "--until=7", "--iq=cs8"]) == 0
    deadline = time.monotonic() + 120
    with welle_playing((tmp_path / "city.cs8").rename(tmp_path / "city.s8.iq")):
        while len(sound := welle_sound(tmp_path, "City Radio")) < 96_000:
            assert time.monotonic() < deadline
            time.sleep(0.3)
    assert strongest_tone(sound[:96_000, 0], 48_000)[0] == 220


def test_more_than_the_disk_holds_is_refused_at_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1e9}))
    assert main(["streams", str(tmp_path), "city", "--until=10:00", "--iq=cs8"]) == 2
    assert "needs 2.5 GB, and 1.0 GB are free" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []

import json
import random
import re
import time
from itertools import count, islice

import numpy as np
import pytest

from testbench import isdb_t
from testbench.multiplex.ensemble import Span
from tests.support.figs import component, ensemble, fib, fig0, label, service, subchannel
from tuners.recordings.eti import FRAME_BYTES
from vehicle.cli import main


def inspect(capsys, path, option="--json"):
    assert main(["inspect", str(path), option]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_recordings_that_others_made(recordings, capsys):
    for name in ("odr-alert.eti", "odr-alert.cu8"):
        check_reference(inspect(capsys, recordings / name))

    forms = ("-framed.eti", "-streamed.eti", ".edi")
    found, *others = (inspect(capsys, recordings / f"odr-components{form}") for form in forms)
    assert [other.pop("format") for other in others] == ["ETI, streamed", "EDI, AF packets"]
    assert found.pop("format") == "ETI, framed" and others == [found, found]
    sport, athina = found["services"]
    assert (found["seconds"], athina["extended_label"]) == (6.024, "Ράδιο Αθήνα")
    assert [(c["label"], c["subchannel"]) for c in sport["components"]] == [("Sport Extra", 2)]

    found = inspect(capsys, recordings / "off-air" / "slovenia_r1_2017.eti")
    assert (found["eid"], found["fibs_ok"], len(found["subchannels"])) == ("9200", 174, 15)
    found = inspect(capsys, recordings / "off-air" / "netherlands_2016_damaged.eti")
    assert (found["eid"], found["fibs_ok"], found["fibs_bad"]) == (None, 0, 195)
    found = inspect(capsys, recordings / "off-air" / "swr_20170504.fib")
    assert (found["eid"], found["ecc"], found["fibs_ok"]) == ("10EA", "E0", 492)
    assert found["time"].startswith("2017-05-04")
    assert "SWR3" in [entry["label"] for entry in found["services"]]
    assert [other["eid"] for other in found["other_ensembles"]] == ["10D9", "10EB"]
    swr3 = next(entry for entry in found["services"] if entry["label"] == "SWR3")
    assert swr3["clusters"] == [{"cluster": 1, "kinds": ["traffic"], "eid": None}]
    assert found["announcements"] == []
    [(start, end)] = inspect(capsys, recordings / "isdb-wake.cu8")["isdb"]["wake"]
    assert (start, end) == (pytest.approx(1.5, abs=0.1), None)


def check_reference(found):
    assert (found["eid"], found["label"], found["ews"]) == ("4FFF", "ODR Reference", True)
    keys = ("sid", "label", "subchannel", "bitrate", "protection", "slideshow")
    assert [tuple(entry[key] for key in keys)[:5] for entry in found["services"]] == [
        ("4001", "Programme", 1, 128, "EEP 3-A"),
        ("4002", "Warnung Köln", 2, 64, "EEP 2-A"),
        ("4003", "Parametric", 3, 32, "EEP 1-A"),
        ("4004", "Mono 32", 4, 64, "EEP 3-B"),
        ("4005", "Mono 32 SBR", 5, 32, "EEP 4-A"),
        ("4006", "Layer II", 6, 160, "UEP 3"),
        ("4007", "Layer II 24", 7, 64, "UEP 3"),
    ]
    assert found["services"][1]["slideshow"]
    (alert,) = found["alerts"]
    assert (alert["stage"], alert["incident"], alert["subchannel"]) == ("L1Start", 3, 2)
    assert (alert["start"], alert["end"]) == pytest.approx((4, 9), abs=0.2)
    assert len(alert["codes"]) == 9


def words(capsys, path, status=0):
    assert main(["inspect", str(path)]) == status
    return "".join(capsys.readouterr())


def test_only_a_second_of_silence_shows_that_no_warnings_are_sent(signals, tmp_path, capsys):
    found = inspect(capsys, signals / "mix.eti")
    assert (found["ews"], found["alerts"], found["fibs_bad"]) == (False, [], 0)
    (tmp_path / "short").write_bytes((signals / "mix.eti").read_bytes()[: 13 * FRAME_BYTES])
    assert inspect(capsys, tmp_path / "short")["ews"] is None
    assert "not heard for long enough" in words(capsys, tmp_path / "short")


def test_it_names_the_format_and_says_when_most_was_skipped(signals, tmp_path, capsys):
    whole = words(capsys, signals / "mix.eti")
    assert "Format: ETI, raw" in whole and "skipped" not in whole
    start = (signals / "mix.eti").read_bytes()[: 10 * FRAME_BYTES]
    (tmp_path / "a").write_bytes(start + random.Random(0).randbytes(90 * FRAME_BYTES))
    assert "Most of it was skipped: no frame was found in 90%" in words(capsys, tmp_path / "a")


def test_a_long_file_shows_its_progress_on_a_terminal(signals, capsys, monkeypatch):
    monkeypatch.setattr("vehicle.commands.inspect._PROGRESS_AFTER", 0)
    assert "%|" not in words(capsys, signals / "alert.eti")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("tqdm.std.time", count(time.time()).__next__)
    assert " 50%|" in words(capsys, signals / "alert.eti")


def test_isdb_t_shows_its_wake_up_flag(tmp_path, capsys):
    blocks = isdb_t.transmit(isdb_t.TvStation(wake=(Span(0.5),)))
    (tmp_path / "tv").write_bytes(b"".join(block.tobytes() for block in islice(blocks, 16)))
    assert re.search(
        r"ISDB-T, mode 3(.|\n)*flag from 0:00.\d to the end", words(capsys, tmp_path / "tv")
    )


def test_geojson_has_berlin_inside(signals, capsys):
    (feature,) = inspect(capsys, signals / "alert.eti", "--geojson")["features"]
    rings = [polygon[0] for polygon in feature["geometry"]["coordinates"]]
    boxes = [
        (*map(min, zip(*ring, strict=True)), *map(max, zip(*ring, strict=True))) for ring in rings
    ]
    assert sum(w < 13.3777 < e and s < 52.5163 < n for w, s, e, n in boxes) == 1


def test_bare_fibs_are_known_by_their_crcs_or_else_by_name(tmp_path, capsys):
    good, bad = fib(ensemble(0xD001)) * 3, random.Random(0).randbytes(32 * 600)
    for name, data in (("dump", good + bad), ("late.fib", bad + good), ("bad.fib", bad)):
        (tmp_path / name).write_bytes(data)
    assert inspect(capsys, tmp_path / "dump") == inspect(capsys, tmp_path / "late.fib")
    assert "no good FIB" in words(capsys, tmp_path / "bad.fib", 2)


def test_a_label_cannot_steer_the_terminal(tmp_path, capsys):
    evil = label(0xD011, "\x1b[2J\u202e\x9bhi".encode(), charset=15)
    basics = fib(ensemble(0xD001), subchannel(1, 0), service(0xD011, component(1)))
    (tmp_path / "a.fib").write_bytes(basics + fib(evil))
    assert main(["inspect", str(tmp_path / "a.fib")]) == 0
    text = capsys.readouterr().out
    assert "[2J" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("samples", "cause"), [(500_000, "no DAB or ISDB-T signal"), (50_000, "too short")]
)
def test_noise_is_refused_with_the_format_that_was_tried(tmp_path, capsys, samples, cause):
    np.random.default_rng(0).normal(0, 900, 2 * samples).astype("<i2").tofile(tmp_path / "a.raw")
    [line] = words(capsys, tmp_path / "a.raw", 2).splitlines()
    assert "read as 16-bit signed IQ at 2.048 MS/s" in line and cause in line


def test_an_ensemble_s_other_channels_and_its_announcements(tmp_path, capsys):
    def of(*figs):
        return fib(*(fig0(extension, bytes.fromhex(body)) for extension, body in figs))

    fibs = [
        fib(ensemble(0xD001), subchannel(1, 0), service(0xD011, component(1))),
        of((21, f"0009 D001 06 {178_352 // 16:06X} {222_064 // 16:06X}")),
        of((18, "D011 0012 01 01"), (25, "D011 0020 00 02 D002")),
        *[of((19, "01 0002 81"))] * 250,
        of((19, "01 0000 81"), (26, "02 0020 80 D021")),
        of((19, "01 0010 81"), (26, "FF 0001 80 D002")),
    ]
    (tmp_path / "a.fib").write_bytes(b"".join(fibs))
    assert inspect(capsys, tmp_path / "a.fib")["channels"] == ["5C", "11D"]
    assert main(["inspect", str(tmp_path / "a.fib")]) == 0
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert lines[3] == "It says that it is on 5C, 11D (FIG 0/21)"
    assert lines[5:] == [
        "announcements: traffic, news in cluster 1; weather in cluster 2 from ensemble D002",
        "Announcement 0:00.0 to 0:02.0: traffic, cluster 1, on sub-channel 1",
        "Announcement 0:02.0 to 0:02.0: weather, cluster 2, on service D021 of another ensemble",
        "Announcement 0:02.0 to 0:02.0: news, cluster 1, on sub-channel 1",
        "Announcement 0:02.0 to 0:02.0: alarm, cluster 255, on ensemble D002",
    ]

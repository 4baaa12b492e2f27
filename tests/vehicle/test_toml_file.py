from pathlib import Path

import pytest

from vehicle import toml_file
from vehicle.cli import main


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("fm = true".encode("utf-16"), "line 1: this is not UTF-8; save it as UTF-8"),
        (b"fm = " + b"[" * 5000 + b"]" * 5000, "the limit is 20 levels"),
        (b"fm = " + b"{a = " * 5000 + b"1" + b"}" * 5000, "the limit is 20 levels"),
        (b"[fm" + b".a" * 5000 + b"]", "the limit is 20 levels"),
        (b"fm = " + b"[" * 21 + b"]" * 21, "the limit is 20 levels"),
        (b"fm = " + b"[" * 20 + b"]" * 20, "fm must be true or false"),
        (b"alert_volume = " + b"9" * 400, "alert_volume must be a number"),
        (b"alert_volume = " + b"9" * 5000, "not valid TOML"),
        (b"#" * 1_000_001, "the limit is 1,000,000 characters"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_settings_that_cannot_be_read_are_refused_in_one_line(tmp_path, capsys, data, cause):
    (path := tmp_path / "settings.toml").write_bytes(data)
    assert main(["run", f"--config={path}"]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert str(path) in line and cause in line


def test_a_file_without_end_is_refused():
    with pytest.raises(ValueError, match="/dev/zero: too long"):
        toml_file.load(Path("/dev/zero"))

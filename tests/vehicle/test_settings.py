import pytest

import vehicle
from vehicle.settings import Settings, default_file, load_settings, state_folder

TEXT = '# Köln\nbus = "system"\nalert_volume = 1\ntuners = ["rtlsdr:1", "rtlsdr:2"]\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode(),
    ],
)
def test_however_it_was_saved(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    wanted = Settings(bus="system", alert_volume=1.0, tuners=("rtlsdr:1", "rtlsdr:2"))
    assert load_settings(tmp_path / "s.toml") == wanted


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("alert_volum = 1", "line 3: unknown key 'alert_volum'; did you mean 'alert_volume'"),
        ('bus = "sytem"', "line 3: bus cannot be 'sytem'; did you mean 'system'"),
        ('rds = "no"', "line 3: rds must be true or false"),
        ("alert_volume = 0", "line 3: alert_volume must be from 0.1 to 1"),
        ("alert_volume = nan", "line 3: alert_volume must be a number"),
        ('position = "1255-4467-1353"', "line 3: .*checksum"),
        ('tuners = "rtlsdr:1"', "line 3: tuners: write a list"),
        ('tuners = ["sdr:1"]', "line 3: tuners: "),
        ("[sound]", "line 3: unknown key 'sound'"),
        ("bus = system", r"line 3, column 7\)$"),
        ("rds =\xa0true", "line 3.*retype the no-break space"),
        ("bus = “system”", "line 3.*retype the left double quotation mark"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, line, cause):
    (tmp_path / "s.toml").write_text(f"# bus = 'none'\nfm = true\n{line}\n")
    with pytest.raises(ValueError, match=cause):
        load_settings(tmp_path / "s.toml")


def test_a_legacy_code_page_is_named(tmp_path):
    (tmp_path / "s.toml").write_bytes(b'fm = true\nservice = "K\xf6ln"')
    with pytest.raises(ValueError, match=r"line 2: .*UTF-8"):
        load_settings(tmp_path / "s.toml")


def test_default_places_follow_xdg_and_systemd(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    (tmp_path / "dabwarn").mkdir()
    (tmp_path / "dabwarn/settings.toml").touch()
    assert default_file() == tmp_path / "dabwarn/settings.toml"
    assert state_folder(Settings()) == tmp_path / "state/dabwarn"
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/dabwarn")
    assert str(state_folder(Settings())) == "/var/lib/dabwarn"


def test_the_public_names():
    assert [getattr(vehicle, name) for name in vehicle.__all__] == [Settings, load_settings]
    assert not hasattr(vehicle, "default_file")

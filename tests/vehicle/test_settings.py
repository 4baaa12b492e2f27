import pytest

import vehicle
from vehicle.settings import Settings, default_file, load_settings, state_folder

TEXT = '# Köln\nbus = "system"\nalert_volume = 1\ntuners = ["rtlsdr:1", "rtlsdr:2"]\n'


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode(),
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
        ("amplifier_lead = 2.5", "line 3: amplifier_lead must be from 0 to 2"),
        ("catch_up_minutes = -1", "line 3: catch_up_minutes must be from 0 to 1440"),
        (f"tuners = {['rtlsdr:'] * 9}", "line 3: tuners: there is room for 8"),
        ('announcements = ["trafic"]', "line 3: announcements: .*did you mean 'traffic'"),
        ("mixer_floor = 50", "line 3: mixer_floor must be from 0.1 to 1"),
        ("alert_volume = nan", "line 3: alert_volume must be a number"),
        ('position = "1255-4467-1353"', "line 3: .*checksum"),
        ('position = "Z1:91BB8"', "line 3: .*six digits"),
        ('tuners = "rtlsdr:1"', "line 3: tuners: write a list"),
        ('tuners = ["sdr:1"]', "line 3: tuners: "),
        ('region = "Japan"', "line 3: region cannot be 'Japan'"),
        ("region = 81", "line 3: region must be text"),
        ('isdb_areas = ["Tokio"]', "line 3: isdb_areas: 'Tokio' is no .*did you mean 'Tokyo'"),
        ('isdb_areas = "Tokyo"', "line 3: isdb_areas: write a list"),
        ('isdb_channels = ["27"]', "line 3: isdb_channels: write a list of channel numbers"),
        ('isdb_channels = [13]\nregion = "BR"', "line 3: isdb_channels: .*from 14 to 69, not 13"),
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


@pytest.mark.parametrize(
    ("region", "fm", "scanned"),
    [
        ("EU", (False, 50, 1, False), ()),
        ("JP", (True, 50, 5, False), ("UHF13", "UHF52")),
        ("KR", (False, 75, 1, False), ()),
        ("US", (False, 75, 1, True), ()),
        ("BR", (True, 75, 1, False), ("UHF14", "UHF51")),
    ],
)
def test_a_region_gives_defaults(tmp_path, region, fm, scanned):
    (tmp_path / "s.toml").write_text(f'region = "{region.lower()}"')
    found = load_settings(tmp_path / "s.toml")
    assert found == Settings(region=region)
    assert (found.fm_low_band, found.de_emphasis, found.fsk_code, found.rbds) == fm
    assert (found.isdb_scanned[:1] + found.isdb_scanned[-1:], found.isdb_watched) == (scanned, ())


def test_each_setting_overrides_the_region_even_with_its_usual_value(tmp_path):
    text = 'region = "JP"\nfm_low_band = false\nfsk_code = 1\nde_emphasis = 75\nrbds = true\n'
    (tmp_path / "s.toml").write_text(text + "isdb_channels = [27, 27, 26]")
    found = load_settings(tmp_path / "s.toml")
    assert (found.fm_low_band, found.de_emphasis, found.fsk_code, found.rbds) == (
        False,
        75,
        1,
        True,
    )
    assert (found.isdb_watched, found.isdb_scanned) == (("UHF27", "UHF26"), ())
    assert Settings(region="JP", isdb_channels=()).isdb_scanned == ()
    assert Settings(region="JP", isdb=False).isdb_scanned == ()
    assert Settings(isdb_channels=(27,), isdb=False).isdb_watched == ()


def test_areas_by_name_or_number(tmp_path):
    names = '["tokyo", "Tōkyō", "東京都", "東京", 0xAAC, "京都", "Kanto", "関東", "北海道"]'
    (tmp_path / "s.toml").write_text(f"isdb_areas = {names}", encoding="utf-8")
    found = load_settings(tmp_path / "s.toml").isdb_areas
    assert found == (*[0xAAC] * 5, 0x59A, 0x5A5, 0x5A5, 0x16B)


def test_kinds_of_announcement_however_they_are_typed(tmp_path):
    (tmp_path / "s.toml").write_text('announcements = ["Traffic ", "NEWS", "traffic"]')
    assert load_settings(tmp_path / "s.toml").announcements == ("traffic", "news")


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

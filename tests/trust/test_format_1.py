"""What released versions wrote and read. The files in format-1*/ are never to be made again."""

import shutil
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

import pytest

from positioning import LocationCode
from tests.support.receiver import run
from tuners.common.ensemble import Ensemble, Service
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.calendar import Stamp
from vehicle.core.memory import Memory
from vehicle.core.planning.services import Choice
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import Station
from vehicle.runtime.store import Store
from vehicle.settings import load_settings

FIXTURES = Path(__file__).with_name("format-1")

SERVICES = (
    Service(0xD001, "City Radio", 1, linked=(0xD3C2,)),
    Service(0xD002, "Warnung Köln", 2, secondary=(3,)),
    Service(0xE0D00004),
)
MEMORY = Memory(
    stations=(
        Station("5A", Ensemble(0xD001, "City", SERVICES, alarms=True), ews=True),
        Station("98.8", Ensemble(98800, None, (Service(98800, "RADIO 1", 0, linked=(0xD3C2,)),))),
    ),
    dismissals={
        Incident(0xD001, 9): Dismissal(False, Stamp(utc=1738411200.0)),
        Incident(0x10EA, 15): Dismissal(True, Stamp()),
    },
    choice=Choice("5A", 0xD001, "City Radio", (0xD3C2,)),
    code=LocationCode(1, "91BB82"),
    typed_code=LocationCode(10, "B736BB"),
    volume=0.4,
    asleep=True,
    scanned=1738400000.0,
    tuners={"gain rtlsdr:00000001 174928000": 29.7, "ppm rtlsdr:00000001": -12.5},
)
SETTINGS = {
    "profile": "domestic",
    "tuners": ("rtl_tcp://127.0.0.1:1234",),
    "gpsd": "127.0.0.1:2948",
    "nmea": "/dev/ttyACM0",
    "position": "1255-4467-1352",
    "service": "Warnung Köln",
    "bus": "none",
    "events": "/var/log/dabwarn.jsonl",
    "state": "/data/dabwarn",
    "sound_device": "USB",
    "alert_volume": 0.9,
    "de_emphasis": 75,
    "fsk_code": 7,
    "voice": "de",
    "ts": "/run/television.ts",
    "isdb_areas": (845, 1445),
    "preferred_ensemble": "D001",
    **dict.fromkeys(("pause_players", "fm_low_band", "speak_text", "wake_for_level_2"), True),
    **dict.fromkeys(("fm", "dab_alarm", "rds", "fsk", "aeas", "isdb"), False),
}


def test_the_state_opens_whole(tmp_path):
    with closing(Store(shutil.copytree(FIXTURES, tmp_path / "state"))) as store:
        assert store.fault is None
        assert store.memory == MEMORY


@pytest.mark.parametrize("saved_again", [False, pytest.param(True, marks=pytest.mark.full)])
def test_the_later_state_with_alerts_and_presets_opens_whole(tmp_path, request, saved_again):
    state = shutil.copytree(FIXTURES.with_name("format-1-later"), tmp_path / "state")
    if saved_again:
        before, signals = (state / "state.sqlite3").read_bytes(), request.getfixturevalue("signals")
        run(tmp_path, f"--air=5C={signals / 'mix.eti'}", "--position=none", "--until=4")
        assert (state / "state.sqlite3").read_bytes() != before
    with closing(Store(state)) as store:
        assert store.fault is None
    memory = store.memory
    assert memory.presets == {1: Preset("D001", "City Radio"), 12: Preset("D003", "City Update")}
    assert [
        (key[:2], entry.whole_incident, entry.seen.utc) for key, entry in memory.dismissals.items()
    ] == [((0xD001, 7), True, 1748779212.729)]
    assert (memory.code, memory.volume) == (LocationCode(1, "91BB82"), 0.4)
    assert memory.choice == Choice("7B", 0xD001, "City Radio", ecc=0xE0)
    (city,) = (station for station in memory.stations if station.channel == "7B")
    assert (city.ews, city.ensemble.ecc, len(city.ensemble.services)) == (True, 0xE0, 3)
    assert [(r.sent.utc, r.played, r.reason, r.owed) for r in memory.warnings] == [
        (1748779211, True, "cancelled", False),
        (1748779203, False, "outside_area", False),
    ]
    assert memory.warnings[0].about == {
        **{"label": "City Warning", "source": "ews", "channel": "7B", "eid": "D001"},
        **{"stage": "L1Start", "incident": 7, "area": ["Z1:91BB", "Z1:91F3"]},
        **{"level": 1, "kind": "start"},
    }


def test_the_settings_open_whole():
    assert asdict(load_settings(FIXTURES / "settings.toml")).items() >= SETTINGS.items()

import json

import pytest

from tuners.common.ensemble import Component, Ensemble, Service
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.calendar import Stamp
from vehicle.core.kept.record import Record
from vehicle.core.memory import Memory
from vehicle.core.planning.services import Choice
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import Station
from vehicle.runtime import rows
from vehicle.runtime.rows import from_rows, to_rows

SPORT = Service(
    0x4001,
    "Sport",
    1,
    secondary=(2,),
    linked=(0xE1F201,),
    extended_label="Αθλητικά",
    components=(Component(1, 2, "Sport Extra", "Αθλητικά 2"),),
    ecc=0xE1,
)
ENSEMBLE = Ensemble(
    0x4FFE,
    "Athens",
    (SPORT, Service(0x4002)),
    ecc=0xE1,
    extended_label="Αθήνα",
    other_channels=frozenset({(0x4FFF, "5C"), (0x4FFF, "12D")}),
    other_services=frozenset({(0x4001, 0x4FFF)}),
)
CHOICE = Choice("7B", 0x4001, "Sport Extra", (0xE1F201,), component=1, ecc=0xE1)
MEMORY = Memory((Station("7B", ENSEMBLE, ews=True),), choice=CHOICE)


def test_all_that_is_known_of_an_ensemble_comes_back():
    assert from_rows(to_rows(MEMORY)) == MEMORY


def test_a_service_is_still_the_five_values_that_the_first_release_reads():
    services = json.loads(to_rows(MEMORY)["station", "7B"])["services"]
    assert services == [[0x4001, "Sport", 1, [2], [0xE1F201]], [0x4002, None, None, [], None]]


def test_a_dismissal_with_a_country_is_in_a_row_that_the_first_release_skips():
    dismissals = {
        Incident(1, 2, ecc): Dismissal(True, Stamp(utc=5.0)) for ecc in (None, 0xE0, 0xE1)
    }
    stored = to_rows(Memory(dismissals=dismissals))
    assert from_rows(stored).dismissals == dismissals
    assert [name for kind, name in stored if kind == "dismissal"] == ["0001/2"]


def test_a_typed_code_that_was_cut_short_is_not_used():
    assert from_rows({("last", "typed_code"): '"Z1:91BB8"'}).typed_code is None


def listed(*entries):
    return from_rows({("last", "alerts"): json.dumps(entries)})


def test_the_recent_alerts_of_0_1_0_become_records():
    about = {
        "label": "Warning",
        "source": "ews",
        "eid": "D001",
        "stage": "L1Start",
        "area": ["Z1:91"],
    }
    memory = listed(
        {**about, "time": 1000, "played": True, "reason": "end"},
        {**about, "first_dated": 900, "played": False, "reason": "busy"},
    )
    assert memory.warnings == (
        Record("2", about, Stamp(utc=1000), played=True, heard=True, reason="end"),
        Record("1", about, Stamp(before=900), reason="busy"),
    )
    assert from_rows(to_rows(memory)) == memory


@pytest.mark.parametrize(
    "spoilt", [{"time": "noon"}, {"area": ["here"]}, {"stage": "x"}, "alert", 5]
)
def test_a_spoilt_record_is_found_on_opening_not_while_driving(spoilt):
    with pytest.raises((ValueError, TypeError, KeyError)):  # on which Store sets the file aside
        listed(spoilt)


def test_another_source_is_remembered_until_the_next_boot(monkeypatch):
    memory = Memory(source_active=False, presets={12: Preset("D001", "City Radio")})
    stored = to_rows(memory)
    assert from_rows(stored) == memory
    for boot_id in ("the next", ""):
        monkeypatch.setattr(rows, "_boot_id", lambda given=boot_id: given)
        assert from_rows(stored) == Memory(presets=memory.presets)

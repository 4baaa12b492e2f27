"""After a warm start, one ensemble with a wrong date neither ends a dismissal nor deletes it."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from testbench.multiplex.ensemble import Alert
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.receiver import BERLIN, run

pytestmark = pytest.mark.full

NOON = datetime(2025, 6, 1, 12)
START = Alert(3, 2, incident=5, trigger=5)
REPEAT = Alert(6, 2, stage="L1Repeat", incident=5, trigger=5)


def drive(folder, *options, **streams):
    airs = []
    for name, stream in streams.items():
        write_eti(folder / f"{name}.eti", frames(stream), 9)
        airs.append(f"--air={'5C' if name == 'other' else '7B'}={name}.eti")
    return run(folder, *airs, f"--position={BERLIN}", *options)


@pytest.mark.parametrize("days", [-9000, 30, 5000])
def test_the_dismissal_holds(tmp_path, days):
    city = load_stream("city")
    first = drive(
        tmp_path, "--at=6=dismiss-incident", city=replace(city, alerts=(START,), clock=NOON)
    )
    assert [event["reason"] for event in first.named("alert_ended")] == ["cancelled"]
    wrong = replace(city, eid=0xD0FF, clock=NOON + timedelta(days))
    drive(tmp_path, other=wrong)
    right = replace(city, alerts=(REPEAT,), clock=NOON + timedelta(hours=1))
    last = drive(tmp_path, other=wrong, city=right)
    assert [event["reason"] for event in last.named("alert_ignored")] == ["dismissed"]
    assert last.named("alert_started") == []

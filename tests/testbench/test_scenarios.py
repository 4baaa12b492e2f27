"""Our receiver on the bench: clause 8, and every other scenario that is shipped."""

import pytest

from testbench.rigs.setup import Setup
from testbench.rigs.trial import run_trial
from testbench.scenario.reader import load_scenario
from testbench.scenario.values import shipped


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    yield
    for stream in tmp_path.rglob("*.eti"):  # pytest would keep hundreds of megabytes
        stream.unlink()


def assert_passes(name, rig):
    verdict = run_trial(load_scenario(name), Setup(rig)).verdict
    assert verdict.faults == [] and verdict.periods


def test_live_over_rtl_tcp_gpsd_and_dbus():
    assert_passes("live-check", "live")


def test_over_rf():
    assert_passes("two-at-once", "rf")


@pytest.mark.parametrize("name", shipped("scenarios"))
def test_from_eti(name):
    assert_passes(name, "eti")

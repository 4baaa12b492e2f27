"""Our receiver on the bench: clauses 7 and 8, and every other scenario that is shipped."""

import pytest

from testbench.rigs.setup import Setup
from testbench.rigs.trial import run_trial
from testbench.scenario.reader import load_scenario
from testbench.scenario.values import shipped

WITHIN_OTHERS = {"domestic-5"}  # domestic-6 runs and judges it first
QUICK = {  # make test runs these, and make test-all the others
    *("test-2", "test-3", "test-4", "test-7"),
    *("dab-alarm", "dismiss-repeats", "domestic-1", "driving", "follow-same-sid", "mp2-alert"),
    *("no-position", "rds-alarm", "three-ensembles", "tunnel", "two-at-once", "warm-start"),
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    yield
    for stream in tmp_path.rglob("*.eti"):  # pytest would keep hundreds of megabytes
        stream.unlink()


def assert_passes(name, rig):
    verdict = run_trial(load_scenario(name), Setup(rig)).verdict
    assert verdict.faults == [] and verdict.periods


@pytest.mark.realtime
def test_live_over_rtl_tcp_gpsd_and_dbus():
    """Real time needs a machine that keeps up. A run that fails on one that did is final."""
    for _ in range(3):
        result = run_trial(load_scenario("live-check"), Setup("live"))
        if result.verdict.passed or not result.overloaded:
            break
    assert result.verdict.passed, result.summary()


@pytest.mark.parametrize(
    "name", ["two-at-once", pytest.param("preferred-ensemble", marks=pytest.mark.full)]
)
def test_over_rf(name):
    assert_passes(name, "rf")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.full] * (name not in QUICK))
        for name in sorted(QUICK | shipped("scenarios").keys() - WITHIN_OTHERS)
    ],
)
def test_from_eti(name):
    assert_passes(name, "eti")

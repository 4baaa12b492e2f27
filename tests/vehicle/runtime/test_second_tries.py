"""What the loop lets the tuners try a second time, by how late it is."""

import argparse
from contextlib import ExitStack

import pytest

from tests.support.receiver import BERLIN
from vehicle.commands import run
from vehicle.runtime.assembly import assemble

FIC, PROGRAMME, WARNING = None, 1, 2


@pytest.mark.parametrize(
    ("late", "expected"),
    [(0, {FIC, PROGRAMME, WARNING}), (0.05, {FIC, WARNING}), (0.15, set())],
    ids=["punctual", "a little late", "behind"],
)
def test_second_tries_give_way_and_a_warnings_last(signals, tmp_path, late, expected):
    (tmp_path / "settings.toml").touch()
    run.add_arguments(parser := argparse.ArgumentParser())
    options = [f"--air=5C={signals / 'alert.eti'}", f"--position={BERLIN}", "--bus=none"]
    options += [f"--state={tmp_path}", f"--config={tmp_path / 'settings.toml'}"]
    options += [f"--wav={tmp_path / 'out.wav'}", "--service=Programme"]
    allowed, warned = set(), []

    def clock(due):
        warned.append(receiver.core.warning)
        for tuner in receiver.tuners:
            assert tuner.second_tries.keys() <= {"5C"}  # not what is merely being scanned
            allowed.update(tuner.second_tries.get("5C", ()))
        return due + late

    with ExitStack() as stack:
        receiver, end = assemble(parser.parse_args(options), stack)
        receiver.run(clock, end)
    assert any(warned)
    assert allowed == expected

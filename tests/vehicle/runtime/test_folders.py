"""Where the state goes, and who can read it."""

import os
import subprocess

import pytest

from tests.support.receiver import BERLIN, DABWARN, MUNICH, run
from vehicle.runtime.folders import open_folders
from vehicle.runtime.store import FILE_NAME
from vehicle.settings import Settings


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    before = os.umask(0o022)
    yield
    os.umask(before)


def simulate(signals, folder, *options, settings=""):
    (folder / "settings.toml").write_text(settings)
    command = [DABWARN, "run", f"--air=5C={signals / 'alert.eti'}", "--fast", "--bus=none"]
    command += ["--until=2", f"--config={folder / 'settings.toml'}", *options]
    subprocess.run(command, check=True, capture_output=True)


def modes(folder):
    return {path.stat().st_mode & 0o777 for path in [folder, *folder.rglob("*")]}


@pytest.mark.parametrize("named", [False, True])
def test_a_simulated_run_leaves_the_cars_state_alone(signals, tmp_path, named):
    own = tmp_path / "dabwarn"
    simulate(signals, tmp_path, f"--position={MUNICH}", f"--state={own}")
    before = (own / FILE_NAME).read_bytes()
    simulate(signals, tmp_path, f"--position={BERLIN}", settings=f'state = "{own}"' * named)
    assert (own / FILE_NAME).read_bytes() == before and b"Z1:91BB82" not in before
    assert b"Z1:91BB82" in (own / "simulated" / FILE_NAME).read_bytes()
    assert modes(own) == {0o700, 0o600}


def test_the_files_of_an_earlier_release_become_private(signals, tmp_path):
    own = tmp_path / "dabwarn"
    simulate(signals, tmp_path, "--position=none", f"--state={own}")
    (own / "state.corrupt").touch()
    (own / FILE_NAME).chmod(0o644)
    own.chmod(0o755)
    simulate(signals, tmp_path, "--position=none")
    assert modes(own) == {0o700, 0o600}


def test_a_folder_that_serves_others_too_keeps_its_mode(signals, tmp_path):
    (shared := tmp_path / "shared").mkdir()
    (shared / FILE_NAME).touch()
    simulate(signals, tmp_path, "--position=none", f"--state={shared}")
    assert shared.stat().st_mode & 0o777 == 0o755
    assert (shared / FILE_NAME).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("volatile", [False, True])
def test_with_no_state_folder_it_still_warns_and_says_so(signals, tmp_path, monkeypatch, volatile):
    (tmp_path / "file").touch()  # not even root can make a folder under it
    if volatile:
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "run"))
    options = [f"--air=5C={signals / 'alert.eti'}", f"--position={BERLIN}", "--service=Programme"]
    result = run(tmp_path, *options, "--state=file/state", "--until=6")
    assert len(result.named("alert_started")) == 1
    assert any("cannot be written" in fault["cause"] for fault in result.named("fault"))
    assert (tmp_path / "run/state" / FILE_NAME).exists() == volatile


def test_a_read_only_images_state_is_the_starting_point_of_each_boot(tmp_path, monkeypatch):
    (image := tmp_path / "dabwarn").mkdir()
    (image / FILE_NAME).write_text("from the image")
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path / "run"))
    monkeypatch.setattr(os, "access", lambda path, _: path != image)
    copy = open_folders(Settings(), apart=False).state / FILE_NAME
    assert copy.is_relative_to(tmp_path / "run") and copy.read_text() == "from the image"
    copy.write_text("changed since the boot")
    open_folders(Settings(), apart=False)
    assert copy.read_text() == "changed since the boot"

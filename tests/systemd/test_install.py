"""The installed files, staged under DESTDIR, as systemd's own tools judge them."""

import json
import os
import re
import subprocess
from dataclasses import fields
from pathlib import Path

import pytest

from vehicle.settings import Settings, load_settings

CHECKOUT = Path(__file__).resolve().parents[2]
SETTINGS = "etc/dabwarn/settings.toml"
PACKAGES = ("positioning", "tuners", "hmi_bridge", "vehicle", "testbench")
USERS = {"dabwarn", "dabwarn-link", "dabwarn-web"}
UNITS = "usr/local/lib/systemd"


def run(*command, **variables):
    env = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run(command, cwd=CHECKOUT, env=env, capture_output=True, text=True)


def make(target, root, **variables):
    return run("make", target, f"DESTDIR={root}", **variables)


def files_in(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


@pytest.fixture
def root(tmp_path):
    staged = tmp_path / "an image"
    assert run("sh", "packaging/install.sh", "files", DESTDIR=staged).returncode == 0
    return staged


@pytest.mark.timeout(900)
def test_reinstalling_and_uninstalling_keep_settings_and_state(root, tmp_path):
    state = root / "var/lib/dabwarn/state"
    state.parent.mkdir(parents=True)
    state.write_text("stations")
    (root / SETTINGS).write_text("fm = false\n")
    (stale := root / "opt/dabwarn/from-an-old-version").parent.mkdir(parents=True)
    stale.touch()

    (python := tmp_path / "python").write_text('#!/bin/sh\n[ $1 = -c ] || ! mkdir "$3"\n')
    python.chmod(0o755)  # it fails half way through making the environment
    failed = make("install", root, SYSTEM_PYTHON=python)
    assert failed.returncode != 0
    assert list((root / "opt").rglob("*")) == [stale.parent, stale]

    result = make("install", root)
    assert result.returncode == 0, result.stdout + result.stderr
    programs = root / "opt/dabwarn/bin"
    located = run(programs / "python", programs / "dabwarn", "locate", "52.516338,13.377699")
    assert "Z1:91BB82" in located.stdout
    assert (root / "usr/local/bin/dabwarn").readlink() == Path("/opt/dabwarn/bin/dabwarn")
    assert "/opt/dabwarn/bin/python" in (programs / "dabwarn").read_text()
    assert run("grep", "-rlF", root, root).stdout == ""
    (packages,) = root.glob("opt/dabwarn/lib/*/site-packages")
    sources = run("git", "ls-files", *PACKAGES, ":!*.[ch]", ":!*.mk").stdout.split()
    assert len(sources) > 300 and set(sources) - files_in(packages) == set()
    assert not stale.exists()

    assert make("uninstall", root).returncode == 0
    assert files_in(root) == {SETTINGS, "var/lib/dabwarn/state"}
    assert ((root / SETTINGS).read_text(), state.read_text()) == ("fm = false\n", "stations")


@pytest.mark.timeout(900)
def test_the_packages_have_the_same_files_and_are_not_installed_over(root, tmp_path):
    built = run("sh", "packaging/deb.sh", tmp_path / "dist")
    assert built.returncode == 0, built.stdout + built.stderr
    (deb,), (bench,) = ((tmp_path / "dist").glob(f"{n}_*.deb") for n in ("dabwarn", "*-bench"))
    unpacked = tmp_path / "deb"
    assert run("dpkg-deb", "--raw-extract", deb, unpacked).returncode == 0
    assert not [name for name in files_in(unpacked) if re.search("testbench|dabwarn-bench", name)]
    check_credits(unpacked / "opt/dabwarn/credits")
    version = run("dpkg-deb", "--field", deb, "Version").stdout.strip()
    assert f"dabwarn (= {version})" in run("dpkg-deb", "--field", bench, "Depends").stdout
    assert run("dpkg-deb", "--extract", bench, unpacked).returncode == 0
    programs = unpacked / "opt/dabwarn/bin"
    listed = run(programs / "python", "-B", programs / "dabwarn-bench", "test", "--list")
    assert "test-7" in listed.stdout, listed.stderr
    packed = files_in(unpacked)
    assert not [name for name in packed if name.startswith(("etc/", "usr/local/"))]
    assert "opt/dabwarn/bin/dabwarn" in packed and "opt/dabwarn/bin/pip" not in packed
    names = sorted(Path(name).name for name in packed if name.startswith("usr/"))
    documents = ["copyright", "copyright", "libraries.txt", "sbom.cdx.json"]
    assert names == sorted([*documents, *(Path(n).name for n in files_in(root) - {SETTINGS})])

    needs = run("dpkg-deb", "--field", deb, "Depends").stdout
    assert all(name in needs for name in ("python3 (<< 3.", "libc6 (>=", "libfaad2", "librtlsdr0"))
    assert not re.search(r"\bgcc|pip\b|venv|-dev", needs)
    for script in ("preinst", "postinst", "prerm", "postrm"):
        assert run("sh", "-n", unpacked / "DEBIAN" / script).returncode == 0
    for target in ("install", "uninstall"):
        assert "apt remove dabwarn" in make(target, unpacked).stderr
    assert files_in(unpacked) == packed


def check_credits(folder):
    from cyclonedx.schema import SchemaVersion  # make test does not install it
    from cyclonedx.validation.json import JsonStrictValidator

    bill = (folder / "sbom.cdx.json").read_text()
    assert JsonStrictValidator(SchemaVersion.V1_5).validate_str(bill) is None
    libraries = [one for one in json.loads(bill)["components"] if one["type"] == "library"]
    named = {f"{one['name']}=={one['version']}" for one in libraries}
    locked = {*re.findall(r"^\S+", (CHECKOUT / "packaging/lock/libraries.txt").read_text(), re.M)}
    assert {name for name in named if not name.startswith("pyrtlsdrlib=")} == locked
    text = (folder / "libraries.txt").read_text()
    assert re.search(r"^soxr .*LGPL.*\n  PFFFT .*\n  libsoxr +LGPL", text, re.M)
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in text and "GeoNames" in text


def test_the_exposure_is_3_or_less_and_devices_stay_within_reach(root):
    unit = root / UNITS / "system/dabwarn.service"
    result = run(
        "systemd-analyze", "security", "--offline=true", "--threshold=30", "--json=short", unit
    )
    assert result.returncode == 0, result.stderr
    found = {each["json_field"]: each["description"] for each in json.loads(result.stdout)}
    assert all(kind in found["DeviceAllow"] for kind in ("usb_device:rw", "alsa:rw", "tty?*:rw"))
    assert "has access" in found["PrivateDevices"].replace("potentially ", "")


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("system", "dabwarn"),
        ("system", "dabwarn-web"),
        ("system", "dabwarn-link"),
        ("user", "dabwarn"),
    ],
)
def test_systemd_finds_no_fault_in_a_unit(root, tmp_path, kind, name):
    text = (root / UNITS / kind / f"{name}.service").read_text()
    (unit := tmp_path / "dabwarn.service").write_text(
        text.replace("/opt/dabwarn/bin/dabwarn", "true")
    )
    result = run("systemd-analyze", "verify", f"--{kind}", unit, XDG_RUNTIME_DIR=tmp_path)
    assert result.returncode == 0
    assert "dabwarn" not in result.stdout + result.stderr


def test_sysusers_makes_the_users_of_the_units(root):
    assert run("systemd-sysusers", f"--root={root}").returncode == 0
    assert set(re.findall("^[^:]+", (root / "etc/passwd").read_text(), re.M)) == USERS
    for line in ("dabwarn:.*:dabwarn-link,dabwarn-web", "gpio:.*:dabwarn-link"):
        assert re.search(f"^{line}$", (root / "etc/group").read_text(), re.M)


def test_the_settings_file_shows_every_setting_with_its_true_default(root):
    path = root / SETTINGS
    assert load_settings(path) == Settings()
    lines = re.findall(r"^#(\w+ = .*)", path.read_text(), re.MULTILINE)
    assert sorted(line.split()[0] for line in lines) == sorted(f.name for f in fields(Settings))
    for line in lines:
        path.write_text(line)
        assert (load_settings(path) != Settings()) == line.endswith("# example"), line

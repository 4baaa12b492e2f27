"""apt-install.sh with the real apt and dpkg-query, on a made-up system where apt only simulates."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

PACKAGING = Path(__file__).resolve().parents[2] / "packaging"
LISTS = ["build", "run", "bench", "test", "test-all"]
# As in Debian.
RELATIONS = {
    "libmpg123-0t64": "Provides: libmpg123-0",
    "libjack-dev": "Depends: libjack0",
    "libjack-jackd2-dev": "Depends: libjack-jackd2-0",
    "libjack-jackd2-0": "Conflicts: libjack0",
    "portaudio19-dev": "Depends: libjack-dev | libjack-jackd2-dev",
    "pipewire-audio": "Depends: pipewire\nConflicts: pulseaudio",
    # These are not.
    "libfaad2-newer": "Provides: libfaad2",
    "jealous": "Conflicts: espeak-ng",
}
TEXT = "".join((PACKAGING / f"apt/{name}.txt").read_text() for name in LISTS)
NAMES = {*re.findall(r"(?:^|\| )([a-z][\w.+-]*)", TEXT, re.M), *RELATIONS, "libjack0"}


@pytest.fixture
def install(tmp_path):
    def stanzas(names, more):
        fields = "Version: 1\nArchitecture: all\nMaintainer: -\nDescription: -"
        lines = (f"Package: {n}\n{fields}\n{more}\n{RELATIONS.get(n, '')}".strip() for n in names)
        return "".join(f"{stanza}\n\n" for stanza in lines)

    def run(installed, *lists):
        """The exit status, the packages that would be installed, and whether apt was run."""
        for folder in ("dpkg", "etc/apt", "var/lib/apt/lists/partial", "var/cache/apt", "bin"):
            (tmp_path / folder).mkdir(parents=True)
        (tmp_path / "Packages").write_text(stanzas(NAMES, "Filename: none.deb\nSize: 1"))
        (tmp_path / "dpkg/status").write_text(stanzas(installed, "Status: install ok installed"))
        (tmp_path / "etc/apt/sources.list").write_text(f"deb [trusted=yes] copy:{tmp_path} ./\n")
        (tmp_path / "apt.conf").write_text(
            f'Dir "{tmp_path}"; Dir::State::status "{tmp_path}/dpkg/status";'
        )
        apt = f'{shutil.which("apt-get")} "$@" $([ $1 = update ] || echo --simulate)'
        for name, line in ("sudo", 'exec "$@"'), ("apt-get", f"touch {tmp_path}/ran; {apt}"):
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{line}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        env = {
            "PATH": f"{tmp_path}/bin:{os.environ['PATH']}",
            "APT_CONFIG": str(tmp_path / "apt.conf"),
            "DPKG_ADMINDIR": str(tmp_path / "dpkg"),
        }
        command = ["sh", PACKAGING / "apt-install.sh", *lists]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert "Remv" not in done.stdout
        added = set(re.findall(r"^Inst (\S+)", done.stdout, re.M))
        return done.returncode, added, (tmp_path / "ran").exists()

    return run


@pytest.mark.parametrize(
    ("desktop", "gets", "spared"),
    [
        ([], {"pulseaudio", "libjack-jackd2-dev"}, "pipewire"),
        (["pipewire-audio", "pipewire", "libjack-jackd2-0"], {"libjack-jackd2-dev"}, "pulseaudio"),
        (["pipewire", "libjack0"], {"libjack-dev"}, "pulseaudio"),
    ],
)
def test_it_keeps_to_the_sound_system_that_is_there(install, desktop, gets, spared):
    status, added, _ = install(desktop, *LISTS)
    assert status == 0 and gets | {"portaudio19-dev"} <= added and spared not in added


def test_it_fails_sooner_than_remove_a_package(install):
    assert install(["jealous"], "run") == (100, set(), True)


def test_a_provided_package_counts_and_then_apt_is_not_run(install):
    assert install(NAMES - {"libfaad2", "libmpg123-0"}, *LISTS) == (0, set(), False)

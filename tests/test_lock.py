"""The lock files agree with pyproject.toml and with the list of licences."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
TEXT = "".join(path.read_text() for path in (ROOT / "packaging/lock").iterdir())
LOCKED = dict(re.findall(r"^([\w-]+)==(\S+) \\\n +--hash=sha256:", TEXT, re.M))


def test_each_requirement_is_locked_with_hashes():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, extras = declared["project"], declared["project"]["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["link"], *extras["blog-v4"]]
    for requirement in map(Requirement, [*wanted, *declared["build-system"]["requires"]]):
        assert LOCKED[requirement.name] in requirement.specifier
    assert len(LOCKED) == len(re.findall(r"^\S", TEXT, re.M)) and "://" not in TEXT


def test_each_library_has_its_licence():
    known = tomllib.loads((ROOT / "packaging/licences.toml").read_text())["libraries"]
    assert known.keys() == LOCKED.keys() - {"setuptools"}  # which is removed after the build

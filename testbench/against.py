"""`--against COMMIT`: another commit, installed apart, to measure beside this one."""

import argparse
import fcntl
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory

CHECKOUT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Installed:
    name: str  # the short hash
    folder: Path

    @property
    def dabwarn(self) -> tuple[str, ...]:
        return (str(self.folder / "bin/dabwarn"),)

    @property
    def python(self) -> tuple[str, ...]:
        """Isolated, so that it imports its own code even when it is run in this checkout."""
        return (str(self.folder / "bin/python"), "-I")


def add_against_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--against", metavar="COMMIT", help="measure that commit too, on the same samples"
    )


def install(commit: str, checkout: Path = CHECKOUT) -> Installed:
    """The first call for a commit takes a minute and the network. The cache serves later ones."""
    if not (checkout / ".git").exists():
        raise ValueError("--against needs the bench to be run from a git checkout")
    git = ("git", "-C", str(checkout))
    unknown = f"--against: no commit {commit!r} in {checkout}"
    name = _run(
        unknown,
        *git,
        "rev-parse",
        "--verify",
        "--short",
        "--end-of-options",
        f"{commit}^{{commit}}",
    )
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dabwarn/commits"
    cache.mkdir(parents=True, exist_ok=True)
    numpy = metadata.version("numpy")
    other = Installed(name, cache / f"{name}-python{platform.python_version()}-numpy{numpy}")
    with (cache / f"{name}.lock").open("w") as lock, TemporaryDirectory() as work:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (other.folder / "ready").exists():
            print(f"Installing {name} in {other.folder}", file=sys.stderr)
            failed, source = f"could not install {name}", f"{work}/source.tar"
            shutil.rmtree(other.folder, ignore_errors=True)
            _run(failed, *git, "archive", "--prefix=source/", f"--output={source}", name)
            _run(failed, sys.executable, "-m", "venv", str(other.folder))
            # With our numpy, since its version changes the cost more than most commits do.
            pip = (*other.python, "-m", "pip", "--disable-pip-version-check", "install")
            _run(failed, *pip, "--use-pep517", "--prefer-binary", source, f"numpy=={numpy}")
            (other.folder / "ready").touch()
    return other


def _run(failure: str, *command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ValueError(f"{failure} ({''.join(done.stderr.strip().splitlines()[-1:])})")
    return done.stdout.strip()

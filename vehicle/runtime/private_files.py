"""What the receiver stores tells where the car has been, so only its own user may read it."""

from contextlib import suppress
from pathlib import Path


def make_private(path: Path) -> None:
    with suppress(OSError):  # it is absent, read-only or another user's
        if (mode := path.stat().st_mode) & 0o077:
            path.chmod(mode & 0o700)


def make_folder(folder: Path) -> None:
    """Raises OSError."""
    folder.mkdir(0o700, parents=True, exist_ok=True)

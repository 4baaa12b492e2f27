"""Where the receiver keeps its files."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from vehicle.runtime.private_files import make_folder, make_private
from vehicle.runtime.store import CORRUPT_NAME, FILE_NAME
from vehicle.settings import SIMULATED, Settings, state_folder


class Folders(Struct, frozen=True):
    state: Path
    slides: Path  # an HMI reads these, perhaps as another user
    fault: str | None = None

    @property
    def kept_slides(self) -> Path | None:
        """Where an HMI needs a copy of the kept warnings' slides, since the state is private."""
        return None if self.slides.parent == self.state else self.slides / "kept"


def open_folders(settings: Settings, apart: bool) -> Folders:
    """`apart` is for a simulated run, which must leave the car's own state alone."""
    state = state_folder(settings)
    if state.exists() and not state.is_dir():
        raise ValueError(f"{state}: the state needs a folder, and this is a file")
    for name in (FILE_NAME, f"{FILE_NAME}-journal", CORRUPT_NAME):
        make_private(state / name)
    if _is_usable(state) and not settings.state:  # a folder that was named may serve others too
        make_private(state)
    if apart:
        state /= SIMULATED
    runtime = os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0]
    slides = Path(runtime or state) / "slides"
    if _is_usable(state) or not runtime or not _is_usable(volatile := Path(runtime, "state")):
        return Folders(state, slides)
    if not (volatile / FILE_NAME).exists():
        with suppress(OSError):  # an image may come with presets and a tuning memory
            shutil.copyfile(state / FILE_NAME, volatile / FILE_NAME)
    return Folders(volatile, slides, f"{state} cannot be written, so a reboot forgets all changes")


def _is_usable(folder: Path) -> bool:
    with suppress(OSError):
        make_folder(folder)
    return os.access(folder, os.W_OK)

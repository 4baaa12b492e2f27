"""The settings file: every lasting option. The command line overrides it."""

import os
import unicodedata
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from positioning.written import parse_fixed_position
from tuners.channels import uhf_channel
from tuners.common.announcements import KINDS
from tuners.common.areas import NAMES, area_named
from vehicle import toml_file, wires
from vehicle.text import suggestion

BUSES = ("session", "system", "none")
PROFILES = ("vehicle", "domestic")
MOST_TUNERS = 8
SIMULATED = "simulated"  # within the state folder, for runs with --air
SYSTEM_FILE = Path("/etc/dabwarn/settings.toml")


class Region(NamedTuple):
    fm_low_band: bool = False
    de_emphasis: int = 50
    fsk_code: int = 1
    rbds: bool = False
    uhf: range = range(13, 70)  # the numbers of the television channels, from 470 MHz up
    isdb_scan: range = range(0)


REGIONS = {
    "EU": Region(),
    "JP": Region(fm_low_band=True, fsk_code=5, uhf=range(13, 63), isdb_scan=range(13, 53)),
    "KR": Region(de_emphasis=75),
    "US": Region(de_emphasis=75, rbds=True),
    "BR": Region(fm_low_band=True, de_emphasis=75, uhf=range(14, 70), isdb_scan=range(14, 52)),
}
_BY_REGION: Any = None
_RANGES = {
    "alert_volume": (0.1, 1),
    "mixer_floor": (0.1, 1),
    "fsk_code": (1, 40),
    "catch_up_minutes": (0, 24 * 60),
    "amplifier_lead": (0, 2),  # finding a relayed alert needs the rest of the standard's 5 s
}


@dataclass(frozen=True)
class Settings:
    """What the region decides is filled in at construction, unless it is given."""

    profile: str = "vehicle"
    tuners: tuple[str, ...] = ()
    gpsd: str | None = None
    nmea: str | None = None
    position: str | None = None
    service: str | None = None
    bus: str = "session"
    events: str | None = None
    state: str | None = None
    sound_device: str | None = None
    alert_volume: float = 0.7
    pause_players: bool = False
    fm: bool = True
    fm_low_band: bool = _BY_REGION
    de_emphasis: int = _BY_REGION
    dab_alarm: bool = True
    rds: bool = True
    fsk: bool = True
    aeas: bool = True
    isdb: bool = True
    fsk_code: int = _BY_REGION
    speak_text: bool = False
    voice: str = "en"
    ts: str | None = None
    isdb_areas: tuple[int, ...] = ()
    wake_for_level_2: bool = False
    preferred_ensemble: str | None = None
    region: str = "EU"
    rbds: bool = _BY_REGION
    isdb_channels: tuple[int, ...] | None = None  # None: scan the region's
    catch_up_minutes: int = 30
    amplifier_lead: float = 0.0
    announcements: tuple[str, ...] = ()
    unmute: bool = True
    mixer_floor: float = 0.5
    bias_tee: bool = False
    link_can: str = "can0"
    link_dbc: str | None = None
    link_occupied: wires.Input | None = None
    link_other_source: wires.Input | None = None
    link_audio_focus: wires.Output | None = None

    def __post_init__(self) -> None:
        if self.region not in REGIONS:
            raise ValueError(
                f"there is no region {self.region!r}: choose from {', '.join(REGIONS)}"
            )
        for key in ("fm_low_band", "de_emphasis", "fsk_code", "rbds"):
            if getattr(self, key) is _BY_REGION:
                object.__setattr__(self, key, getattr(REGIONS[self.region], key))
        object.__setattr__(self, "isdb_areas", tuple(map(_area, self.isdb_areas)))

    @property
    def first_uhf(self) -> int:
        return REGIONS[self.region].uhf.start

    @property
    def isdb_watched(self) -> tuple[str, ...]:
        """The television channels that the user has named."""
        return tuple(map(uhf_channel, self.isdb_channels or ())) if self.isdb else ()

    @property
    def isdb_scanned(self) -> tuple[str, ...]:
        """Failing those, the ones on which to look for ISDB-T."""
        scans = self.isdb and self.isdb_channels is None
        return tuple(map(uhf_channel, REGIONS[self.region].isdb_scan)) if scans else ()


def _area(entry: int | str) -> int:
    code = area_named(entry) if isinstance(entry, str) else entry
    if code is None:
        hint = suggestion(str(entry), (english for english, _ in NAMES.values()))
        raise ValueError(f"{entry!r} is no prefecture or wide area of Japan; {hint}")
    return code


def _xdg(variable: str, fallback: str) -> Path:
    folder = Path(os.environ.get(variable, ""))
    return (folder if folder.is_absolute() else Path(fallback).expanduser()) / "dabwarn"


def default_file() -> Path | None:
    """The user's own settings if there are any, else the machine's."""
    own = _xdg("XDG_CONFIG_HOME", "~/.config") / "settings.toml"
    return next((path for path in (own, SYSTEM_FILE) if os.access(path, os.R_OK)), None)


def state_folder(settings: Settings) -> Path:
    chosen = settings.state or os.environ.get("STATE_DIRECTORY", "").split(":")[0]
    return Path(chosen).expanduser() if chosen else _xdg("XDG_STATE_HOME", "~/.local/state")


def _list_of(value: Any, what: str, *kinds: type) -> tuple[Any, ...]:
    if not isinstance(value, list) or any(type(entry) not in kinds for entry in value):
        raise ValueError(f"write a list of {what} in square brackets, not {value!r}")
    return tuple(value)


def _areas(value: Any) -> tuple[int, ...]:
    return tuple(map(_area, _list_of(value, "prefectures in quotes or area codes", str, int)))


def _channels(value: Any, known: range) -> tuple[int, ...]:
    numbers = _list_of(value, "channel numbers, such as 27,", int)
    for number in numbers:
        if number not in known:
            raise ValueError(f"the channels run from {known[0]} to {known[-1]}, not {number}")
    return tuple(dict.fromkeys(numbers))


def _announcements(value: Any) -> tuple[str, ...]:
    names = _list_of(value, "kinds in quotes", str)
    kinds = dict.fromkeys(unicodedata.normalize("NFKC", name).strip().lower() for name in names)
    for kind in kinds:
        if kind not in KINDS:
            raise ValueError(f"there is no kind {kind!r}; {suggestion(kind, KINDS)}")
    return tuple(kinds)


def _region(table: toml_file.Table) -> str:
    name = unicodedata.normalize("NFKC", table.get("region", str, "EU")).strip().upper()
    return name if name in REGIONS else table.choice("region", REGIONS)


def _tuners(value: Any) -> tuple[str, ...]:
    from tuners.devices.hardware import parse_spec  # it brings numpy, which --help does not need

    specs = _list_of(value, "tuners in quotes", str)
    if len(specs) > MOST_TUNERS:
        raise ValueError(f"there is room for {MOST_TUNERS} tuners, not {len(specs)}")
    for spec in specs:
        parse_spec(spec)
    return specs


_LISTS = {"tuners": _tuners, "isdb_areas": _areas, "announcements": _announcements}


def _read(table: toml_file.Table, key: str, default: object) -> object:
    if key in ("bus", "profile"):
        return table.choice(key, BUSES if key == "bus" else PROFILES)
    if key in _LISTS:
        return table.parse(key, _LISTS[key])
    if key in wires.KEYS:
        return wires.read(table, key)
    if key == "region":
        return _region(table)
    if key == "isdb_channels":
        known = REGIONS[_region(table)].uhf
        return table.parse(key, lambda value: _channels(value, known))
    value: Any = table.require(key, str if default is None else type(default))
    low, high = _RANGES.get(key, (None, None))
    if low is not None and not low <= value <= high:
        table.fail(key, f"{key} must be from {low} to {high}, not {value}")
    if key == "de_emphasis" and value not in (50, 75):
        table.fail(key, f"de_emphasis must be 50 or 75, not {value}")
    if key == "position" and value.strip().lower() != "none":
        table.parse(key, parse_fixed_position)
    return value


def load_settings(path: Path | None = None) -> Settings:
    """Read a file, or the default one. A fault raises ValueError with its line."""
    path = path or default_file()
    if path is None:
        return Settings()
    table = toml_file.load(path)
    defaults = asdict(Settings())
    table.allow(*defaults)
    values: dict[str, Any] = {k: _read(table, k, v) for k, v in defaults.items() if k in table}
    return Settings(**values)

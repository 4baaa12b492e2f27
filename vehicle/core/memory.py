"""What the receiver remembers from one run to the next."""

from collections.abc import Mapping

from msgspec import Struct

from positioning import LocationCode
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.announcements import Switched
from vehicle.core.kept.record import Record
from vehicle.core.planning.services import Choice
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import Station


class Memory(Struct, frozen=True):
    stations: tuple[Station, ...] = ()
    dismissals: Mapping[Incident, Dismissal] = {}
    choice: Choice | None = None
    code: LocationCode | None = None  # the last one known; never coordinates
    typed_code: LocationCode | None = None  # entered by the user of a domestic receiver
    volume: float = 1.0
    asleep: bool = False
    scanned: float | None = None  # UTC of a domestic receiver's last full scan
    tuners: Mapping[str, float] = {}  # gains and crystal errors
    warnings: tuple[Record, ...] = ()  # newest first; their sound is kept apart
    presets: Mapping[int, Preset] = {}
    source_active: bool = True  # false only if it was set so since the machine booted
    announcements: Switched | None = None

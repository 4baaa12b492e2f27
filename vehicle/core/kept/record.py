"""What is kept of one message: a small record that changes, and its sound and slide."""

from dataclasses import dataclass, field
from functools import lru_cache

from msgspec import Struct

from positioning import Area, LocationCode
from tuners.common.content import Slide
from tuners.dab.fic.ews import Stage
from vehicle.core.alerts.model import Identity, Source
from vehicle.core.calendar import Stamp
from vehicle.core.events import Fields

# Why a message was not played, where that shows that it was not for this car.
_FOR_OTHERS = ("outside_area", "no_position", "test", "dismissed", "replayed", "asleep")


class Record(Struct, omit_defaults=True):
    """This is stored, so a field may be added but never renamed."""

    id: str
    about: Fields  # as in the alert's events: source, label, channel, eid, stage, area and so on
    sent: Stamp  # when it was first heard
    played: bool = False
    heard: bool = False  # its words reached the user, or its text the display
    late: bool = False
    reason: str | None = None  # why it ended, or was not played
    owed: bool = False  # it is to be played if it comes to apply
    text: str = ""  # the service's dynamic label
    service: str | None = None  # the id under which its service can be selected
    incomplete: bool = False  # part of its sound is missing
    # Until its end is heard, so that it can be taken up again after a restart:
    on_air: Stamp | None = None  # when it was last signalled, to within half a minute
    in_sustain: bool = False
    subchannel: int | None = None
    ecc: int | None = None

    @property
    def concerned_us(self) -> bool:
        return self.played or self.heard or self.reason not in _FOR_OTHERS

    @property
    def identity(self) -> Identity:
        about = self.about
        stage, incident = about.get("stage"), about.get("incident")
        return Identity(
            Source(str(about.get("source", Source.EWS))),
            int(str(about.get("eid") or about.get("pi") or 0), 16),
            incident if isinstance(incident, int) else None,
            Stage[str(stage)] if stage else None,
            text_only="text" in about,
        )

    @property
    def area(self) -> Area:
        codes = self.about.get("area")
        return _area(tuple(codes) if isinstance(codes, list) else ())


@lru_cache  # each tick asks for the area of every warning that is owed
def _area(codes: tuple[str, ...]) -> Area:
    return Area(tuple(map(LocationCode.parse, codes)))


@dataclass(eq=False)
class Media:
    """Pieces are only ever added, so that each is written once."""

    pieces: list[bytes] = field(default_factory=list)  # see tape.py
    slide: Slide | None = None
    seconds: float = 0.0
    size: int = 0  # bytes of sound

    @property
    def bytes_kept(self) -> int:
        return self.size + (len(self.slide.data) if self.slide else 0)

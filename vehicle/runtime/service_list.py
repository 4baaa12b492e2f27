"""The services and presets as an HMI lists them."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Mapping

from tuners.channels import is_fm
from vehicle.core.events import Fields
from vehicle.core.planning.services import Choice, Listed, listing
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import NEVER, Band, Station

# The whole list is sent for each change, so a signal's flutter is not followed.
_STEP_DB, _STEP_SECONDS = 3, 5.0
# The SNR from which each of the four bars shows. Below the first there is no usable sound.
_DAB_BARS = (6, 9, 12, 18)
_FM_BARS = (8, 16, 22, 28)
# The letters of DAB's character set that Unicode does not take apart.
_UNACCENTED = str.maketrans(
    dict(zip("øłđðħıŋ", "olddhin", strict=True)) | {"æ": "ae", "œ": "oe", "þ": "th"}
)


class ServiceList:
    def __init__(self, band: Band) -> None:
        self._band = band
        self._snr: dict[str, float] = {}  # by channel, as last published
        self._snr_due = NEVER
        self._seen_changes = -1
        self.entries: list[Fields] = []
        self._labels: dict[str, str] = {}  # by id

    def refresh(self, now: float) -> None:
        changed = self._seen_changes != self._band.changes
        if not changed and now < self._snr_due:
            return
        self._snr_due = now + _STEP_SECONDS
        moved = {
            channel.name: float(round(channel.snr_db))
            for channel, _ in self._band.stations()
            if max(channel.heard, channel.glimpsed) > NEVER
            if abs(channel.snr_db - self._snr.get(channel.name, NEVER)) >= _STEP_DB
        }
        if moved or changed:
            self._snr |= moved
            self._seen_changes = self._band.changes
            self.entries = self._listed()
            self._labels = {str(entry["id"]): str(entry["label"]) for entry in self.entries}

    def id_of(self, preset: Preset) -> str:
        return preset.find(self._labels) or preset.id

    def presets(self, presets: Mapping[int, Preset]) -> list[Fields]:
        return [
            {
                "number": number,
                "id": (id_ := self.id_of(preset)),
                "label": self._labels.get(id_, preset.label),
                "available": id_ in self._labels,
            }
            for number, preset in sorted(presets.items())
        ]

    def _listed(self) -> list[Fields]:
        found: dict[str, Fields] = {}
        for listed in listing(self._band):  # of a service's copies, the most promising is first
            channel = listed.channel
            if channel.in_reach and channel.station and listed.label and listed.id not in found:
                found[listed.id] = _entry(listed, channel.station, self._snr.get(channel.name))
        return sorted(found.values(), key=lambda e: (e["kind"], sort_key(str(e["label"])), e["id"]))


def sort_key(label: str) -> list[str | int]:
    """As people sort: "Station 2" before "Station 10", and "Ö1" under O."""
    parts = re.split(r"(\d+)", _plain(label))
    return [int(part) if index % 2 else part.strip() for index, part in enumerate(parts)]


def initial(label: str) -> str:
    first = _plain(label)[:1]
    return first.upper() if first.isalpha() else "#"


def _plain(label: str) -> str:
    """Letters, digits and spaces, without case or accents."""
    spelt = unicodedata.normalize("NFKD", label).casefold().translate(_UNACCENTED)
    bare = "".join(char for char in spelt if not unicodedata.combining(char))
    return unicodedata.normalize("NFC", " ".join(re.findall(r"[^\W_]+", bare)))


def plain_id(choice: Choice) -> str:
    """For a choice that has left its ensemble, and so is not listed."""
    return choice.channel if is_fm(choice.channel) else f"{choice.sid:04X}"


def _entry(listed: Listed, station: Station, snr: float | None) -> Fields:
    fm, service = listed.channel.fm, listed.service
    pi = f"{service.linked[0]:04X}" if service.linked else None
    return {
        "id": listed.id,
        "label": listed.label,
        "initial": initial(listed.label or ""),
        "extended_label": listed.extended_label,
        "sid": pi if fm else f"{service.sid:04X}",
        "channel": station.channel,
        "ensemble": station.ensemble.label or station.ensemble.extended_label,
        "eid": None if fm else f"{station.ensemble.eid:04X}",
        "kind": "fm" if fm else "dab",
        "ews": listed.channel.ews,
        "snr": snr,
        "strength": None if snr is None else bisect_right(_FM_BARS if fm else _DAB_BARS, snr),
    }

"""The services of a stream file, and their changes."""

import re
import unicodedata
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from testbench.audio.pad import IMAGE_TYPES, LARGEST_SLIDE, LONGEST_TEXT, Caption
from testbench.audio.sound import Cue, Recording, Source, Speech, Tones, clip
from testbench.multiplex.ensemble import Change, Service
from testbench.multiplex.figs import label_bytes
from testbench.scenario import values
from testbench.scenario.values import between, identifier, list_of, optional
from tuners.common.subchannel import Protection
from tuners.dab.msc.puncturing import CIF_CUS, size_of
from vehicle.toml_file import Table

_SOURCE_KEYS = ("tones", "wav", "speech")
SOUND_KEYS = (*_SOURCE_KEYS, "sound", "voice")
_CODING_KEYS = {"bitrate": int, "sample_rate": int, "mono": bool}
_KEYS = ("sid", "label", "subchannel", "codec", "protection", "start", "links", "captions")
_LEAST_WITH_CAPTIONS = 16  # kbit/s
_MOST_LINKS = 11  # what one FIG 0/6 holds beside the service's own SId


def label(value: object) -> str:
    text = unicodedata.normalize("NFC", values.text(value))
    label_bytes(text)
    return text


def read_service(table: Table, folder: Path, old: Service | None = None) -> Service:
    """A new service, or `old` with the keys that the table gives replaced."""
    table.allow(*_KEYS, *_CODING_KEYS, *SOUND_KEYS)
    subchannel = between(0, 63)
    if old is None:
        sid = table.parse("sid", identifier)
        old = Service(sid, table.parse("label", label), table.parse("subchannel", subchannel))
    given: dict[str, Any] = {
        key: table.require(key, kind) for key, kind in _CODING_KEYS.items() if key in table
    }
    if "codec" in table:
        given["codec"] = table.choice("codec", ("aac", "mp2"))
    protection = old.protection
    if given.get("codec", old.coding.codec) != old.coding.codec:
        protection = Protection("UEP" if given["codec"] == "mp2" else "A", 3)
    protection = optional(table, "protection", _protection, protection)
    try:
        coding = replace(old.coding, **given)
        size_of(coding.bitrate, protection)
    except ValueError as error:
        table.fail(next(iter(given), "protection"), str(error))
    links = optional(table, "links", list_of(identifier), old.links)
    if len(links) > _MOST_LINKS:
        table.fail("links", f"a service may have {_MOST_LINKS} links")
    captions = tuple(_caption(entry, folder) for entry in table.tables("captions")) or old.captions
    if captions and (coding.codec != "aac" or coding.bitrate < _LEAST_WITH_CAPTIONS):
        table.fail("captions", f"captions need aac at {_LEAST_WITH_CAPTIONS} kbit/s or more")
    return Service(
        old.sid,
        optional(table, "label", label, old.label),
        optional(table, "subchannel", subchannel, old.subchannel),
        read_sound(table, folder) or old.sound,
        coding,
        protection,
        optional(table, "start", between(0, CIF_CUS - 1), old.start),
        links,
        tuple(sorted(captions, key=lambda caption: caption.at)),
    )


def _caption(table: Table, folder: Path) -> Caption:
    table.allow("at", "text", "slide")
    text = unicodedata.normalize("NFC", table.get("text", str, ""))
    if len(text.encode()) > LONGEST_TEXT:
        table.fail("text", f"a dynamic label may have {LONGEST_TEXT} bytes of UTF-8")
    slide = optional(table, "slide", lambda name: _slide(folder / values.text(name)), b"")
    return Caption(optional(table, "at", values.seconds, 0.0), text, slide)


def _slide(path: Path) -> bytes:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    if path.stat().st_size > LARGEST_SLIDE or (image := path.read_bytes())[:3] not in IMAGE_TYPES:
        raise ValueError(f"{path} must be a PNG or JPEG of up to {LARGEST_SLIDE:,} bytes")
    return image


def read_change(table: Table, folder: Path, before: tuple[Service, ...]) -> Change:
    table.allow("at", "services", "remove")
    services = {service.sid: service for service in before}
    for sid in optional(table, "remove", list_of(identifier), ()):
        if services.pop(sid, None) is None:
            table.fail("remove", f"there is no service {sid:04X} to remove")
    for entry in table.tables("services"):
        sid = entry.parse("sid", identifier)
        services[sid] = read_service(entry, folder, services.get(sid))
    return Change(table.parse("at", values.seconds), tuple(services.values()))


def _protection(value: object) -> Protection:
    name = re.sub(r"[\s-]", "", values.text(value).upper())
    if re.fullmatch("UEP[1-5]", name):
        return Protection("UEP", int(name[3]))
    if re.fullmatch("EEP[1-4][AB]", name):
        return Protection("A" if name[4] == "A" else "B", int(name[3]))
    raise ValueError(f'write a profile such as "EEP 3-A" or "UEP 3", not {value!r}')


def read_sound(table: Table, folder: Path) -> tuple[Cue, ...]:
    source = _source(table, folder)
    cues = [Cue(source)] if source else []
    for entry in table.tables("sound"):
        entry.allow("at", "voice", *_SOURCE_KEYS)
        cues.append(Cue(_source(entry, folder) or Tones(), entry.parse("at", values.seconds)))
    if any(later.at <= earlier.at for earlier, later in pairwise(cues)):
        table.fail("sound", "each sound must begin later than the one before")
    return tuple(cues)


def _source(table: Table, folder: Path) -> Source | None:
    keys = [key for key in _SOURCE_KEYS if key in table]
    if len(keys) > 1:
        table.fail(keys[1], f"give only one of {', '.join(_SOURCE_KEYS)}")
    if keys == ["wav"]:
        return table.parse("wav", lambda name: _recording(folder / values.text(name)))
    if keys == ["speech"]:
        return Speech(table.require("speech", str), table.get("voice", str, "en"))
    return optional(table, "tones", values.tones, None)


def _recording(path: Path) -> Recording:
    if not path.is_file():
        raise ValueError(f"there is no file {path}")
    recording = Recording(path.resolve())
    clip(recording, 48_000)
    return recording

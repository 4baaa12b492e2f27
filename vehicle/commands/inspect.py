"""`dabwarn inspect`: what a recording holds."""

import argparse
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import asdict

from tuners.channels import frequency_hz
from tuners.common.announcements import kinds_in
from vehicle.text import format_time, printable

if TYPE_CHECKING:
    from tuners.common.ensemble import Component, Ensemble, Service
    from tuners.recordings.survey import Announced, Signalled, Survey

Facts = dict[str, Any]
_PROGRESS_AFTER = 0.5  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="ETI, EDI, IQ or bare FIBs, under any name")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--geojson",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write the alerts' areas as GeoJSON (default: to standard output, and nothing else)",
    )


def main(args: argparse.Namespace) -> int:
    from tuners.recordings.formats import is_part_of  # it brings numpy, which --help does not need

    found = _survey(args.file)
    if args.geojson:
        features = [
            {"type": "Feature", "geometry": alert.area.geojson(), "properties": _alert(alert)}
            for alert in found.alerts
        ]
        text = json.dumps({"type": "FeatureCollection", "features": features})
        if args.geojson == "-":
            print(text)
            return 0
        if is_part_of(Path(args.geojson), args.file):
            raise ValueError(f"{args.geojson} is the recording, and would be overwritten")
        Path(args.geojson).write_text(text + "\n")
    facts = _facts(found)
    print(json.dumps(facts) if args.json else "\n".join(map(printable, _lines(facts))))
    return 0


def _survey(path: Path) -> "Survey":
    from tqdm import tqdm

    from tuners.recordings.survey import survey

    # With disable=None, it shows only on a terminal.
    with tqdm(unit=" s", unit_scale=True, delay=_PROGRESS_AFTER, leave=False, disable=None) as bar:

        def progress(seconds: float, whole: float | None) -> None:
            bar.total = whole
            bar.update(seconds - bar.n)

        return survey(path, progress)


def _facts(found: "Survey") -> Facts:
    ensemble, clock = found.fic.ensemble, found.fic.clock
    channels = ensemble.channels_of(ensemble.eid) if ensemble else []
    return {
        "format": found.format,
        "eid": f"{ensemble.eid:04X}" if ensemble else None,
        "label": ensemble.label if ensemble else None,
        "extended_label": ensemble.extended_label if ensemble else None,
        "ecc": f"{ensemble.ecc:02X}" if ensemble and ensemble.ecc else None,
        "ews": found.ews,
        "seconds": round(found.seconds, 3),
        "skipped": round(found.skipped, 2),
        "time": None if clock is None else datetime.fromtimestamp(round(clock), UTC).isoformat(),
        "fibs_ok": found.fic.fibs_ok,
        "fibs_bad": found.fic.fibs_bad,
        "subchannels": sorted(ensemble.subchannels) if ensemble else [],
        "services": [_service(service, found) for service in ensemble.services] if ensemble else [],
        "channels": sorted(channels, key=frequency_hz),
        "other_ensembles": _other_ensembles(ensemble) if ensemble else [],
        "alerts": [_alert(alert) for alert in found.alerts],
        "announcements": [_announcement(one) for one in found.announcements],
        "isdb": asdict(found.isdb) if found.isdb else None,
    }


def _service(service: "Service", found: "Survey") -> Facts:
    from tuners.common.ensemble import SLIDESHOW

    return {
        "sid": f"{service.sid:04X}",
        **_sound(service, found),
        "slideshow": SLIDESHOW in service.applications,
        "components": [{"scids": c.scids, **_sound(c, found)} for c in service.components],
        "clusters": [
            {"cluster": c.number, "kinds": kinds_in(c.flags), "eid": _hex(c.eid)}
            for c in service.clusters
        ],
    }


def _sound(source: "Service | Component", found: "Survey") -> Facts:
    number = source.subchannel
    carriage = None if number is None else found.fic.multiplex.carriage(number, float("inf"))
    return {
        "label": source.label,
        "extended_label": source.extended_label,
        "subchannel": number,
        "bitrate": carriage.subchannel.bitrate if carriage else None,
        "coding": ("DAB+" if carriage.dab_plus else "MP2") if carriage else None,
        "protection": str(carriage.subchannel.protection) if carriage else None,
    }


def _other_ensembles(ensemble: "Ensemble") -> list[Facts]:
    eids = {eid for eid, _ in ensemble.other_channels} | {eid for _, eid in ensemble.other_services}
    return [
        {
            "eid": f"{eid:04X}",
            "channels": ensemble.channels_of(eid),
            "sids": sorted(f"{sid:04X}" for sid, other in ensemble.other_services if other == eid),
        }
        for eid in sorted(eids - {ensemble.eid})
    ]


def _alert(alert: "Signalled") -> Facts:
    return {
        "start": round(alert.start, 3),
        "end": round(alert.end, 3),
        "eid": f"{alert.eid:04X}",
        "subchannel": alert.subchannel,
        "stage": alert.stage.name,
        "incident": alert.incident,
        "codes": [str(code) for code in alert.area.codes],
    }


def _announcement(announced: "Announced") -> Facts:
    fig = announced.fig
    alarm, target = fig.flags & 1, _hex(getattr(fig, "target", None))
    return {
        "start": round(announced.start, 3),
        "end": round(announced.end, 3),
        "kinds": ["alarm"] * alarm + kinds_in(fig.flags),
        "cluster": fig.cluster,
        "subchannel": getattr(fig, "subchannel", None),
        "eid": target if alarm else None,
        "sid": None if alarm else target,
    }


def _hex(identifier: int | None) -> str | None:
    return None if identifier is None else f"{identifier:04X}"


def _lines(facts: Facts) -> list[str]:
    if facts["isdb"]:
        return _isdb_lines(facts["isdb"], facts["format"])
    warns = {
        True: "sends warnings",
        False: "does not send warnings",
        None: "was not heard for long enough to tell whether it sends warnings",
    }[facts["ews"]]
    lines = [
        f'Ensemble {facts["eid"]} "{facts["label"] or ""}" {warns} (FIG 0/15)'
        if facts["eid"]
        else "No ensemble names itself",
        f"{facts['seconds']:.1f} s; {facts['fibs_ok']} good FIBs, {facts['fibs_bad']} bad",
        f"Format: {facts['format']}",
    ]
    if facts["skipped"] > 0.5:
        lines.append(f"Most of it was skipped: no frame was found in {facts['skipped']:.0%}")
    if facts["channels"]:
        lines.append(f"It says that it is on {', '.join(facts['channels'])} (FIG 0/21)")
    for service in facts["services"]:
        lines.append(_sound_line(service["sid"], service))
        lines += [_sound_line(f"+{c['scids']}", c) for c in service["components"]]
        if service["clusters"]:
            lines.append(f"{'':12}announcements: {'; '.join(map(_cluster, service['clusters']))}")
    lines += map(_announcement_line, facts["announcements"])
    for a in facts["alerts"]:
        where = (
            f"ensemble {a['eid']}" if a["subchannel"] is None else f"sub-channel {a['subchannel']}"
        )
        more = f" and {len(a['codes']) - 4} more" if len(a["codes"]) > 4 else ""
        lines.append(
            f"Alert {format_time(a['start'])} to {format_time(a['end'])}: {a['stage']}, incident"
            f" {a['incident']}, on {where}, for {', '.join(a['codes'][:4]) or 'everyone'}{more}"
        )
    return lines


def _cluster(c: Facts) -> str:
    elsewhere = f" from ensemble {c['eid']}" if c["eid"] else ""
    return f"{', '.join(c['kinds']) or 'none'} in cluster {c['cluster']}{elsewhere}"


def _announcement_line(a: Facts) -> str:
    elsewhere = f"ensemble {a['eid']}" if a["eid"] else f"service {a['sid']} of another ensemble"
    where = elsewhere if a["subchannel"] is None else f"sub-channel {a['subchannel']}"
    return (
        f"Announcement {format_time(a['start'])} to {format_time(a['end'])}:"
        f" {', '.join(a['kinds']) or 'of an unknown kind'}, cluster {a['cluster']}, on {where}"
    )


def _sound_line(name: str, s: Facts) -> str:
    sound = f"sub-channel {s['subchannel']:2}, {s['bitrate']:3} kbit/s" if s["bitrate"] else ""
    carried = f"{sound} {s['coding']}, {s['protection']}" if sound else "no sound"
    also = f'; also "{s["extended_label"]}"' if s["extended_label"] else ""
    return f"  {name:>8}  {s['label'] or '':16}  {carried}{also}"


def _isdb_lines(isdb: Facts, format_: str) -> list[str]:
    flags = [
        f"Wake-up flag from {format_time(start)} to {format_time(end) if end else 'the end'}"
        for start, end in isdb["wake"]
    ]
    return [
        f"ISDB-T, mode {isdb['mode']}, guard 1/{isdb['guard']},"
        f" {isdb['offset_hz'] / 1e3:.1f} kHz off",
        f"{isdb['seconds']:.1f} s; {isdb['words']} TMCC words",
        f"Format: {format_}",
        *(flags or ["The wake-up flag is never set"]),
    ]

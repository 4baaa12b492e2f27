"""The receiver's side of the D-Bus interface: commands in, properties and signals out."""

from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import NamedTuple

from hmi_bridge.bridge import Bridge, Command, Refusal
from positioning import Locator, PositionError
from tuners.channels import is_stretch
from tuners.common.content import Slide
from vehicle.core.alerts.dismissals import Dismissal, Incident
from vehicle.core.controls import Controls, Refused
from vehicle.core.core import Core
from vehicle.core.events import Event, Fields
from vehicle.core.kept.record import Record
from vehicle.core.planning.services import find
from vehicle.core.presets import Preset
from vehicle.core.tuning_memory import NEVER
from vehicle.runtime.service_list import ServiceList, plain_id
from vehicle.sound.test_announcement import Announcement

_REFRESH = 1.0  # seconds between looks at what drifts: signal strengths and the position's age
_FOR_COMMANDS = 0.02  # seconds of a tick


class Deed(NamedTuple):
    method: str
    arguments: tuple[object, ...]
    refusal: Refusal | None


class Hmi:
    def __init__(
        self,
        bridge: Bridge,
        core: Core,
        controls: Controls,
        locator: Locator,
        tuners: Sequence[str],
        slide_path: Callable[[Slide], str | None] = lambda slide: None,
    ) -> None:
        self.bridge = bridge
        self._core, self._controls, self._tuners = core, controls, tuners
        self._slide_path = slide_path
        self._due = NEVER
        self._switch: Fields = {}
        self._services = ServiceList(core.band)
        self._faults: Fields = {}
        self._told: object = None
        self._commands: dict[str, Callable[..., object]] = {
            "Select": controls.select,
            "StorePreset": self._store_preset,
            "SelectPreset": self._select_preset,
            "ClearPreset": lambda number: core.presets.pop(number, None),
            "Cancel": controls.cancel,
            "DismissRepeats": partial(controls.dismiss, whole_incident=False),
            "DismissIncident": partial(controls.dismiss, whole_incident=True),
            "ReplayLast": controls.replay,
            "Replay": controls.replay,
            "Unmute": controls.unmute,
            "TestAlert": lambda: controls.test_alert(Announcement(core.settings.voice)),
            "SetOccupied": controls.set_occupied,
            "SetSourceActive": controls.set_source_active,
            "SetVolume": controls.set_volume,
            "SetAnnouncements": controls.set_announcements,
            "SetPosition": lambda lat, lon, error: locator.set_position(lat, lon, error, core.now),
            "Sleep": controls.sleep,
            "Wake": controls.wake,
            "Scan": controls.scan,
            "SetLocationCode": controls.set_location_code,
            "FactoryReset": controls.reset,
        }

    def obey(self) -> list[Deed]:
        """Carry out commands for a small part of a frame. The rest wait for the next tick."""
        deeds: list[Deed] = []
        deadline = monotonic() + _FOR_COMMANDS
        while (not deeds or monotonic() < deadline) and (taken := self.bridge.commands(1)):
            self._due = NEVER
            deeds.append(Deed(taken[0].name, taken[0].args, self._carry_out(taken[0])))
        return deeds

    def _carry_out(self, command: Command) -> Refusal | None:
        try:
            self._commands[command.name](*command.args)
        except Refused as error:
            refusal, why = Refusal[error.kind], str(error)
        except PositionError as error:
            refusal, why = Refusal.INVALID_ARGUMENT, str(error)
        except Exception as error:  # nothing that arrives by D-Bus may stop the receiver
            refusal, why = Refusal.FAILED, repr(error)
        else:
            command.done()
            return None
        command.refuse(refusal, why)
        return refusal

    def _store_preset(self, number: int, name: str) -> None:
        core = self._core
        listed = find(core.band, name) if name.strip() else core.programme.listed
        if listed is None:
            why = f"no service is called {name!r}" if name.strip() else "no service is selected"
            raise Refused("UNKNOWN_SERVICE", why)
        core.presets[number] = Preset(listed.id, listed.label or listed.id)

    def _select_preset(self, number: int) -> None:
        if number not in self._core.presets:
            raise Refused("EMPTY_PRESET", f"preset {number} is empty")
        self._services.refresh(self._core.now)
        self._controls.select(self._services.id_of(self._core.presets[number]))

    def tell(self, events: Sequence[Event]) -> None:
        core = self._core
        # These may change with no event and no command, and must not wait for the next refresh.
        standing = (
            core.protection,
            core.watching,
            core.band.changes,
            core.programme.choice,
            core.warning,
            core.playout.holding,
        )
        if not events and core.now < self._due and standing == self._told:
            return
        self._due, self._told = core.now + _REFRESH, standing
        self._services.refresh(core.now)
        with self.bridge.together():
            self.bridge.update(**self._properties())
            for event in events:
                self._pass_on(event.name, {**event.fields, "t": round(event.t, 3)})
            if self._switch:
                self.bridge.update(Alert=self._alert())

    def _pass_on(self, name: str, fields: Fields) -> None:
        match name:
            case "alert_started" if "text" in fields:
                self.bridge.text_alert(fields)
            case "alert_ended" if "text" in fields:
                self.bridge.update(CurrentTextAlert={})
            case "alert_started" | "replay_started":
                self._switch = fields
                self.bridge.alert_switch(fields)
            case "alert_ended" | "replay_ended":
                self._switch = {}
                self.bridge.alert_release(fields)
            case "text" if not fields.get("alert"):
                self.bridge.update(Text=fields["text"])
            case "item":
                self.bridge.update(Artist=fields["artist"], Title=fields["title"])
            case "slide":
                self.bridge.update(Slide=fields["path"])
            case "fault":
                self._faults[str(fields["part"])] = fields["cause"]
                self.bridge.update(Faults={part: why for part, why in self._faults.items() if why})
            case "raw_data":
                self.bridge.raw_data(fields)
            case "playing" if self._switch and fields["alert"]:  # its label may come late
                self._switch = {**self._switch, "label": fields["label"]}

    def _alert(self) -> Fields:
        """The alert that sounds, as it stands now."""
        alert, core = dict(self._switch), self._core
        if isinstance(age := alert.get("age"), float) and isinstance(t := alert["t"], float):
            alert["age"] = max(age, (age + core.now - t) // 60 * 60)
        return (
            alert if core.out.shown("audible").get("audible", True) else {**alert, "audible": False}
        )

    def _row(self, record: Record) -> Fields:
        media = self._core.shelf.media.get(record.id)
        slide = {"slide": self._slide_path(media.slide)} if media and media.slide else {}
        return {**self._core.shelf.row(record), **slide}

    def _muted(self, incident: Incident, dismissal: Dismissal) -> Fields:
        core = self._core
        ours = (r for r in core.shelf.records if incident.may_be(Incident.of(r.identity, r.ecc)))
        about = next((record.about for record in ours), {})
        date = core.calendar.date(dismissal.seen)
        return {
            "id": str(incident),
            "whole_incident": dismissal.whole_incident,
            "label": about.get("label"),
            "time": None if date is None else int(date),
            "eid": about.get("eid"),
            "incident": about.get("incident"),
        }

    def _tuner(self, number: int) -> Fields:
        """Where it is this instant, and its steady reading on the channel that all tuners share."""
        core, aerials = self._core, self._core.planner.aerials
        report, reading = core.reports[number], aerials.reading(number)
        meter = aerials.meter if reading else None
        return {
            "name": self._tuners[number],
            "role": core.orders[number].role.value,
            "channel": None if is_stretch(report.channel or "") else report.channel,
            "ensemble": report.ensemble.label if report.ensemble else None,
            "locked": report.locked,
            "snr": None if report.snr_db is None else float(round(report.snr_db)),
            "quality": round(report.quality, 2),
            "interference": list(report.interference),
            "fault": aerials.faults[number],
            "meter_channel": meter and meter.name,
            "meter_ensemble": meter.station.ensemble.label if meter and meter.station else None,
            "meter_snr": float(round(reading.snr_db)) if reading and reading.received else None,
        }

    def _properties(self) -> Fields:
        core = self._core
        fix, choice, listed = core.fix, core.programme.choice, core.programme.listed
        focus = "programme" if choice and core.listening else "none"
        focus = "announcement" if core.announcements.sound else focus
        return {
            "Playing": core.out.shown("playing").get("label"),
            "Service": listed.id if listed else choice and plain_id(choice),
            "Services": self._services.entries,
            "Presets": self._services.presets(core.presets),
            "ServiceHasEws": choice is not None and core.band.channels[choice.channel].had_ews,
            "ServiceState": core.programme.why_silent(core.now) if core.listening else "",
            "Protection": core.protection.state,
            "ProtectionReason": core.protection.reason,
            "ProtectionCause": core.protection.cause,
            "Watching": [source.value for source in core.watching],
            "LocationCode": str(fix.code or ""),
            "Position": {
                "source": fix.source,
                "accuracy": None if fix.accuracy_m is None else float(round(fix.accuracy_m)),
                "age": None if fix.age_s is None else float(int(fix.age_s)),
                "stale": fix.stale,
                "coarse": fix.poor,
            },
            "Tuners": [self._tuner(number) for number in range(len(self._tuners))],
            "RecentAlerts": [self._row(record) for record in core.shelf.recent()],
            "Muted": [self._muted(*entry) for entry in core.dismissals.in_force().items()],
            "CanReplay": core.presenter.can_replay,
            "Occupied": core.occupied,
            "SourceActive": core.source_active,
            "AudioFocus": "alert" if core.warning or core.playout.holding else focus,
            "Announcement": core.announcements.shown,
            "Announcements": list(core.announcements.kinds),
            "Volume": core.volume,
            "Profile": core.settings.profile,
            "Asleep": core.asleep,
            "ScanProgress": core.planner.scan_progress,
        }

"""When to save. What the user did is saved at once; what merely drifts, seldom."""

from collections.abc import Mapping

from msgspec.structs import replace

from vehicle.core.core import Core
from vehicle.core.planning.services import Choice
from vehicle.runtime.store import Store

_CODE_INTERVAL = 10.0
_WARNINGS_INTERVAL = 1.0
_BAND_INTERVAL = 600.0  # labels and gains may change all day
_SETTLING = 30.0  # but a newly found ensemble is saved as it is learnt
_SETTLING_INTERVAL = 2.0


class Keeper:
    def __init__(self, store: Store, tuners: Mapping[str, float]) -> None:
        self.store = store
        self._tuners = tuners
        self._saved = store.memory
        self._code_at = self._band_at = self._warnings_at = float("-inf")
        self._settles_at = _SETTLING
        self._layout: object = None
        self._seen_changes = -1

    def keep(self, core: Core, last: bool = False) -> None:
        now, saved, choice = core.now, self._saved, core.programme.choice
        memory = saved
        if self._seen_changes != core.band.changes:
            self._seen_changes = core.band.changes
            layout = [
                (s.channel, s.ensemble.eid, s.ews) for c, s in core.band.stations() if not c.fm
            ]
            if layout != self._layout:
                self._layout, self._settles_at = layout, now + _SETTLING
        interval = _SETTLING_INTERVAL if now < self._settles_at else _BAND_INTERVAL
        if last or now - self._band_at >= interval:
            self._band_at = now
            stations = tuple(station for _, station in core.band.stations())
            memory = replace(
                memory,
                stations=stations,
                tuners=dict(self._tuners),
                choice=choice,
                volume=core.volume,
            )
        moved_on = core.fix.code not in (None, saved.code) and not core.domestic
        if moved_on and (last or now - self._code_at >= _CODE_INTERVAL):
            self._code_at, memory = now, replace(memory, code=core.fix.code)
        dismissals = core.dismissals.lasting()
        # A dismissal goes with the record of its message, or that could undo it after a restart.
        if last or dismissals != saved.dismissals or now - self._warnings_at >= _WARNINGS_INTERVAL:
            self._warnings_at = now
            memory = replace(memory, warnings=core.shelf.lasting())
        if _place(choice) != _place(saved.choice) or dismissals != saved.dismissals:
            memory = replace(memory, choice=choice, dismissals=dismissals)
        if (core.presets, core.source_active) != (saved.presets, saved.source_active):
            memory = replace(memory, presets=dict(core.presets), source_active=core.source_active)
        if core.announcements.switched != saved.announcements:
            memory = replace(memory, announcements=core.announcements.switched)
        scanned = core.planner.scanned if core.domestic else saved.scanned
        asleep = core.asleep if core.domestic else saved.asleep
        if (core.typed_code, asleep, scanned) != (saved.typed_code, saved.asleep, saved.scanned):
            memory = replace(memory, typed_code=core.typed_code, asleep=asleep, scanned=scanned)
        if core.volume != memory.volume:  # a knob is turned in many steps
            self._settles_at = max(self._settles_at, now + _SETTLING_INTERVAL + 1)
        if memory is not saved and memory != saved:
            self._saved = memory
            self.store.save(memory)


def _place(choice: Choice | None) -> tuple[str, int, int] | None:
    return (choice.channel, choice.sid, choice.component) if choice else None

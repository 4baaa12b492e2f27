"""The receive loop: the one place where devices meet the pure core."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from positioning import Locator
from tuners.common.content import Slide
from tuners.diversity import Tuners
from tuners.isdb.ts_reader import TsReader
from tuners.tuner import Tuner
from vehicle.core.controls import Action, Controls, Refused
from vehicle.core.core import Core
from vehicle.core.events import Event
from vehicle.core.planning.services import not_found
from vehicle.core.playout.stereo import RATE
from vehicle.core.playout.track import FADE
from vehicle.runtime.clock import Clock
from vehicle.runtime.event_log import EventLog
from vehicle.runtime.held_devices import HeldDevices
from vehicle.runtime.keeper import Keeper
from vehicle.runtime.kept_files import KeptFiles
from vehicle.runtime.logbook.book import Logbook
from vehicle.runtime.slides import Slides
from vehicle.runtime.watchdog import Notifier
from vehicle.sound.sink import Sink
from vehicle.sound.speech import Speaker
from vehicle.sound.test_announcement import Announcement
from vehicle.sound.unmuting import Unmuter

if TYPE_CHECKING:  # asyncio is loaded only if there is a bus
    from vehicle.runtime.bus import Hmi

_CHECK = 0.25
_PROBATION = 5.0  # a decoder that has not raised for so long works again
# Seconds by which a tick may be late for second tries at everything, and at what warnings need
_PUNCTUAL, _BEHIND = 0.02, 0.1


@dataclass
class Receiver:
    core: Core
    controls: Controls
    tuners: Sequence[Tuner]
    locator: Locator
    sink: Sink
    keeper: Keeper
    slides: Slides
    log: EventLog
    words: EventLog | None = None  # for people and the journal, when the log itself is JSON
    kept: KeptFiles | None = None
    logbook: Logbook | None = None
    hmi: "Hmi | None" = None
    television: TsReader | None = None
    speaker: Speaker | None = None
    unmuter: Unmuter | None = None
    held: HeldDevices = field(default_factory=HeldDevices)
    script: deque[Action] = field(default_factory=deque)
    _check_due: float = 0.0
    _faults: dict[str, str | None] = field(default_factory=dict)
    _decoder_fault: str | None = None
    _decoder_mended: float = 0.0

    def run(self, clock: Clock, until: Callable[[], float | None]) -> None:
        notifier, tuners = Notifier(), Tuners(self.tuners)
        notifier.ready()
        now = due = clock(0.0)
        while (end := until()) is None or now < end - 1e-6:
            due = self._tick(tuners, now, late=now - due)
            self._play(now, due, end)
            if self.core.warning or not self.held.stuck:  # or else the watchdog restarts us
                notifier.feed()
            notifier.status(self.core.protection.reason or "Warnings will be received.")
            now = clock(due)
        notifier.stopping()
        if self.logbook:
            self.logbook.stop()
        self._save(last=True)

    def _tick(self, tuners: Tuners, now: float, late: float) -> float:
        """Return when the next is due."""
        core = self.core
        self.held.attend()
        core.sound_fault = self.sink.fault
        core.muted = self.unmuter is not None and self.unmuter.muted
        core.hearing.television = self.television is not None and not self.television.fault
        isdb = self.television.poll(now) if self.television else ()
        core.hear(now, tuners.poll(now), self.locator.poll(now), isdb)
        obeyed = self._obey(now)
        plan = core.plan()
        second_tries = core.second_tries(plan, late < _PUNCTUAL) if late < _BEHIND else {}
        for tuner in tuners:
            tuner.second_tries = second_tries
        tasks = [(order.channel, subchannels) for order, subchannels in plan]
        for channel, subchannel, content in tuners.follow(tasks, now):
            core.take((channel, subchannel), content)
        if tuners.failure:
            self._decoder_fault, self._decoder_mended = tuners.failure, now + _PROBATION
        core.decide()
        if self.speaker and (clip := self.speaker.poll()):
            core.speak(clip)
        if obeyed or now >= self._check_due:
            self._check_due = now + _CHECK
            self._report_faults()
            self._save()
        self._publish()  # before the sound, so that the HMI has switched by the first word
        return core.next_tick()

    def _save(self, last: bool = False) -> None:
        self.keeper.keep(self.core, last)
        if self.kept:
            self.kept.keep(self.core.shelf.media, self.core.now, last)

    def _play(self, now: float, due: float, end: float | None) -> None:
        count = self.sink.wanted(now, due - now)
        spare = 0 if end is None else max(0, round((due - end) * RATE))
        while count >= FADE:
            size = count if count < RATE + FADE else RATE
            count -= size
            block = self.core.render(size)
            self.sink.write(block[: size - (0 if count else spare)], self.core.warning)

    def _obey(self, now: float) -> bool:
        """Return whether there was anything to do."""
        done: list[tuple[str, Sequence[object], bool]] = []
        while self.script and self.script[0].t <= now + 1e-6:
            action = self.script.popleft()
            done.append((action.name, (), not self._perform(action)))
        for deed in self.hmi.obey() if self.hmi else ():
            done.append((deed.method, deed.arguments, deed.refusal is not None))
        if self.logbook:
            for name, arguments, refused in done:
                self.logbook.action(name, arguments, refused)
        return bool(done)

    def _perform(self, action: Action) -> bool:
        try:
            if action.name == "test":
                self.controls.test_alert(Announcement(self.core.settings.voice, patient=True))
            else:
                self.controls.perform(action)
        except Refused as refusal:
            self.core.out.say("refused", action=action.name, cause=str(refusal))
            return False
        return True

    def _report_faults(self) -> None:
        tuners = zip(self.tuners, self.core.planner.aerials.faults, strict=True)
        faults = {
            **{tuner.name: fault for tuner, fault in tuners},
            "decoder": self._decoder_fault if self.core.now < self._decoder_mended else None,
            "position source": "; ".join(self.locator.faults) or None,
            "service": self._missing_service(),
            "sound": self.sink.fault,
            "bus": self.hmi.bridge.fault if self.hmi else None,
            "state": self.keeper.store.fault,
            "transport stream": self.television.fault if self.television else None,
            "speech": self.speaker.fault if self.speaker else None,
            "slides": self.slides.fault,
            "event log": self.log.fault,
            "kept warnings": self.kept.fault if self.kept else None,
            "logbook": self.logbook.fault if self.logbook else None,
        }
        if faults != self._faults:
            self._faults = faults
            for part, cause in faults.items():
                self.core.out.show("fault", topic=part, blank=cause is None, part=part, cause=cause)

    def _missing_service(self) -> str | None:
        programme = self.core.programme
        if programme.searching and self.core.planner.swept:
            hint = not_found(self.core.band, programme.query or "")
            return f"nothing called {programme.query!r} has been found yet{hint}"
        return None

    def _publish(self) -> None:
        events = list(map(self._with_path, self.core.out.drain()))
        if self.hmi:
            self.hmi.tell(events)
        if self.logbook:
            self.logbook.tick(events)
        for event in events:
            if event.name in ("text", "slide") and not any(event.fields.values()):
                continue  # a cleared display is for the HMI; in a log, `playing` says as much
            self.log.write(event)
            if self.speaker and event.name == "alert_started" and event.fields.get("text"):
                self.speaker.say(str(event.fields["text"]))
            if self.words:
                self.words.write(event)

    def _with_path(self, event: Event) -> Event:
        if event.name != "slide":
            return event
        slide = event.fields["slide"]
        path = self.slides.save(slide) if isinstance(slide, Slide) else None
        return Event(event.t, event.name, {"path": path})

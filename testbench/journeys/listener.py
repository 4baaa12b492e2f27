"""The receiver's event log and loudspeaker, which note what is shown and what sounds."""

from collections.abc import Callable
from typing import cast

from testbench.journeys.marks import FRAME_SAMPLES, STEADY_SAMPLES, read_mark
from testbench.journeys.world import Heard, Journey, Place, Showing, Sound
from testbench.multiplex.ensemble import CIF_SECONDS
from vehicle.core.events import Event
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.sound.sink import USUAL_AHEAD

_SAME_LAG = 0.06
_LONGEST_FADE = 0.05


class Listener:
    """Stands in for the event log."""

    fault = None

    def __init__(
        self, journey: Journey, places: list[Place], watch: Callable[[Event], None] | None
    ) -> None:
        self.heard = Heard()
        self.sink = _Loudspeaker(places, self.heard.programme)
        self._end, self._watch = journey.duration, watch
        # An event names a station by its EId, its channel or both. The first station has the name.
        self._names: dict[tuple[object, object], str] = {}
        for station in journey.stations:
            eid = f"{station.eid:04X}"
            for outlet in journey.outlets(station):
                for key in ((eid, outlet.channel), (eid, None), (None, outlet.channel)):
                    self._names.setdefault(key, station.name)

    def write(self, event: Event) -> None:
        fields, showings = event.fields, self.heard.showings
        if self._watch:
            self._watch(event)
        if event.name == "fault" and fields["part"] == "decoder" and fields["cause"]:
            raise AssertionError(f"a decoder raised {fields['cause']}")
        if fields.get("source") == "aeas":
            if event.name == "alert_started":
                self.heard.texts.append((event.t, str(fields["text"])))
            return
        if event.name not in ("alert_started", "alert_ended", "replay_started", "replay_ended"):
            return
        source = "replay" if event.name.startswith("replay") else str(fields["source"])
        source = "late" if fields.get("late") else source
        starts = event.name.endswith("started")
        if source == "late" and "text" in fields:  # the programme goes on
            self._note_late_text(event, starts)
            return
        if showings and showings[-1].stop == self._end:
            if not starts and (showings[-1].source == "replay") != (source == "replay"):
                return  # a replay's end may be told after the start of the alert that ended it
            showings[-1].stop, self.sink.sounds = event.t, self.heard.programme
        if starts:
            showings.append(self._showing(event, source))
            self.sink.sounds = showings[-1].sounds

    def _note_late_text(self, event: Event, starts: bool) -> None:
        if starts:
            self.heard.late_texts.append(self._showing(event, "late"))
        else:
            self.heard.late_texts[-1].stop = event.t

    def _showing(self, event: Event, source: str) -> Showing:
        fields = event.fields
        eid, channel = fields.get("eid"), fields.get("channel")
        station = self._names.get((eid, channel)) or self._names.get((eid, None))
        named = station, fields.get("stage"), fields.get("incident")
        return Showing(
            event.t, self._end, source, cast(tuple[str | None, str | None, int | None], named)
        )


class _Loudspeaker:
    """Reads one mark in every 24 ms. Sample n sounds at n / 48,000 s."""

    fault = None

    def __init__(self, places: list[Place], sounds: list[Sound]) -> None:
        self.sounds = sounds  # where what is heard now belongs
        self._places = places
        self._written = 0
        self._silent_at = -1.0

    def wanted(self, now: float, ahead: float = USUAL_AHEAD) -> int:
        return max(round((now + ahead) * RATE) - self._written, 0)

    def write(self, samples: Stereo, alert: bool) -> None:
        first, last = (FRAME_SAMPLES // 2 - self._written) % FRAME_SAMPLES, len(samples) - 1
        for at in range(first, len(samples), FRAME_SAMPLES):
            t = (self._written + at) // FRAME_SAMPLES * CIF_SECONDS
            left, right = samples[at].tolist()
            other = at + STEADY_SAMPLES if at + STEADY_SAMPLES <= last else at - STEADY_SAMPLES
            if not left:
                self._silent_at = t
            elif mark := read_mark(left, right, samples[max(other, 0)].tolist(), len(self._places)):
                lag = 0.0 if mark[1] is None else t - mark[1] * CIF_SECONDS
                self._note(Sound(t, t + CIF_SECONDS, self._places[mark[0]], lag))
        self._written += len(samples)

    def _note(self, sound: Sound) -> None:
        last = self.sounds[-1] if self.sounds else None
        if (
            last
            and last.place == sound.place
            and abs(last.lag - sound.lag) < _SAME_LAG
            and sound.start - last.stop < _LONGEST_FADE
            and self._silent_at < last.start
        ):
            self.sounds[-1] = Sound(last.start, sound.stop, last.place, last.lag)
        else:
            self.sounds.append(sound)

    def close(self) -> None:
        """It holds nothing."""

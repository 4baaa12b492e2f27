"""What two tuners cannot have missed.

Sound that was played proves that a tuner was on its channel when it was sent. Apart from that a
tuner owes the listener's ensemble its presence, and every other EWS ensemble a look in each round.
"""

from collections import defaultdict

from testbench.journeys.car import Car
from testbench.journeys.rounds import round_seconds
from testbench.journeys.spans import merged, overlap
from testbench.journeys.truth import FRAME, Fig, Truth
from testbench.journeys.world import Heard, Journey, Place, label
from testbench.multiplex.ensemble import Span, during
from testbench.multiplex.signalling import CONTINUOUS_SECONDS, Phase

BEARABLE = 0.6  # seconds of lost FIBs that excuse nothing while a FIG is in every frame
_INTERLEAVING = 0.3  # a moment's sound is spread over the next 0.36 s of the signal


class Attention:
    def __init__(self, journey: Journey, truth: Truth, car: Car, heard: Heard) -> None:
        self._journey, self._truth, self._car, self._heard = journey, truth, car, heard
        self._places = {label(*place): place for s in journey.stations for place in s.places}
        self._choices = [(a.at, a.argument or "") for a in journey.actions if a.name == "select"]
        self.alerting = [Span(s.start, s.stop) for s in heard.showings if s.source != "replay"]
        live = [
            sound
            for s in heard.showings
            if s.source not in ("replay", "late")
            for sound in s.sounds
        ]
        stays = defaultdict(list)
        for sound in heard.programme + live:
            sent = sound.sent
            stays[sound.place[0]].append(Span(sent.start + FRAME, sent.stop + _INTERLEAVING))
        self._stays = {station: merged(spans) for station, spans in stays.items()}
        self._looks: dict[tuple[str, float], float | None] = {}

    def stays(self, station: str, t: float) -> bool:
        return during(self._stays.get(station, ()), t)

    def choice(self, t: float) -> tuple[float, Place | None]:
        """The listener's service, and since when it has been wanted."""
        since, name = max((one for one in self._choices if one[0] <= t), default=(0.0, ""))
        returns = (span.stop for span in self._car.empty if span.stop <= t)
        return max([since, *returns]), self._places.get(name)

    def home(self, start: float, stop: float) -> str | None:
        """The station of the listener's service, if that has been found and stays chosen."""
        since, place = self.choice(stop)
        for sound in self._heard.programme:
            if sound.place == place and since < sound.stop and max(since, sound.start) < start:
                return sound.place[0]
        return None

    def look(self, station: str, t: float, slow: bool, in_empty_car: bool = False) -> float | str:
        """By when a visit must have read what the ensemble says from `t` on, or why none need.

        That is in every frame unless `slow`, and then once a second.
        """
        truth = self._truth
        empty = [] if in_empty_car else self._car.empty
        if not self._car.found(truth.no_ews[station], t):
            return "not yet found by the scan"
        stayed_on = {name for name in self._stays if name != station and self.stays(name, t)}
        by = t + round_seconds(self._journey, truth, t, stayed_on, slow)
        lost = overlap(truth.no_ews[station], t - FRAME, by)
        if lost > (0 if slow else BEARABLE):
            return "no signal"
        if overlap(self._car.one_tuner + self._car.changeovers + empty, t, by):
            return "no second tuner"
        return by + lost

    def surely(self, fig: Fig) -> bool:
        """Whether this FIG was heard, or an earlier one that says the same."""
        m = fig.message
        if self.stays(fig.via, fig.t):
            return True
        if m is None or m.station != fig.via or fig.phase not in (Phase.TRIGGER, Phase.END):
            return False
        began = m.start if fig.phase == Phase.TRIGGER else m.over
        if (fig.via, began) not in self._looks:
            by = self.look(fig.via, began, slow=False)
            self._looks[fig.via, began] = None if isinstance(by, str) else by
        by_then = self._looks[fig.via, began]
        return by_then is not None and by_then <= min(fig.t, began + CONTINUOUS_SECONDS)

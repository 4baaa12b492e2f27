"""The receiver's own loop, core, tuners and locator, taken through a journey."""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast
from unittest.mock import patch

from positioning import Fix, Locator
from positioning.reading import Reading
from testbench.gnss.route import Route
from testbench.journeys.air import Air, JourneyFm, JourneyLink, MarkDecoder
from testbench.journeys.listener import Listener
from testbench.journeys.oracle import judge
from testbench.journeys.verdicts import Judgement
from testbench.journeys.world import Heard, Journey
from tuners.fm.receiver import FmReceiver
from tuners.tuner import Tuner
from vehicle.core.controls import Action, Controls
from vehicle.core.core import Core
from vehicle.core.events import Event
from vehicle.core.memory import Memory
from vehicle.runtime.clock import fast_clock
from vehicle.runtime.event_log import EventLog
from vehicle.runtime.keeper import Keeper
from vehicle.runtime.loop import Receiver
from vehicle.runtime.slides import Slides
from vehicle.settings import Settings


class _Gnss:
    """A fix each second."""

    name, fault = "nmea", None

    def __init__(self, route: Route) -> None:
        self._route, self._second = route, 0

    def read(self, now: float) -> list[tuple[float, Reading]]:
        if now < self._second:
            return []
        t, self._second = self._second, self._second + 1
        return [(t, Reading(*self._route.position(t), 5.0))] if self._route.has_fix(t) else []

    def close(self) -> None:
        """It holds nothing."""


class _NoKeeper:
    """A journey starts with no stored state, and leaves none."""

    fault = None

    def __init__(self) -> None:
        self.store = self

    def keep(self, *_: Any, **__: Any) -> None:
        """There is no disk."""


def drive(journey: Journey, watch: Callable[[Event], None] | None = None) -> Heard:
    """`watch` is given each event."""
    settings = Settings() if journey.catch_up else Settings(catch_up_minutes=0)
    air, core = Air(journey), Core(settings, Memory())
    listener = Listener(journey, air.places, watch)
    tuners = []
    for number in range(journey.tuners):
        failures = [one.span for one in journey.failures if one.tuner == number]
        link = JourneyLink(
            air, failures, [one for one in journey.losses if one.tuner == number + 1]
        )
        tuners.append(Tuner(f"tuner {number + 1}", link, cast(FmReceiver, JourneyFm(air, link))))
    receiver = Receiver(
        core,
        Controls(core),
        tuners,
        Locator([_Gnss(journey.route)], Fix()),
        listener.sink,
        cast(Keeper, _NoKeeper()),
        Slides(Path()),  # none is sent
        cast(EventLog, listener),
        script=deque(Action(one.at, one.name, one.argument or "") for one in journey.actions),
    )
    with (
        patch("tuners.dab.stream.AudioDecoder", MarkDecoder),
        patch("tuners.dab.audio.playback.AudioDecoder", MarkDecoder),
    ):
        receiver.run(fast_clock(), lambda: journey.duration)
    return listener.heard


def judged(journey: Journey) -> Judgement:
    return judge(journey, drive(journey))

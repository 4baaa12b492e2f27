"""How soon a warning sounds, and how much of it is lost.

The warning service has one tone from exactly Trigger to exactly End, and another at all other
times. The sound of the receiver then shows both figures, to 10 ms.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from testbench.audio.sound import Cue, Tones
from testbench.judge.hearing import Sound, listen, same_sound
from testbench.judge.observation import observe
from testbench.judge.timeline import Stretch
from testbench.multiplex.ensemble import Alert, Service
from testbench.rigs.live import run_live
from testbench.rigs.receiver import Outcome, Receiver
from testbench.rigs.replay import run_replay
from testbench.rigs.setup import Setup
from testbench.scenario.model import Generator, Scenario
from testbench.scenario.streams import named_areas
from testbench.speed import band
from testbench.speed.figure import Figure
from testbench.speed.job import Job

MESSAGE, _BETWEEN = Tones(1000, 1000), Tones(600, 600)
LENGTH = 5
SUBCHANNEL = 2
SOUND_CARD = 0.06  # seconds by which the loudspeaker's buffer is longer than that of --wav

_FIRST = 17  # the band has been scanned, and this second begins just after a frame: the worst
_SPACING = 11  # shares no factor with the 12 s in which seconds, frames and superframes realign
_WORSE = 0.15  # seconds, than another commit
_FOUR_FIGS = "LC6"


def replayed(job: Job, pairs: int = 6) -> Iterator[Figure]:
    return _figures(Setup("rf", band.CHANNEL), pairs, job, "")


def live(job: Job) -> Iterator[Figure]:
    return _figures(Setup("live", band.CHANNEL, beforehand=True), 1, job, "Live: ")


def heard(stretches: Sequence[Stretch[Sound]], at: float) -> tuple[float, float]:
    """The delay of the message that began then, and how much of it was lost."""
    parts = [s for s in stretches if same_sound(s.value, MESSAGE) and 0 <= s.start - at < _SPACING]
    lost = max(LENGTH - sum(part.stop - part.start for part in parts), 0)
    return parts[0].start - at + SOUND_CARD if parts else math.inf, lost


def sound_of(
    scenario: Scenario, setup: Setup, job: Job
) -> tuple[Sequence[Stretch[Sound]], Outcome]:
    """Run the receiver from cold, and return what it played by the bench's stopwatch."""
    with TemporaryDirectory(dir=job.folder) as folder:
        receiver = Receiver(Path(folder), job.command)
        outcome = (run_live if setup.rig == "live" else run_replay)(scenario, setup, receiver)
        if outcome.faults:
            raise ValueError(f"no figure can be given: {outcome.faults[0]}")
        return listen(observe(receiver.wav, receiver.events, -outcome.lag).pcm).stretches, outcome


def with_warnings(
    generator: Generator, alerts: Iterable[Alert], messages: Iterable[Alert]
) -> Generator:
    """Add the warning service, and signal `alerts`. Only `messages` have the message's tone."""
    sound = [Cue(_BETWEEN)]
    for message in messages:
        sound += [Cue(MESSAGE, message.at), Cue(_BETWEEN, message.over)]
    (first,) = generator.ensemble.services
    warning = Service(first.sid + 0x800, "Warning", SUBCHANNEL, tuple(sound))
    ensemble = replace(generator.ensemble, services=(first, warning), alerts=tuple(alerts))
    return replace(generator, ensemble=ensemble)


def _figures(setup: Setup, pairs: int, job: Job, prefix: str) -> Iterator[Figure]:
    # Own and other alternate, but swap places half-way, so each meets both odd and even seconds.
    times = range(_FIRST, _FIRST + 2 * pairs * _SPACING, _SPACING)
    own = [*times[:pairs:2], *times[pairs + 1 :: 2]] if pairs > 1 else [times[0]]
    others = [at for at in times if at not in own]
    second = replace(band.other(), offset=0)
    scenario = band.scenario(
        times[-1] + LENGTH + 3,
        _with_alerts(band.HOME, own, others, second.ensemble.eid),
        _with_alerts(second, others, own, band.HOME.ensemble.eid),
    )
    stretches, _ = sound_of(scenario, setup, job)
    for where, starts, delay_limits, loss_limits in (
        ("own ensemble", own, (0.8, 0.6), (0.15, 0)),
        ("another ensemble", others, (1.2, 1.0), (0.6, 0.3)),
    ):
        delay, lost = map(max, zip(*(heard(stretches, at) for at in starts), strict=True))
        for name, seconds, (must, aim) in (
            ("From start to sound", delay, delay_limits),
            ("Message lost", lost, loss_limits),
        ):
            yield Figure(f"{prefix}{name}, {where}", round(seconds, 2), "s", must, aim, _WORSE)


def _with_alerts(generator: Generator, own: list[int], others: list[int], eid: int) -> Generator:
    def alert(at: int) -> Alert:
        area = named_areas()[_FOUR_FIGS]
        return Alert(at, trigger=LENGTH, incident=at // _SPACING % 16, area=area)

    messages = [replace(alert(at), subchannel=SUBCHANNEL) for at in own]
    relayed = [replace(alert(at), eid=eid) for at in others]
    return with_warnings(generator, messages + relayed, messages)

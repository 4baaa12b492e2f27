"""What a long run must show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

from testbench.endurance.day import OWN_HZ, RELAYED_HZ, WARM, Day
from testbench.endurance.meter import Usage
from testbench.journeys.verdicts import LIMIT
from testbench.rigs.live import CLOCK_TOLERANCE

_MEMORY_GROWTH = 5e6
_DELAY_GROWTH = 0.25
_STATE_BYTES = 256_000
_SOUND_BYTES, _LOGBOOK_BYTES = 20_000_000, 5_000_000
_QUIET_LOGBOOK_BYTES_A_MINUTE = 600
_LOG_BYTES_AN_HOUR = 100_000
_QUIET_SAVES_AN_HOUR, _QUIET_BYTES_AN_HOUR = 6, 1000
_SETTLING = 15  # from stopping the car until its last cell has been saved


@dataclass(frozen=True)
class Finding:
    holds: bool
    text: str

    def __str__(self) -> str:
        return f"{'ok  ' if self.holds else 'FAIL'}  {self.text}"


def findings(day: Day, usage: Sequence[Usage], tones: Sequence[tuple[float, int]]) -> list[Finding]:
    warm = [reading for reading in usage if reading.t >= WARM]
    if not warm or warm[-1].t < day.scenario.duration - 30:
        return [Finding(False, "the sound stopped before the end")]
    return [*_growth(warm), *_disk(day, warm), *_sound(day, tones)]


def _ends(values: Sequence[float]) -> tuple[float, float]:
    """The usual value in the first quarter, and in the last."""
    quarter = max(1, len(values) // 4)
    return median(values[:quarter]), median(values[-quarter:])


def _growth(usage: Sequence[Usage]) -> Iterator[Finding]:
    first, most = usage[0].memory, max(reading.memory for reading in usage)
    # The kept warnings' sound is in memory too, and has a limit of its own.
    rest = [reading.memory - reading.sound for reading in usage]
    yield Finding(
        max(rest) - rest[0] <= _MEMORY_GROWTH,
        f"memory: {first / 1e6:.1f} MB after {WARM} s, at most {most / 1e6:.1f} MB, "
        f"{usage[-1].memory / 1e6:.1f} MB at the end, with {usage[-1].sound / 1e6:.1f} MB of sound",
    )
    for name in ("threads", "descriptors"):
        early, late = _ends([getattr(reading, name) for reading in usage])
        yield Finding(late <= early, f"{name}: {early:g} early on, {late:g} towards the end")


def _disk(day: Day, usage: Sequence[Usage]) -> Iterator[Finding]:
    state, last = max(reading.state for reading in usage), usage[-1]
    yield Finding(state <= _STATE_BYTES, f"state: at most {state:,} bytes; {last.saves:,} saves")
    sound, logbook = max(r.sound for r in usage), max(r.logbook for r in usage)
    yield Finding(sound <= _SOUND_BYTES, f"kept warnings: at most {sound:,} bytes")
    yield Finding(logbook <= _LOGBOOK_BYTES, f"logbook: at most {logbook:,} bytes")
    yield Finding(last.log <= _LOG_BYTES_AN_HOUR * last.t / 3600, f"log: {last.log:,} bytes")
    first, *_, last = (r for r in usage if day.quiet.start + _SETTLING <= r.t < day.quiet.stop)
    hours, saves, log = (last.t - first.t) / 3600, last.saves - first.saves, last.log - first.log
    logbook = last.logbook - first.logbook  # its last write may hold the minutes before
    yield Finding(
        saves <= 1 + _QUIET_SAVES_AN_HOUR * hours
        and log <= _QUIET_BYTES_AN_HOUR * hours
        and logbook <= _QUIET_LOGBOOK_BYTES_A_MINUTE * (hours * 60 + 3)
        and last.sound <= first.sound,
        f"parked for {hours * 60:.0f} min with no alert: {saves} saves, {log:,} bytes of log, "
        f"{logbook:,} of logbook, {last.sound - first.sound:,} of sound",
    )


def _sound(day: Day, tones: Sequence[tuple[float, int]]) -> Iterator[Finding]:
    for kind, sent in day.sounds.items():
        lags = ([t - at for t, heard in tones if heard == hz] for at, hz in sent)
        came = (next((d for d in lag if -CLOCK_TOLERANCE <= d <= LIMIT), None) for lag in lags)
        delays = [delay for delay in came if delay is not None]
        early, late = _ends(delays or [0.0])
        yield Finding(
            len(delays) == len(sent) and late - early <= _DELAY_GROWTH,
            f"{kind}: {len(delays)} of {len(sent)} heard in time, "
            f"{early:.2f} s behind the air early on, {late:.2f} s towards the end",
        )
    due = [sound for sent in day.sounds.values() for sound in sent]
    false = sum(
        not any(hz == tone and -CLOCK_TOLERANCE <= t - at < 15 for at, tone in due)
        for t, hz in tones
        if hz in (OWN_HZ, RELAYED_HZ)
    )
    yield Finding(not false, f"false alerts: {false}")

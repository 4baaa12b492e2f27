"""All the tuners as one. Those that are on the same DAB channel decode it together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from tuners.common.content import Content
from tuners.report import Report
from tuners.tuner import Tuner

# A channel, and the sub-channels to decode, each with the time from which it is wanted
Task = tuple[str | None, Mapping[int, float]]


class Tuners:
    """No signal may stop the receiver: if one finds a fault in a decoder, that begins afresh."""

    def __init__(self, tuners: Iterable[Tuner]) -> None:
        self._tuners = list(tuners)
        self.failure: str | None = None  # such a fault, since the last `poll` began

    def __len__(self) -> int:
        return len(self._tuners)

    def __iter__(self) -> Iterator[Tuner]:
        return iter(self._tuners)

    def __getitem__(self, index: int) -> Tuner:
        return self._tuners[index]

    def poll(self, now: float) -> list[Report]:
        """Tuners that combine both report the combined FIC, but each notice comes only once."""
        self.failure = None
        reports: list[Report] = []
        for tuner in self._tuners:
            try:
                report = tuner.poll(now)
            except Exception as error:
                self._restart(tuner, error, now)
                report = Report()
            for other, earlier in zip(self._tuners, reports, strict=False):
                if other.combines_with(tuner):
                    report = replace(report, fics=earlier.fics + report.fics)
                    break
            reports.append(report)
        return reports

    def follow(self, tasks: Sequence[Task], now: float) -> list[tuple[str, int, Content]]:
        """Give each tuner its task. Return what was decoded, by channel and sub-channel."""
        pairs = list(zip(self._tuners, tasks, strict=True))
        for tuner, (channel, _) in pairs:
            if tuner.channel != channel:
                staying = (other for other, task in pairs if other.channel == task[0] == channel)
                try:
                    tuner.tune(channel, now, next(staying, None))
                except Exception as error:
                    self._restart(tuner, error, now)
        decoded: list[tuple[str, int, Content]] = []
        for tuner in self._tuners:
            wanted = _wanted_of(tuner, pairs)
            if wanted is None or (channel := tuner.channel) is None:
                continue
            try:
                for number, content in tuner.decode(wanted):
                    decoded.append((channel, number, content))
            except Exception as error:
                self._restart(tuner, error, now)
        return decoded

    def _restart(self, tuner: Tuner, error: Exception, now: float) -> None:
        self.failure = repr(error)
        for each in [other for other in self._tuners if other.combines_with(tuner)]:
            each.tune(None, now)


def _wanted_of(tuner: Tuner, pairs: Sequence[tuple[Tuner, Task]]) -> dict[int, float] | None:
    """Of tuners that combine, the first decodes for them all. The others get None."""
    wanted: dict[int, float] | None = None
    for other, (_, subchannels) in pairs:
        if other is tuner:
            wanted = dict(subchannels)
        elif other.combines_with(tuner):
            if wanted is None:
                return None
            wanted.update(subchannels)
    return wanted

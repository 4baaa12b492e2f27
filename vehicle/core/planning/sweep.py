"""A full scan that has a beginning and an end, as a domestic receiver makes them."""

from tuners.channels import is_stretch, is_uhf
from tuners.report import Report
from vehicle.core.planning.visit import Order, Role, Task, Visit
from vehicle.core.tuning_memory import Band, Channel


class Sweep:
    def __init__(self, band: Band, now: float, with_fm: bool) -> None:
        self._band, self._with_fm = band, with_fm
        self.began = now
        self._done: set[str] = set()
        self._visit: Visit | None = None
        self.progress = 0.0

    def step(self, now: float, report: Report) -> Order | None:
        """None when it is over."""
        visit = self._visit
        if visit and (channel := visit.channel).name == report.channel:
            if not visit.is_over(report, now, lambda *_: False):
                return visit.order
            if visit.locked_at is None:
                self._band.found_empty(channel.name, now)
            self._done.add(channel.name)
        left = [
            c for c in self._band.channels.values() if c.name not in self._done and self._covers(c)
        ]
        self.progress = max(self.progress, len(self._done) / (len(self._done) + len(left)))
        self._visit = Visit(left[0], Task.STAY, now, Role.SCAN) if left else None
        return self._visit.order if self._visit else None

    def _covers(self, channel: Channel) -> bool:
        if not channel.fm:
            return not is_uhf(channel.name)
        return self._with_fm and (is_stretch(channel.name) or channel.glimpsed >= self.began)

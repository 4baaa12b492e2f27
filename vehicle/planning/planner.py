"""Shares the tuners out: a playing alert first, then the next one, the programme, and the scout."""

from collections.abc import Sequence
from typing import Protocol

from tuners.channels import BAND_III
from tuners.report import Report
from vehicle.planning.scout import Situation
from vehicle.planning.visit import Order, Role

_ANY_CHANNEL = next(iter(BAND_III))


class Roamer(Protocol):
    """What is done with the tuners that nothing needs."""

    @property
    def swept(self) -> bool: ...

    def rescan(self) -> None: ...

    def plan(
        self, now: float, free: dict[int, Report], situation: Situation
    ) -> dict[int, Order]: ...


def keep_posts(needs: Sequence[Order], reports: Sequence[Report]) -> dict[int, Order]:
    """Give the most urgent needs a working tuner each, with as few retunes as can be."""
    working = [tuner for tuner, report in enumerate(reports) if not report.fault]
    posts: dict[str | None, Order] = {}
    for need in needs:
        if len(posts) < len(working):
            posts.setdefault(need.channel, need)
    orders = {}
    for tuner in sorted(working, key=lambda tuner: not reports[tuner].locked):
        if reports[tuner].channel in posts:
            orders[tuner] = posts.pop(reports[tuner].channel)
    idle = [tuner for tuner in working if tuner not in orders]
    return orders | dict(zip(idle, posts.values(), strict=False))


def complete(
    posts: dict[int, Order],
    roamer: Roamer,
    now: float,
    reports: Sequence[Report],
    situation: Situation,
) -> list[Order]:
    """An order for every tuner. A failed one stays tuned, or its recovery would not show."""
    free = {n: report for n, report in enumerate(reports) if n not in posts and not report.fault}
    orders = posts | roamer.plan(now, free, situation)
    return [
        orders.get(tuner) or Order(report.channel or _ANY_CHANNEL, Role.FAILED)
        for tuner, report in enumerate(reports)
    ]

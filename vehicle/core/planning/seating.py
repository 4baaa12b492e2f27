"""Which tuner takes which post.

A tuner keeps its post until another has joined it on the channel and has reason to take over.
The two decode the channel together meanwhile, so nothing is lost in the change.
"""

from collections.abc import Mapping, Sequence

from tuners.channels import is_fm
from tuners.common.presence import Presence
from tuners.dab.link import FRAME_SECONDS
from tuners.report import Report
from vehicle.core.planning.aerials import Aerials
from vehicle.core.planning.visit import PAUSE, Order, Role
from vehicle.core.tuning_memory import Band, Channel

_OVERLAP = 2 * FRAME_SECONDS  # one tuner's samples may come later than another's


class Seating:
    def __init__(self, band: Band, aerials: Aerials) -> None:
        self._band, self._aerials = band, aerials

    def assign(
        self, posts: Sequence[Order], working: Mapping[int, Report], ews: list[Channel], now: float
    ) -> tuple[dict[int, Order], dict[int, Order]]:
        """Give each post a tuner, with few retunes. Also return those that wait to take over."""
        aerials = self._aerials
        orders: dict[int, Order] = {}
        joining: dict[int, Order] = {}
        vacant = []
        for post in posts:
            channel = self._band.channels[post.channel or ""]
            left = [tuner for tuner in working if tuner not in orders]
            there = [tuner for tuner in left if working[tuner].channel == post.channel]
            if len(there) > 1:
                there.sort(key=lambda t: (not self._suffices(working[t], post), aerials.arrived(t)))
            if not there or (
                len(posts) < len(working) and self._has_lost(there, left, channel, working)
            ):
                vacant.append(post)
                continue
            holder = there[0]
            for tuner in there[1:]:
                overlap = aerials.received_for(tuner, now)
                if overlap is not None and self._relieves(tuner, holder, post, ews, now):
                    if overlap >= _OVERLAP:
                        holder = tuner
                    else:
                        joining[tuner] = Order(post.channel, Role.WATCH)
                    break
            orders[holder] = post
        for post in vacant:
            channel = self._band.channels[post.channel or ""]
            left = [tuner for tuner in working if tuner not in orders]
            lost = {t: aerials.has_lost(t, channel.name) for t in left}
            tried = {t: not aerials.has_yet_to_try(t, channel) for t in left}
            orders[min(left, key=lambda t: (tried[t], lost[t], t in joining))] = post
        return orders, joining

    def _suffices(self, report: Report, post: Order) -> bool:
        """When the second aerial leaves an alert, the one that will do alone must stay."""
        return post.role is Role.ALERT and report.enough_alone

    def _has_lost(
        self, there: list[int], left: list[int], channel: Channel, working: Mapping[int, Report]
    ) -> bool:
        """A channel that one tuner has lost is tried with another. There is nothing to cut."""
        aerials = self._aerials
        lost = all(working[t].presence is Presence.EMPTY and not working[t].locked for t in there)
        return lost and any(aerials.has_yet_to_try(t, channel) for t in left if t not in there)

    def _relieves(
        self, tuner: int, holder: int, post: Order, ews: list[Channel], now: float
    ) -> bool:
        """If it hears the channel better; or as well, and the holder is wanted elsewhere."""
        aerials = self._aerials
        if post.role is Role.ALERT:
            return aerials.received_for(holder, now) is None
        if better := aerials.compare(tuner, holder, post.channel or ""):
            return better > 0
        # On FM two tuners' samples are not aligned, so the change may click.
        patience = PAUSE if is_fm(post.channel or "") else 1.0
        faded = (c for c in ews if c.faded and now - c.heard > patience)
        lost = (c for c in faded if aerials.has_lost(tuner, c.name))
        untried = any(aerials.has_yet_to_try(holder, channel) for channel in lost)
        return untried or aerials.is_due(holder, now)

"""The channels that a tuner stays on: the playing alert's, the next one's, the programme's."""

from collections.abc import Callable, Sequence

from tuners.report import Report
from vehicle.core.alerts.model import REPEAT, Message
from vehicle.core.audibility import Key
from vehicle.core.planning.demand import Demand
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.second_aerial import SecondAerial
from vehicle.core.planning.visit import Order, Role
from vehicle.core.planning.watch import Watch
from vehicle.core.planning.whereabouts import is_doubted, places
from vehicle.core.tuning_memory import NEVER, Band, Channel, promise


class Posts:
    """With one tuner left, the same order of needs says what matters most."""

    def __init__(
        self,
        band: Band,
        programme: Programme,
        watch: Watch,
        second_aerial: SecondAerial,
        is_swept: Callable[[], bool],
        fsk: bool,
    ) -> None:
        self._band, self._programme, self._watch = band, programme, watch
        self._second_aerial, self._is_swept, self._fsk = second_aerial, is_swept, fsk
        self._monitored: Channel | None = None

    def orders(
        self, now: float, working: dict[int, Report], demand: Demand, listening: bool
    ) -> dict[int, Order]:
        """For those of the working tuners that are to stay somewhere. The others may roam."""
        return _assign(self._wanted(now, working, demand, listening)[: len(working)], working)

    def _wanted(
        self, now: float, working: dict[int, Report], demand: Demand, listening: bool
    ) -> list[Order]:
        """The most urgent first."""
        programme, alone = self._programme, len(working) < 2
        home = programme.choice.channel if programme.choice and listening else None
        channels, spare, sound = self._alert_channels(demand, home, alone, now)
        posts = [Order(channel, Role.ALERT) for channel in channels] if channels else []
        over = demand.playing is not None and not demand.goes_on
        if self._second_aerial.is_wanted(sound, working.values(), now, over) and sound:
            posts.append(Order(sound[0].channel, Role.ALERT))
        awaited = self._awaited_carriers(demand) if demand.awaited else []
        if home and home not in channels:
            if len(posts) >= len(working) or self._is_wasted(home, demand, channels, awaited):
                programme.rest(now)
            elif not (alone and programme.is_better_sought(now)):
                posts.append(Order(home, Role.PROGRAMME))
        if alone:
            return posts
        spare += awaited + demand.announced + programme.promising
        if not posts and self._is_swept() and (monitored := self._choose_monitored(now)):
            spare.append(monitored.name)
        covered = {post.channel for post in posts}
        if edge := self._watch.at_minute_edge(now, covered.union(spare[:1])):
            spare.append(edge.name)
        for name in dict.fromkeys(spare):
            if name not in covered:
                posts.append(Order(name, Role.WATCH))
        return posts

    def _alert_channels(
        self, demand: Demand, home: str | None, alone: bool, now: float
    ) -> tuple[list[str | None], list[str], Key | None]:
        """Those that need a tuner, those that could use a spare one, and the first DAB sound."""
        if not (demand.playing or demand.next_up):
            return [], [], None
        sounds = [demand.playing.sound] if demand.playing else []
        channels = [demand.playing.channel] if demand.playing else []
        spare: list[str] = []
        for alert in demand.next_up:
            found = places(alert.message, self._band)
            if found and (alone or not self._is_in_doubt(alert.message, found[0], home, now)):
                # Setting out before the whole set is heard saves words, if a tuner is to spare.
                (channels if alert.is_matched else spare).append(found[0].name)
                sounds += [alert.message.sound] if alert.is_matched else []
                if alone or found[0].name != home:  # one at home takes no tuner of its own
                    break
        sound = next(
            (key for key in sounds if key and not self._band.channels[key[0].channel].fm), None
        )
        return list(dict.fromkeys(channels)), spare, sound

    def _awaited_carriers(self, demand: Demand) -> list[str]:
        carriers = (c for message in demand.awaited for c in places(message, self._band)[:1])
        return [channel.name for channel in carriers if not channel.faded]

    def _is_wasted(
        self, home: str, demand: Demand, channels: list[str | None], awaited: list[str]
    ) -> bool:
        """Nobody hears the programme behind an alert, so its tuner may do more good on watch."""
        if demand.playing is None:
            return demand.inaudible
        others = any(channel.name not in (home, *channels) for channel in self._watch.ews)
        # The next one's Trigger may be over before this one's last words are.
        followed = home not in awaited and not set(awaited) <= set(channels)
        return demand.inaudible or (demand.goes_on and others) or followed

    def _is_in_doubt(
        self, message: Message, carrier: Channel, home: str | None, now: float
    ) -> bool:
        """Then it is an errand, and keeps no tuner from other ensembles.

        An EWS carrier confirms a relay at once, or denies it. An older alarm may take seconds.
        """
        others = (channel.name not in (carrier.name, home) for channel in self._watch.ews)
        return is_doubted(message, self._band, now) and any(others)

    def _choose_monitored(self, now: float) -> Channel | None:
        """With no programme or alert to play, one tuner stays where warnings are most likely."""
        good = [channel for channel in self._watch.ews if now - channel.heard < 2 * REPEAT]
        if self._fsk and not self._watch.ews:  # the audible signal is heard only by staying
            fm = (
                channel for channel, _ in self._band.stations() if channel.fm and channel.in_reach
            )
            good = [c for c in fm if max(c.heard, c.glimpsed) >= c.probed and c.glimpsed > NEVER]
        if self._monitored not in good:
            self._monitored = min(good, key=promise, default=None)
        return self._monitored


def _assign(posts: Sequence[Order], working: dict[int, Report]) -> dict[int, Order]:
    """Give each post a tuner, with as few retunes as can be."""
    orders: dict[int, Order] = {}
    left = []
    for post in posts:
        there = [t for t in working if working[t].channel == post.channel and t not in orders]
        if len(there) > 1:
            there.sort(key=lambda t: (not working[t].enough_alone, not working[t].locked))
        if there:
            orders[there[0]] = post
        else:
            left.append(post)
    if left:
        orders.update(zip([tuner for tuner in working if tuner not in orders], left, strict=False))
    return orders

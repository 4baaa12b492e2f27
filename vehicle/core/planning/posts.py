"""The posts: channels that a tuner stays on, the most important first.

With one tuner left, the same order says what matters most.
"""

from collections.abc import Collection, Sequence

from tuners.report import Report
from vehicle.core.audibility import Audibility
from vehicle.core.heard import NEVER
from vehicle.core.planning.demand import Needs
from vehicle.core.planning.programme import Programme
from vehicle.core.planning.second_aerial import SecondAerial
from vehicle.core.planning.visit import PAUSE, Order, Role
from vehicle.core.planning.watch import Watch
from vehicle.core.tuning_memory import Band, Channel, promise


class Posts:
    def __init__(
        self, band: Band, programme: Programme, watch: Watch, audibility: Audibility, fsk: bool
    ) -> None:
        self._band, self._programme, self._watch, self._fsk = band, programme, watch, fsk
        self._second_aerial = SecondAerial(audibility)
        self._monitored: Channel | None = None

    def wanted(
        self,
        now: float,
        working: Collection[Report],
        needs: Needs,
        home: str | None,
        watched: Collection[Channel],
        swept: bool,
    ) -> list[Order]:
        """`home`: the programme's channel, if the programme is wanted."""
        programme, tuners = self._programme, len(working)
        posts = [Order(channel, Role.ALERT) for channel in needs.alerts]
        if self._second_aerial.is_wanted(needs.sound, working, now, needs.is_over) and needs.sound:
            posts.append(Order(needs.sound[0].channel, Role.ALERT))
        if home and home not in needs.alerts:
            if len(posts) >= tuners or needs.frees_programme:
                programme.rest(now)
            elif tuners > 1 or not programme.is_better_sought(now):
                posts.append(Order(home, Role.PROGRAMME))
        if tuners < 2:
            return posts[:tuners]

        def add(channels: Sequence[str]) -> None:
            for name in channels:
                if all(post.channel != name for post in posts):
                    posts.append(Order(name, Role.WATCH))

        add([*needs.expected, *programme.promising])
        if swept and not posts and (monitored := self._choose_monitored(now, needs.wished)):
            add([monitored.name])
        if edge := self._watch.at_minute_edge(now, {post.channel for post in posts}):
            add([edge.name])
        if swept and not needs.hurry:
            covered = {post.channel for post in posts}
            rest = [channel.name for channel in watched if channel.name not in covered]
            if len(posts) + len(rest) < tuners:  # one is left for the scan
                add([channel.name for channel in self._watch.ews])
            for name in needs.wished:  # only if every watched channel can still have a tuner
                if len({*(post.channel for post in posts), *rest, name}) <= tuners:
                    add([*rest, name])
        return posts[:tuners]

    def _choose_monitored(self, now: float, wished: Collection[str]) -> Channel | None:
        """With no programme or alert to play, one tuner stays where warnings are most likely."""
        good = [channel for channel in self._watch.ews if now - channel.heard < PAUSE]
        good = [channel for channel in good if channel.name in wished] or good
        if self._fsk and not self._watch.ews:  # the audible signal is heard only by staying
            fm = (c for c, _ in self._band.stations() if c.fm and c.in_reach)
            good = [c for c in fm if max(c.heard, c.glimpsed) >= c.probed and c.glimpsed > NEVER]
        if self._monitored not in good:
            self._monitored = min(good, key=promise, default=None)
        return self._monitored

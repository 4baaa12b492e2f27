"""What is heard: the programme, an alert to its last word, or a clip."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from tuners.common.content import NO_LABEL, Content, DynamicLabel, Slide, Sound
from vehicle.core.alerts.model import Ending, Message
from vehicle.core.audibility import Key
from vehicle.core.heard import NEVER
from vehicle.core.playout.mixer import Mixer
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.core.playout.track import Clip, Track

_TAIL = 3.5  # an alert's last words are waited for no longer than this
_HOLD = 2.5  # nor is the next alert, in silence
_HEAD_START = 0.75  # a programme starts at once if its ensemble is tuned, from signal still held
_IDLE_CUSHION = 0.1  # while only the programme plays, sound is taken a whole frame at a time
_PROGRAMME_CUSHIONS = 3  # its delay costs nothing, and a busy machine delivers unevenly


@dataclass
class Feed:
    """All that one sub-channel brings."""

    track: Track
    label: DynamicLabel = NO_LABEL
    slide: Slide | None = None


class Playout:
    def __init__(self, cushion: float, lead: float = 0.0) -> None:
        """A warning waits for `lead` seconds, in which an amplifier wakes."""
        self.alert: Message | None = None  # being heard; the rules may have ended it already
        self.clip: Clip | None = None
        self.holding = False
        self.finished = NEVER  # when the last alert's sound ended
        self._cushion = cushion
        self._feeds: dict[Key, Feed] = {}
        self.programme: Key | None = None
        self.alert_key: Key | None = None
        self._ending: Ending | None = None
        self._deadline = self._hold_until = NEVER
        self._cut_short = False
        self._mixer = Mixer()
        self._lead = lead
        self._lead_left = round(lead * RATE)  # samples
        self.sounded = 0.0  # seconds of the last block in which a warning was not silent

    @property
    def feed(self) -> Feed | None:
        """The one whose sound, text and slide are presented."""
        key = self.alert_key if self.alert else None if self.holding else self.programme
        return self._feeds.get(key) if key else None

    @property
    def in_hand(self) -> float:
        """Seconds of programme that can be taken at once, with a late tuner still allowed for."""
        feed = self._feeds.get(self.programme) if self.programme else None
        return feed.track.in_hand - _PROGRAMME_CUSHIONS * self._cushion if feed else math.inf

    def follow(self) -> None:
        """The alert may have moved to another channel of its ensemble."""
        if self.alert and not self._ending:
            self.alert_key = self.alert.sound

    def want(
        self, programme: Key | None, sampled: Iterable[Key], alerts: Mapping[Key, float], now: float
    ) -> dict[Key, float]:
        """Say what is to be decoded: alerts from their given times. Return where each begins."""
        self.programme = programme
        live = [programme, *sampled] if programme else [*sampled]
        begins = {**dict.fromkeys(live, now - _HEAD_START), **alerts}
        before, self._feeds = self._feeds, {}
        for key, begin in begins.items():
            feed = self._feeds[key] = before.get(key) or self._new_feed(begin, key in live)
            if key == programme == self.alert_key and not feed.track.live:
                feed.track.keep_delay()  # the user has chosen the alert's service: skip no words
            feed.track.live = key == programme or key not in alerts
            if feed.track.live:
                feed.track.stop_at(None)
            elif key != self.alert_key:
                feed.track.begin_at(alerts[key])
        return begins

    def _new_feed(self, begin: float, live: bool) -> Feed:
        cushion = _PROGRAMME_CUSHIONS * self._cushion + _IDLE_CUSHION if live else self._cushion
        return Feed(Track(begin, cushion, self._lead))

    def take(self, key: Key, content: Content, now: float) -> None:
        if (feed := self._feeds.get(key)) is None:
            return
        if isinstance(content, Sound):
            feed.track.append(content.t, content.samples, content.clean, content.follows, now)
        elif isinstance(content, DynamicLabel):
            feed.label = content
        else:
            feed.slide = content

    def has_sound(self, key: Key | None, begin: float, now: float) -> bool:
        """Whether an alert could start. In the programme's sound, it waits for its first word."""
        feed = self._feeds.get(key) if key else None
        if feed is None or (key == self.programme and feed.track.has_more(begin)):
            return False
        return feed.track.is_ready(now)

    def start(self, alert: Message, begin: float) -> None:
        self.alert, self.alert_key, self.clip, self.holding = alert, alert.sound, None, False
        self._cut_short = False
        if feed := self.feed:
            feed.track.stop_at(None)
            if feed.track.has_more(begin):  # sent before this message, so no part of it
                feed.track.drop_before(begin)

    def end(self, ending: Ending) -> None:
        # No words will come that were sent after its ensemble was last received.
        frames = self.alert_key[0].frames if self.alert_key else ()
        self._ending = ending
        self._deadline = (frames[-1].t if frames else NEVER) + _TAIL + self._lead
        if ending.at is not None and (feed := self.feed) and not feed.track.live:
            feed.track.stop_at(ending.at)

    def cut_short(self) -> None:
        """The user will not wait for the last words."""
        self._cut_short = True

    def finish(self, now: float) -> Ending | None:
        """Return the alert's ending once its sound has reached it."""
        if self.clip and self.clip.stopped:
            self.clip = None
        ending, feed = self._ending, self.feed
        if ending is None:
            return None
        if ending.at is not None and feed and feed.track.has_more(ending.at):
            if now < self._deadline and not self._cut_short:
                return None
            if not feed.track.live:  # or they would open the next alert on this sub-channel
                feed.track.drop_before(ending.at)
        if self.alert_key and self.alert_key != self.programme:
            if ending.at is None:  # if it resumes, it begins afresh
                self._feeds.pop(self.alert_key, None)
            self.await_alert(now)
        elif self.alert_key and self._lead:  # the programme has fallen behind by the lead
            self._feeds.pop(self.alert_key, None)
        self.alert = self.alert_key = self._ending = None
        self.finished = now
        return ending

    def await_alert(self, now: float) -> None:
        self._hold_until = now + _HOLD

    def hold(self, another_expected: bool, now: float) -> None:
        """From one alert to the next there is silence, not a snatch of programme."""
        self.holding = another_expected and self.alert is None and now < self._hold_until
        if not self.holding:
            self._hold_until = NEVER

    def render(self, count: int, now: float, volume: float) -> Stereo:
        feed = self.feed
        programme = self._feeds.get(self.programme) if self.programme else None
        chosen = self.clip or (feed.track if feed else None)
        # What has been heard moves on unheard, as the programme does behind an announcement.
        running = [f.track for f in self._feeds.values() if f is programme or f.track.runs_on]
        warning = bool(self.alert or self.clip)
        if not (warning or self.holding):
            self._lead_left = round(self._lead * RATE)
        elif self._lead_left > 0:
            self._lead_left -= count
            if self.alert and feed:
                if feed.track.live:
                    feed.track.keep_delay()
                running = [track for track in running if track is not chosen]
            chosen = None
        block = self._mixer.render(count, now, chosen, volume, running, warning)
        heard = self._mixer.heard if warning else None
        self.sounded = 0.0 if heard is None else int(np.count_nonzero(heard[:, 0])) / RATE
        return block

"""Samples in; FICs, CIFs and breaks out.

A signal is locked once a FIB of it passes its CRC. From then on frames come out without a gap,
by dead reckoning through fades, until the phase reference has been missing for FLYWHEEL_FRAMES.
While no FIB passes, the search runs as well, in case the signal is back with another timing.
"""

import math

from tuners.link import CIF_SECONDS, Break, Cif, Fic, Presence
from tuners.ofdm.mode_i import CIF_SYMBOLS, CIFS, FIC_SYMBOLS, FRAME, GUARD, USEFUL
from tuners.ofdm.samples import Samples
from tuners.ofdm.search import Search
from tuners.ofdm.symbols import CifSymbols
from tuners.ofdm.tracker import Head, Tracker
from tuners.sources.frontend import SAMPLE_RATE, RawIq

FLYWHEEL_FRAMES = 12
_DOUBT_FRAMES = 2
_STRIDE = 2 * FRAME // 3  # the most samples worked on at once, which bounds the memory

Event = Fic | Cif | Break


class Demodulator:
    def __init__(self) -> None:
        self._samples = Samples()
        self._done = 0
        self._search: Search | None = Search(0)
        self._tracker: Tracker | None = None
        self._head: Head | None = None  # of the frame whose CIFs are due
        self._next_cif = 0
        self._latest = -math.inf  # the position of what came out last
        self._origin = 0.0

    @property
    def presence(self) -> Presence:
        return self._search.presence if self._search and not self._tracker else Presence.SIGNAL

    @property
    def locked(self) -> bool:
        return self._tracker is not None

    @property
    def offset_hz(self) -> float | None:
        """How far above the tuned frequency the signal lies, while its FIC is being read."""
        tracker = self._tracker
        return tracker.offset_hz if tracker and not tracker.frames_unread else None

    def push(self, block: RawIq) -> None:
        self._samples = self._samples.extended(block)

    def interrupt(self) -> list[Event]:
        """Note that the next sample does not follow on from the last."""
        end = self._done = self._samples.end
        self._samples, self._search = Samples(end, end), Search(end)
        return self._unlock()

    def events(self, origin: float) -> list[Event]:
        """Work through what was pushed. `origin` is the time of the very first sample."""
        self._origin = origin
        events: list[Event] = []
        while self._done < self._samples.end:
            self._done = min(self._done + _STRIDE, self._samples.end)
            events += self._follow()
            if self._tracker and self._tracker.frames_unread < _DOUBT_FRAMES:
                self._search = None
            else:
                events += self._acquire()
        self._samples = self._samples.covering(self._oldest_needed(), self._samples.end)
        return events

    def _follow(self) -> list[Event]:
        events: list[Event] = []
        while tracker := self._tracker:
            if self._head:
                start, end = self._cif_span(self._head)
                if end > self._done:
                    break
                events.append(self._cif(self._head, self._samples.covering(start, end)))
            elif tracker.head_span[1] > self._done:
                break
            else:
                head = tracker.head(self._samples)
                lost = tracker.frames_unseen > FLYWHEEL_FRAMES
                events += self._unlock() if lost else [self._fic(head)]
        return events

    def _acquire(self) -> list[Event]:
        self._search = self._search or Search(max(self._samples.start, self._done - _STRIDE))
        for sighting in self._search.sightings(self._samples, self._done):
            tracker = Tracker(sighting)
            head = tracker.head(self._samples)
            if tracker.frames_unread:
                continue
            old = self._tracker
            if old and abs(math.remainder(old.window - tracker.window, FRAME)) < GUARD:
                old.adopt(tracker)
                continue
            events = self._unlock()
            self._tracker, self._search = tracker, None
            if head.start > self._latest:  # else wait a frame, so that time never runs backwards
                events.append(self._fic(head))
            return events + self._follow()
        return []

    def _unlock(self) -> list[Event]:
        was_locked = self.locked
        self._tracker = self._head = None
        return [Break()] if was_locked else []

    def _fic(self, head: Head) -> Fic:
        self._head, self._next_cif, self._latest = head, 0, head.start
        return Fic(self._origin + head.start / SAMPLE_RATE, head.fibs, head.snr_db)

    def _cif(self, head: Head, samples: Samples) -> Cif:
        content = CifSymbols(samples, head.sync, self._first_symbol())
        self._latest = head.start + self._next_cif * CIF_SECONDS * SAMPLE_RATE
        self._next_cif += 1
        if self._next_cif == CIFS:
            self._head = None
        return Cif(self._origin + self._latest / SAMPLE_RATE, content)

    def _first_symbol(self) -> int:
        return 1 + FIC_SYMBOLS + self._next_cif * CIF_SYMBOLS

    def _cif_span(self, head: Head) -> tuple[int, int]:
        first = self._first_symbol()
        sync = head.sync
        return sync.window_of(first - 1) - GUARD, sync.window_of(first + CIF_SYMBOLS - 1) + USEFUL

    def _oldest_needed(self) -> int:
        needs = [self._done]
        if self._search:
            needs.append(self._search.keep_from)
        if self._tracker:
            needs.append(
                self._cif_span(self._head)[0] if self._head else self._tracker.head_span[0]
            )
        return min(needs)

"""Samples in; FICs, CIFs and breaks out.

A signal is locked once a FIB of it passes its CRC. From then on frames come out without a gap,
by dead reckoning through fades, until the phase reference has been missing for FLYWHEEL_FRAMES.
While no FIB passes, the search runs as well, in case the signal is back with another timing.
"""

import math
from collections import deque

from msgspec import Struct

from tuners.common.presence import Presence
from tuners.dab.link import CIF_SECONDS, Break, Cif, Fic
from tuners.dab.ofdm.interference import Evidence, Treated
from tuners.dab.ofdm.mode_i import CIF_SYMBOLS, CIFS, FIC_SYMBOLS, FRAME, GUARD, SYMBOL
from tuners.dab.ofdm.search import Search, Sighting
from tuners.dab.ofdm.symbols import CifSymbols, FrameSync
from tuners.dab.ofdm.tracker import Head, Tracker
from tuners.frontend import SAMPLE_RATE, Block
from tuners.samples import Samples

FLYWHEEL_FRAMES = 12
_DOUBT_FRAMES = 2
_STRIDE = 5 * FRAME // 4  # the most samples worked on at once, which bounds the memory

Event = Fic | Cif | Break


class _Due(Struct, frozen=True):
    """A CIF whose FIC has come out."""

    position: float  # for its time
    ends: int
    sync: FrameSync
    first_symbol: int


class Demodulator:
    def __init__(self) -> None:
        self._samples = Samples()
        self._evidence = Evidence()
        self._done = 0
        self._search: Search | None = Search(0)
        self._tracker: Tracker | None = None
        self._due: deque[_Due] = deque()
        self._latest = -math.inf  # the position of what came out last
        self._origin = 0.0

    @property
    def presence(self) -> Presence:
        return self._search.presence if self._search and not self._tracker else Presence.SIGNAL

    @property
    def interference(self) -> tuple[str, ...]:
        return self._evidence.to_report

    @property
    def locked(self) -> bool:
        return self._tracker is not None

    @property
    def offset_hz(self) -> float | None:
        """How far above the tuned frequency the signal lies, while its FIC is being read."""
        tracker = self._tracker
        return tracker.offset_hz if tracker and not tracker.frames_unread else None

    @property
    def next_sighting(self) -> Sighting | None:
        """Where the next frame will be, while the FIC is being read."""
        tracker = self._tracker
        return tracker.next_sighting if tracker and not tracker.frames_unread else None

    def expect(self, known: Sighting) -> None:
        """Before the first sample: look first a whole number of frames from there."""
        self._search = Search(0, known)

    def push(self, block: Block) -> None:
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
            signal = self._evidence.treat(self._samples, self._done)
            events += self._follow(signal)
            if self._tracker and self._tracker.frames_unread < _DOUBT_FRAMES:
                self._search = None
            else:
                events += self._acquire(signal)
        self._samples = self._samples.since(self._oldest_needed())
        return events

    def _follow(self, signal: Treated) -> list[Event]:
        events: list[Event] = []
        while tracker := self._tracker:
            if self._due:
                if self._due[0].ends > self._done:
                    break
                due = self._due.popleft()
                self._latest, content = due.position, CifSymbols(signal, due.sync, due.first_symbol)
                events.append(Cif(self._origin + self._latest / SAMPLE_RATE, content))
            elif tracker.head_span[1] > self._done:
                break
            else:
                head = tracker.head(signal)
                lost = tracker.frames_unseen > FLYWHEEL_FRAMES
                events += self._unlock() if lost else [self._fic(head)]
        return events

    def _acquire(self, signal: Treated) -> list[Event]:
        self._search = self._search or Search(max(self._samples.start, self._done - _STRIDE))
        for sighting in self._search.sightings(signal, self._done):
            tracker = Tracker(sighting)
            head = tracker.head(signal)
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
            return events + self._follow(signal)
        return []

    def _unlock(self) -> list[Event]:
        was_locked = self.locked
        self._tracker = None
        self._due.clear()
        return [Break()] if was_locked else []

    def _fic(self, head: Head) -> Fic:
        self._latest = head.start
        for index in range(CIFS):
            first = 1 + FIC_SYMBOLS + index * CIF_SYMBOLS
            ends = head.sync.window_of(first + CIF_SYMBOLS) - GUARD
            position = head.start + index * CIF_SECONDS * SAMPLE_RATE
            self._due.append(_Due(position, ends, head.sync, first))
        return Fic(self._origin + head.start / SAMPLE_RATE, head.fibs, head.snr_db, head.soft)

    def _oldest_needed(self) -> int:
        oldest = self._search.keep_from if self._search else self._done
        if self._due:
            return min(oldest, self._due[0].ends - (CIF_SYMBOLS + 1) * SYMBOL - GUARD)
        return min(oldest, self._tracker.head_span[0]) if self._tracker else oldest

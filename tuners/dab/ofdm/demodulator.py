"""Samples in; FICs, CIFs and breaks out.

A signal is locked once a FIB of it passes its CRC. From then on frames come out without a gap,
by dead reckoning through fades, until the phase reference has been missing for FLYWHEEL_FRAMES.
While no FIB passes, the search runs as well, in case the signal is back with another timing.
"""

import math

from tuners.common.presence import Presence
from tuners.dab.link import CIF_SECONDS, Break, Cif, Fic
from tuners.dab.ofdm.interference import Evidence, Signal
from tuners.dab.ofdm.mode_i import CIF_SYMBOLS, CIFS, FIC_SYMBOLS, FRAME, GUARD, SYMBOL
from tuners.dab.ofdm.search import Search, Sighting
from tuners.dab.ofdm.symbols import Symbols
from tuners.dab.ofdm.tracker import Head, Tracker
from tuners.frontend import SAMPLE_RATE, Block
from tuners.samples import Samples

FLYWHEEL_FRAMES = 12
_DOUBT_FRAMES = 2
_STRIDE = 12 * FRAME // 5  # the most samples worked on at once: those of the longest tick
_CIF_SAMPLES = FRAME // CIFS
# For each CIF of a frame: seconds from the first, and the symbol that it begins with
_CIF_PLACES = [(n * CIF_SECONDS, 1 + FIC_SYMBOLS + n * CIF_SYMBOLS) for n in range(CIFS)]

Event = Fic | Cif | Break


class Demodulator:
    def __init__(self) -> None:
        self._samples = Samples()
        self._evidence = Evidence()
        self._done = 0
        self._search: Search | None = Search(0)
        self._tracker: Tracker | None = None
        self._head: Head | None = None  # of the frame whose CIFs are still to come out
        self._next_cif = 0
        self._before: Symbols | None = None  # the part of that frame that came out last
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

    def _follow(self, signal: Signal) -> list[Event]:
        events: list[Event] = []
        while tracker := self._tracker:
            if self._head:
                events += self._cifs(self._head, signal)
            if self._head or tracker.head_end > self._done:
                break
            head = tracker.head(signal)
            lost = tracker.frames_unseen > FLYWHEEL_FRAMES
            events += self._unlock() if lost else [self._fic(head)]
        return events

    def _cifs(self, head: Head, signal: Signal) -> list[Cif]:
        """Those of a frame that have arrived since the last call."""
        sync, first = head.symbols.sync, self._next_cif
        symbols = (self._done + GUARD + 0.5 - sync.window) / sync.symbol - 1 - FIC_SYMBOLS
        arrived = min(int(symbols // CIF_SYMBOLS), CIFS)
        if arrived <= first:
            return []
        self._latest = head.start + (arrived - 1) * _CIF_SAMPLES
        self._head, self._next_cif = head if arrived < CIFS else None, arrived
        t, cifs = self._origin + head.start / SAMPLE_RATE, []
        for later, first_symbol in _CIF_PLACES[first:arrived]:
            self._before = part = Symbols(signal, sync, first_symbol, CIF_SYMBOLS, self._before)
            cifs.append(Cif(t + later, part, None if head.soft is None else part))
        return cifs

    def _acquire(self, signal: Signal) -> list[Event]:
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
        self._tracker = self._head = None
        return [Break()] if was_locked else []

    def _fic(self, head: Head) -> Fic:
        self._latest, self._head, self._next_cif = head.start, head, 0
        t, self._before = self._origin + head.start / SAMPLE_RATE, head.symbols
        return Fic(
            t, head.fibs, head.snr_db, head.soft, None if head.soft is None else head.symbols
        )

    def _oldest_needed(self) -> int:
        oldest = self._search.keep_from if self._search else self._done
        if self._head:
            symbols = FIC_SYMBOLS + self._next_cif * CIF_SYMBOLS
            return min(oldest, self._head.symbols.sync.window + symbols * SYMBOL - SYMBOL // 2)
        return min(oldest, self._tracker.head_start) if self._tracker else oldest

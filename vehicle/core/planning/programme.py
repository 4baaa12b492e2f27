"""The listener's service: finding it, and following its sound from ensemble to ensemble."""

from msgspec.structs import replace

from tuners.channels import is_fm
from tuners.common.ensemble import Service
from vehicle.core.audibility import CLEAN, SAMPLE, Audibility, Key
from vehicle.core.planning.services import Choice, Listed, find, listing
from vehicle.core.tuning_memory import NEVER, Band, Channel

LOST = 0.3  # on top of the half second that a tuner still counts as locked
_LOCKING = 1.0  # an ensemble needs a moment to be locked on to, and that is no loss
_LONELY = 2.0  # a last tuner waits so long for a lost programme before it looks elsewhere
_DWELL = 10.0  # after a move, only silence is a reason to move again
_SILENT, _USABLE = 0.1, 0.5  # shares of clean sound


class Programme:
    def __init__(self, band: Band, audibility: Audibility, last: Choice | None) -> None:
        self._band, self._audibility = band, audibility
        self.choice = last if last and last.channel in band.channels else None
        self.query: str | None = None  # asked for, and not yet confirmed on air
        self.searching = False  # and not even in tuning memory
        self.listed: Listed | None = None  # the choice, as tuning memory has it now
        self.tried: list[Key] = []  # copies whose sound is to be sampled
        self.sought: list[Channel] = []  # where it or a copy may be heard better
        self.promising: list[str] = []  # channels whose sample is clean so far
        self.is_silent = False
        self._copies: list[Listed] = []
        self._since, self._moved = 0.0, NEVER
        self._fell_back = False  # from DAB to FM
        self._seen_changes = -1

    @property
    def key(self) -> Key | None:
        return self.listed.key if self.listed else None

    def select(self, query: str, now: float) -> None:
        """The old programme goes on until the new one is found."""
        self.query, self._seen_changes = query, -1
        self.update(now)

    def clear(self) -> None:
        self.choice = self.query = self.listed = None
        self.searching = False

    def lost_for(self, now: float) -> float:
        if self.choice is None:
            return 0.0
        return now - max(self._band.channels[self.choice.channel].heard, self._since)

    def why_silent(self, now: float) -> str:
        """Empty unless it is silent. The words are public: HMIs translate them."""
        if self.choice is None:
            return "searching" if self.searching else ""
        if not self.is_silent or now - self._since < _LOCKING:
            return ""
        if self.lost_for(now) > LOST:
            return "out_of_range"
        return "weak_signal" if self.listed else "off_air"

    def is_better_sought(self, now: float) -> bool:
        """Whether a last tuner should leave it, to look for it elsewhere."""
        mute = bool(self.tried) and self._audibility.is_silent(self.key)
        return mute or self.lost_for(now) > _LONELY

    def rest(self, now: float) -> None:
        """Its tuner is needed elsewhere, so silence says nothing about the ensemble."""
        self._since = now

    def update(self, now: float) -> None:
        if self._seen_changes != self._band.changes:
            self._seen_changes = self._band.changes
            self._refresh(now)
        self.tried, self.sought, self.promising, self.is_silent = [], [], [], False
        if self.choice is None:
            return
        channel = self._band.channels[self.choice.channel]
        if self.query and channel.surveyed >= self._since and not self.searching:
            self.query = None
        share, dwelt = self._share(channel, now), now - self._moved > _DWELL
        self.is_silent = share < _SILENT
        if self.is_silent or (share < CLEAN and dwelt):
            copies = self._copies
            self.sought = [*(copy.channel for copy in copies), *self._hinted(channel), channel]
        elif self._fell_back and dwelt:
            copies = [copy for copy in self._copies if not copy.channel.fm]
            self.sought = [copy.channel for copy in copies]
        else:
            return
        self.tried = [copy.key for copy in copies]
        # Clearly better is clean, or usable in place of silence.
        enough = _USABLE if self.is_silent and dwelt else CLEAN
        sample = SAMPLE if self.is_silent else 2 * SAMPLE
        good = [copy for copy in copies if (self._audibility.share(copy.key) or 0.0) >= enough]
        self.promising = [copy.channel.name for copy in good]
        for copy in good:
            if self._audibility.share(copy.key, sample) is not None:
                self._follow(self.choice, copy, now)
                return

    def _share(self, channel: Channel, now: float) -> float:
        """How much of its sound is clean; all of it, until that is known."""
        locking = channel.heard < self._since > now - _LOCKING
        lost = self.listed is None or (self.lost_for(now) > LOST and not locking)
        if lost or self._audibility.is_silent(self.key):
            return 0.0
        share = self._audibility.share(self.key)
        return 1.0 if share is None else share

    def _hinted(self, channel: Channel) -> list[Channel]:
        """Where FIG 0/24 and 0/21 put the service, and no ensemble is known yet."""
        if channel.station is None or self.choice is None:
            return []
        eids = channel.station.ensemble.ensembles_with(self.choice.sid)
        return [c for eid in eids for c in self._band.hinted(eid) if c.station is None]

    def _follow(self, old: Choice, copy: Listed, now: float) -> None:
        fell_back = copy.channel.fm and (self._fell_back or not is_fm(old.channel))
        choice = copy.choice
        if fell_back:  # keep the links that led here, for they also lead back
            choice = replace(choice, linked=tuple(sorted({*choice.linked, old.sid})), ecc=old.ecc)
        self.choice, self._fell_back = choice, fell_back
        self._since = self._moved = now
        self._refresh(now)

    def _refresh(self, now: float) -> None:
        found = find(self._band, self.query) if self.query else None
        self.searching = self.query is not None and found is None
        entries = listing(self._band)
        self.listed = next((e for e in entries if self.choice and e.is_choice(self.choice)), None)
        if found and not self._serves_for(found):
            self.choice, self.listed = found.choice, found
            self._since, self._moved, self._fell_back = now, NEVER, False
        if (choice := self.choice) is None:
            self._copies = []
            return
        if listed := self.listed:
            kept = listed.service.linked is None or self._fell_back
            linked = choice.linked if kept else listed.choice.linked
            ecc = listed.service.ecc or choice.ecc
            choice = self.choice = replace(listed.choice, linked=linked, ecc=ecc)
        ours = Service(choice.sid, linked=choice.linked, ecc=choice.ecc)
        copies = (e for e in entries if e.channel.name != choice.channel)
        self._copies = sorted(
            (
                e
                for e in copies
                if e.component == choice.component and ours.same_programme(e.service)
            ),
            key=lambda e: (not e.channel.in_reach, e.channel.fm, e.label != choice.label),
        )

    def _serves_for(self, found: Listed) -> bool:
        """Whether the present choice will do, though another channel has it more strongly."""
        listed = self.listed
        there = listed is not None and (listed.channel is found.channel or listed.channel.in_reach)
        return there and listed is not None and listed.id == found.id

"""What the tuners heard, boiled down to a few entries.

It is taken from their reports and not from the core, so that it also shows what the rules missed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from positioning import Area
from tuners.dab.fic.ews import EwsFig, Phase
from tuners.dab.link import FRAME_SECONDS
from tuners.report import Report
from vehicle.core.events import Event

SUMMARY_EVERY = 60.0
_GAP = 5.0  # a Trigger may be this short, so a longer gap can hide a warning
_MOST_OPEN = 64  # kinds of FIG 0/15 at once; a real band has a handful
_MOST_AREAS = 8  # an alert's area takes at most four FIGs


@dataclass
class _Ensemble:
    heard: float
    label: str | None = None
    ews: bool = False
    missing: bool = False
    # Since the last summary:
    channels: set[str] = field(default_factory=set)
    frames: int = 0
    good: int = 0
    bad: int = 0
    snr: float | None = None
    spoke: bool = False


@dataclass
class _Repeated:
    """A FIG 0/15 that is sent again and again."""

    fig: EwsFig
    channel: str | None
    first: float
    last: float
    count: int = 0
    areas: list[Area] = field(default_factory=list)


class Listening:
    def __init__(self, note: Callable[[Event], None]) -> None:
        self._note = note
        self._ensembles: dict[int, _Ensemble] = {}
        self._open: dict[tuple[int, object], _Repeated] = {}
        self._summarised = 0.0

    def hear(self, reports: Sequence[Report]) -> None:
        for report in reports:
            if report.fics and report.ensemble and report.channel:
                self._count(report, report.ensemble.eid, report.channel)
            for notice in report.notices:
                if isinstance(notice.fig, EwsFig):
                    self._take(notice.fig, notice.eid, report.channel, notice.t)

    def review(self, now: float, last: bool = False) -> None:
        """Note what has come to an end."""
        for key, run in list(self._open.items()):
            if last or now - run.last > _GAP or now - run.first > SUMMARY_EVERY:
                self._note_signalling(key[0], self._open.pop(key))
        for eid, ensemble in self._ensembles.items():
            if ensemble.ews and not ensemble.missing and now - ensemble.heard > _GAP:
                self._note_presence(eid, ensemble, ensemble.heard, missing=True)
        if last or now - self._summarised >= SUMMARY_EVERY:
            self._summarise(now)

    def _count(self, report: Report, eid: int, channel: str) -> None:
        for fic in report.fics:
            if not fic.good or fic.eid not in (None, eid):
                continue
            if (ensemble := self._ensembles.get(eid)) is None:
                ensemble = self._ensembles[eid] = _Ensemble(fic.t - 1)
            if fic.t - ensemble.heard < FRAME_SECONDS / 2:
                continue  # another tuner has told of this frame
            ensemble.heard, ensemble.snr = fic.t, report.snr_db
            ensemble.label = (report.ensemble and report.ensemble.label) or ensemble.label
            ensemble.channels.add(channel)
            ensemble.frames += 1
            ensemble.good += fic.good
            ensemble.bad += fic.bad
            if ensemble.missing:
                self._note_presence(eid, ensemble, fic.t, missing=False)

    def _take(self, fig: EwsFig, eid: int, channel: str | None, t: float) -> None:
        if ensemble := self._ensembles.get(eid):
            if not ensemble.ews:
                self._note_presence(eid, ensemble, t, missing=False)
            ensemble.ews = ensemble.spoke = True
        if fig.phase is Phase.HEARTBEAT:
            return
        key = eid, (fig.phase, fig.subchannel, fig.other_eid, fig.stage, fig.incident)
        if key in self._open or len(self._open) < _MOST_OPEN:
            run = self._open.setdefault(key, _Repeated(fig, channel, t, t))
            run.last, run.count = max(run.last, t), run.count + 1
            if len(run.areas) < _MOST_AREAS and fig.area not in run.areas:
                run.areas.append(fig.area)

    def _note_signalling(self, eid: int, run: _Repeated) -> None:
        fig, cells = run.fig, {code for area in run.areas for code in area.codes}
        fields = {
            **self._names(eid),
            "channel": run.channel,
            "phase": fig.phase.name.lower(),
            "subchannel": fig.subchannel,
            "for_eid": None if fig.other_eid is None else f"{fig.other_eid:04X}",
            "stage": fig.stage and fig.stage.name,
            "incident": fig.incident,
            "area": [str(cell) for cell in sorted(cells)] if fig.stage else None,
            "count": run.count,
            "seconds": round(run.last - run.first, 1),
        }
        self._note(Event(run.first, "heard", {k: v for k, v in fields.items() if v is not None}))

    def _note_presence(self, eid: int, ensemble: _Ensemble, t: float, missing: bool) -> None:
        ensemble.missing = missing
        self._note(Event(t, "ensemble_lost" if missing else "ensemble_found", self._names(eid)))

    def _summarise(self, now: float) -> None:
        seconds, self._summarised = max(now - self._summarised, FRAME_SECONDS), now
        heard = {eid: ensemble for eid, ensemble in self._ensembles.items() if ensemble.frames}
        rows = [
            {
                **self._names(eid),
                "channel": "/".join(sorted(e.channels)),
                "ews": e.spoke,
                "share": min(1.0, round(e.frames * FRAME_SECONDS / seconds, 2)),
                "good": round(e.good / (e.good + e.bad), 2),
                "snr": None if e.snr is None else round(e.snr),
            }
            for eid, e in heard.items()
        ]
        self._note(Event(now, "watched", {"seconds": round(seconds, 1), "ensembles": rows}))
        self._ensembles = {
            eid: _Ensemble(e.heard, e.label, e.ews, e.missing)
            for eid, e in self._ensembles.items()
            if e.frames or (e.ews and not e.missing)
        }

    def _names(self, eid: int) -> dict[str, object]:
        ensemble = self._ensembles.get(eid)
        return {"eid": f"{eid:04X}", "label": ensemble and ensemble.label}

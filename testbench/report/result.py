"""A verdict with what the reports show beside it."""

from dataclasses import dataclass

from testbench.judge.observation import Observation
from testbench.judge.verdict import SOUND_ONLY, Verdict, judge
from testbench.report.spectrogram import spectrogram
from testbench.scenario.model import Scenario
from vehicle.text import printable

_NOTICEABLY_LATE = 0.12  # seconds; a retune within a block accounts for up to 0.064


@dataclass(frozen=True)
class Result:
    verdict: Verdict
    seconds: float = 0.0  # that the run took
    spectrogram: bytes | None = None  # PNG
    lateness: float = 0.0  # the worst with which a live rig served its samples

    @property
    def overloaded(self) -> bool:
        """Whether the machine fell behind real time, which may be why a run failed."""
        return self.lateness > _NOTICEABLY_LATE

    @property
    def slowest_switch(self) -> float | None:
        """The longest wait for an alert's sound."""
        alerts = (period for period in self.verdict.periods if period.expected.alert)
        return max((p.sound_delay for p in alerts if p.sound_delay is not None), default=None)

    @property
    def share_asleep(self) -> float | None:
        """For how much of the time with a blank display the tuner was on, if the log says."""
        shares = [
            (period.tuner_share, period.stop - period.expected.at)
            for period in self.verdict.periods
            if period.tuner_share is not None and not period.expected.label
        ]
        total = sum(length for _, length in shares)
        return sum(share * length for share, length in shares) / total if total else None

    def summary(self) -> str:
        verdict, slowest = self.verdict, self.slowest_switch
        head = f"{'PASS' if verdict.passed else 'FAIL'}  {verdict.scenario.name}: "
        head += verdict.scenario.title
        notes = [] if slowest is None else [f"slowest alert {slowest:.2f} s"]
        notes += [] if self.share_asleep is None else [f"tuner on {self.share_asleep:.1%} asleep"]
        notes += [SOUND_ONLY] * verdict.sound_only
        head += f" ({', '.join(notes)})" if notes else ""
        lines = [head, *verdict.faults]
        if self.overloaded and not verdict.passed:
            lines.append(f"(the machine was busy: samples were up to {self.lateness:.2f} s late)")
        return "\n      ".join(map(printable, lines))


def assess(scenario: Scenario, observation: Observation, early: float) -> Result:
    picture = spectrogram(observation.pcm, scenario.duration)
    return Result(judge(scenario, observation, early), spectrogram=picture)

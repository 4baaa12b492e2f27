"""A verdict with what the reports show beside it."""

from dataclasses import dataclass

from testbench.judge.observation import Observation
from testbench.judge.verdict import Verdict, judge
from testbench.report.spectrogram import spectrogram
from testbench.scenario.model import Scenario
from vehicle.text import printable


@dataclass(frozen=True)
class Result:
    verdict: Verdict
    seconds: float = 0.0  # that the run took
    spectrogram: bytes | None = None  # PNG

    @property
    def slowest_switch(self) -> float | None:
        """The longest wait for an alert's sound."""
        alerts = (period for period in self.verdict.periods if period.expected.alert)
        return max((p.sound_delay for p in alerts if p.sound_delay is not None), default=None)

    def summary(self) -> str:
        verdict, slowest = self.verdict, self.slowest_switch
        head = f"{'PASS' if verdict.passed else 'FAIL'}  {verdict.scenario.name}: "
        head += verdict.scenario.title
        head += "" if slowest is None else f" (slowest alert {slowest:.2f} s)"
        return "\n      ".join(map(printable, [head, *verdict.faults]))


def assess(scenario: Scenario, observation: Observation, early: float) -> Result:
    picture = spectrogram(observation.pcm, scenario.duration)
    return Result(judge(scenario, observation, early), spectrogram=picture)

"""Judges a journey by TS 104 089 clause 7, physics and the decisions in docs/rules.md.

It shares no code with the receiver, and sees only the world, the user, the loudspeaker and
which alert is on the display.
"""

from testbench.journeys.alarms import check_alarms, check_texts
from testbench.journeys.case import Case
from testbench.journeys.due import check_due
from testbench.journeys.late import check_late
from testbench.journeys.played import check_played
from testbench.journeys.programme import check_programme, check_replays, check_silences
from testbench.journeys.verdicts import Judgement
from testbench.journeys.world import Heard, Journey

_CHECKS = (
    check_due,
    check_played,
    check_late,
    check_alarms,
    check_texts,
    check_programme,
    check_replays,
    check_silences,
)


def judge(journey: Journey, heard: Heard) -> Judgement:
    case = Case(journey, heard)
    for check in _CHECKS:
        check(case)
    case.result.faults.sort(key=lambda fault: fault.t)
    return case.result

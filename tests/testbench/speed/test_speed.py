"""The benchmark's own arithmetic. Its figures depend on the machine, so no test judges them."""

import math
import subprocess
import sys

import pytest

from testbench.audio.sound import Tones
from testbench.cli import main
from testbench.commands import speed
from testbench.judge.timeline import Stretch
from testbench.speed import delay
from testbench.speed.cost import Run
from testbench.speed.figure import Figure
from testbench.speed.job import Job, compared
from testbench.speed.usage import Usage, usage_of
from vehicle.sound.card_clock import CardClock
from vehicle.sound.portaudio import PERIOD
from vehicle.sound.sink import USUAL_AHEAD


def test_delay_and_loss_come_from_the_message_alone():
    stretches = [
        Stretch(0, 20.5, Tones(220, 330)),
        Stretch(20.5, 20.7, Tones(600, 600)),
        Stretch(20.7, 22.0, delay.MESSAGE),
        Stretch(22.0, 22.1, Tones()),
        Stretch(22.1, 25.5, delay.MESSAGE),
        Stretch(31.6, 36.6, delay.MESSAGE),
    ]
    assert delay.heard(stretches, 20) == pytest.approx((0.7 + delay.SOUND_CARD, 0.3))
    assert delay.heard(stretches, 31) == pytest.approx((0.6 + delay.SOUND_CARD, 0))
    assert delay.heard(stretches, 42) == (math.inf, 5)


def test_the_allowance_for_a_sound_card_is_the_loudspeakers_own():
    buffered = sum(CardClock(0, 0.0, PERIOD).plan(USUAL_AHEAD, USUAL_AHEAD, 0.0)) / 48_000
    assert buffered - USUAL_AHEAD == pytest.approx(delay.SOUND_CARD, abs=0.001)


def test_delays_in_signal_time_are_within_their_limits(tmp_path):
    figures = list(delay.replayed(Job(tmp_path), pairs=1))
    assert len(figures) == 4
    assert [figure.row() for figure in figures if figure.missed] == []
    assert figures[0].value > 15 * 0.024  # nothing can beat the time interleaving


def test_usage_is_the_childs_own():
    program = (
        "import time\nheld = b'x' * 40_000_000\nwhile time.process_time() < 0.3: pass\nprint()"
    )
    with subprocess.Popen(
        [sys.executable, "-uc", f"{program}\ninput()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as child:
        child.stdout.readline()
        usage = usage_of(child.pid)
        child.communicate(b"\n")
    assert 40 < usage.peak_mb < 65
    assert usage.cpu_seconds >= 0.28
    assert not usage.ended


def test_the_share_of_a_core_with_and_without_start_up():
    run = Run(10, [(t, Usage(1 + t / 50, 50 + t, False)) for t in range(11)])
    assert (run.core_share, run.core_share_between(0.1, 1)) == pytest.approx((0.12, 0.02))
    assert run.peak_mb == 60


@pytest.mark.parametrize(
    ("value", "verdict", "status"),
    [(0.08, "aim met", 0), (0.15, "  met", 0), (0.16, "MISSED", 1), (math.inf, "MISSED", 1)],
)
def test_a_missed_limit_fails_the_command(monkeypatch, capsys, value, verdict, status):
    figures = [Figure("Ratio", value, "", 0.15, 0.08), Figure("For comparison", 99)]
    monkeypatch.setitem(speed.PARTS, "start", lambda *_: figures)
    assert main(["speed", "start"]) == status
    assert capsys.readouterr().out.splitlines()[1].endswith(verdict)


@pytest.mark.parametrize(
    "words", [["everything"], ["--seconds=1"], ["--seconds=nan"], ["--against=no-such-commit"]]
)
def test_a_wrong_call_gets_one_line(words, capsys):
    assert main(["speed", *words]) == 2
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize(("ours", "missed"), [(3.4, False), (3.41, True)])
def test_against_another_commit_its_figure_sets_the_limit(tmp_path, ours, missed):
    def part(job):
        value = {(): ours, ("other",): 3.1}[job.command]
        return [Figure("Slowest", value, "s", 4, None, 0.3), Figure("Fixed", value, "s", 4)]

    slowest, fixed = compared(part, Job(tmp_path, against=("other",)))
    assert (slowest.must, slowest.missed, fixed.must, fixed.missed) == (3.4, missed, 4, False)
    assert slowest.row(compared=True).split()[1:5] == ["3.1", "s", str(ours), "s"]

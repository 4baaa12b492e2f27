import re
import sys
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from testbench.cli import main
from testbench.commands import reception
from testbench.reception import plot
from testbench.reception.curves import CURVES, Point, measure
from testbench.reception.programme import clean_share


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)
def test_the_sound_is_clean_at_the_target(curve):
    point = measure(curve, curve.target.snr_db, seconds=6, seed=1, welle=False, lead_in=1)
    assert point.ours >= curve.clean
    assert (point.one_aerial or 0) < 0.9


def tones(seconds):
    cycles = np.outer(np.arange(seconds * 48_000) / 48_000, (1000, 1500))
    return (0.25 * np.sin(2 * np.pi * cycles + 1)).astype(np.float32)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda pcm: pcm * 0,
        lambda pcm: pcm * 0.8,
        lambda pcm: pcm[:, ::-1],
        lambda pcm: pcm * np.float32([1, 0]),
        lambda pcm: pcm + np.random.default_rng(0).normal(0, 0.03, pcm.shape).astype(np.float32),
        lambda pcm: pcm[:0],
    ],
    ids=["silent", "faded", "swapped", "one side", "noisy", "dropped"],
)
def test_only_the_right_sound_counts_as_clean(spoil):
    assert clean_share(np.concatenate((tones(3), spoil(tones(1)))), seconds=4) == 0.75


def test_a_missed_target_fails_the_command(monkeypatch, capsys, tmp_path):
    hopeless = replace(CURVES[0], target=replace(CURVES[0].target, snr_db=2))
    monkeypatch.setattr(reception, "CURVES", (hopeless,))
    picture = tmp_path / "plot.svg"
    assert main(["reception", "--targets", "--no-welle", "--seconds=1", f"--plot={picture}"]) == 1
    assert "MISSED" in capsys.readouterr().out
    assert "White noise" in picture.read_text()


@pytest.mark.parametrize(
    "words",
    [["rural"], ["--seconds=0"], ["--seconds=nan"], ["--seed=-1"], ["--snr=nan"], ["--plot=/"]],
)
def test_a_wrong_call_gets_one_line(words, capsys):
    assert main(["reception", *words]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_another_commit_gets_the_same_samples(monkeypatch, capsys):
    itself = SimpleNamespace(name="abc1234", python=(sys.executable,))
    monkeypatch.setattr(reception, "install", lambda commit: itself)
    words = ["reception", "warning", "--no-welle", "--seconds=1", "--snr=4", "--against=HEAD"]
    assert main(words) == 0
    head, row = capsys.readouterr().out.splitlines()
    ours, theirs = map(float, re.findall(r"([\d.]+) %", row))
    assert "abc1234" in head and 0 < ours == theirs < 100


def test_the_plot_puts_more_clean_sound_higher_and_more_snr_further_right():
    points = [Point(CURVES[0], 4, 0.0, None), Point(CURVES[0], 6, 1.0, 0.5)]
    lines = ElementTree.fromstring(plot.svg(points)).findall("{*}g/{*}polyline")
    (welle,), (low, high) = (
        [tuple(map(float, corner.split(","))) for corner in line.get("points").split()]
        for line in lines
    )
    assert low[0] < high[0] == welle[0]
    assert low[1] > welle[1] > high[1]

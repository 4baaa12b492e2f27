"""The questions that the log answers, and whose log a frame goes into."""

import pytest

from tuners.common.ensemble import Ensemble
from tuners.dab.fic.decoder import Notice
from tuners.dab.fic.ews import EwsFig, Phase
from tuners.report import FicHeard, Report
from vehicle.core.heard import NEVER, Frame, Log, is_relay, is_word
from vehicle.core.tuning_memory import Band

FRAME = 0.096
FIGS = {
    "h": EwsFig(Phase.HEARTBEAT),
    "p": EwsFig(Phase.PRE_TRIGGER, subchannel=1),
    "T": EwsFig(Phase.TRIGGER, subchannel=1),
    "r": EwsFig(Phase.TRIGGER, other_eid=2),
    "R": EwsFig(Phase.TRIGGER, other_eid=2, last=True),
}


def log_of(frames):
    """A letter for each frame: a FIG above, "." for none, "x" for a lost FIB, " " for no frame."""
    log = Log("5A")
    for n, letter in enumerate(frames):
        if letter != " ":
            figs = (FIGS[letter],) if letter in FIGS else ()
            log.add(Frame(n * FRAME, FRAME / (1 + (letter == "x")), letter != "x", figs))
    return log


def test_only_what_was_read_counts_as_received():
    assert log_of("..x   ..").received(0.0) == pytest.approx(3.5 * FRAME)


def test_a_relay_or_a_pre_trigger_is_not_the_ensembles_word():
    log = log_of("h.T.r.p")
    assert [log.last(is_word), log.last(is_relay), log.last()] == [n * FRAME for n in (2, 4, 6)]
    assert (log.last(is_word, before=2 * FRAME), log.last(is_relay, before=0.1)) == (0, NEVER)


@pytest.mark.parametrize(("since", "gap"), [(-1, float("inf")), (0, 6), (5, 6), (6, 2), (8, 0)])
def test_the_longest_gap_between_words(since, gap):
    assert log_of("h..   h.h..").longest_gap(since * FRAME) == pytest.approx(gap * FRAME)


def test_when_frames_resumed():
    log = log_of("..      .. .x.")
    assert [log.resumed(), log.resumed(0.5), log.resumed(1)] == [11 * FRAME, 8 * FRAME, 0]


@pytest.mark.parametrize(
    ("frames", "covered"),
    [
        ("." * 10, False),
        ("." * 11, True),
        ("." * 5 + "x" + "." * 5, False),
        ("." * 7 + " " * 9 + "." * 6, True),  # the second stay has the part that the first lacks
        ("." * 7 + " " * 3 + "." * 7, False),
    ],
)
def test_a_second_may_be_covered_in_several_stays(frames, covered):
    assert log_of(frames).covers_a_second(NEVER) == covered


@pytest.mark.parametrize(
    ("frames", "left_out"),
    [("rr", False), ("rRr", True), (".r", True), ("RTr", False), ("Rxr", False), ("R r", False)],
)
def test_a_group_that_begins_with_a_relay_has_no_own_set(frames, left_out):
    assert log_of(frames).left_out_own_set(NEVER) == left_out


@pytest.mark.parametrize(
    ("frames", "had"),
    [("h", True), ("...", False), ("." * 11, True), ("r" * 16, False), ("r" * 12 + "Rr", True)],
)
def test_its_turn_to_speak(frames, had):
    assert log_of(frames).had_turn(NEVER) == had


def test_a_minute_is_kept_and_each_frame_once():
    log = log_of("." * 1000)
    log.add(log.frames[-1])
    assert log.received(NEVER) == pytest.approx(60, abs=FRAME) and len(log.frames) == 626


def hear(band, t, ensemble, *eids):
    """A report with a heartbeat in each of its frames."""
    times = [t + n * FRAME for n in range(len(eids))]
    fics = tuple(FicHeard(t, 12, 0, eid) for t, eid in zip(times, eids, strict=True))
    notices = tuple(Notice(fic.t + 0.048, fic.eid, FIGS["h"]) for fic in fics)
    band.hear(Report("5A", ensemble=ensemble, locked=True, notices=notices, fics=fics), t, t + 0.2)
    return band.channels["5A"].log


@pytest.mark.parametrize("stranger", [Ensemble(2, ecc=0xE0), Ensemble(1, ecc=0xE1)])
def test_two_ensembles_on_one_channel_each_keep_their_log_and_labels(stranger):
    band = Band()
    home = hear(band, 0, Ensemble(1, "Home", ecc=0xE0), 1)
    assert hear(band, 1, stranger, stranger.eid) is not home
    assert band.ensemble_on("5A").label is None
    assert hear(band, 2, Ensemble(1, ecc=0xE0), 1) is home
    assert (list(home.times(is_word)), band.ensemble_on("5A").label) == ([2, 0], "Home")


def test_a_report_that_spans_the_change_is_shared_out():
    band = Band()
    home = hear(band, 0, Ensemble(1), 1)
    far = hear(band, 1, Ensemble(2), 1, 2)
    assert (list(home.times(is_word)), list(far.times(is_word))) == ([1, 0], [1 + FRAME])

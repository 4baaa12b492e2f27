import pytest

from tests.support.figs import bits, ensemble, fib, fig0
from tuners.common.alarm import AlarmPhase
from tuners.common.presence import Presence
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.fic.ews import Phase, Stage
from tuners.fm.facts import FskSignal
from tuners.report import FicHeard, Report
from vehicle.core.alerts.hearing import Hearing
from vehicle.core.alerts.model import Source
from vehicle.core.alerts.older import FSK_TIME_OUT, FskAlarms
from vehicle.core.events import Outbox
from vehicle.core.heard import Log
from vehicle.core.tuning_memory import Band
from vehicle.settings import Settings


def signals(frames, lost=0, **settings):
    """What comes of one list of FIBs every 96 ms. For None the tuner is elsewhere."""
    band, decoder, found = Band(), FicDecoder(), []
    hearing = Hearing(Settings(**settings), band, Outbox())
    for index, fibs in enumerate(frames):
        if fibs is None:
            continue
        now = index * 0.096
        notices = tuple(decoder.push(now, fibs))
        heard = {"notices": notices, "fics": (FicHeard(now, len(fibs), lost),)}
        report = Report("5A", None, Presence.SIGNAL, decoder.ensemble, True, 1.0, **heard)
        band.hear(report, (index - 1) * 0.096, now)
        found += hearing.signals([report], (), None, now)
    return found


def announcement(cluster=0xFF, flags=1, allowed=1, also=b""):
    return [
        fib(
            ensemble(0xD001, alarms=allowed),
            fig0(19, bits((cluster, 8), (flags, 16), (2, 8))),
            also,
        )
    ]


def triggers(found):
    return {(s.identity.source, s.identity.stage) for s in found if s.phase is Phase.TRIGGER}


def test_an_alarm_announcement_and_its_end():
    found = signals([announcement()] * 30 + [announcement(flags=0)])
    assert triggers(found) == {(Source.DAB_ALARM, None)}
    assert [(s.phase, s.subchannel) for s in found[-2:]] == [(Phase.TRIGGER, 2), (Phase.END, 2)]


@pytest.mark.parametrize("other", [{"cluster": 1, "flags": 2}, {"flags": 2}, {"allowed": 0}])
def test_announcements_that_are_no_alarm(other):
    assert triggers(signals([announcement(**other)] * 30)) == set()


def test_the_test_cluster_is_a_test():
    assert triggers(signals([announcement(cluster=0xFE)] * 30)) == {(Source.DAB_ALARM, Stage.Test)}


def test_alarms_can_be_switched_off():
    assert signals([announcement()] * 30, dab_alarm=False) == []


def test_fig_0_15_alone_decides_even_if_it_comes_second_and_stops_first():
    heartbeat, regional = bytes.fromhex("018f"), fig0(15, bytes.fromhex("428301c894090033"))
    frames = [announcement(flags=0, also=heartbeat)] * 30 + [announcement()] * 8
    frames += [announcement(also=regional)] * 50 + [announcement(also=heartbeat)] * 100
    assert triggers(signals(frames)) == {(Source.EWS, Stage.L1Start)}


@pytest.mark.parametrize(
    ("stays", "plays"),
    [
        ([11], False),
        ([12], True),
        ([8, 7, 7], True),  # the second stay has the part of the second that the first lacks
        ([8, 3, 7, 3, 8, 2, 8], False),  # each has the same part
        ([9, 60, 8], False),  # after so long it may be another alarm
    ],
)
def test_an_alarm_waits_until_every_part_of_the_second_has_been_heard(stays, plays):
    """`stays` are frames, in turn listened to and not."""
    frames = [
        None if n % 2 else announcement() for n, stay in enumerate(stays) for _ in range(stay)
    ]
    ews = [announcement(flags=0, also=bytes.fromhex("018f")), None]
    assert bool(triggers(signals(ews + frames))) == plays


def once_a_second(*after):
    """In an EWS ensemble: one announcement, and then frames without it."""
    return [announcement(flags=0, also=bytes.fromhex("018f")), None, announcement(), *after]


QUIET = [fib(ensemble(0xD001, alarms=1))]


def test_the_wait_ends_between_two_announcements():
    assert triggers(signals(once_a_second(*[QUIET] * 10))) == set()
    found = signals(once_a_second(*[QUIET] * 30))
    assert [s.t for s in found if s.phase is Phase.TRIGGER] == [2 * 0.096]


def test_damaged_frames_do_not_end_the_wait():
    assert triggers(signals(once_a_second(*[QUIET] * 30), lost=1)) == set()


def test_an_alarm_last_heard_in_an_earlier_stay_must_be_heard_again():
    frames = once_a_second(*[None] * 20, *[QUIET] * 13)
    assert triggers(signals(frames)) == set()
    assert triggers(signals([*frames, announcement()])) == {(Source.DAB_ALARM, None)}


def test_fig_0_15_decides_if_it_comes_between_two_announcements():
    regional = [fib(ensemble(0xD001, alarms=1), fig0(15, bytes.fromhex("428301c894090033")))]
    frames = once_a_second(*[QUIET] * 8, regional, *[QUIET] * 20)
    assert triggers(signals(frames)) == {(Source.EWS, Stage.L1Start)}


def phase(name):
    return fig0(15, bytes.fromhex({"pre": "020083", "trigger": "4283", "end": "c2"}[name]))


@pytest.mark.parametrize(("alarm_from", "plays"), [(9, False), (10, True), (14, True), (40, True)])
def test_an_alarm_that_begins_after_a_messages_end_is_its_own(alarm_from, plays):
    figs = [phase("trigger")] * 10 + [phase("end")] * 20 + [bytes.fromhex("018f")] * 40
    frames = [announcement(flags=n >= alarm_from, also=fig) for n, fig in enumerate(figs)]
    assert ((Source.DAB_ALARM, None) in triggers(signals(frames))) == plays


@pytest.mark.parametrize(("then", "plays"), [(phase("trigger"), False), (b"", True)])
def test_an_alarm_waits_for_a_message_that_was_announced_for_its_sub_channel(then, plays):
    frames = [announcement(also=phase("pre"))] + [announcement()] * 50
    assert triggers(signals(frames)) == set()
    frames += [announcement(also=then)] * 5
    assert ((Source.DAB_ALARM, None) in triggers(signals(frames))) == plays


def test_the_off_air_fibs_raise_nothing(recordings):
    data = (recordings / "off-air" / "swr_20170504.fib").read_bytes()
    fibs = [data[i : i + 32] for i in range(0, len(data), 32)]
    assert signals([fibs[i : i + 12] for i in range(0, len(fibs), 12)]) == []


def test_an_fsk_alert_without_an_end_signal_times_out():
    alarms, log = FskAlarms(), Log("98.8")
    list(alarms.hear(FskSignal(AlarmPhase.START, 1, ()), None, log, 0))
    times = [t for t in range(1000) for s in alarms.present(log, t) if s.phase is Phase.TRIGGER]
    assert times == list(range(int(FSK_TIME_OUT) + 1))

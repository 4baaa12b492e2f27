"""Each part breaks before an alert, and again during it.

The warning must sound wherever it can, and Protection must tell the truth. The long tests hold
the receiver to 5 s and 10 s, so they need a machine that is not overloaded.
"""

import json
import os
import signal
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass

import pytest

from tests.support.bus import until
from tests.support.fault_rig import Rig
from vehicle.runtime.store import FILE_NAME

SOUND, TRUTH = 5.0, 10.0
WORKERS = (
    *("dbus", "event log", "gpsd", "sound", "store", "tuner", "tuner control"),
    *("kept warnings", "logbook", "mixer"),
)


@dataclass(frozen=True)
class Fault:
    harm: Callable[[Rig], object]
    cure: Callable[[Rig], object] = lambda rig: None
    reported: tuple[str, ...] = ()  # the parts that the log must name
    protection: str = "active"  # the truth while it lasts
    audible: bool = True  # whether a warning can sound while it lasts
    lasts: float = 0.0  # at least so long, for a harm that takes time to tell
    carrier: str = "city"  # of the alert; the listener is on city


def together(*faults):
    return Fault(
        lambda rig: [fault.harm(rig) for fault in faults],
        lambda rig: [fault.cure(rig) for fault in faults],
        tuple(part for fault in faults for part in fault.reported),
    )


def tuners(how, *numbers, carrier="city"):
    def stall(rig, stalled):
        for number in numbers:
            rig.tuners[number - 1].server.stalled = stalled

    harm, cure = {
        "die": (
            lambda rig: [rig.tuners[number - 1].close() for number in numbers],
            lambda rig: [rig.tuners[number - 1].start() for number in numbers],
        ),
        "hang": (lambda rig: stall(rig, True), lambda rig: stall(rig, False)),
    }[how]
    left = len(numbers) < 2
    parts = tuple(f"tuner {number}" for number in numbers)
    return Fault(harm, cure, parts, "active" if left else "inoperable", left, carrier=carrier)


def signalled(pid_of, **rest):
    """A process that is stopped, and later continued."""
    return Fault(
        lambda rig: os.kill(pid_of(rig), signal.SIGSTOP),
        lambda rig: os.kill(pid_of(rig), signal.SIGCONT),
        **rest,
    )


def clock_jump(days):
    def jump(rig, days):
        rig.set_clock(f"{days:+}d")
        assert float(rig.ask("time")) - time.time() == pytest.approx(days * 86400, abs=60)

    return Fault(lambda rig: jump(rig, days), lambda rig: jump(rig, 0), lasts=3)


def turn_the_knob(rig):
    """Something to save."""
    volume = round(rig.bus.get("Volume") - 0.01, 2)
    rig.bus.call("SetVolume", volume)
    return volume


def saved_volume(rig):
    with closing(sqlite3.connect(":memory:")) as database, suppress(sqlite3.Error, OSError):
        database.deserialize((rig.state / FILE_NAME).read_bytes())
        return json.loads(
            *database.execute("SELECT value FROM memory WHERE name = 'volume'").fetchone()
        )


def disk(harm, cure):
    return Fault(lambda rig: (harm(rig), turn_the_knob(rig)), cure, ("state",))


def fill(rig):
    with pytest.raises(OSError, match="No space"):
        (rig.state / "ballast").write_bytes(bytes(1 << 20))


def journal(rig):
    """A folder of this name stops SQLite's writes, for root too and with no mount namespace."""
    return rig.state / f"{FILE_NAME}-journal"


def block_journal(rig):
    until(lambda: not journal(rig).exists())  # a save may be under way
    journal(rig).mkdir()


def raises(thread):
    def harm(rig):
        assert int(rig.ask(f"raise {thread}"))

    return Fault(harm, lasts=12 if thread == "gpsd" else 3)


# Without gpsd the last code holds, as in a tunnel; it is stale after 10 s.
GPSD = {"reported": ("position source",), "lasts": 12}
DEAF = {"reported": ("sound",), "protection": "inoperable", "audible": False}
FAULTS = {
    "tuner 1 dies": tuners("die", 1),
    "tuner 1 hangs, alert elsewhere": tuners("hang", 1, carrier="region"),
    "tuner 2 dies, alert elsewhere": tuners("die", 2, carrier="region"),
    "tuner 2 hangs": tuners("hang", 2),
    "both tuners die": tuners("die", 1, 2),
    "both tuners hang": tuners("hang", 1, 2, carrier="region"),
    "gpsd dies": Fault(lambda rig: rig.gpsd.stop(), lambda rig: rig.gpsd.start(), **GPSD),
    "gpsd hangs": Fault(lambda rig: rig.gpsd.hang(), lambda rig: rig.gpsd.resume(), **GPSD),
    "bus dies": Fault(lambda rig: rig.bus.stop(), lambda rig: rig.bus.start(), ("bus",)),
    "bus hangs": signalled(lambda rig: rig.bus.pid, lasts=8),
    "sound dies": Fault(lambda rig: rig.pulse.kill(), lambda rig: rig.pulse.start(), **DEAF),
    "sound hangs": Fault(
        lambda rig: rig.pulse.freeze(True), lambda rig: rig.pulse.freeze(False), **DEAF
    ),
    "clock jumps forward": clock_jump(400),
    "clock jumps back": clock_jump(-3650),
    "suspend": signalled(lambda rig: rig.process.pid, audible=False, lasts=12),
    "disk full": disk(fill, lambda rig: (rig.state / "ballast").unlink()),
    "disk read-only": disk(lambda rig: rig.ask("read-only"), lambda rig: rig.ask("writable")),
    "log reader stops": Fault(
        lambda rig: rig.log.stop_reading(), lambda rig: setattr(rig.log, "reading", True), lasts=3
    ),
    "decoder raises": Fault(lambda rig: rig.ask("decoder"), lasts=3),
    **{f"{thread} thread raises": raises(thread) for thread in WORKERS},
}


class Examiner:
    """`slack` is added to every limit."""

    def __init__(self, rig, slack=0.0):
        self.rig, self._slack, self.took = rig, slack, {}

    def within(self, limit, what, condition, since=None):
        since = since or time.monotonic()
        while not condition():
            assert self.rig.process.poll() is None, (self.rig.folder / "errors").read_text()
            assert time.monotonic() < since + limit + self._slack, f"not within {limit} s: {what}"
            time.sleep(0.05)
        self.took[what] = max(self.took.get(what, 0), round(time.monotonic() - since, 1))

    def hears(self, sound, limit, what, since=None):
        # Twice, so that the last of a buffer does not count.
        self.within(limit, what, lambda: self.rig.sound() == sound == self.rig.sound(), since)

    def ready(self):
        rig = self.rig
        self.hears("programme", 60, "the first sound")
        self.within(60, "both ensembles", lambda: len(rig.bus.get("Services")) == 5)
        self.within(60, "protection", lambda: rig.protection() == "active" and not rig.faults())
        self.took.clear()

    def examine(self, fault):
        rig = self.rig
        self.harm(fault)
        rig.studio.send(fault.carrier)
        if fault.audible:
            self.hears(fault.carrier, SOUND, "the alert sounds")
        self.cure(fault)
        self.harm(fault)
        if fault.audible:
            self.hears(fault.carrier, SOUND, "the alert goes on")
        self.cure(fault)
        assert rig.bus.get("Alert")["stage"] == "L1Start"
        rig.studio.send(None)
        self.hears("programme", SOUND, "the programme returns")
        self.works_as_before()

    def harm(self, fault):
        rig, since = self.rig, time.monotonic()
        fault.harm(rig)
        self.within(TRUTH, "it is reported", lambda: rig.faults() >= set(fault.reported), since)
        self.within(TRUTH, "the truth", lambda: rig.protection() == fault.protection, since)
        time.sleep(max(0, since + fault.lasts - time.monotonic()))
        if fault.protection != "active":
            self.within(TRUTH, "the truth", lambda: self.shown("Protection") == "inoperable", since)

    def cure(self, fault):
        rig = self.rig
        fault.cure(rig)
        since = time.monotonic()
        self.hears(fault.carrier, SOUND if fault.audible else TRUTH, "sound after the cure", since)
        self.within(TRUTH, "active again", lambda: self.shown("Protection") == "active", since)
        self.within(TRUTH, "no fault is left", lambda: not rig.faults(), since)

    def shown(self, name):
        return self.rig.bus.has_name() and self.rig.bus.get(name)

    def works_as_before(self):
        rig, volume = self.rig, turn_the_knob(self.rig)
        self.within(TRUTH, "saving", lambda: saved_volume(rig) == volume)
        self.within(TRUTH, "a fresh fix", lambda: not rig.bus.get("Position")["stale"])
        self.within(
            TRUTH, "the log", lambda: rig.log.events("playing")[-1]["label"] == "City Radio"
        )
        assert rig.log.events("alert_ended")[-1]["reason"] == "end"
        assert rig.protection() == "active"


@pytest.mark.long
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_before_and_during_an_alert(name, tmp_path):
    with Rig(tmp_path, own_disk="disk" in name, fake_time="clock" in name) as rig:
        rig.start()
        examiner = Examiner(rig)
        examiner.ready()
        examiner.examine(FAULTS[name])
        print(f"{name}: {examiner.took}")
        rig.process.terminate()
        assert rig.process.wait(10) == 0


@pytest.mark.long
def test_an_alert_that_ends_during_a_suspend_is_over_on_resuming(tmp_path):
    with Rig(tmp_path) as rig:
        rig.start()
        examiner, suspend = Examiner(rig), FAULTS["suspend"]
        examiner.ready()
        rig.studio.send("region")
        examiner.hears("region", SOUND, "the alert sounds")
        suspend.harm(rig)
        time.sleep(suspend.lasts)  # the servers keep this much of the alert for it
        rig.studio.send(None)
        suspend.cure(rig)
        examiner.hears("programme", SOUND, "the programme returns")
        assert {rig.sound() for _ in range(40)} <= {"programme", None}
        assert len(rig.log.events("alert_started")) == 1


@pytest.mark.realtime
def test_a_warning_sounds_with_half_the_car_broken(tmp_path):
    # Not RLIMIT_FSIZE: unlike a full disk, that also denies PipeWire its shared memory.
    unwritable = disk(block_journal, lambda rig: journal(rig).rmdir())
    parts = ("tuner 1 dies", "gpsd dies", "bus dies")
    fault = together(unwritable, *map(FAULTS.get, parts))
    with Rig(tmp_path) as rig:
        rig.start()
        examiner = Examiner(rig, slack=60)
        examiner.ready()
        # A new worker needs a place among the faults.
        assert set(rig.ask("threads").split(",")) == {*WORKERS, "MainThread", "saboteur"}
        examiner.harm(fault)
        rig.studio.send("city")
        examiner.hears("city", SOUND, "the alert sounds")
        examiner.cure(fault)
        rig.studio.send(None)
        examiner.hears("programme", SOUND, "the programme returns")
        examiner.works_as_before()

"""Announcements as a head unit sees them: the real `dabwarn run`, through a real dbus-daemon."""

import subprocess
from dataclasses import replace

import pytest

from testbench.multiplex.announcements import announcement, support
from testbench.multiplex.ensemble import Span
from testbench.multiplex.eti import frames
from testbench.multiplex.eti_file import write_eti
from testbench.scenario.streams import load_stream
from tests.support.bus import Refused, bus, until  # noqa: F401
from tests.support.receiver import DABWARN

# ruff: noqa: F811


@pytest.mark.full
def test_they_are_switched_on_shown_cancelled_and_remembered(bus, tmp_path):
    figs = (*support(0xD001, {"traffic"}, {}), *announcement("traffic", 3, Span(0, 60)))
    write_eti(tmp_path / "a.eti", frames(replace(load_stream("city"), extra_figs=figs)), 60)
    command = [DABWARN, "run", f"--air=7B={tmp_path / 'a.eti'}", "--service=City Radio"]
    command += ["--position=none", "--bus=session", "--config=/dev/null", f"--state={tmp_path}"]
    command += [f"--wav={tmp_path / 'out.wav'}"]

    for first in (True, False):
        with subprocess.Popen(command, env=bus.env, stdout=subprocess.DEVNULL) as process:
            try:
                bus.wait_for_name()
                if first:
                    until(lambda: bus.get("Playing") == "City Radio")
                    assert bus.get("Announcements") == []
                    with pytest.raises(Refused, match="InvalidArg"):
                        bus.call("SetAnnouncements", ["trafic"])
                    bus.call("SetSourceActive", False)
                    bus.call("SetAnnouncements", ["traffic"])
                until(lambda: bus.get("AudioFocus") == "announcement")
                assert bus.get("Announcement")["label"] == bus.get("Playing") == "City Update"
                assert (bus.get("Alert"), bus.get("RecentAlerts")) == ({}, [])
                bus.call("Cancel")
                until(lambda: bus.get("AudioFocus") == "none")
                assert bus.get("Announcement") == {}
            finally:
                process.terminate()
        until(lambda: not bus.has_name())

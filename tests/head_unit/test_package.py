"""The package as it is installed: its units, sandbox and bus policy; an upgrade; a power cut."""

import pytest

from tests.head_unit.service import AS_DRIVER, FILES, PROGRAMME_HZ, WARNING_HZ

pytestmark = [pytest.mark.long, pytest.mark.timeout(0)]


def test_the_service_comes_up_with_no_tuner_and_says_so(guest, service):
    assert service.unit("UnitFileState") == "enabled"
    service.start_as_installed()
    service.wait_for("ProtectionCause", "no_tuner")
    guest.wait_for(lambda: "no RTL-SDR is attached" in service.unit("StatusText"))
    assert guest.run("stat -c '%U %a' /var/lib/dabwarn") == "dabwarn 700"


def test_the_sandbox_lets_it_write_only_to_its_own_folders(guest, service):
    service.start()
    inside = f"nsenter --mount --target {service.unit('MainPID')}"
    folders = ("/var/lib/dabwarn", "/run/dabwarn", "/etc", "/opt/dabwarn", "/var/lib", "/srv")
    assert [name for name in folders if guest.succeeds(f"{inside} test -w {name}")] == [
        *folders[:2]
    ]
    assert guest.run(f"{inside} ls /home") == ""
    status = guest.run(f"cat /proc/{service.unit('MainPID')}/status")
    assert all(line in status for line in ("CapBnd:\t" + "0" * 16, "NoNewPrivs:\t1", "Seccomp:\t2"))


def test_anyone_may_read_but_only_the_group_may_call(guest, service):
    service.start()
    call = service.command("call", "SetVolume", "d", "0.25")
    assert guest.succeeds(f"{AS_DRIVER} {service.command('get-property', 'Volume')}")
    assert "denied" in guest.attempt(f"{AS_DRIVER} {call}")[1]
    guest.run(f"setpriv --reuid=driver --regid=driver --groups=dabwarn {call}")
    service.wait_for("Volume", 0.25)


def test_the_watchdog_restarts_a_receiver_that_stands_still(guest, service):
    service.start()
    service.kill("STOP")
    guest.wait_for_tone(PROGRAMME_HZ)


def test_the_web_display_is_served(guest, service):
    guest.run("systemctl start dabwarn-web")
    fetch = "import urllib.request as u; print(u.urlopen('http://127.0.0.1:8080').read())"
    guest.wait_for(lambda: "<html" in guest.attempt(f'python3 -c "{fetch}"')[1])
    guest.run("systemctl stop dabwarn-web")


def test_the_journal_has_alerts_at_a_priority_even_with_an_event_log(guest, service):
    events = "/var/lib/dabwarn/events.jsonl"
    service.start("warning", events=events)
    guest.wait_for(lambda: "Warning" in service.journal("--priority=warning"))
    service.call("Cancel")
    service.start(air=None, events=events)
    guest.wait_for(lambda: "No tuner works" in service.journal("--priority=warning"))
    assert "alert_started" in guest.run(f"cat {events}.1")


def test_an_upgrade_restarts_it_and_keeps_settings_and_state(guest, service):
    service.start()
    service.call("SetVolume", "d", "0.75")
    guest.run("echo '# kept' >>/etc/dabwarn/settings.toml")
    before = service.unit("MainPID")
    guest.run(f"dpkg -i {FILES}/dabwarn.deb")
    service.wait_for_bus()
    assert service.unit("MainPID") != before
    assert service["Volume"] == 0.75
    assert guest.run("tail -n 1 /etc/dabwarn/settings.toml") == "# kept"


def test_what_was_saved_outlives_a_power_cut(guest, service):
    guest.run("sync")
    service.start_as_installed()
    service.call("SetVolume", "d", "0.375")
    saved = "cd /var/lib/dabwarn; grep -q 0.375 state.sqlite3; test ! -s state.sqlite3-journal"
    guest.wait_for(lambda: guest.succeeds(f"{saved}; sleep 2"))  # the last sync follows the write
    guest.cut_power()
    guest.boot()
    service.wait_for_bus()
    assert service["Volume"] == 0.375
    assert "state" not in service["Faults"]


@pytest.fixture
def read_only(guest, service):
    """An image that has never been booted, so has no folder for the state."""
    guest.run("rm -rf /var/lib/dabwarn*; sed -i s/defaults/ro/ /etc/fstab; sync")
    guest.cut_power()
    guest.boot("ro")
    yield
    guest.run("mount -o remount,rw /; sed -i 's/ ro / defaults /' /etc/fstab; sync")
    guest.cut_power()
    guest.boot()


def test_on_a_read_only_root_it_starts_and_warns(guest, service, read_only):
    assert not guest.succeeds("touch /var/lib/anything")
    service.wait_for_bus()
    assert service.unit("NRestarts") == "0"
    guest.run("systemctl start dabwarn-web")
    service.start("warning")
    guest.wait_for_tone(WARNING_HZ)
    assert "cannot be written" in service.journal()
    assert guest.run("systemctl show --value -p NRestarts dabwarn-web") == "0"

"""A real suspend to memory, with a named card playing."""

import re

import pytest

from tests.head_unit.service import FILES, PROGRAMME_HZ

pytestmark = [pytest.mark.long, pytest.mark.timeout(0)]

BEHIND_LOGINDS_BACK = "echo mem >/sys/power/state"


def holds_sleep_up(guest):
    return "dabwarn" in guest.run("systemd-inhibit --list --no-pager")


@pytest.mark.parametrize("command", ["systemctl suspend", BEHIND_LOGINDS_BACK])
def test_the_same_process_plays_on_after_each_suspend(guest, service, command):
    service.start()
    process = service.unit("MainPID")
    for _ in range(2):
        guest.wait_for_tone(PROGRAMME_HZ)
        guest.wait_for(lambda: holds_sleep_up(guest))
        guest.suspend(command)
    guest.wait_for_tone(PROGRAMME_HZ)
    open_cards = f"ls /proc/{process}/fd -l | grep -c /dev/snd/pcm"
    assert (service.unit("MainPID"), guest.run(open_cards)) == (process, "1")
    assert "sound" not in service["Faults"]


def test_it_plays_on_where_there_is_no_polkit_to_let_it_hold_sleep_up(guest, service):
    guest.run("systemctl mask --runtime --now polkit")
    try:
        service.start()
        process = service.unit("MainPID")
        guest.wait_for_tone(PROGRAMME_HZ)
        assert not holds_sleep_up(guest)
        guest.suspend("systemctl suspend")
        guest.wait_for_tone(PROGRAMME_HZ)
        assert service.unit("MainPID") == process
    finally:
        guest.run("systemctl unmask --runtime polkit")


def test_the_tuner_is_closed_before_the_sleep_and_opened_after_it(guest, service):
    def story():
        return re.findall(r"tuner \w+|suspend (?:entry|exit)", guest.run("dmesg"))

    guest.run(f"dmesg --clear; systemd-run --unit=tuner python3 {FILES}/quiet_tuner.py")
    try:
        service.start(air=None, tuners=["rtl_tcp://127.0.0.1"])
        guest.wait_for(lambda: holds_sleep_up(guest) and story()[-1:] == ["tuner opened"])
        guest.suspend("systemctl suspend")
        guest.wait_for(lambda: story()[-1] == "tuner opened")
        around = story()[story().index("suspend entry") - 1 :][:4]
        assert around == ["tuner closed", "suspend entry", "suspend exit", "tuner opened"]
    finally:
        guest.run("systemctl stop tuner")

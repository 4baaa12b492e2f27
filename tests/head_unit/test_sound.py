"""An HDA card and its mixer under the system's unit, and PipeWire under a user's."""

import pytest

from tests.head_unit.guest import seconds_of
from tests.head_unit.service import AS_DRIVER, PROGRAMME_HZ, WARNING_HZ, Service
from vehicle.sound.test_announcement import NOTES_HZ

pytestmark = [pytest.mark.long, pytest.mark.timeout(0)]

FIRST_SECOND_HZ = 880
NAVIGATION = "aplay -q -D hw:0 -f dat /dev/zero"


def master(guest):
    """As amixer shows it, such as: 0 [0%] [-74.00dB] [off]."""
    return guest.run("amixer -c 0 get Master | sed -n '$s/.*Playback //p'")


def is_closed(guest):
    return guest.run("cat /proc/asound/card0/pcm0p/sub0/status") == "closed"


@pytest.fixture
def muted(guest, service):
    """As the kernel leaves it at boot."""
    guest.run("amixer -c 0 set Master 0 mute")
    return master(guest)


def test_a_muted_card_is_raised_for_a_warning_and_put_back(guest, service, muted):
    heard = guest.listen()
    service.start("warning")
    guest.wait_for_tone(WARNING_HZ, heard)
    assert master(guest).endswith("[-18.00dB] [on]")
    assert seconds_of(FIRST_SECOND_HZ, heard()) >= 0.9
    service.call("Cancel")
    guest.wait_for(lambda: master(guest) == muted)
    assert [each["verdict"] for each in service.doctor("sound")] == ["note"]


def test_the_mixer_is_put_back_after_a_crash_during_a_test(guest, service, muted):
    service.start()
    service.wait_for("Playing", "Programme")
    process = service.unit("MainPID")
    raised = "until amixer -c 0 get Master | grep -qF '[on]'; do sleep 0.1; done"
    guest.run(f"{service.command('call', 'TestAlert')}; {raised}; sleep 1; kill -STOP {process}")
    assert master(guest) != muted
    service.kill("KILL")
    guest.wait_for(lambda: master(guest) == muted)


def test_a_mixer_that_may_not_be_changed_is_reported(guest, service, muted):
    service.start(unmute=False)
    service.wait_for("ProtectionCause", "muted")
    assert service["Protection"] == "inoperable"
    assert [each["verdict"] for each in service.doctor("sound")] == ["problem"]
    service.call("TestAlert")
    guest.run("sleep 1")
    assert master(guest) == muted
    guest.run("amixer -c 0 set Master 100% unmute")
    service.wait_for("Protection", "active")


def test_a_silent_card_is_free_for_others_and_taken_back_for_the_first_word(guest, service):
    service.start()
    guest.wait_for_tone(PROGRAMME_HZ)
    service.call("SetSourceActive", "b", "false")
    guest.wait_for(lambda: is_closed(guest))
    guest.run(f"{NAVIGATION} --duration=2")
    assert service["Faults"].get("sound") is None
    heard = guest.listen()
    service.call("TestAlert")
    guest.wait_for_tone(NOTES_HZ[2], heard)
    assert seconds_of(NOTES_HZ[0], heard()) >= 0.45  # of 0.5 s


def test_a_card_that_another_program_keeps_is_a_fault_until_it_lets_go(guest, service):
    service.start()
    service.call("SetSourceActive", "b", "false")
    service.wait_for("Protection", "active")
    guest.wait_for(lambda: is_closed(guest))
    guest.run(f"systemd-run --unit=navigation {NAVIGATION}")
    try:
        service.wait_for("ProtectionCause", "no_sound")
        assert "another program holds" in service["Faults"]["sound"]
    finally:
        guest.run("systemctl stop navigation")
    service.wait_for("Protection", "active")


@pytest.fixture
def session(guest, service):
    """The user's unit, with PipeWire as ALSA's default."""
    default = "/etc/alsa/conf.d/99-pipewire-default.conf"
    guest.run(f"ln -sf /usr/share/alsa/alsa.conf.d/99-pipewire-default.conf {default}")
    guest.run("loginctl enable-linger driver; systemctl start user@1000")
    guest.wait_for(lambda: "alsa_output" in guest.attempt(f"{AS_DRIVER} pactl get-default-sink")[1])
    yield Service(guest, user=True)
    guest.run(f"loginctl disable-linger driver; systemctl stop user@1000; rm {default}")


def test_a_muted_pipewire_sink_is_raised_and_put_back_or_reported(guest, session):
    guest.run(f"{AS_DRIVER} pactl set-sink-volume @DEFAULT_SINK@ 10%")
    guest.run(f"{AS_DRIVER} pactl set-sink-mute @DEFAULT_SINK@ 1")
    # The card is asked, since PipeWire goes on reporting the sink as it was before.
    guest.wait_for(lambda: master(guest).endswith("[off]"))
    before = master(guest)
    session.start("warning", sound_device=None)
    guest.wait_for_tone(WARNING_HZ)
    assert master(guest).endswith("[-18.00dB] [on]")
    session.call("Cancel")
    guest.wait_for(lambda: master(guest) == before)
    session.start(sound_device=None, unmute=False)
    session.wait_for("ProtectionCause", "muted")
    assert [each["verdict"] for each in session.doctor("sound")] == ["problem"]

"""The frames here are worked out by hand from car.dbc."""

from pathlib import Path

import can
import pytest

from vehicle.link.car import Car
from vehicle.settings import load_settings

IGNITION = 'link_occupied = { signal = "Body.Ignition", unless = "Off" }'
SOURCE = 'link_other_source = { signal = "Source", unless = "Radio" }'
OFF, ON, ERROR = "120#0F00", "120#2000", "120#3000"


class Drive:
    def __init__(self, config, wire):
        self.car, self._wire, self.now = Car(load_settings(config)), wire, 0.0

    def run(self, seconds, *frames, focus="none"):
        """Sends the frames, written as for cansend, 8 times a second. Returns each change."""
        changes = []
        for _ in range(round(seconds * 8)):
            before = self.car.calls
            self.now += 1 / 8
            self.car.poll(focus, self.now)
            for name, _, data in (frame.partition("#") for frame in frames):
                self._wire.send(
                    can.Message(0, int(name, 16), len(name) > 3, data=bytes.fromhex(data))
                )
            changes += self.car.calls.items() - before.items()
        return changes

    def sent(self):
        frames = iter(lambda: self._wire.recv(0), None)
        return [f"{frame.arbitration_id:X}#{frame.data.hex()}" for frame in frames]


@pytest.fixture
def drive(config, wire):
    made = []
    yield lambda *lines, **more: made.append(Drive(config(*lines, **more), wire)) or made[-1]
    for one in made:
        one.car.close(one.now)


def test_the_car_is_empty_only_after_two_unbroken_seconds(drive):
    car = drive(IGNITION)
    assert car.car.calls == {"SetOccupied": True}
    assert car.run(1.75, OFF) + car.run(0.125, ON) + car.run(2, OFF) == []
    assert car.run(0.25, OFF) == [("SetOccupied", False)]
    assert car.run(0.125, ON) + car.run(1, OFF) == []
    assert car.run(0.375, ON) == [("SetOccupied", True)]


@pytest.mark.parametrize(
    "then",
    [(), ("121#0000",), ("00000120#0000",), ("120#00",), (ERROR,)],
    ids=["silence", "another message", "an extended id", "a short frame", "an error value"],
)
def test_without_word_that_it_is_empty_the_car_is_occupied(drive, then):
    car = drive(IGNITION)
    assert car.run(3, OFF) == [("SetOccupied", False)] and car.car.faults == []
    assert car.run(3.5, *then) == [("SetOccupied", True)]
    assert car.run(0.125, OFF) + car.run(10) == []
    assert car.car.faults == ["link_occupied is silent"]


def test_a_number_is_in_the_signals_own_unit(drive):
    car = drive('link_occupied = { signal = "Seat", unless = [0, 0.5], debounce = 0.5 }')
    assert car.run(1, "120#0000") == []
    assert car.run(1, "120#0015") == [("SetOccupied", False)]


def test_another_source_in_a_multiplexed_message_holds_when_the_bus_sleeps(drive):
    car = drive(SOURCE)
    assert car.run(5) == [] and car.car.calls == {}
    assert car.run(1, "18FEF100#0101", "18FEF100#0200") == [("SetSourceActive", False)]
    assert car.run(10) == []
    assert car.run(3, "18FEF100#0100", "18FEF100#0201") == [("SetSourceActive", True)]


def test_focus_goes_out_at_once_and_in_each_cycle(drive):
    car = drive('link_audio_focus = { signal = "Focus", alert = "Warning" }')
    for tick in range(52):
        car.car.poll("programme", tick / 53)
    assert car.sent() == ["320#0140"] * 10
    car.car.poll("alert", 0.97)
    car.car.close(0.98)
    assert car.sent() == ["320#0340", "320#0040"]


@pytest.mark.parametrize(
    ("keys", "frame"),
    [("", "320#0140"), (", programme = 2", "320#0240"), (", announcement = 3", "320#0340")],
)
def test_an_announcement_has_the_programmes_value_unless_given_its_own(drive, keys, frame):
    car = drive(f'link_audio_focus = {{ signal = "Focus"{keys} }}')
    car.car.poll("announcement", 0)
    assert car.sent() == [frame]


def test_focus_in_a_multiplexed_message(drive):
    car = drive('link_audio_focus = { signal = "Media.Level", alert = 200 }')
    car.run(1.5, focus="alert")
    assert car.sent() == ["18FEF100#02c8"] * 2


def test_a_gpio_line_that_fails_counts_as_occupied_and_is_taken_again(drive, pins):
    car = drive("link_occupied = { gpio = 17, active_low = true }")
    pins[17] = True
    assert car.run(3) == [("SetOccupied", False)]
    del pins[17]
    assert car.run(1) == [("SetOccupied", True)]
    assert car.car.faults == ["line 17 of gpiochip0: No such device"]
    pins[17] = True
    assert car.run(4) == [("SetOccupied", False)] and car.car.faults == []


@pytest.mark.parametrize(
    ("keys", "levels"),
    [
        ("", [False, False, True, True, False]),
        (", active_low = true", [True, True, False, False, True]),
        (', when = "alert"', [False, False, False, True, False]),
        (', when = ["alert", "announcement"]', [False, False, True, True, False]),
        (', when = ["programme", "alert"]', [False, True, True, True, False]),
    ],
)
def test_focus_on_a_gpio_line(drive, pins, keys, levels):
    car, pins[27], seen = drive(f"link_audio_focus = {{ gpio = 27{keys} }}"), False, []
    for focus in ("none", "programme", "announcement", "alert"):
        car.run(0.125, focus=focus)
        seen.append(pins[27])
    car.car.close(car.now)
    assert [*seen, pins[27]] == levels


def test_the_real_libraries_report_absent_devices(tmp_path):
    dbc = Path(__file__).with_name("car.dbc")
    lines = [IGNITION, 'link_can = "absent0"', f'link_dbc = "{dbc}"']
    lines.append(f'link_audio_focus = {{ gpio = 1, chip = "{tmp_path}/absent" }}')
    (tmp_path / "s.toml").write_text("\n".join(lines))
    car = Car(load_settings(tmp_path / "s.toml"))
    car.poll("alert", 0)
    bus, line = car.faults
    assert bus.startswith("Body.Ignition on absent0: ") and line.endswith("such file or directory")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_dbc_file_from_windows(drive, tmp_path, encoding):
    text = Path(__file__).with_name("car.dbc").read_text("utf-8")
    (tmp_path / "a.dbc").write_text(text, encoding, newline="\r\n")
    assert drive(IGNITION, dbc=tmp_path / "a.dbc").run(3, OFF) == [("SetOccupied", False)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "nothing to link"),
        ("link_occupied = 17", "line 1: link_occupied must be a table"),
        ("link_occupied = { debounce = 1 }", "either gpio"),
        ("link_occupied = { gpio = 1, debounce = 500000 }", "from 0.1 to 600 seconds"),
        ("link_occupied = { gpio = 1, active-low = true }", "did you mean 'active_low'"),
        ('link_occupied = { signal = "Ignition", when = "On" }', "mean an empty car"),
        ('link_occupied = { signal = "Ignition", unless = [] }', "at least one"),
        ('link_occupied = { signal = "Body.Ignitoin", unless = 0 }', "mean 'Body.Ignition'"),
        ('link_occupied = { signal = "Level", unless = 0 }', "one of Media.Level, Audio.Level"),
        ('link_occupied = { signal = "Ignition", unless = "off" }', "did you mean 'Off'"),
        ('link_occupied = { signal = "Ignition", unless = 4 }', "cannot have the value 4"),
        ('link_occupied = { signal = "Seat", unless = 0.2 }', "cannot have the value 0.2"),
        ('link_audio_focus = { signal = "Focus", alert = nan }', "cannot have the value nan"),
        ('link_audio_focus = { gpio = 1, when = "programme" }', r'write \["alert"\]'),
    ],
)
def test_a_fault_in_the_settings_is_named(drive, line, cause):
    with pytest.raises(ValueError, match=cause):
        drive(line)


@pytest.mark.parametrize(("dbc", "cause"), [(__file__, "not a DBC file"), ("/dev/zero", "limit")])
def test_what_is_no_dbc_file_is_refused(drive, dbc, cause):
    with pytest.raises(ValueError, match=cause):
        drive(IGNITION, dbc=dbc)

import math

import pytest

from positioning import Fix, LocationCode, Locator, PositionError, open_locator
from positioning.reading import Reading
from testbench.gnss.route import Route
from testbench.gnss.sentences import write_log
from tests.support.gnss import BERLIN, BERLIN_CODE, MUNICH, MUNICH_CODE

NEXT_DOOR = (52.5186538, 13.3741015)  # in the cell to the west


class Script:
    fault = None

    def __init__(self, *entries, name="nmea"):
        self.name = name
        self.entries = [(t, Reading(*place, accuracy)) for t, place, accuracy in entries]

    def read(self, now):
        due = [entry for entry in self.entries if entry[0] <= now]
        del self.entries[: len(due)]
        return due


def steady(start, stop, place, accuracy=10):
    return [(t, place, accuracy) for t in range(start, stop)]


def changes(locator, seconds):
    """When the code changed, and to what."""
    found = []
    for step in range(seconds * 4):
        code = locator.poll(step / 4).code
        if not found or found[-1][1] != code:
            found.append((step / 4, code))
    return found


def follow(*entries, seconds=30):
    return changes(Locator([Script(*entries)], Fix()), seconds)


def test_a_lost_fix_is_kept_and_goes_stale_after_10_s():
    locator = Locator([Script((1, BERLIN, 8))], Fix(MUNICH_CODE, stale=True, source="stored"))
    assert locator.poll(0).code == MUNICH_CODE
    assert locator.poll(11) == Fix(BERLIN_CODE, False, 8, 10, False, "nmea")
    assert locator.poll(11.1).stale
    assert locator.poll(1e6).code == BERLIN_CODE


@pytest.mark.parametrize("after", [steady(6, 30, BERLIN), [], [(9, (10, 10), 10)]])
def test_one_wild_jump_is_ignored(after):
    assert follow(*steady(0, 5, BERLIN), (5, MUNICH, 1), *after) == [(0, BERLIN_CODE)]


@pytest.mark.parametrize("accuracy", [10, 90, 500])
def test_a_lasting_jump_is_believed_within_5_s(accuracy):
    found = follow(*steady(0, 5, BERLIN, 2), *steady(5, 30, MUNICH, accuracy))
    assert found == [(0, BERLIN_CODE), (8, MUNICH_CODE)]


def test_a_source_faster_than_any_car_is_still_followed():
    found = follow(*[(t, (50 + t / 100, 10), 10) for t in range(8)])
    assert found[1] == (6, LocationCode.from_position(50.06, 10))


def test_the_far_end_of_a_tunnel_is_no_jump():
    exit_ = (52.54, 13.38)
    assert follow((0, BERLIN, 10), (70, exit_, 10), seconds=80)[1][0] == 70


def test_a_poor_fix_waits_for_the_good_one_to_go_stale_and_is_flagged():
    locator = Locator([Script((0, BERLIN, 20), *steady(1, 30, NEXT_DOOR, 400))], Fix())
    assert [t for t, _ in changes(locator, 20)] == [0, 10.25]
    assert locator.poll(20) == Fix(LocationCode(1, "91BB81"), False, 400, 0, True, "nmea")


def test_the_best_source_is_used_until_it_falls_silent():
    sources = [Script(*steady(0, 20, BERLIN, 30)), Script(*steady(3, 9, MUNICH, 5), name="gpsd")]
    found = changes(Locator(sources, Fix()), 20)
    assert found == [(0, BERLIN_CODE), (3, MUNICH_CODE), (10.25, BERLIN_CODE)]


def test_the_head_unit_need_not_repeat_a_jump():
    locator = open_locator(position="none")
    locator.set_position(*BERLIN, 5, 0)
    assert locator.poll(0) == Fix(BERLIN_CODE, False, 5, 0, False, "head_unit")
    locator.set_position(*MUNICH, 5, 1)
    assert locator.poll(1.9).code == BERLIN_CODE
    locator.set_position(*BERLIN, 5, 2)
    assert locator.poll(4).code == BERLIN_CODE
    locator.set_position(*MUNICH, 0, 5)
    assert locator.poll(6.5) == Fix(MUNICH_CODE, False, None, 1.5, False, "head_unit")


@pytest.mark.parametrize("values", [(91, 0, 5), (0, math.nan, 5), (1, 1, -1), (1, 1, math.nan)])
def test_the_head_units_nonsense_is_refused(values):
    locator = open_locator(position="none")
    with pytest.raises(PositionError):
        locator.set_position(*values, 0)
    assert locator.poll(0) == Fix()


def test_a_given_position_never_goes_stale_and_none_sets_the_stored_code_aside():
    given = open_locator(position="1255-4467-1352", stored=MUNICH_CODE)
    assert given.poll(1e5) == Fix(BERLIN_CODE, source="fixed")
    assert open_locator(position="None", stored=MUNICH_CODE).poll(0) == Fix()


def test_a_log_is_replayed_by_its_own_times_after_the_stored_code(tmp_path):
    write_log(tmp_path / "log", Route(Route.fixed(*BERLIN).points, no_fix=((0, 7),)), 20)
    locator = open_locator(nmea=str(tmp_path / "log"), stored=MUNICH_CODE)
    assert locator.poll(0) == Fix(MUNICH_CODE, stale=True, source="stored")
    assert changes(locator, 40) == [(0, MUNICH_CODE), (7, BERLIN_CODE)]
    assert locator.poll(40).age_s == 20
    locator.close()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"position": "Z1:91"}, "six digits"),
        ({"gpsd": "localhost:http"}, "HOST:PORT"),
        ({"gpsd": "localhost:70000"}, "HOST:PORT"),
        ({"nmea": "tcp://localhost"}, "HOST:PORT"),
        ({"nmea": "udp://localhost:1"}, "serial device"),
        ({"nmea": "no-such.log"}, "No such file"),
        ({"nmea": "."}, "Is a directory"),
    ],
)
def test_options_that_can_never_work_are_refused(options, cause):
    with pytest.raises((PositionError, OSError), match=cause):
        open_locator(**options)


def test_coordinates_cannot_reach_a_log():
    assert "52.5" not in repr(Reading(*BERLIN))

import pytest

from vehicle.core.calendar import WEEK, Calendar, Stamp

DAY = 24 * 3600
THEN = 1_750_000_000.0
STORED = Stamp(utc=THEN)
WRONG = [-25 * 365 * DAY, -30 * DAY, 30 * DAY, 15 * 365 * DAY]


def started(gnss=None, ews=(), others=(), now=10.0):
    """A run that began so many seconds after THEN, by each clock."""
    calendar = Calendar()
    calendar.advance(now, None if gnss is None else THEN + gnss + now)
    for eid, gap in enumerate([*others, *ews]):
        calendar.hear(eid, THEN + gap, ews=eid >= len(others))
    return calendar


@pytest.mark.parametrize("error", WRONG)
def test_within_a_run_no_date_makes_anything_old(error):
    calendar = started(ews=[0])
    stamp = calendar.stamp()
    calendar.advance(70, THEN + error)
    calendar.hear(0, THEN + error, ews=True)
    assert calendar.age(stamp) == 60 and not calendar.seems_older(stamp, WEEK)
    calendar.advance(WEEK + 11)
    assert calendar.has_expired(stamp, WEEK)


@pytest.mark.parametrize("error", WRONG)
def test_after_a_warm_start_one_wrong_clock_deletes_nothing(error):
    for lone in (started(gnss=error), started(ews=[error]), started(others=[error, error])):
        assert not lone.has_expired(STORED, WEEK)
        assert lone.lasting(STORED) == STORED


@pytest.mark.parametrize("error", WRONG)
def test_a_right_clock_outweighs_a_wrong_ensemble(error):
    for calendar in (
        started(ews=[error, 600]),
        started(ews=[600, error]),
        started(ews=[600], others=[error, error]),
        started(gnss=600, ews=[error, error]),
    ):
        assert calendar.age(STORED) == 610


def test_a_lone_ensemble_is_acted_on_unless_it_is_years_out():
    assert started(ews=[8 * DAY]).seems_older(STORED, WEEK)
    assert not started(ews=[15 * 365 * DAY]).seems_older(STORED, WEEK)
    assert started(others=[600]).age(STORED) is None


@pytest.mark.parametrize(
    "clocks",
    [
        {"gnss": 8 * DAY, "others": [8 * DAY + 1]},
        {"ews": [8 * DAY, 8 * DAY + 40]},
        {"now": WEEK + 1},
    ],
)
def test_two_clocks_that_agree_or_a_week_of_running_prove_the_age(clocks):
    assert started(**clocks).has_expired(STORED, WEEK)
    assert not started(**clocks).has_expired(STORED, 9 * DAY)


@pytest.mark.parametrize("utc", [None, THEN - 25 * 365 * DAY, THEN + 30 * DAY])
def test_what_has_no_usable_date_is_kept_for_a_week_more_and_never_taken_for_new(utc):
    first = started(gnss=0, ews=[0])
    assert not first.has_expired(Stamp(utc=utc), WEEK)
    stamp = first.lasting(Stamp(utc=utc))
    soon, later = started(gnss=60, ews=[60]), started(gnss=8 * DAY, ews=[8 * DAY])
    assert soon.age(stamp) is None and soon.lasting(stamp) == stamp
    assert not soon.has_expired(stamp, WEEK) and later.has_expired(stamp, WEEK)


def test_a_stamp_gains_its_date_later_and_jitter_does_not_move_it():
    calendar = started()
    stamp = calendar.stamp()
    assert (calendar.utc, calendar.lasting(stamp)) == (None, Stamp())
    calendar.advance(20, THEN + 19.4)
    calendar.hear(1, THEN, ews=True)
    assert calendar.lasting(stamp) == Stamp(utc=THEN + 10)
    calendar.hear(1, THEN + 0.2, ews=True)
    assert calendar.date(stamp) == THEN + 10

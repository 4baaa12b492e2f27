"""FIG 0/15 against bytes heard on air, table A.19 and TS 104 089 clause 6.6."""

from datetime import datetime
from itertools import islice

import pytest

from positioning import LocationCode
from testbench.multiplex.area import covered, location_fields, parse_area
from testbench.multiplex.ensemble import Alert, Ensemble
from testbench.multiplex.signalling import alert_figs
from testbench.scenario.streams import load_stream, named_areas

TABLE_A19 = {  # bytes in each FIG, number of codes, whether the test position is inside
    "LC1": ([5], 1, True),
    "LC2": ([12], 8, False),
    "LC3": ([25, 15], 8, False),
    "LC4": ([10], 8, False),
    "LC5": ([19], 9, True),
    "LC6": ([24, 24, 24, 16], 132 - 2 * 15, True),  # two whole cells stand for 16 each
    "LC7": ([24, 22, 24, 20], 131 - 15, False),
    "LC8": ([24, 24, 24, 16], 132 - 2 * 15, False),
}


@pytest.mark.parametrize("name", TABLE_A19)
def test_table_a19(name):
    sizes, codes, inside = TABLE_A19[name]
    area = named_areas()[name]
    fields = location_fields(area)
    assert [len(field) for field in fields] == sizes
    assert [field[0] >> 6 for field in fields] == list(reversed(range(len(sizes))))
    assert covered(area).covers(LocationCode.parse("Z1:91BB82")) is inside
    assert len(covered(area).codes) == codes


def test_location_codes_of_the_standards_examples():
    assert (
        location_fields(named_areas()["LC5"])[0].hex() == "01a928330001a92c000301391f3001a91b8800"
    )
    cardiff = parse_area("Z10:B624[ABEF] Z10:B625[4589ACDEF] Z10:B6283 Z10:B629[012]")
    assert location_fields(cardiff)[0].hex() == "0abb6240cc000abb6250f7300a4b62830abb62900007"


def sent(seconds, *alerts, clock_second=0, ensemble=None):
    """(time, FIG) for each instance."""
    clock = datetime(2025, 1, 1, 12, 0, clock_second)
    frames = alert_figs(ensemble or Ensemble(1, "x", (), alerts=alerts, clock=clock))
    numbered = enumerate(islice(frames, int(seconds / 0.096)))
    return [(frame * 96 / 1000, fig) for frame, figs in numbered for fig in figs]


def during(figs, start, stop):
    return [fig.hex() for t, fig in figs if start <= t < stop]


def test_heartbeats_as_heard_on_air_come_in_the_first_frame_of_each_second():
    figs = sent(61.5)
    assert during(figs, 0, 62) == ["018f"] * 30 + ["01af"] * 30 + ["018f"] * 2
    assert all(0 <= t - second < 0.096 for second, (t, _) in enumerate(figs))


def test_the_phases_of_the_function_test_heard_on_air():
    area = parse_area("Z1:89409[0145]")
    figs = sent(26, Alert(10, 1, incident=15, area=area, pre_trigger=3, trigger=8, sustain=3))
    trigger = "090f418f01c894090033"
    assert during(figs, 4, 10) == ["018f"] + ["0a0f010a8f01c894090033", "018f"] * 3 + ["018f"] * 2
    assert during(figs, 10, 15) == [trigger] * 52
    assert during(figs, 15, 18) == [trigger] * 3
    assert during(figs, 18, 21) == ["028f81"] * 3
    assert during(figs, 21, 23) == ["028fc1"] * 21
    assert during(figs, 23, 26) == ["018f"] * 3


def test_a_short_synchronised_alert_is_announced_for_second_63():
    assert (
        during(sent(6, Alert(5, 2, pre_trigger=1, trigger=5), clock_second=55), 0, 1)[0]
        == "042f023f80"
    )


def flags(fig):
    """C/N, OE, Last and NFF of a Trigger."""
    other = fig[1] >> 6 & 1
    return fig[1] >> 7, other, fig[3 + other] >> 7, fig[4 + other] >> 6


def test_a_group_has_the_own_set_first_and_starts_afresh_at_second_0():
    areas = named_areas()
    alerts = Alert(0, eid=0xD002, area=areas["LC3"]), Alert(0, 1, area=areas["LC6"])
    figs = sent(10, *alerts, clock_second=58)
    group = [(0, 0, 0, 3), (1, 0, 0, 2), (1, 0, 0, 1), (1, 0, 0, 0), (0, 1, 0, 1), (1, 1, 1, 0)]
    assert [flags(fig) for t, fig in figs if t < 2] == (group * 4)[:21]
    assert [flags(fig) for t, fig in figs if t >= 2][:12] == group * 2
    assert [flags(fig) for t, fig in figs if 7 <= t < 9] == group * 2
    assert {(fig[1] >> 5 & 1, t < 2) for t, fig in figs} == {(1, True), (0, False)}


def test_sustain_and_end_tell_of_another_ensembles_trigger():
    figs = sent(12, Alert(0, 1, trigger=5, sustain=3), Alert(6, eid=0xD002, trigger=3))
    own = [(int(t), fig.hex()) for t, fig in figs if not fig[1] & 0x40 and t >= 5]
    expected = ["028f81", "020f81", "020f81", "020fc1", "028fc1", "018f", "018f"]
    assert list(dict.fromkeys(own)) == list(enumerate(expected, 5))


def test_the_next_trigger_takes_the_place_of_end():
    figs = sent(12, Alert(0, 1, trigger=5), Alert(5, 2, trigger=5, end=0))
    assert list(dict.fromkeys(during(figs, 0, 12))) == ["030f4180", "030f4280", "018f"]


def test_stream_1_triggers_in_the_first_frame_of_the_minute_that_wakes_a_sleeper():
    minute = 120 - 5.12  # its clock starts at 12:00:05.120
    assert during(sent(116, ensemble=load_stream("EWS1")), minute, 116)[0] == "030f4289"

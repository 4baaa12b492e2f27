import math

import pytest

from hmi_bridge.web.area_map import SIDE, lay_out
from positioning import LocationCode


def drawn_for(area, own):
    return lay_out(tuple(area), own, LocationCode.parse)


def cell_at(latitude, longitude, digits=6):
    return str(LocationCode.from_position(latitude, longitude))[: digits - 6 or None]


def test_north_is_up_and_the_scale_is_true():
    """A cell in Berlin is 9/1024 degree each way: 977 m high, and 595 m wide."""
    drawn = drawn_for(["Z1:91BB82", "Z1:91BB83", "Z1:91BB86"], "Z1:91BB82")
    (x, y, width, height), east, south = drawn["cells"]
    assert drawn["own"] == drawn["cells"][0]
    assert east[:2] + south[:2] == pytest.approx([x + width, y, x, y + height], abs=0.02)
    assert drawn["scale"]["label"] == "1 km"
    km = drawn["scale"]["length"]
    assert (width / km, height / km) == pytest.approx((0.595, 0.977), abs=0.003)


def test_cells_on_either_side_of_longitude_180_or_0_are_neighbours():
    for longitudes in ((179.999, -179.999), (-0.001, 0.001)):
        codes = [str(LocationCode.from_position(-17, lon)) for lon in longitudes]
        west, east = drawn_for(codes, "")["cells"]
        assert east[0] == pytest.approx(west[0] + west[2], abs=0.02)


@pytest.mark.parametrize("area", [["Z1:9"], ["Z0:0"], ["Z41:B"], ["Z10:B736BB", "Z25:123456"]])
def test_any_area_fits_the_picture_with_the_receivers_cell(area):
    drawn = drawn_for(area, "Z1:91BB82")
    for x, y, width, height in [*drawn["cells"], drawn["own"]]:
        assert 0 < x < x + width - 1 < SIDE and 0 < y < y + height - 1 < SIDE


@pytest.mark.parametrize("area", [[], ["Z1:91", "Z63:1"]])
def test_there_is_no_map_of_everywhere_or_of_a_code_that_is_none(area):
    assert drawn_for(area, "Z1:91BB82") is None


@pytest.mark.parametrize("area", ["Z1:91BB82", "Z1:91BB8", "Z1:91B", "Z1:9"])
def test_the_ring_goes_round_the_cars_cell_and_the_map_says_which_side_it_is_on(area):
    drawn = drawn_for([area], "Z1:91BB82")
    (x, y, width, height), (*middle, radius) = drawn["own"], drawn["ring"]
    assert middle == pytest.approx([x + width / 2, y + height / 2], abs=0.02)
    assert radius > math.hypot(width, height) / 2 + 1
    assert drawn["inside"]


def test_a_car_in_the_next_cell_is_outside_however_large_the_area():
    assert not drawn_for(["Z1:91BB"], "Z1:91BA33")["inside"]
    assert not drawn_for(["Z1:91BB83"], "Z1:91BB82")["inside"]


def test_the_largest_towns_are_named_where_they_lie():
    area = [cell_at(50.94, 6.96, 3), cell_at(50.73, 7.1, 3), cell_at(51.23, 6.78, 3)]
    towns = {town["name"]: town["dot"] for town in drawn_for(area, "")["towns"]}
    assert 2 < len(towns) <= 5
    assert towns["Düsseldorf"][0] < towns["Köln"][0] and towns["Düsseldorf"][1] < towns["Köln"][1]


def test_in_the_country_the_way_to_the_nearest_town_is_shown_and_at_sea_none():
    [town] = drawn_for([cell_at(54.68, 13.43)], "")["towns"]  # Cape Arkona
    assert town["name"] in ("Sassnitz ↘ 22 km", "Sassnitz ↘ 23 km") and town["dot"] is None
    assert drawn_for([cell_at(56, 3)], "")["towns"] == []

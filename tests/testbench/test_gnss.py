import re
from xml.etree import ElementTree

import pytest

from positioning import Area, LocationCode
from positioning.nmea_log import read_log
from testbench.gnss.gpx import load_gpx
from testbench.gnss.route import Route, Waypoint
from testbench.gnss.sentences import write_log
from testbench.map import draw_map

GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="1"/><trk><name>Köln</name>
<trkseg><trkpt lat="50.0" lon="7.0"><time>2025-06-01T23:59:50Z</time></trkpt></trkseg>
<trkseg><trkpt lat="50.01" lon="7.0"><time>2025-06-02T02:00:30+02:00</time></trkpt></trkseg>
</trk></gpx>"""


def test_a_log_follows_the_route_across_longitude_180_and_through_a_tunnel(tmp_path):
    route = Route((Waypoint(1, -16.8, 179.998), Waypoint(5, -16.8, -179.998)), no_fix=((3, 4),))
    write_log(tmp_path / "log", route, 6)
    lons = [fix and round(fix.lon, 6) for _, fix in read_log(tmp_path / "log")]
    assert lons == [179.998, 179.998, 179.999, None, -179.999, -179.998, -179.998]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1252"])
def test_gpx_in_the_encoding_that_it_declares(tmp_path, encoding):
    text = GPX.replace("UTF-8", encoding.removesuffix("-sig"))
    (tmp_path / "a.gpx").write_text(text, encoding, newline="\r\n")
    assert load_gpx(tmp_path / "a.gpx").points == ((0, 50, 7), (40, 50.01, 7))


def test_gpx_at_a_given_speed(tmp_path):
    (tmp_path / "a.gpx").write_text(GPX)
    assert load_gpx(tmp_path / "a.gpx", 130).points[1].t == pytest.approx(1112 / 130 * 3.6, 1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a GPX file"),
        (GPX.replace("UTF-8", "ANSI"), "not a GPX file: unknown encoding"),
        (GPX.replace("UTF-8", "UTF-16"), "not a GPX file: encoding .* is incorrect"),
        ("<gpx/>", "no track"),
        (GPX.replace("50.01", "95"), "point 2: lat and lon"),
        (GPX.replace("2025-06-02T", "02/06/2025 "), "point 2: .* not a time"),
        (GPX.replace("06-02", "05-02"), "point 2 .* earlier"),
    ],
)
def test_bad_gpx(tmp_path, text, cause):
    (tmp_path / "a.gpx").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_gpx(tmp_path / "a.gpx")


def test_the_map_is_to_scale_and_keeps_names_as_text():
    cell = LocationCode(1, "91BB82")
    svg = draw_map([("<script>", Area((cell,)))], Route.fixed(*cell.centre), [(0, "a & b")])
    root = ElementTree.fromstring(svg)
    assert {"<script>", "a & b", "500 m"} <= {text.text for text in root.findall(".//{*}text")}
    x, y, width, height = map(float, re.findall(r"[\d.]+", root.find("{*}path").get("d"))[:4])
    bar = float(re.search(r"h([\d.]+)", root.find("{*}path[@class='scale']").get("d"))[1])
    assert (width * 500 / bar, height * 500 / bar) == pytest.approx((595, 977), 0.01)
    car = root.find("{*}circle")
    middle = (x + width / 2, y + height / 2)
    assert (float(car.get("cx")), float(car.get("cy"))) == pytest.approx(middle, abs=0.2)
    assert draw_map([("Everyone", Area())]) == ""

import random
from datetime import UTC, datetime
from pathlib import Path

import pytest

from positioning import PositionError, open_locator
from positioning.nmea import NmeaDecoder
from positioning.nmea_log import read_log
from testbench.gnss.sentences import sentence
from tests.support.gnss import BERLIN, BERLIN_NMEA, gga, rmc

LOG = b"".join(gga(f"12000{n}") + rmc(f"12000{n}") for n in range(3))


def fixes(data, chunk=4096):
    decoder = NmeaDecoder()
    epochs = [e for n in range(0, len(data), chunk) for e in decoder.feed(data[n : n + chunk])]
    return [epoch.reading for epoch in epochs + decoder.flush() if epoch.reading]


def times(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    return [t for t, reading in read_log(tmp_path / "log") if reading]


@pytest.mark.parametrize(
    "data",
    [
        rmc(),
        gga(),
        rmc("235960"),
        rmc(date="999999"),
        rmc(""),
        gga("2507310.500") + rmc("2507310.500"),
        rmc(mode="D,V"),  # u-blox M9 and F9
        sentence(f"GNGNS,120000,{BERLIN_NMEA},NAN,08,0.9,40,45,,,V"),
        sentence(f"BDGLL,{BERLIN_NMEA},120000,A,A"),
        sentence(f"IIGLL,{BERLIN_NMEA}"),
        gga(quality=6, hdop="99.99") + rmc(mode="E"),
        gga(quality=6, hdop="") + rmc(status="V", mode="E"),
        sentence(f"GNGNS,120000,{BERLIN_NMEA},EEN,00,,40,45,,"),
        gga().replace(b"5230", b"5231") + rmc(),
    ],
)
def test_fixes(data):
    [fix] = fixes(data)
    assert (fix.lat, fix.lon) == pytest.approx(BERLIN, abs=1e-7)


@pytest.mark.parametrize(
    "data",
    [
        rmc(status="V"),
        rmc(mode="N"),
        gga(quality=0),
        gga(quality=7),
        gga() + rmc(status="V"),
        gga("") + rmc("", status="V"),
        gga(quality=6, hdop="50.0") + rmc(status="V", mode="E"),
        rmc(place=",,,"),
        rmc(place="5230.98,N,,"),
        rmc(place="0000.0000,N,00000.0000,E"),
        rmc(place="9130.00,N,01322.66,E"),
        rmc(place="5275.00,N,01322.66,E"),
        rmc(place="5230.98,,01322.66,"),
        sentence(f"GNGNS,120000,{BERLIN_NMEA},NNN,00,,,,,"),
        sentence(f"GPGLL,{BERLIN_NMEA},120000,V,N"),
        sentence(f"GPGLL,{BERLIN_NMEA},120000,N,V"),
        rmc()[:-3] + b"\r\n",
        sentence(f"PGRMC,120000,A,{BERLIN_NMEA},0,0,010625,,,A"),
        rmc().replace(b"5230", b"5231"),
        rmc()[:-5] + b"\r\n",
        b"# " + rmc(),
    ],
)
def test_no_fixes(data):
    assert fixes(data) == []


def test_accuracy_comes_from_gst_then_hdop():
    gst = sentence("GPGST,120000,1.0,,,,3.0,4.0,9.0")
    gsa = sentence("GPGSA,A,3,02,,,,,,,,,,,,1.6,2.5,1.3")
    data = gga() + gst + gga("120005", hdop="12") + rmc("120006") + gsa + rmc("120007")
    assert [fix.accuracy_m for fix in fixes(data)] == [10, 120, 25, None]


@pytest.mark.parametrize("chunk", [1, 7, 4096])
@pytest.mark.parametrize(
    "data",
    [
        LOG.replace(b"\r\n", b"\n"),
        LOG.replace(b"\r\n", b"\r"),
        LOG.replace(b"\r\n", b""),
        LOG.replace(b"$", b"2025-06-01 12:00:00.123 $"),
        LOG.replace(b"$", b"\xb5b\x01\x07$G\x00*\n\xff$"),
        LOG.decode().encode("utf-8-sig"),
        LOG.decode().encode("utf-16"),
        LOG.decode().encode("utf-16-be"),
    ],
)
def test_framing_does_not_matter(data, chunk):
    assert fixes(data, chunk) == fixes(LOG)
    assert len(fixes(LOG)) == 3


def test_a_logs_time_crosses_midnight_and_ignores_dates_and_a_clock_being_set(tmp_path):
    assert times(tmp_path, rmc("235958") + rmc("000001", date="220899")) == [0, 3]
    assert times(tmp_path, rmc("120000") + rmc("110000") + rmc("110000.5")) == [0, 1, 1.5]
    blind = rmc("000007", status="V") + rmc("000009", status="V")
    assert times(tmp_path, blind + rmc("093000") + rmc("093500")) == [3, 303]


@pytest.mark.parametrize("name", ["uptime-as-time.nmea", "rmc-a-second-behind.nmea"])
def test_a_good_fix_counts_whatever_its_time_field_says(name):
    found = list(read_log(Path(__file__).parent / "data" / name))
    assert [t for t, _ in found] == list(range(24))
    northwards = [reading.lat for _, reading in found]
    assert northwards == sorted(set(northwards))


@pytest.mark.parametrize("count", [3, 250])
@pytest.mark.parametrize("time", ["000000", ""])
def test_a_clock_that_is_stuck_or_absent_gives_a_fix_a_second(tmp_path, time, count):
    assert times(tmp_path, (gga(time) + rmc(time)) * count) == list(range(count))


def test_repeats_of_a_second_and_a_search_with_no_time_do_not_stretch_a_log(tmp_path):
    search = rmc("", status="V") * 5
    fast = b"".join((gga(f"12000{n}") + rmc(f"12000{n}")) * 5 for n in range(3))
    assert times(tmp_path, search + fast + rmc("120003") + search + rmc("120009")) == [
        0,
        1,
        2,
        3,
        9,
    ]


@pytest.mark.parametrize("times", [("120000", "120001"), ("000000", "000000"), ("", "")])
def test_a_straggler_makes_no_second_fix_and_does_not_hold_up_the_next(times):
    decoder, counts = NmeaDecoder(), []
    for data in (make(time) for time in times for make in (gga, rmc)):
        counts.append(len(decoder.feed(data) + decoder.flush()))
    assert counts == [1, 0, 1, 0]


def test_an_epoch_cut_off_by_the_end_of_the_log_is_dropped(tmp_path):
    assert times(tmp_path, LOG + gga("120003")) == [0, 1, 2]
    assert times(tmp_path, LOG + gga("120003") + rmc("120004")) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("ending", [b"\r\n", b""])
def test_a_checksum_may_lack_its_leading_zero(tmp_path, ending):
    body = "GPRMC,12000{0},A,5230.90{0}0,N,01322.6620,E,20.0,90.0,010125,1,E,A"
    lines = [sentence(body.format(n)).strip() for n in range(3)]
    assert all(b"*0" in line for line in lines)
    assert times(tmp_path, b"".join(line.replace(b"*0", b"*") + ending for line in lines)) == [
        0,
        1,
        2,
    ]


def test_the_time_of_the_last_dated_fix_runs_on(tmp_path):
    blind = rmc("115959", status="V", date="060180")
    (tmp_path / "log").write_bytes(blind + rmc("120000", date="010625") + gga("120001"))
    locator = open_locator(nmea=str(tmp_path / "log"))
    assert locator.poll(0).utc is None
    locator.poll(2)
    assert locator.poll(61).utc == datetime(2025, 6, 1, 12, 1, tzinfo=UTC).timestamp()


UBX = (b"\xb5b\x01\x07\x5c\x00" + bytes(94)) * 20
GREETING = sentence("GPTXT,01,01,02,u-blox ag")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"<gpx/>", "not an NMEA log"),
        (GREETING, "no RMC"),
        (UBX, "binary protocol .u-blox"),
        (GREETING + rmc(status="V") + UBX, "binary protocol .u-blox"),
        (b"\xa0\xa2\0\1\2\0\2\xb0\xb3" * 9, "binary protocol .SiRF"),
    ],
    ids=range(6),
)
def test_unusable_logs(tmp_path, data, cause):
    with pytest.raises(PositionError, match=cause):
        times(tmp_path, data)


def test_fuzzed_fields_give_only_positions_on_the_globe():
    rng = random.Random(1)
    bodies = [
        *(line[1:-3] for line in LOG.decode().split()),
        f"GNGNS,120004,{BERLIN_NMEA},AAN,08,0.9,40,45,,",
        f"GPGLL,{BERLIN_NMEA},120005,A,A",
        "GPGST,120000,1.0,,,,3.0,4.0,9.0",
        "GPGSA,A,3,02,,,,,,,,,,,,1.6,2.5,1.3",
    ]
    odd = ["", "nan", "inf", "-1", "1e999", "9" * 40, ".", "0", "N", " ", "99959.9"]
    data = b""
    for _ in range(5000):
        fields = rng.choice(bodies).split(",")
        fields[rng.randrange(1, len(fields))] = rng.choice(odd)
        data += sentence(",".join(fields[: rng.randint(1, 25)])) + rng.randbytes(rng.randrange(9))
    found = fixes(data)
    assert len(found) > 100
    assert all(abs(fix.lat) <= 90 and abs(fix.lon) <= 180 for fix in found)
    assert all(fix.accuracy_m is None or 0 < fix.accuracy_m < 1e11 for fix in found)

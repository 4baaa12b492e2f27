"""The programme follows its sound."""

from itertools import pairwise

import pytest

from tests.support.drive import Drive, Sent, Transmitter
from vehicle.core.planning.services import listing


def copies(**second):
    air = {"5A": Transmitter(0xD001, snr_db=25), "9C": Transmitter(0xD002, sid=0xD001, **second)}
    return air, Drive(air).to(12)


def share(clean_in_ten, shift=0):
    return lambda t: (round(t / 0.12) * 3 + shift) % 10 < clean_in_ten


@pytest.mark.parametrize("clean_in_ten", [0, 3, 7])
def test_it_moves_within_3_s_to_a_clean_copy_although_the_fic_is_good(clean_in_ten):
    air, drive = copies()
    assert drive.on == "5A"
    air["5A"].clean = lambda t: t < 12 or share(clean_in_ten)(t)
    assert drive.to(15).on == "9C" and drive.level > 0.2


def test_a_copy_is_sampled_although_its_channel_is_also_asked_about_an_alert():
    other = Transmitter(0xD003, "Other")
    twin = Transmitter(0xD002, sid=0xD001, snr_db=15, warnings=[Sent(12, trigger=30)])
    drive = Drive(air := {"5A": Transmitter(0xD001), "9C": twin, "11D": other}).to(15)
    assert drive.on == "5A" and drive.core.warning
    drive.controls.cancel()
    drive.to(17)
    air["5A"].on = False
    assert drive.to(22).on == "9C" and drive.level > 0.2


def test_one_lost_superframe_moves_nothing():
    air, drive = copies()
    air["5A"].clean = lambda t: not 13 <= t < 13.12
    assert drive.to(20).on == "5A"


@pytest.mark.parametrize(("ours", "theirs", "moves"), [(5, 7, 0), (0, 0, 0), (0, 7, 1), (7, 5, 0)])
def test_it_does_not_flap_between_two_poor_copies(ours, theirs, moves):
    air, drive = copies(clean=share(theirs, 5))
    air["5A"].clean = share(ours)
    path = [drive.to(t / 2).on for t in range(24, 120)]
    assert sum(a != b for a, b in pairwise(path)) == moves


def test_the_same_sid_in_another_country_is_no_copy():
    air = {"5A": Transmitter(0xD001, ecc=0xE0, snr_db=25)}
    air["9C"] = Transmitter(0xD002, "Abroad", sid=0xD001, ecc=0xE1)
    drive = Drive(air).to(5)
    air["5A"].on = False
    assert drive.to(15).on == "5A"


def test_it_dwells_on_fm_before_it_goes_back_to_dab():
    air = {"5A": Transmitter(0xD001), "98.8": Transmitter(0, "FM", sid=0xD001)}
    drive = Drive(air).to(10)
    air["5A"].on = False
    assert drive.to(13).on == "98.8"
    air["5A"].on = True
    assert {drive.to(t).on for t in range(14, 22)} == {"98.8"}
    assert drive.to(28).on == "5A"


def test_fig_0_24_says_where_else_the_service_is():
    facts = {"other_services": {(0xD001, 0xD002)}, "other_channels": {(0xD002, "13F")}}
    air = {"5A": Transmitter(0xD001, facts={k: frozenset(v) for k, v in facts.items()})}
    air["13F"] = Transmitter(0xD002, sid=0xD001, on=False)
    drive = Drive(air).to(14)
    air["5A"].on, air["13F"].on = False, True
    assert drive.to(17).on == "13F"


def test_one_sid_under_two_labels_is_two_services():
    _, drive = copies(label="Radio South")
    ids = {entry.label: entry.id for entry in listing(drive.core.band)}
    assert (ids["Radio"], ids["Radio South"]) == ("D001", "D001@9C")
    for query, channel in [
        ("Radio South", "9C"),
        ("D001", "5A"),
        ("d001@9c", "9C"),
        ("Radio", "5A"),
    ]:
        drive.controls.select(query)
        assert drive.to(drive.now + 3).on == channel and drive.level > 0.2


def test_the_same_sid_from_abroad_on_the_listeners_channel_is_not_played():
    drive = Drive(air := {"5A": Transmitter(0xD001, ecc=0xE0)}).to(5)
    ours, air["5A"] = air["5A"], Transmitter(0xD002, "Abroad", sid=0xD001, ecc=0xE1)
    assert all(drive.level == 0 for _ in drive.ticks(6.5, 12))
    air["5A"] = ours
    assert drive.to(15).level > 0.2 and drive.core.programme.choice.label == "Radio"

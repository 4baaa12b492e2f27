import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from tests.support.figs import (
    bits,
    component,
    ensemble,
    extended,
    fib,
    fig0,
    label,
    secondary,
    service,
    subchannel,
)
from tuners.charsets import decode_text, encode_ebu_latin
from tuners.common.announcements import Cluster, kinds_in
from tuners.common.ensemble import Component, Service
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.fic.figs import EnsembleInformation, OtherEnsembleAnnouncement, parse_fib
from tuners.dab.fic.multiplex import MAX_SERVICES

BASICS = fib(ensemble(0xD001), subchannel(1, 0), service(0xD011, component(1)))


def hear(*fibs):
    decoder = FicDecoder()
    decoder.push(0.0, [BASICS, *fibs])
    return decoder


def test_an_ensemble_needs_no_fig_0_9():
    found = hear(fib(label(0xD011, b"One")), fib(label(0xD001, b"Mux", extension=0))).ensemble
    assert (found.eid, found.label, found.ecc) == (0xD001, "Mux", None)
    assert [(s.sid, s.label, s.subchannel) for s in found.services] == [(0xD011, "One", 1)]


def test_services_beyond_the_limit_are_refused_and_the_known_ones_stay():
    flood = (fib(service(0x1000 + n, component(2))) for n in range(3 * MAX_SERVICES))
    found = hear(*flood).ensemble
    assert len(found.services) == MAX_SERVICES and found.service(0xD011).subchannel == 1


def test_the_primary_component_is_played_whatever_its_place_or_scids():
    scids_5 = fig0(8, bits((0xD012, 16), (5, 8), (3, 8)))
    found = hear(fib(service(0xD012, component(2, primary=0), component(3)), scids_5)).ensemble
    assert found.service(0xD012).subchannel == 3
    assert found.service_in(2).sid == 0xD012


def test_data_services_with_32_bit_sids_carry_no_sound():
    packet, stream = component(9, transport=3), component(4, coding=5, transport=1)
    found = hear(fib(service(0xE0D01234, packet, stream), service(0xD013, component(5)))).ensemble
    assert found.service(0xE0D01234).subchannel is None
    assert found.service(0xD013).subchannel == 5


def test_scrambled_sound_is_not_offered():
    found = hear(fib(service(0xD012, component(2, scrambled=1)))).ensemble
    assert found.service(0xD012).subchannel is None


@pytest.mark.parametrize(
    ("data", "charset", "text"),
    [
        (b"\x5e\x86d\xfd \x0e\x10\x11\x24\xb6\xfb\xfc", 0, "Łódź Żąęłńćś"),
        (b"P\xf1 Troms\xf7 \xe2\xe7\xe1\xf2", 0, "På Tromsø ÆØÅæ"),
        (b"K\xf6ln", 4, "Köln"),
        (b"A\x00B\nC\x1fD", 0, "AB CD"),
        ("Łódź\x1b[2J".encode(), 15, "Łódź[2J"),
        ("Радио".encode("utf-16-be"), 6, "Радио"),
    ],
)
def test_labels(data, charset, text):
    assert hear(fib(label(0xD011, data, charset))).ensemble.services[0].label == text


def test_the_ebu_latin_set_is_complete_and_has_no_letter_twice():
    letters = decode_text(bytes(range(256)), 0).replace(" ", "")
    assert len(set(letters)) == len(letters) == 251
    assert decode_text(encode_ebu_latin(letters), 0) == letters


@pytest.mark.parametrize("form", [{}, {"wide": 1}, {"version": 0}])
def test_a_fig_2_label_stands_beside_the_fig_1_label(form):
    [found] = hear(fib(label(0xD011, b"One")), *extended("Ράδιο Αθήνα", **form)).ensemble.services
    assert (found.label, found.extended_label) == ("One", "Ράδιο Αθήνα")


def test_the_segments_of_two_fig_2_labels_are_never_joined():
    old, new = extended("α" * 12), extended("β" * 12, toggle=1)
    assert hear(old[0], new[1]).ensemble.services[0].extended_label is None
    assert hear(*old, new[1]).ensemble.services[0].extended_label == "α" * 12
    assert hear(*old, new[1], new[0]).ensemble.services[0].extended_label == "β" * 12


def test_a_label_changes_on_air():
    decoder = hear(fib(label(0xD011, b"One")))
    before = decoder.ensemble
    decoder.push(1.0, [BASICS, fib(label(0xD011, b"One"))])
    assert decoder.ensemble is before
    decoder.push(2.0, [fib(label(0xD011, b"Two"))])
    assert decoder.ensemble.services[0].label == "Two"


def test_a_fig_cut_short_is_dropped_whole_and_the_next_is_read():
    short = fig0(1, subchannel(2, 96)[2:] + subchannel(3, 192)[2:-1])
    unknown = fig0(31, b"\1\2\3")
    assert hear(fib(short, unknown, subchannel(4, 288))).ensemble.subchannels == {1, 4}


def test_nothing_is_credited_to_an_ensemble_before_it_names_itself():
    decoder = FicDecoder()
    assert decoder.push(0.0, [fib(bytes.fromhex("018f"))]) == []
    assert [notice.eid for notice in decoder.push(0.024, [BASICS])] == [0xD001]


def test_another_eid_forgets_the_last_ensemble():
    assert hear(fib(ensemble(0xD002))).ensemble.services == ()


def test_a_reconfiguration_applies_from_the_signalled_cif():
    decoder = hear()
    decoder.push(1.0, [fib(ensemble(0xD001, 4998, occurrence=0), subchannel(1, 200, cn=1))])
    assert decoder.multiplex.carriage(1, 1.024).subchannel.start == 0
    decoder.push(1.048, [fib()])
    starts = [decoder.multiplex.carriage(1, t).subchannel.start for t in (1.024, 1.048)]
    assert starts == [0, 200]


def test_what_is_no_longer_mentioned_expires_but_not_in_a_fade():
    decoder = hear(fib(subchannel(2, 96), service(0xD012, component(2))))
    decoder.push(1.0, [bytes(32)] * 2000)
    assert len(decoder.ensemble.services) == 2
    decoder.push(20.0, [BASICS] * 1300)
    assert [s.sid for s in decoder.ensemble.services] == [0xD011]
    assert decoder.ensemble.subchannels == {1}


def test_hard_links_count_while_active():
    def link(active, hard=1, ids=(), cn=0):
        listed = bytes([len(ids)]) + b"".join(i.to_bytes(2) for i in ids) if ids else b""
        return fib(fig0(6, bits((bool(ids), 1), (active, 1), (hard, 1), (7, 13)) + listed, cn))

    assert hear(link(1, ids=(0xD011, 0xD021))).ensemble.services[0].linked == (0xD021,)
    assert hear(link(1, hard=0, ids=(0xD011, 0xD021))).ensemble.services[0].linked is None
    assert hear(link(1, ids=(0xD011, 0xD021)), link(0, cn=1)).ensemble.services[0].linked == ()


def test_an_international_link_keeps_the_country_of_each_id():
    ids = (0xE0D011, 0xE0D021, 0xE1D012, 0xE14F01)
    link = fig0(6, b"\xf0\x07\x04" + b"".join(i.to_bytes(3) for i in ids))
    country = fig0(9, b"\x82\xe0\x01\x40\xe3\xd0\x13")  # D013 is from the country E3
    others = fib(service(0xD012, component(2)), service(0xD013, component(3)))
    ours, namesake, guest = hear(others, fib(link, country)).ensemble.services
    assert (ours.linked, namesake.linked) == ((0xD021, 0xE14F01, 0xE1D012), None)
    assert (ours.ecc, guest.ecc) == (0xE0, 0xE3)

    def on_fm(pi):
        return Service(98_800, linked=(pi,))

    same = [Service(0xD011), Service(0xD021, ecc=0xE0), Service(0xD012, ecc=0xE1)]
    same += [on_fm(0xD021), on_fm(0x4F01)]
    different = [namesake, Service(0xD011, ecc=0xE1), Service(0xD012), on_fm(0xD012)]
    assert all(ours.same_programme(other) and other.same_programme(ours) for other in same)
    assert not any(ours.same_programme(other) or other.same_programme(ours) for other in different)


def test_an_alarm_in_another_ensemble_is_a_notice():
    decoder = hear()
    notices = decoder.push(1.0, [fib(fig0(26, bytes.fromhex("ff000180d002 05000203d311")))])
    assert [(notice.eid, notice.fig) for notice in notices] == [
        (0xD001, OtherEnsembleAnnouncement(0xFF, 1, 0xD002)),
        (0xD001, OtherEnsembleAnnouncement(5, 2, 0xD311, 3)),
    ]


def test_where_other_ensembles_are_and_what_they_carry():
    def frequencies(identifier, modulation, entries):
        return bits((identifier, 16), (modulation, 4), (1, 1), (len(entries), 3)) + entries

    def dab(*khz):
        return b"".join(bits((2, 5), (one // 16, 19)) for one in khz)

    lists = frequencies(0xD002, 0, dab(178_352, 1_452_960)) + frequencies(0xD002, 8, b"\x71")
    lists += frequencies(0xD002, 0, dab(222_064))
    carried = fig0(24, bytes.fromhex("d011 02 d001 d002 d099 01 d003"))
    decoder = hear(fib(fig0(21, len(lists).to_bytes(2) + lists, oe=1)), fib(carried))
    found = decoder.ensemble
    assert (found.channels_of(0xD002), found.channels_of(0xD003)) == (["11D", "5C"], [])
    assert (found.ensembles_with(0xD011), found.ensembles_with(0xD099)) == ([0xD002], [0xD003])
    changes = fig0(21, b"\0\3" + frequencies(0xD002, 0, b""), oe=1), fig0(24, b"\xd0\x11\0")
    decoder.push(1.0, [fib(*changes)])
    assert decoder.ensemble.other_channels == set()
    assert decoder.ensemble.other_services == {(0xD099, 0xD003)}


def test_secondary_components_have_their_labels_unless_they_are_scrambled():
    parts = component(2), component(3, primary=0), component(4, primary=0, scrambled=1)
    decoder = hear(fib(service(0xD012, *parts)), secondary(3, 7, b"Extra"), secondary(4, 1, b"Pay"))
    assert decoder.ensemble.service(0xD012).components == (Component(7, 3, "Extra"),)


def test_a_secondary_component_does_not_stand_in_for_a_scrambled_primary():
    parts = component(2, scrambled=1), component(3, primary=0)
    found = hear(fib(service(0xD012, *parts)), secondary(3, 1, b"Free")).ensemble.service(0xD012)
    assert (found.subchannel, found.components) == (None, (Component(1, 3, "Free"),))


def test_a_short_stay_forgets_nothing_that_it_has_not_heard():
    listed = fib(service(0xD012, component(2), component(3, primary=0)))
    rest = fib(fig0(24, bytes.fromhex("d01101d002")), fig0(9, b"\2\xe0\1")), *extended("Ω", 0xD012)
    known, brief = hear(listed, secondary(3, 1, b"Extra"), *rest).ensemble, hear(listed).ensemble
    assert brief.services[1].completed_by(known.services[1]) == known.services[1]
    assert replace(brief.completed_by(known), services=known.services) == known
    moved = hear(fib(service(0xD012, component(2), component(5, primary=0))), secondary(5, 1, b""))
    completed = moved.ensemble.services[1].completed_by(known.services[1])
    assert completed.components == (Component(1, 5, "Extra"),)


@given(st.lists(st.tuples(st.integers(0, 255), st.binary(max_size=28))))
def test_no_fig_stops_the_decoder(entries):
    fibs = [
        fib(bytes([kind << 5 | len(body) + 1, flags]) + body)
        for flags, body in entries
        for kind in (0, 1, 2)
    ]
    decoder = hear(*fibs, *(fib(body) for _, body in entries))
    assert decoder.fibs_ok == 1 + 4 * len(entries)
    assert decoder.ensemble is not None


def test_a_wrong_crc_gives_nothing():
    assert parse_fib(BASICS[:-1] + bytes([BASICS[-1] ^ 1])) is None


@pytest.mark.parametrize(
    ("count", "occurrence", "alarms"), [(0, None, 1), (4999, None, 0), (251, 7, 1)]
)
def test_fig_0_0_reads_the_same_wherever_it_stands_in_its_fib(count, occurrence, alarms):
    fig, other = ensemble(0xD001, count, occurrence, alarms), subchannel(1, 0)
    expected = EnsembleInformation(0xD001, bool(alarms), count, occurrence)
    (beside,) = parse_fib(fib(other))
    assert parse_fib(fib(fig, other)) == (expected, beside)
    assert parse_fib(fib(other, fig)) == (beside, expected)


@pytest.mark.parametrize("body", [b"\xd0\x01\xc0\x00", b"\xd0\x01\x00"])
def test_a_fig_0_0_that_is_cut_short_hides_nothing_after_it(body):
    other = subchannel(1, 0)
    assert parse_fib(fib(fig0(0, body), other)) == parse_fib(fib(other))


def test_a_service_knows_its_clusters_at_home_and_in_other_ensembles():
    own = fig0(18, bytes.fromhex("D011 0012 02 01 07"))
    others = fig0(25, bytes.fromhex("D011 0002 01 01 D002 03 D003"))
    assert hear(fib(own, others)).ensemble.service(0xD011).clusters == (
        Cluster(1, 0x12),
        Cluster(7, 0x12),
        Cluster(1, 2, 0xD002),
        Cluster(3, 2, 0xD003),
    )
    assert kinds_in(0x12) == ["traffic", "news"]
    withdrawn = fig0(18, bytes.fromhex("D011 0000 00"))
    assert hear(fib(own), fib(withdrawn)).ensemble.service(0xD011).clusters == ()
    assert hear(fib(fig0(18, own[2:-1]))).ensemble.service(0xD011).clusters == ()


def test_the_clusters_of_swr(recordings):
    data, decoder = (recordings / "off-air" / "swr_20170504.fib").read_bytes(), FicDecoder()
    notices = decoder.push(0.0, [data[at : at + 32] for at in range(0, len(data), 32)])
    switching = {notice.fig.cluster: notice.fig for notice in notices}
    assert not any(fig.flags for fig in switching.values())  # it sends them between announcements
    sources = {
        member.label: [
            decoder.ensemble.service_in(switching[cluster.number].subchannel).label
            for cluster in member.clusters
            if kinds_in(cluster.flags) == ["traffic"]
        ]
        for member in decoder.ensemble.services
    }
    assert sources["SWR2"] == sources["SWR3"] == ["SWR3"]
    assert sources["DASDING"] == ["DASDING", "SWR3"]
    assert (sources["SWR4 KA"], sources["SWRMaimarktradio"]) == (["SWR4 KA"], [])

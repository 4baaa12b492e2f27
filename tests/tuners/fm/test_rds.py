import itertools
import random

import numpy as np
import pytest
import soxr

from testbench.fm import rds
from testbench.fm.station import FmStation, Other, Pi, Pty, RawGroup, Text
from testbench.multiplex.ensemble import Span
from tuners.common.alarm import AlarmPhase
from tuners.fm.facts import AlarmMention, EmergencyText, RawEws, RdsAlarm, TrafficMention
from tuners.fm.rds_blocks import BlockSync, Group, remainder
from tuners.fm.rds_groups import MAX_OTHER_NETWORKS, GroupDecoder
from tuners.fm.rds_symbols import SymbolDemodulator
from tuners.fm.rds_text import decode, parse_emergency
from tuners.fm.station_names import StationNames, call_letters

PI = 0xD001


def sent(seconds, **fields):
    groups = rds.groups(FmStation(PI, "TEST", **fields))
    return list(itertools.islice(groups, round(seconds / rds.GROUP_S)))


def decoded(groups, frequency_hz=98_800_000):
    """The station, and each notice with its time; CONTINUING is left out."""
    decoder, notices = GroupDecoder(frequency_hz), []
    for number, group in enumerate(groups, 1):
        for notice in decoder.push(group if isinstance(group, Group) else Group(tuple(group))):
            if getattr(notice, "phase", None) is not AlarmPhase.CONTINUING:
                notices.append((number * rds.GROUP_S, notice))
    return decoder.station, notices


def symbols(groups):
    return np.cumsum([bit for group in groups for bit in rds.group_bits(group)]) % 2 * 2.0 - 1


def test_the_checkwords_of_annex_b():
    assert remainder(1 << 10) == 0b0110111001
    assert remainder(0xFFFF << 10) == 0b0011001101


def test_groups_heard_from_swr3():
    # From a log of 2019-05-04 in walczakp/rds-spy-logs; lost blocks as they were.
    log = """D3A3 E555 6E4C D301, ---- ---- 1A6C 5357, D3A3 054A 1A6E 5233, ---- E55D 0000 D301,
        ---- 054C 253F 2020, D3A3 E540 2020 D3A2, D3A3 0549 3F44 5357, D3A3 E541 5357 D3A2,
        D3A3 E542 5232 D3A2, ---- E543 2020 D3A2, ---- 054F 3F75 ----, D3A3 E545 3F68 D3A2,
        D3A3 E545 6E35 D3A2, D3A3 054F 253F 2020, ---- E55D 0000 D301"""
    groups = [[None if "-" in w else int(w, 16) for w in line.split()] for line in log.split(",")]
    station, notices = decoded(groups, 98_500_000)
    assert (station.pi, station.ps, station.pty, notices) == (0xD3A3, "SWR3", 10, [])
    assert station.frequencies_hz == (90_100_000, 91_200_000, 93_800_000, 94_300_000, 99_200_000)
    assert [(other.pi, other.ps, other.frequencies_hz) for other in station.others] == [
        (0xD301, None, (95_100_000,)),
        (0xD3A2, "SWR2", (92_800_000, 97_900_000)),
    ]


@pytest.mark.parametrize("damage", ["noise", "slip", "inversion"])
def test_synchronisation_recovers(damage):
    groups = [*sent(1), (PI, 0x0800, PI, 0x4142), *sent(1)]
    signal = symbols(groups)
    tail = {
        "noise": np.append(np.random.default_rng(0).standard_normal(3000), signal[500:]),
        "slip": signal[501:],
        "inversion": -signal[500:],
    }[damage]
    found = BlockSync().push([*signal[7:500], *tail])
    assert [group.blocks for group in found[-16:]] == groups[-16:]


def test_doubtful_symbols_are_corrected_and_confident_errors_are_not():
    groups, signal = sent(1), symbols(sent(1))
    signal[[4 * 104 + 30, 4 * 104 + 44]] *= -0.2
    signal[6 * 104 + 30] *= -1
    found = BlockSync().push(signal.tolist())
    assert found[4] == Group(groups[4], corrected=True)
    assert found[6].blocks == (PI, None, *groups[6][2:])


@pytest.mark.parametrize("ppm", [-150, 150])
def test_a_wrong_clock_is_followed(ppm):
    data = np.concatenate(list(itertools.islice(rds.baseband(FmStation(PI, "TEST")), 50)))
    rate = 256_000 * (1 + ppm * 1e-6)
    data = soxr.resample(data, rds.RATE, rate)[: 88 * 48 * 256]
    mpx = (data * np.sin(2 * np.pi * 57_000 / rate * np.arange(len(data)))).astype(np.float32)
    demodulator, sync = SymbolDemodulator(), BlockSync()
    found = [g.blocks for piece in mpx.reshape(88, -1) for g in sync.push(demodulator(piece))]
    assert found[-45:] == sent(4.2)[3:]


@pytest.mark.parametrize(("code", "test"), [(31, False), (30, True)])
def test_an_alarm_starts_and_ends_within_half_a_second(code, test):
    _, notices = decoded(sent(4, pty=(Pty(10), Pty(code, 1), Pty(3, 2), Pty(code, 2.1), Pty(3, 3))))
    (began, start), (ended, end) = notices
    assert (start, end) == (
        RdsAlarm(AlarmPhase.START, PI, test),
        RdsAlarm(AlarmPhase.END, PI, test),
    )
    assert 1 < began < 1.5
    assert 3 < ended < 3.5


def test_stray_groups_with_pty_31_start_nothing():
    stray = [RawGroup((n + 0.5) * rds.GROUP_S, (31 << 5, 0, 0)) for n in (0, 9, 11, 20, 21, 22)]
    eon = RawGroup(3, (0xE00D, 31 << 11, 0xD002))
    others = (Other(0xD002, "NEWS", ()),)
    [(_, notice)] = decoded(sent(5, raw_groups=(*stray, eon), others=others))[1]
    assert isinstance(notice, AlarmMention)


def test_an_alarm_on_another_network():
    other = Other(0xD002, "NEWS", (89_000_000,), (Pty(1), Pty(31, 2), Pty(1, 4)))
    _, (began, start), (_, end) = decoded(sent(6, others=(other,)))[1]
    assert (start.phase, end.phase, start.pi) == (AlarmPhase.START, AlarmPhase.END, 0xD002)
    assert (start.other.pi, start.other.frequencies_hz) == (0xD002, (89_000_000,))
    assert 2 < began < 4


@pytest.mark.parametrize(("code", "mentions"), [(31, 1), (30, 0), (1, 0)])
def test_one_mention_of_an_alarm_is_passed_on_at_once(code, mentions):
    other = Other(0xD002, "NEWS", (89_000_000,), (Pty(1), Pty(code, 14)), every=13)
    notices = decoded(sent(38, others=(other,)))[1]
    found = [(int(t), type(n), n.other.frequencies_hz) for t, n in notices]
    assert found == [(26, AlarmMention, (89_000_000,))] * mentions


def test_another_station_on_the_frequency_ends_the_alarm_and_starts_afresh():
    station, notices = decoded([*sent(1, pty=(Pty(31),)), *[(0xD009, 0, 0, 0x4142)] * 2])
    assert (station.pi, station.ps, station.pty) == (0xD009, None, None)
    assert [n for _, n in notices] == [RdsAlarm(AlarmPhase.START, PI), RdsAlarm(AlarmPhase.END, PI)]


@pytest.mark.parametrize("meanwhile", [31, 0])
@pytest.mark.parametrize("at", [0, 1])
def test_a_moment_of_pi_0000_changes_nothing(at, meanwhile):
    pty = (Pty(31, -1), Pty(meanwhile, at), Pty(31, at + 0.6))
    groups = sent(3, pty=pty, pi_changes=(Pi(0, at), Pi(PI, at + 0.6)))
    groups[14:19] = [(None, *group[1:]) for group in groups[14:19]]
    assert [n for _, n in decoded(groups)[1]] == [RdsAlarm(AlarmPhase.START, PI)]


@pytest.mark.parametrize(("at", "pi"), [(0, 0), (1, PI)])
def test_a_station_that_stays_on_pi_0000_can_still_give_an_alarm(at, pi):
    notices = decoded(sent(5, pty=(Pty(31, 3), Pty(1, 4)), pi_changes=(Pi(0, at),)))[1]
    assert [n for _, n in notices] == [RdsAlarm(AlarmPhase.START, pi), RdsAlarm(AlarmPhase.END, pi)]


def test_no_alarm_is_said_only_while_groups_agree_on_it():
    decoder, said = GroupDecoder(98_800_000), ""
    for pi, pty in [*[(PI, 10)] * 5, *[(PI, 31)] * 5, *[(0, 0)] * 7, *[(PI, 30)] * 4]:
        decoder.push(Group((pi, pty << 5, 0, 0)))
        said += "-x"[decoder.no_alarm]
    assert said == "---xx" + "-----" + "-------" + "---x"


def names_shown(groups, heard=lambda t: True):
    """Each verdict on the name, with its time. A gap in `heard` begins a new stay."""
    history, decoder, shown = StationNames().history(98_800_000, PI), None, {}
    for number, group in enumerate(groups):
        t = number * rds.GROUP_S
        decoder = (decoder or GroupDecoder(98_800_000)) if heard(t) else None
        if decoder:
            decoder.push(Group(group))
            if decoder.ps_read is not None:
                history.read(decoder.ps_read, t)
            shown.setdefault(history.name, int(t))
    return shown


def test_a_name_is_steady_after_eight_seconds_or_four_short_visits():
    assert names_shown(sent(30)) == {None: 0, "TEST": 8}
    assert names_shown(sent(60), lambda t: t % 10 < 1.7) == {None: 0, "TEST": 31}


@pytest.mark.parametrize("page_s", [0.36, 1, 4.3, 7.1])  # the last two as WPOZ and WDBO sent them
@pytest.mark.parametrize("pages", [("NEW SONG",), ("NEW SONG", "BY SOME", "ONE")])
def test_scrolled_text_is_never_a_name(pages, page_s):
    assert names_shown(sent(120, scroll=pages, page_s=page_s)).keys() == {None, ""}


def test_a_name_that_changes_is_withdrawn_and_a_new_one_must_stay_a_minute():
    shown = names_shown(sent(150, scroll=("RENAMED",), page_s=80))
    assert shown == {None: 0, "TEST": 8, "": 80, "RENAMED": 140}


def test_undetected_bit_errors_do_not_cost_the_name():
    groups = sent(60)
    for at in range(100, len(groups), 37):
        groups[at] = (*groups[at][:3], 0x5858)
    assert names_shown(groups).keys() == {None, "TEST"}


def test_a_new_station_on_a_frequency_does_not_inherit_the_name():
    names = StationNames()
    for t in range(9):
        names.history(98_800_000, PI).read("TEST", t)
    assert [names.history(98_800_000, pi).name for pi in (PI, 0xD002)] == ["TEST", None]


def test_call_letters():
    # Orlando's WDBO and WPOZ, as logged in walczakp/rds-spy-logs; then the edges of the range.
    codes = (0x5CBC, 0x7DC9, 0x54A7, 0x54A8, 0x994F, 0x9950, 0x16C6, 0xD001, 0)
    assert list(map(call_letters, codes)) == ["WDBO", "WPOZ", "KZZZ", "WAAA", "WZZZ", *[""] * 4]
    assert (call_letters(0xA345), call_letters(0xAF31)) == ("KMFT", "KMMY")  # for 3045 and 3100


def test_national_groups_are_passed_on_raw():
    blocks = [
        (0x9015, 0x1234, 0x5678),
        (0x9015, 0x1234, 0x5678),
        (0x1000, 0xFABC, 0),
        (0x1000, 0xE0, 0),
    ]
    _, notices = decoded([(PI, *each) for each in blocks])
    assert [n for _, n in notices] == [RawEws("9A", 0x15_1234_5678), RawEws("1A", 0xABC)]


@pytest.mark.parametrize("text", ["Hi", "$5 für {alle} ½", "x" * 64, "¤ first"])
def test_radiotext(text):
    station, notices = decoded(sent(8, texts=(Text("An earlier, longer text"), Text(text, 2))))
    assert (station.text, notices) == (text, [])


def test_radiotext_in_version_b_without_an_end_mark():
    round_ = [(PI, 0x2800, PI, 0x4142), (PI, 0x2801, PI, 0x4344)]
    assert decoded(round_)[0].text is None
    assert decoded(round_ * 3)[0].text == "ABCD"


@pytest.mark.parametrize("text", ["Hi", "Now playing: a song", "x" * 64])
def test_radiotext_without_an_end_mark_whose_flag_flips_at_every_pass(text):
    texts = (Text(text + " and more"[: 64 - len(text)], flips=True), Text(text, 3, flips=True))
    assert decoded(sent(10, texts=texts))[0].text == text


def test_a_text_that_a_flip_cuts_short_is_not_shown():
    assert decoded(sent(1.6, texts=(Text("x" * 60), Text("y" * 60, 1))))[0].text is None


def test_a_miscorrected_group_does_not_change_the_name():
    wrong = [Group((PI, segment, 0, 0x5858), corrected=True) for segment in range(4)]
    assert decoded([*sent(1), *wrong])[0].ps == "TEST"


def test_emergency_radiotext_comes_once_whatever_bytes_its_header_has():
    text = Text("Flood", 1, True, event_code=2, areas=(0x0D020340, 7), date_time=0x0D0D0D0D0D)
    station, [(_, message)] = decoded(sent(9, texts=(Text("Music"), text)))
    assert (message.text, message.event_code, message.date_time) == ("Flood", 2, b"\r" * 5)
    assert message.areas == (bytes.fromhex("0d020340"), bytes.fromhex("00000007"))
    assert station.text == "Music"


def test_emergency_frames_written_out():
    table_1 = bytes.fromhex("24 1907150a1e 3c 01 11000000 05 9a 02") + b"Go\x03\x40"
    assert parse_emergency(table_1 + b"\r ").areas == (b"\x11\0\0\0",)
    table_8 = b"$20250715 60\x00EQW7\x02Go\x03@"
    assert parse_emergency(table_8) == EmergencyText("Go", table_8, table_8[1:-5])
    assert parse_emergency(table_1[:-1]) is parse_emergency(b"$5 off @ the shop") is None


def test_noise_and_random_groups_do_no_harm():
    noise = np.random.default_rng(0).standard_normal(120_000).tolist()
    assert decoded(BlockSync().push(noise)) == (None, [])
    rng = random.Random(0)
    words = [lambda: None, *[lambda: rng.getrandbits(16)] * 5]
    groups = [Group((PI, *(rng.choice(words)() for _ in "bcd")), n % 3 == 0) for n in range(30_000)]
    station, _ = decoded(groups)
    assert len(station.others) == MAX_OTHER_NETWORKS
    assert decode(bytes(range(256))).isprintable()


def logged(pi, log):
    return [[pi, *(int(word, 16) for word in group.split())] for group in log.split(",")]


def test_ta_without_tp_is_no_announcement():
    # YLE X3M on 2016-09-15, from redsea's tests: it only refers to a station that has them.
    station, _ = decoded(logged(0x6204, "0130 966B 594C, 0131 93CD 4520, 0132 E472 5833"))
    assert station.traffic is False


def test_a_traffic_announcement_counts_from_its_second_group():
    groups = sent(3, traffic=(Span(1, 2),))
    states = [decoded(groups[:count])[0].traffic for count in (12, 13, 14, 24, 25)]
    assert states == [False, False, True, True, False]


def test_only_group_14b_with_both_flags_tells_of_another_station_s_announcement():
    # Deutschlandfunk Kultur on 2016-12-25, from redsea's tests: Bayern 3 has TP, and no TA.
    assert decoded(logged(0xD220, "EA90 D220 D313, EA90 D220 D313"))[1] == []
    other = Other(0xD002, "OTHER", (104_200_000,), traffic=(Span(4, 9),))
    station, notices = decoded(sent(6, others=(other,)))
    assert {notice for _, notice in notices} == {TrafficMention(station.others[0])}
    assert 4 <= notices[0][0] < 4.1 and station.traffic is False


def test_radiotext_plus_heard_from_antenne_bayern():
    # On 2016-09-17, from redsea's tests, with the artist and title that redsea reads.
    log = """3558 0000 4BD7, C558 8D20 0DCF, 2540 6A65 747A, 2541 7420 6175, 2542 6620 414E,
        2543 5445 4E4E, 2544 4520 4241, 2545 5945 524E, 2546 3A20 4368, 2547 7269 7374,
        2548 696E 6120, 2549 5374 9972, 254A 6D65 7220, 254B 2D20 4569, 254C 6E20 5465,
        254D 696C 2076, 254E 6F6E 206D, 254F 6972 2020, C558 8D20 0DCF"""
    groups = logged(0xD318, log)
    station, _ = decoded(groups)
    assert (station.artist, station.title) == ("Christina Stürmer", "Ein Teil von mir")
    station, _ = decoded(groups[:15] + groups[-1:])
    assert (station.artist, station.title) == ("Christina Stürmer", "")  # never half a title
    assert decoded(groups[1:])[0].artist == ""  # no group is known to carry tags


def test_artist_and_title_follow_the_items():
    texts = (
        Text("Nena - Leuchtturm", artist="Nena", title="Leuchtturm"),
        Text("Now: Help by The Beatles", 6, artist="The Beatles", title="Help"),
        Text("The news", 12),
    )
    decoder, seen = GroupDecoder(98_800_000), []
    for group in sent(16, texts=texts):
        decoder.push(Group(group))
        if station := decoder.station:
            seen += {station.artist, station.title}
    assert set(seen) == {"", "Nena", "Leuchtturm", "The Beatles", "Help"} and seen[-1] == ""

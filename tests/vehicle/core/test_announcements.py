import pytest
from msgspec.structs import replace

from tests.support.drive import Drive, Sent, Transmitter
from tuners.common.announcements import FLAGS, Cluster
from tuners.common.content import DynamicLabel
from tuners.common.ensemble import Service
from tuners.dab.fic.figs import Announcement, OtherEnsembleAnnouncement
from tuners.dab.link import FRAME_SECONDS
from vehicle.core.controls import Refused
from vehicle.core.core import Core
from vehicle.core.memory import Memory
from vehicle.runtime.rows import from_rows, to_rows
from vehicle.settings import Settings

TRAFFIC, NEWS = FLAGS["traffic"], FLAGS["news"]
BOTH = TRAFFIC | NEWS


def signalled(fig, start, stop, ends=True):
    """In every frame for 5 s, then once a second; at its end, without flags for 2 s."""

    def figs(t):
        if start <= t < stop:
            return [fig] if t - start < 5 or t % 1 < FRAME_SECONDS else []
        return [replace(fig, flags=0)] if ends and stop <= t < stop + 2 else []

    return figs


def own(start, stop, flags=TRAFFIC, cluster=1, subchannel=3, ends=True):
    return signalled(Announcement(cluster, flags, subchannel), start, stop, ends)


def told(start, stop):
    return signalled(OtherEnsembleAnnouncement(1, TRAFFIC, 0xD023), start, stop)


def ensemble(eid, label, *signals, clusters=(), **more):
    """Sub-channel 1 has the programme, 2 the warnings, and 3 and 4 announcements."""
    first = eid & 0xFF00 | (eid & 15) << 4
    services = (
        Service(first + 1, label, 1, clusters=clusters),
        Service(first + 2, f"{label} warning", 2),
        Service(first + 3, f"{label} traffic", 3),
        Service(first + 4, f"{label} news", 4),
    )
    facts = {"services": services, "subchannels": frozenset({1, 2, 3, 4})}
    return Transmitter(eid, more=lambda t: [f for s in signals for f in s(t)], facts=facts, **more)


def home(*signals, **more):
    clusters = (Cluster(1, BOTH), Cluster(2, BOTH), Cluster(1, TRAFFIC, 0xD002))
    return ensemble(0xD001, "Radio", *signals, clusters=clusters, **more)


def drive(radio, kinds=("traffic",), **others):
    air = {"5A": radio} | {name[1:]: one for name, one in others.items()}
    return Drive(air, "D011", announcements=kinds)


def heard(car):
    """The label, start, end and reason of each announcement, in whole seconds."""
    starts, ends = (
        car.said("announcement_started", "label", "t"),
        car.said("announcement_ended", "t", "reason"),
    )
    return [(a, int(b), int(c), d) for (a, b), (c, d) in zip(starts, ends, strict=True)]


def test_an_announcement_is_a_change_of_programme_and_no_alert():
    car = drive(home(own(3, 12)))
    car.controls.set_volume(0.2)
    core = car.to(6).core
    fields = {"kind": "traffic", "label": "Radio traffic", "source": "dab", "channel": "5A"}
    assert core.announcements.shown == fields
    assert core.out.shown("playing") == {"label": "Radio traffic", "alert": False}
    assert core.playout.programme[1] == 3 and car.level == pytest.approx(0.05)
    assert heard(car.to(15)) == [("Radio traffic", 3, 12, "end")]
    assert core.playout.programme[1] == 1 and core.out.shown("playing")["label"] == "Radio"
    assert not (car.said("alert_started", "t") or core.shelf.recent())


@pytest.mark.parametrize(
    ("signal", "kinds"),
    [
        (own(2, 6), ()),
        (own(2, 6, NEWS), ("traffic",)),
        (own(2, 6, FLAGS["sport"]), ("sport",)),  # the service does not let it interrupt
        (own(2, 6, cluster=3), ("traffic",)),
        (own(2, 6, BOTH), ("traffic", "news")),
        (own(2, 6, subchannel=9), ("traffic",)),
    ],
)
def test_what_does_not_interrupt(signal, kinds):
    car = drive(home(signal), kinds)
    assert min(car.level for _ in car.ticks(1.5, 8)) > 0.2 and heard(car) == []


def test_the_first_is_heard_to_its_end_and_then_the_second():
    car = drive(home(own(2, 8, NEWS, 2, 4), own(4, 14)), ("traffic", "news")).to(16)
    assert heard(car) == [("Radio news", 2, 8, "end"), ("Radio traffic", 8, 14, "end")]


def test_one_whose_end_is_never_signalled_lapses():
    assert heard(drive(home(own(2, 5, ends=False))).to(12)) == [("Radio traffic", 2, 8, "lost")]


def test_cancel_holds_for_every_cluster_and_through_a_tunnel_but_not_for_the_next():
    car = drive(radio := home(own(2, 25), own(2, 25, cluster=2), own(30, 33)))
    car.to(4).controls.cancel()
    car.to(8)
    with pytest.raises(Refused):
        car.controls.cancel()
    radio.on = False
    car.to(16)
    radio.on = True
    assert heard(car.to(35)) == [
        ("Radio traffic", 2, 4, "cancelled"),
        ("Radio traffic", 30, 33, "end"),
    ]


@pytest.mark.parametrize(
    "act",
    [
        lambda controls: controls.set_announcements([]),
        lambda controls: controls.set_announcements(["news"]),
        lambda controls: controls.select("Radio news"),
        lambda controls: controls.select("D011"),
        lambda controls: controls.set_occupied(False),
    ],
)
def test_one_that_is_no_longer_wanted_ends(act):
    car = drive(home(own(2, 20)))
    act(car.to(4).controls)
    assert heard(car.to(10)) == [("Radio traffic", 2, 4, "unwanted")]


def test_an_unknown_kind_is_refused_and_changes_nothing():
    car = drive(home())
    with pytest.raises(Refused, match="did you mean"):
        car.controls.set_announcements(["news", "trafic"])
    assert car.core.announcements.kinds == ("traffic",)


@pytest.mark.parametrize("subchannel", [2, 3])
@pytest.mark.parametrize("stop", [8, 25])
def test_it_comes_back_after_an_alert_only_if_it_is_still_on(stop, subchannel):
    car = drive(home(own(2, stop), warnings=[Sent(5, subchannel=subchannel)])).to(27)
    assert [reason for *_, reason in heard(car)] == ["preempted", "end"][: 1 + (stop == 25)]
    assert car.said("alert_ended", "reason") == ["end"] and car.said("alert_started", "t")[0] < 6.5


def test_over_another_source_only_the_announcement_sounds():
    car = drive(home(own(6, 10)))
    car.controls.set_source_active(False)
    assert max(car.level for _ in car.ticks(0, 6)) == 0
    assert car.to(8).level > 0.2 and car.to(12).level == 0


@pytest.mark.parametrize("source_active", [True, False])
def test_one_in_another_ensemble_lasts_until_its_carrier_ends_it(source_active):
    car = drive(home(told(5, 14)), _7B=ensemble(0xD002, "Other", own(6, 15, cluster=7), ews=False))
    car.controls.set_source_active(source_active)
    assert heard(car.to(20)) == [("Other traffic", 6, 15, "end")]
    assert "5A" in car.channels and (car.level > 0.2) == source_active


@pytest.mark.parametrize(
    "other",
    [
        ensemble(0xD002, "Other", ews=False),
        ensemble(0xD002, "Other", own(5, 40, NEWS), ews=False),
        ensemble(0xD002, "Other", own(5, 40, subchannel=4), ews=False),
        ensemble(0xD003, "Stranger", own(5, 40), ews=False),
    ],
)
def test_one_that_its_carrier_does_not_confirm_costs_one_short_gap_at_most(other):
    car = drive(home(told(5, 40)), _7B=other)
    assert min(car.level for _ in car.ticks(11, 30)) > 0.2 and heard(car) == []


def test_the_programme_returns_when_the_other_ensemble_fades():
    other = ensemble(0xD002, "Other", own(5, 40), ews=False)
    car = drive(home(told(5, 40)), _7B=other).to(9)
    other.on = False
    assert min(car.level for _ in car.ticks(14, 30)) > 0.2
    assert [reason for *_, reason in heard(car)] == ["lost"]


def test_the_watch_goes_on_during_one_in_another_ensemble():
    radio = home(told(3, 40), warnings=[Sent(10)])
    third = ensemble(0xD003, "Third", warnings=[Sent(26, incident=2)])
    car = drive(radio, _7B=ensemble(0xD002, "Other", own(3, 41), ews=False), _9C=third).to(44)
    assert [int(t) for t in car.said("alert_started", "t")] == pytest.approx([10, 26], abs=1)
    assert [reason for *_, reason in heard(car)] == ["preempted", "preempted", "end"]


def test_a_last_tuner_never_leaves_for_one():
    car = drive(home(told(5, 20)), _7B=ensemble(0xD002, "Other", own(5, 20), ews=False))
    car.tuners[1].fault = "unplugged"
    assert min(car.level for _ in car.ticks(4, 22)) > 0.2 and heard(car) == []


def test_the_programme_moves_on_behind_a_long_one():
    playout = drive(home(own(2, 60))).to(40).core.playout
    assert max(feed.track.in_hand for feed in playout._feeds.values()) < 1


def test_the_user_s_choice_is_stored_until_the_setting_is_edited():
    car = drive(home(), ("news",))
    car.controls.set_announcements(["traffic"])
    memory = from_rows(to_rows(Memory(announcements=car.core.announcements.switched)))
    for setting, kinds in [(("news",), ("traffic",)), (("sport",), ("sport",)), ((), ())]:
        assert Core(Settings(announcements=setting), memory).announcements.kinds == kinds


def test_artist_and_title_are_those_of_what_is_heard():
    car = drive(home(own(3, 6))).to(2)
    car.core.take(("5A", 1), DynamicLabel("Nena - Leuchtturm", "Nena", "Leuchtturm"))
    assert car.to(8).said("item", "artist", "title") == [
        ("Nena", "Leuchtturm"),
        ("", ""),
        ("Nena", "Leuchtturm"),
    ]

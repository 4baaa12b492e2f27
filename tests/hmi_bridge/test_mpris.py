"""The player as playerctl sees it, and the pausing of other players."""

import asyncio
import contextlib
import threading
import time

import pytest
from dbus_next.aio import MessageBus
from dbus_next.service import PropertyAccess, ServiceInterface, dbus_property, method

from hmi_bridge import players
from tests.support.bus import until
from tests.support.stand_in import ALERT, SERVICES, StandIn


def playerctl(bus, *words):
    result = bus.run("playerctl", "--player=dabwarn", *words)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def test_status_and_metadata(bus, bridge):
    assert playerctl(bus, "status") == "Stopped"
    bridge.update(Services=SERVICES, Service="4001", Playing="Programme", Text="Two tones")
    bridge.update(Slide="/slides/a b.png", Volume=0.5)
    form = "{{status}}|{{title}}|{{artist}}|{{album}}|{{mpris:artUrl}}|{{volume}}"
    assert playerctl(bus, "metadata", "--format", form) == (
        "Playing|Programme|Two tones|Reference|file:///slides/a%20b.png|0.5"
    )
    bridge.update(SourceActive=False)
    assert playerctl(bus, "status") == "Paused"
    bridge.update(Playing="Warnung Köln")
    bridge.alert_switch(ALERT)
    shown = playerctl(bus, "metadata", "--format", "{{status}}|{{album}}")
    assert shown == "Playing|Emergency warning"
    bridge.update(Occupied=False)
    assert playerctl(bus, "status") == "Stopped"


def test_a_song_gives_title_and_artist_but_not_over_an_announcement_or_alert(bus, bridge):
    def shown():
        return playerctl(bus, "metadata", "--format", "{{status}}|{{title}}|{{artist}}|{{album}}")

    bridge.update(Playing="Programme", Text="Now: Blue by Ann", Title="Blue", Artist="Ann")
    assert shown() == "Playing|Blue|Ann|Programme"
    bridge.update(Announcement={"kind": "traffic"}, Playing="Roads", Text="", SourceActive=False)
    assert shown() == "Playing|Roads||Announcement"
    bridge.update(Announcement={}, Playing="Flood", Alert=ALERT)
    assert shown() == "Playing|Flood||Emergency warning"


def test_keys_become_commands(bus, receiver):
    receiver.bridge.update(Services=SERVICES, Service="4001", Playing="Programme")
    for words in ("next", "previous", "pause", "play", "play-pause", "stop", "volume 7"):
        playerctl(bus, *words.split())
    until(lambda: len(receiver.commands) == 7)
    assert receiver.commands == [
        ("Select", "4002"),
        ("Select", "98.8"),
        *[("SetSourceActive", active) for active in (False, True, False, False)],
        ("SetVolume", 1.0),
    ]


class OtherPlayer(ServiceInterface):
    def __init__(self, status):
        super().__init__("org.mpris.MediaPlayer2.Player")
        self.status, self.calls = status, []

    @dbus_property(access=PropertyAccess.READ)
    def PlaybackStatus(self) -> "s":  # noqa: F821
        return self.status

    @method()
    def Pause(self):
        self.status = "Paused"
        self.calls.append("Pause")

    @method()
    def Play(self):
        self.status = "Playing"
        self.calls.append("Play")


@pytest.fixture
def others(bus):
    """Players by name, among them one that never answers."""
    statuses = {"hung": "Playing", "music": "Playing", "book": "Playing", "idle": "Paused"}
    found = {name: OtherPlayer(status) for name, status in statuses.items()}
    stop = threading.Event()

    async def serve():
        with contextlib.ExitStack() as stack:
            for name, player in found.items():
                connection = await MessageBus(bus.address).connect()
                stack.callback(connection.disconnect)
                connection.export("/org/mpris/MediaPlayer2", player)
                await connection.request_name(f"org.mpris.MediaPlayer2.{name}")
                if name == "hung":
                    connection.add_message_handler(lambda _: True)
            await asyncio.to_thread(stop.wait)

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    bus.wait_for_name("org.mpris.MediaPlayer2.idle")
    yield found
    stop.set()
    thread.join()


def test_only_players_paused_for_the_alert_are_resumed(bus, others):
    with StandIn(pause_players=True) as receiver:
        receiver.bridge.alert_switch(ALERT)
        until(lambda: others["music"].calls and others["book"].calls)
        others["book"].status = "Stopped"  # by its user, during the alert
        receiver.bridge.alert_release({"reason": "end"})
        until(lambda: others["music"].status == "Playing")
    calls = {name: player.calls for name, player in others.items()}
    assert calls == {"hung": [], "music": ["Pause", "Play"], "book": ["Pause"], "idle": []}
    assert receiver.commands == []


def test_players_are_paused_for_an_announcement_too(bus, others):
    with StandIn(pause_players=True) as receiver:
        receiver.bridge.update(Announcement={"kind": "traffic"})
        until(lambda: others["music"].status == "Paused")
        receiver.bridge.update(Announcement={})
        until(lambda: others["music"].status == "Playing")


def test_no_music_between_two_alerts_and_it_returns_if_the_receiver_stops(bus, others, monkeypatch):
    monkeypatch.setattr(players, "GAP", 1000)
    with StandIn(pause_players=True) as receiver:
        receiver.bridge.alert_switch(ALERT)
        until(lambda: others["music"].calls)
        receiver.bridge.alert_release({"reason": "replaced"})
        time.sleep(players.PATIENCE + 0.2)
        receiver.bridge.alert_switch(ALERT)
        assert bus.get("Alert") and others["music"].calls == ["Pause"]
    until(lambda: others["music"].calls == ["Pause", "Play"])


def test_players_are_left_alone_by_default(bus, bridge, others):
    with bus.monitor() as monitor:
        bridge.alert_switch(ALERT)
        monitor.wait("AlertSwitch")
        assert not [m for m in monitor.messages() if m.get("member") in ("ListNames", "Pause")]

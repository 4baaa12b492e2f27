"""What the car and its user can do, and what a failed tuner does, judged by the sound."""

from dataclasses import replace

import numpy as np
import pytest

from testbench.audio.coding import Coding
from testbench.audio.sound import Cue, Tones
from testbench.multiplex.ensemble import Alert, Ensemble, Service
from tests.support.band import links_to, ticks
from tuners.common.subchannel import Protection
from vehicle.core.controls import Controls, Refused
from vehicle.core.core import Core
from vehicle.core.memory import Memory
from vehicle.core.planning.visit import Role
from vehicle.settings import Settings

PROGRAMME, WARNING, OTHER, OTHER_WARNING = 300, 600, 900, 1200


def ensemble(eid, *tones):
    coding, protection = Coding("aac", 64), Protection("A", 3)
    services = (
        Service(hz, f"S{hz}", n, (Cue(Tones(hz, hz)),), coding, protection)
        for n, hz in enumerate(tones, start=1)
    )
    return Ensemble(eid, f"E{eid}", tuple(services))


class Car:
    """An alert from 8 s to 13 s, in the listener's ensemble or relayed from the other."""

    def __init__(self, folder, away=False, **settings):
        home, other = ensemble(0xD001, PROGRAMME, WARNING), ensemble(0xD002, OTHER, OTHER_WARNING)
        own = (Alert(at=8, subchannel=2, trigger=5),)
        relayed = (Alert(at=8, eid=0xD002, trigger=5),)
        band = {
            "5A": replace(home, alerts=relayed if away else own),
            "6A": replace(other, alerts=own if away else ()),
        }
        self.links = links_to(folder, band, 18)
        self.core = Core(Settings(fm=False, **settings), Memory())
        self.controls = Controls(self.core)
        self.controls.select(f"S{PROGRAMME}", wait=True)
        self._sound = np.zeros(0)
        self._ticks = ticks(self.core, self.links, 18)

    def at(self, t):
        """Run on, and return the tone and the level of the last 0.48 s."""
        while self.core.now < t:
            self._sound = np.concatenate((self._sound, next(self._ticks)[:, 0]))[-23040:]
        sound = self._sound
        hz = np.abs(np.fft.rfft(sound)).argmax() * 48000 / len(sound)
        return round(hz, -2), round(float(sound.std()) * 2**0.5 / 0.25, 1)

    @property
    def roles(self):
        return {order.role for order in self.core.orders}


def test_with_another_source_active_both_tuners_watch_and_an_alert_still_sounds(tmp_path):
    car = Car(tmp_path, away=True)
    assert car.at(3) == (PROGRAMME, 1)
    car.controls.set_source_active(False)
    assert car.at(7.9) == (0, 0)
    assert Role.WATCH in car.roles and car.roles <= {Role.WATCH, Role.SCAN}
    assert car.core.protection.state == "no_position"
    assert (car.at(11), car.at(15)) == ((OTHER_WARNING, 1), (0, 0))
    car.controls.set_source_active(True)
    assert car.at(17) == (PROGRAMME, 1)


@pytest.mark.parametrize(("volume", "of_alert"), [(0.0, 0.7), (0.2, 0.7), (0.9, 0.9)])
def test_an_alert_has_a_least_volume(tmp_path, volume, of_alert):
    car = Car(tmp_path)
    car.controls.set_volume(volume)
    assert [car.at(t)[1] for t in (7, 11, 15)] == [volume, of_alert, volume]


def test_an_empty_car_is_off_and_hears_a_running_alert_when_entered(tmp_path):
    car = Car(tmp_path, catch_up_minutes=0)
    car.at(5)
    car.controls.set_occupied(False)
    assert (car.at(9), car.roles, car.core.protection.state) == ((0, 0), {Role.OFF}, "inoperable")
    car.controls.set_occupied(True)
    assert (car.at(12), car.at(15)) == ((WARNING, 1), (PROGRAMME, 1))


def test_selecting_during_an_alert_chooses_what_comes_back(tmp_path):
    car = Car(tmp_path)
    car.at(10)
    car.controls.select(f"s{OTHER}")
    assert (car.at(12), car.at(15)) == ((WARNING, 1), (OTHER, 1))


def test_a_vehicle_asleep_still_warns(tmp_path):
    car = Car(tmp_path)
    car.controls.sleep()
    assert (car.at(7), car.at(11), car.at(15)) == ((0, 0), (WARNING, 1), (0, 0))


def test_a_replay_can_be_cancelled(tmp_path):
    car = Car(tmp_path)
    for action in (car.controls.replay, car.controls.cancel, car.controls.scan):
        with pytest.raises(Refused):
            action()
    car.at(14.5)
    car.controls.replay()
    assert car.at(16) == (WARNING, 1)
    car.controls.cancel()
    assert car.at(17) == (PROGRAMME, 1)


@pytest.mark.parametrize("tuner", [0, 1])
@pytest.mark.parametrize("away", [False, True])
@pytest.mark.parametrize("when", [5, 9.5])
def test_when_either_tuner_fails_the_other_plays_the_alert(tmp_path, tuner, away, when):
    car = Car(tmp_path, away)
    car.at(when)
    car.links[tuner].fault = "unplugged"
    assert car.at(12.5) == (OTHER_WARNING if away else WARNING, 1)
    assert car.at(17) == (PROGRAMME, 1)
    assert car.roles == {Role.PROGRAMME, Role.FAILED}
    assert car.core.protection.state == "no_position"


def test_with_no_tuner_it_says_so_and_recovers(tmp_path):
    car = Car(tmp_path)
    car.at(3)
    for link in car.links:
        link.fault = "unplugged"
    car.at(4)
    assert car.core.protection.state == "inoperable" and "unplugged" in car.core.protection.reason
    car.links[1].fault = None
    assert car.at(11) == (WARNING, 1)

import numpy as np

from tuners.common.content import Sound
from vehicle.core.heard import Log
from vehicle.core.playout.playout import Playout

LOG = Log("5A")
PROGRAMME, ALERT = (LOG, 1), (LOG, 2)


def test_the_programme_keeps_more_sound_in_hand_than_an_alert():
    playout = Playout(cushion=0.06)
    playout.want(PROGRAMME, (), {ALERT: 0.0}, now=0.0)
    for key in (PROGRAMME, ALERT):
        playout.take(key, Sound(0.0, np.ones((12_000, 2), np.float32), True, False), now=1.0)
    assert playout.has_sound(ALERT, 0.0, 1.0)
    assert not playout.render(2304, 1.2, 1.0).any()
    assert playout.render(2304, 1.23, 1.0).any()

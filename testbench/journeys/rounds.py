"""How long one tuner needs to look at every EWS ensemble, by the timing of the signal alone."""

from testbench.journeys.car import FORGOTTEN
from testbench.journeys.spans import overlap
from testbench.journeys.truth import FRAME, Truth
from testbench.journeys.world import Journey
from testbench.multiplex.area import location_fields

_SCAN_STEP = 0.5  # the band is scanned meanwhile
_LOOK = 2 * FRAME  # a retune, the wait for a frame, and its FIC
_SLOW = 1.0  # the wait for a FIG that comes once a second
_AHEAD = 2.0  # a Trigger that begins so soon lengthens this round too


def round_seconds(journey: Journey, truth: Truth, t: float, skipped: set[str], slow: bool) -> float:
    """From `t`, without the `skipped` stations. A group has a FIG in each frame (6.6.3)."""
    watched = [
        station
        for station, gaps in truth.no_ews.items()
        if station not in skipped and overlap(gaps, t - FORGOTTEN, t + FRAME) < FORGOTTEN
    ]
    figs = sum(
        len(location_fields(m.area))
        for m in journey.messages
        for via, at in ((m.station, m.start), *m.relays)
        if via in watched and at - _AHEAD < t < at + m.trigger
    )
    channels = len(watched) + sum(twin.station in watched for twin in journey.twins)
    return _SCAN_STEP + channels * (_LOOK + _SLOW * slow) + figs * FRAME

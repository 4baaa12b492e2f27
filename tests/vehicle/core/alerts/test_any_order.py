"""Messages back to back, with early and late relays and fades, from the bench's multiplexer."""

from dataclasses import replace
from datetime import UTC, datetime
from random import Random

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from testbench.multiplex.area import parse_area
from testbench.multiplex.ensemble import Alert, Ensemble
from testbench.multiplex.signalling import alert_figs
from tests.support.rules import AWAY, EIDS, HOME, STEP, Radio
from tuners.dab.fic.figs import parse_fig
from vehicle.core.alerts.dab import ews_signal

FRAME = 0.096
FAR = " ".join(f"Z2:91BB8{digit}" for digit in range(5))
AREAS = {  # and whether Berlin is inside; the last two take two FIGs, and share the first
    parse_area(text) if text else (): inside
    for text, inside in {
        "": True,
        "Z1:91B": True,
        "Z1:91": True,
        "Z1:99F": False,
        f"{FAR} Z1:91BB82": True,
        f"{FAR} Z1:91BB81": False,
    }.items()
}


@st.composite
def programmes(draw):
    """Neighbours differ in some way that the signalling shows, if only by a Pre-trigger."""
    alerts, at = [], 6
    for _ in range(draw(st.integers(2, 4))):
        gap = draw(st.sampled_from([0, 0, 3]))
        alert = Alert(
            at,
            draw(st.integers(1, 2)),
            stage=draw(st.sampled_from(["L1Critical", "L1Critical", "L1Update", "Test"])),
            incident=draw(st.integers(1, 2)),
            area=draw(st.sampled_from(list(AREAS))),
            pre_trigger=3,
            trigger=draw(st.integers(5, 8)),
            sustain=draw(st.sampled_from([0, 3, 9])),
            end=min(gap, 2),
        )
        alerts.append(alert)
        at = alert.over + gap
    return alerts


def is_for_us(alert):
    return alert is not None and alert.stage != "Test" and AREAS[alert.area]


def drive(alerts, lag, fade, cancel_at, seed):
    """For each frame of the carrier that is received: the time, its true message, what plays."""
    clock = datetime(2026, 1, 1, tzinfo=UTC)
    relays = [replace(a, at=a.at + lag, subchannel=None, eid=EIDS[AWAY]) for a in alerts]
    air = {
        name: alert_figs(Ensemble(EIDS[name], name, (), alerts=tuple(sent), clock=clock))
        for name, sent in ((AWAY, alerts), (HOME, relays))
    }
    radio, chance, cancelled = Radio(), Random(seed), None
    for frame in range(round((alerts[-1].over + 3) / FRAME)):
        t = radio.now = frame * FRAME
        true = next((alert for alert in alerts if alert.at <= t + 1e-9 < alert.over), None)
        faded = fade[0] <= t < sum(fade)
        radio.received = {HOME} if faded else {HOME, AWAY}
        figs = [(name, fig) for name, sent in air.items() for fig in next(sent)]
        chance.shuffle(figs)
        for name, data in figs:
            if name in radio.received:
                (fig,) = parse_fig(data)
                log, carrier = radio.log_of(name), fig.other_eid or EIDS[name]
                radio.write(log, fig)
                radio.hear(ews_signal(fig, carrier, None, t, log, 1e-9))
        playing = radio.wait(2 * STEP).mode.playing
        settled = true and not fade[0] <= t < sum(fade) + 3 and t >= max(cancel_at, true.at + 2)
        if playing and settled and not cancelled:
            cancelled, playing = true, radio.cancel().mode.playing
        if not faded:
            yield t, true, true is cancelled, playing


@settings(max_examples=150, phases=[Phase.generate])
@given(
    alerts=programmes(),
    lag=st.integers(-1, 3),
    fade=st.tuples(st.integers(0, 40), st.sampled_from([0, 2, 4, 6, 9, 14])),
    cancel_at=st.integers(6, 60),
    seed=st.integers(0, 9),
)
def test_none_is_missed_none_is_false_and_none_comes_back(alerts, lag, fade, cancel_at, seed):
    if fade[1]:  # a fade may hide a Pre-trigger, and no relay shows a sub-channel
        alerts = [replace(alert, incident=n) for n, alert in enumerate(alerts)]
    for t, true, cancelled, playing in drive(alerts, lag, fade, cancel_at, seed):
        edges = [sum(fade), *(edge for alert in alerts for edge in (alert.at, alert.over))]
        since = min(t - edge for edge in edges if edge <= t + 1e-9) if t >= min(edges) else t
        back = fade[1] and 0 <= t - sum(fade) < 1.1  # its next word may be a second away
        if playing and since > 0.5 and not back:
            assert is_for_us(true) and not cancelled, (t, true)
            assert playing.message.identity.incident == true.incident, (t, true)
        if is_for_us(true) and not cancelled and since > 2.7:
            assert playing, (t, true)

"""A scenario that begins where another ends, with the receiver left running."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from testbench.multiplex.ensemble import Span
from testbench.scenario.model import Action, Expectation, Generator, Listener, Scenario

_CHANGING_STREAMS = 15.0  # seconds without a signal between two scenarios of a series


def in_series(scenarios: Sequence[Scenario]) -> Scenario:
    """As a tester runs them: the streams are changed, and the next one's service is selected."""
    if not scenarios or not all(one.expectations for one in scenarios):
        raise ValueError("name scenarios that each have an expect table")
    return reduce(_followed, scenarios)


def _followed(first: Scenario, second: Scenario) -> Scenario:
    last, listener = first.expectations[-1], second.listener
    dark = Expectation(0, last.label, last.tones, may_mute=True, may_blank=True)
    pause = Scenario("", "", _CHANGING_STREAMS, (), Listener(None), (dark,))
    select = [Action(0, "select", listener.service)] * (listener.service is not None)
    second = replace(second, listener=replace(listener, actions=(*select, *listener.actions)))
    return joined(joined(first, pause), second)


def joined(first: Scenario, second: Scenario) -> Scenario:
    """One scenario of both. The first one's generators are switched off at its end."""
    if any(one.stations or one.television or one.isdb for one in (first, second)):
        raise ValueError("only scenarios of DAB alone can be joined")
    shift = first.duration
    ending = [replace(one, off_air=(*one.off_air, Span(shift))) for one in first.generators]
    actions = [replace(action, at=action.at + shift) for action in second.listener.actions]
    rows = [replace(row, at=row.at + shift) for row in second.expectations]
    return replace(
        second,
        duration=shift + second.duration,
        generators=(*ending, *(_delayed(one, shift) for one in second.generators)),
        listener=replace(first.listener, actions=(*first.listener.actions, *actions)),
        expectations=(*first.expectations, *rows),
        after=first.after,
        needs_rf=first.needs_rf or second.needs_rf,
        rf=first.rf | second.rf,
        aerials=max(first.aerials, second.aerials),
    )


def _delayed(generator: Generator, shift: float) -> Generator:
    spans = (Span(span.start + shift, span.stop + shift) for span in generator.off_air)
    return replace(
        generator,
        offset=generator.offset + shift,
        off_air=(Span(0, shift), *spans),
        levels=tuple((at + shift, dbm) for at, dbm in generator.levels),
    )

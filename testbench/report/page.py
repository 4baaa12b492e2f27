"""Results as one web page that needs no other file."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from positioning import LocationCode
from testbench.judge.observation import Event
from testbench.judge.verdict import Period, Verdict
from testbench.map import draw_map
from testbench.multiplex.area import covered
from testbench.report.chart import chart
from testbench.report.junit import junit_xml
from testbench.report.result import Result
from testbench.scenario.streams import named_areas
from vehicle.text import format_time, printable

_REASONS = {
    "outside_area": "the car is outside its area",
    "no_position": "it has an area, and there is no position",
    "test": "it is a test",
    "dismissed": "the user has dismissed it",
    "not_receivable": "its sound cannot be received",
    "busy": "another alert was playing",
    "asleep": "its stage does not wake the receiver",
    "end": "its end",
    "replaced": "the next alert replaced it",
    "cancelled": "the user cancelled it",
    "lost": "its signalling was lost",
}
_MOST_AREAS = 6  # on one map


def write_report(folder: Path, results: Sequence[Result], conditions: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "junit.xml").write_bytes(junit_xml(results, conditions))
    page = folder / "index.html"
    page.write_text(html_page(results, conditions), encoding="utf-8")
    return page


def html_page(results: Sequence[Result], conditions: str) -> str:
    passed = sum(result.verdict.passed for result in results)
    overview = _table(
        ("Verdict", "Scenario", "", "Rows met", "Slowest alert"),
        (_overview_row(number, result) for number, result in enumerate(results)),
    )
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>dabwarn-bench: {passed} of {len(results)} passed</title><style>{style}</style>"
        f"<h1>DAB emergency warning tests: {passed} of {len(results)} passed</h1>"
        f"<p>Judged {_text(conditions)}. This report is not a certificate.</p>{overview}"
        + "\n".join(_section(number, result) for number, result in enumerate(results))
        + "</html>"
    )


def _overview_row(number: int, result: Result) -> list[str]:
    verdict = result.verdict
    met = sum(not period.faults for period in verdict.periods)
    return [
        _badge(verdict.passed),
        f'<a href="#s{number}">{_text(verdict.scenario.name)}</a>',
        _text(verdict.scenario.title),
        f"{met} of {len(verdict.scenario.expectations)}",
        _seconds(result.slowest_switch),
    ]


def _section(number: int, result: Result) -> str:
    verdict = result.verdict
    faults = "".join(f"<li>{_text(fault)}</li>" for fault in verdict.faults)
    periods = _table(
        ("From", "Display", "Sound", "Allowed", "Heard after", "Shown after", ""),
        map(_period_row, verdict.periods),
    )
    alerts = _table(("At", "Alert", "What the receiver did"), _alert_rows(verdict.events))
    alerts = "There is no event log." if verdict.sound_only else alerts
    return (
        f'<section id="s{number}"><h2>{_badge(verdict.passed)} {_text(verdict.scenario.title)}</h2>'
        f'<ul class="faults">{faults}</ul>{_sleep_note(result)}{chart(result)}'
        f'<div class="columns"><div><h3>Required response</h3>{periods}</div>'
        f"<div><h3>Alerts</h3>{alerts}{_map(verdict)}</div></div></section>"
    )


def _sleep_note(result: Result) -> str:
    share = result.share_asleep
    return "" if share is None else f"<p>Asleep, the tuner was on {share:.1%} of the time.</p>"


def _period_row(period: Period) -> list[str]:
    row = period.expected
    return [
        format_time(row.at),
        _text(row.label or "blank"),
        f"{row.tones or 'speech or music'}{', may mute' * row.may_mute}",
        "no change" if period.allowed is None else f"{period.allowed:g} s",
        _seconds(period.sound_delay),
        _seconds(period.display_delay),
        _badge(not period.faults),
    ]


def _alert_rows(events: list[Event]) -> Iterator[list[str]]:
    for index, event in enumerate(events):
        if event["event"] == "alert_ignored":
            outcome = f"Not played: {_reason(event)}"
        elif event["event"] == "alert_started":
            end = next((e for e in events[index:] if e["event"] == "alert_ended"), None)
            outcome = f"Played {event.get('label') or ''}"
            outcome = f"Showed {event['text']!r}" if "text" in event else outcome
            outcome += f" until {format_time(end['t'])}: {_reason(end)}" if end else ""
        else:
            continue
        identity = [str(event[key]) for key in ("eid", "stage") if event.get(key)]
        identity += [f"#{event['incident']}"] if event.get("incident") is not None else []
        name = " ".join(identity) or str(event.get("source", ""))
        yield [format_time(max(0, event["t"])), _text(name), _text(outcome)]


def _reason(event: Event) -> str:
    reason: str = event.get("reason") or "no reason given"
    return _REASONS.get(reason, reason)


def _map(verdict: Verdict) -> str:
    """Areas in other zones are left out: beside them, those near the car would be specks."""
    scenario = verdict.scenario
    route = scenario.listener.route
    if route is None:
        return ""
    zone = LocationCode.from_position(*route.position(0)).zone
    names = {area: name for name, area in named_areas().items()}
    areas = {
        alert.area: names.get(alert.area, f"Alert at {format_time(alert.at)}")
        for generator in scenario.generators
        for alert in generator.ensemble.alerts
        if alert.at < scenario.duration and {code.zone for code in alert.area} == {zone}
    }
    if not areas:
        return ""
    started = (event["t"] for event in verdict.events if event["event"] == "alert_started")
    marks = [(t, f"Played at {format_time(t)}") for t in started] if route.points[1:] else []
    drawn = [(name, covered(area)) for area, name in areas.items()][:_MOST_AREAS]
    return f"<h3>Areas</h3>{draw_map(drawn, route, marks, scenario.duration)}"


def _table(heads: Sequence[str], rows: Iterable[list[str]]) -> str:
    """The cells are HTML already."""
    body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
    return f"<table><tr><th>{'</th><th>'.join(heads)}</th></tr>{body}</table>" if body else "None."


def _badge(passed: bool) -> str:
    return '<b class="pass">Pass</b>' if passed else '<b class="fail">Fail</b>'


def _seconds(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.2f} s"


def _text(text: str) -> str:
    return escape(printable(text))

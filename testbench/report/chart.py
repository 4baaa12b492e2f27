"""One test as a picture: the required and the observed timeline above the spectrogram."""

import base64
from collections.abc import Iterable, Iterator
from html import escape

from testbench.audio.sound import Tones
from testbench.judge.hearing import HIGHEST_TONE, NOISE, SILENCE, Sound, same_sound
from testbench.judge.timeline import Stretch
from testbench.report.result import Result
from vehicle.text import format_time, printable

_LEFT, _WIDTH, _ROW, _BAR = 70, 1100, 26, 22
_SPECTRUM_TOP, _SPECTRUM_HEIGHT = 3 * _ROW + 12, 150
_CHARACTER_WIDTH = 5.9
_TICK_SECONDS = (1, 2, 5, 10, 30, 60, 300, 600, 3600, 7200)

_Bar = tuple[str, str]  # its style and its text


def chart(result: Result) -> str:
    verdict = result.verdict
    duration = verdict.scenario.duration
    scale = _WIDTH / duration
    required = [
        Stretch(
            p.expected.at,
            p.stop,
            (_style(p.expected.label, p.expected.alert), p.expected.label or ""),
        )
        for p in verdict.periods
    ]
    shown = [
        Stretch(s.start, s.stop, (_style(s.value.label, s.value.alert), s.value.label))
        for s in verdict.displays
    ]
    heard = [Stretch(s.start, s.stop, _sound_bar(result, s)) for s in verdict.sounds]
    if verdict.sound_only:
        shown = [Stretch(0, duration, ("blank", "not judged"))]
    parts = []
    for row, (name, bars) in enumerate(
        {"Required": required, "Shown": shown, "Heard": heard}.items()
    ):
        parts += [_label(name, 6 + row * _ROW + 15), *_bars(bars, 6 + row * _ROW, scale)]
    parts += [
        f'<rect class="fault" x="{_LEFT + p.expected.at * scale:.1f}" y="0" height="4" '
        f'width="{(p.stop - p.expected.at) * scale:.1f}"/>'
        for p in verdict.periods
        if p.faults
    ]
    box = f'x="{_LEFT}" y="{_SPECTRUM_TOP}" width="{_WIDTH}" height="{_SPECTRUM_HEIGHT}"'
    if result.spectrogram:
        picture = base64.b64encode(result.spectrogram).decode()
        parts.append(
            f'<image {box} preserveAspectRatio="none" href="data:image/png;base64,{picture}"/>'
        )
    parts.append(f'<rect class="frame" {box}/>')
    bottom = _SPECTRUM_TOP + _SPECTRUM_HEIGHT
    for hz in range(0, HIGHEST_TONE, 1000):
        parts.append(_label(f"{hz // 1000} kHz", bottom + 3 - hz * _SPECTRUM_HEIGHT / HIGHEST_TONE))
    step = next(step for step in _TICK_SECONDS if duration / step <= 20)
    for t in range(0, int(duration) + 1, step):
        x = f"{_LEFT + t * scale:.1f}"
        parts.append(f'<path class="frame" d="M{x} {bottom}v4"/>')
        parts.append(
            f'<text x="{x}" y="{bottom + 16}" text-anchor="middle">{format_time(t)[:-2]}</text>'
        )
    return (
        f'<svg class="chart" viewBox="0 0 {_LEFT + _WIDTH + 16} {bottom + 22}" role="img" '
        f'aria-label="Timelines and spectrogram">{"".join(parts)}</svg>'
    )


def _style(label: str | None, alert: bool) -> str:
    return "alert" if alert else "programme" if label else "blank"


def _sound_bar(result: Result, stretch: Stretch[Sound]) -> _Bar:
    """A sound takes the colour of the latest row that asks for it."""
    sound = stretch.value
    if sound == SILENCE:
        return "blank", ""
    rows = [row for row in result.verdict.scenario.expectations if row.at <= stretch.start + 1]
    asking = [row for row in rows if same_sound(sound, row.tones or NOISE)]
    style = _style("sound", asking[-1].alert) if asking else "fault"
    if not isinstance(sound, Tones):
        return style, "no tone"
    return style, f"{sound.left}" if sound.left == sound.right else f"{sound.left}/{sound.right}"


def _bars(bars: Iterable[Stretch[_Bar]], top: int, scale: float) -> Iterator[str]:
    for bar in bars:
        (style, text), x = bar.value, _LEFT + bar.start * scale
        width, text = max(0.5, (bar.stop - bar.start) * scale), printable(text)
        tip = f"{format_time(bar.start)} to {format_time(bar.stop)} {text}"
        yield (
            f'<rect class="{style}" x="{x:.1f}" y="{top}" width="{width:.1f}" height="{_BAR}">'
            f"<title>{escape(tip)}</title></rect>"
        )
        initials = "".join(word if word.isdigit() else word[0] for word in text.split())
        for fitting in (text, initials) if " " in text else (text,):
            if len(fitting) * _CHARACTER_WIDTH <= width:
                place = f'x="{x + width / 2:.1f}" y="{top + 15}" text-anchor="middle"'
                yield f'<text class="inside" {place}>{escape(fitting)}</text>'
                break


def _label(text: str, y: float) -> str:
    return f'<text x="{_LEFT - 8}" y="{y:.0f}" text-anchor="end">{text}</text>'

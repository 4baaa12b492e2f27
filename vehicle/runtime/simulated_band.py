"""The options --air and --level, made into what each tuner hears."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from tuners.channels import BAND_III, parse_channel
from tuners.recordings.air import Air, Level
from tuners.recordings.byte_file import ByteFile
from tuners.recordings.eti import EtiFile
from tuners.recordings.formats import open_recording
from vehicle.text import parse_time

_EVERY_TUNER = 0


def open_airs(
    options: Sequence[str], levels: Sequence[str], tuners: int, first_uhf: int, stack: ExitStack
) -> list[Air]:
    """One for each tuner. `stack` closes the files."""
    paths: dict[tuple[int, str], Path] = {}
    for text in options:
        tuner, channel, path = _parse_air(text, tuners)
        if (tuner, channel) in paths:
            raise ValueError(f"--air: channel {channel} is given twice")
        paths[tuner, channel] = path
    strengths = [_parse_level(text, tuners, {channel for _, channel in paths}) for text in levels]
    # All are opened before any is read, for one program may feed several pipes.
    files = {key: stack.enter_context(closing(ByteFile(path))) for key, path in paths.items()}
    recordings = {key: stack.enter_context(closing(open_recording(f))) for key, f in files.items()}
    for (_, channel), recording in recordings.items():
        if channel not in BAND_III and isinstance(recording, EtiFile):
            raise ValueError(f"--air: {channel} is no DAB channel, so it needs an IQ file")
    return [
        Air(
            {c: r for (n, c), r in sorted(recordings.items()) if n in (_EVERY_TUNER, number)},
            _levels_of(number, strengths),
            first_uhf,
        )
        for number in range(1, tuners + 1)
    ]


def file_of(option: str) -> Path:
    return Path(option.partition("=")[2]).expanduser()


def longest(airs: Sequence[Air]) -> float | None:
    """In seconds; None while a pipe has not ended."""
    lengths = [air.seconds for air in airs]
    return None if None in lengths else max(length or 0.0 for length in lengths)


def complaints(airs: Sequence[Air]) -> Iterator[tuple[str, str]]:
    """A channel and a sentence, for each file that is mostly not what it begins as."""
    for channel, file in dict.fromkeys(item for air in airs for item in air.recordings.items()):
        if isinstance(file, EtiFile) and (skipped := file.skipped) > 0.5:
            yield channel, f"read as {file.format}, {skipped:.0%} of its file is skipped"


def _parse_air(text: str, tuners: int) -> tuple[int, str, Path]:
    place, _, file = text.partition("=")
    if not file:
        raise ValueError(f"--air {text!r}: write CHANNEL=FILE, such as 7B=EWS3.eti")
    return *_parse_place(place, tuners, f"--air {text!r}"), file_of(text)


def _parse_level(text: str, tuners: int, on_air: set[str]) -> tuple[int, Level]:
    if not (found := re.fullmatch(r"(.+)=(.+):\s*(-?[0-9]+(\.[0-9]+)?)", text)):
        raise ValueError(f"--level {text!r}: write M:SS=CHANNEL:DBM, such as 2:20=7B:-85")
    tuner, channel = _parse_place(found[2], tuners, f"--level {text!r}")
    if channel not in on_air:
        raise ValueError(f"--level {text!r}: no --air puts anything on {channel}")
    return tuner, Level(parse_time(found[1]), channel, float(found[3]))


def _parse_place(place: str, tuners: int, option: str) -> tuple[int, str]:
    """CHANNEL, or CHANNEL@TUNER."""
    name, at, number = (part.strip() for part in place.partition("@"))
    if at and number not in map(str, range(1, tuners + 1)):
        raise ValueError(
            f"{option}: after @ comes a tuner's number, at most {tuners} (--air-tuners gives more)"
        )
    return int(number) if at else _EVERY_TUNER, parse_channel(name)


def _levels_of(tuner: int, levels: Sequence[tuple[int, Level]]) -> list[Level]:
    """On a channel where a tuner has levels of its own, it takes no others."""
    own = {level.channel for number, level in levels if number == tuner}
    return [x for number, x in levels if number == (tuner if x.channel in own else _EVERY_TUNER)]

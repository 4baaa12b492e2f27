"""Builds a receiver from the command line and the settings. Unusable input is refused here."""

import argparse
import os
import re
import signal
import sys
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import fields, replace
from pathlib import Path

from positioning import open_locator
from tuners.audio.decoder import check_codecs
from tuners.channels import parse_channel
from tuners.sources.air import Air, AirFrontend, AirLink, Level, Recording, open_recording
from tuners.sources.iq_file import IqFile
from tuners.sources.iq_hint import format_hint
from tuners.sources.iq_link import IqLink
from tuners.tuner import Tuner
from vehicle.controls import Action, Controls
from vehicle.core import TICK, Core
from vehicle.event_log import EventLog, as_json, as_words
from vehicle.keeper import Keeper
from vehicle.receiver import Receiver, fast_clock, paced_clock
from vehicle.settings import Settings, load_settings, state_folder
from vehicle.slides import Slides
from vehicle.sound.sink import Sink
from vehicle.sound.wav import WavSink
from vehicle.store import Store
from vehicle.text import parse_time

_HARDWARE_CUSHION = 0.06  # USB and the network deliver in blocks, and not on the tick
_POSITION_KEYS = ("gpsd", "nmea", "position")


def merge_settings(args: argparse.Namespace) -> Settings:
    settings = load_settings(args.config)
    given = {f.name: v for f in fields(Settings) if (v := getattr(args, f.name, None)) is not None}
    if given.keys() & set(_POSITION_KEYS):  # the command line names all the sources, or none
        given = dict.fromkeys(_POSITION_KEYS) | given
    return replace(settings, **given)


def assemble(args: argparse.Namespace, stack: ExitStack) -> Callable[[], None]:
    """Return the function that runs it. `stack` closes all that was opened."""
    stopping = _stop_on_signals()
    settings = merge_settings(args)
    script = deque(sorted(map(Action.parse, args.at), key=lambda action: action.t))
    until = None if args.until is None else parse_time(args.until)
    air = _open_air(args, settings, stack)
    check_codecs()
    folder = state_folder(settings)
    store = stack.enter_context(closing(Store(folder)))
    sources = {key: getattr(settings, key) for key in _POSITION_KEYS}
    locator = stack.enter_context(closing(open_locator(**sources, stored=store.memory.code)))
    learnt = dict(store.memory.tuners)
    tuners = [stack.enter_context(closing(t)) for t in _open_tuners(air, settings, learnt)]
    core = Core(settings, store.memory, 0.0 if air else _HARDWARE_CUSHION)
    controls = Controls(core)
    if settings.service:
        core.programme.clear()
        controls.select(settings.service, wait=True)
    _refuse_overwriting(args, settings)
    log, complaints = _open_logs(settings.events, args.fast, stack)
    receiver = Receiver(
        core,
        controls,
        tuners,
        locator,
        stack.enter_context(closing(_open_sink(args, settings))),
        Keeper(store, learnt),
        Slides(Path(os.environ.get("RUNTIME_DIRECTORY", "").split(":")[0] or folder) / "slides"),
        log,
        complaints,
        script=script,
    )
    if settings.bus != "none":
        from hmi_bridge.bridge import Bridge
        from vehicle.hmi import Hmi

        bridge = stack.enter_context(closing(Bridge(settings.bus, settings.pause_players)))
        receiver.hmi = Hmi(bridge, core, controls, locator, [tuner.name for tuner in tuners])
    for channel, recording in air.recordings.items() if air else ():
        if isinstance(recording, IqFile) and (hint := format_hint(recording)):
            core.out.say("fault", part=f"channel {channel}", cause=hint)

    def end() -> float | None:
        if stopping:
            return 0.0
        return air.seconds if air and until is None else until

    return lambda: receiver.run(fast_clock() if args.fast else paced_clock(skips=not air), end)


def _stop_on_signals() -> list[int]:
    """The first signal ends the run in good order. A second is for one stuck on a pipe."""
    received: list[int] = []

    def handle(number: int, _frame: object) -> None:
        if received:
            raise KeyboardInterrupt
        received.append(number)
        signal.alarm(5)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, handle)
    return received


def _open_air(args: argparse.Namespace, settings: Settings, stack: ExitStack) -> Air | None:
    if not args.air:
        if args.fast or args.level:
            raise ValueError(f"{'--fast' if args.fast else '--level'} needs --air")
        return None
    if args.tuners:
        raise ValueError("--air stands in for the tuners, so it cannot go with --tuner")
    recordings: dict[str, Recording] = {}
    for text in args.air:
        name, _, file = text.partition("=")
        if not file:
            raise ValueError(f"--air {text!r}: write CHANNEL=FILE, such as 7B=EWS3.eti")
        if (channel := parse_channel(name)) in recordings:
            raise ValueError(f"--air: channel {channel} is given twice")
        recording = open_recording(Path(file).expanduser())
        stack.callback(recording.close)
        recordings[channel] = recording
    return Air(recordings, [_parse_level(text) for text in args.level])


def _parse_level(text: str) -> Level:
    if not (found := re.fullmatch(r"(.+)=(.+):\s*(-?[0-9]+(\.[0-9]+)?)", text)):
        raise ValueError(f"--level {text!r}: write M:SS=CHANNEL:DBM, such as 2:20=7B:-85")
    return Level(parse_time(found[1]), parse_channel(found[2]), float(found[3]))


def _open_tuners(air: Air | None, settings: Settings, learnt: dict[str, float]) -> list[Tuner]:
    count = 1 if settings.profile == "domestic" else 2
    if air:
        frontends = [AirFrontend(air) for _ in range(count)]
        return [Tuner(f"tuner {n}", AirLink(air, f)) for n, f in enumerate(frontends, start=1)]
    from tuners.sources.hardware import open_frontends

    if len(settings.tuners) > count:
        raise ValueError(
            f"the {settings.profile} profile uses {('one tuner', 'two tuners')[count - 1]}"
        )
    hardware = open_frontends(settings.tuners, count, learnt)
    return [Tuner(f"tuner {n}", IqLink(f)) for n, f in enumerate(hardware, start=1)]


def _refuse_overwriting(args: argparse.Namespace, settings: Settings) -> None:
    inputs = [text.partition("=")[2] for text in args.air] + [
        settings.nmea,
        settings.ts,
        args.config,
    ]
    for output in (args.wav, settings.events):
        if output and Path(output).is_file():
            for source in filter(None, inputs):
                if Path(source).is_file() and Path(source).samefile(output):
                    raise ValueError(f"{output} is an input too, and would be overwritten")


def _open_logs(
    events: str | None, patient: bool, stack: ExitStack
) -> tuple[EventLog, EventLog | None]:
    descriptor = sys.stdout.fileno()
    if events not in (None, "-"):
        path = Path(events or "").expanduser()
        # Opened for reading too, a named pipe neither waits for a reader nor breaks without one.
        access = os.O_RDWR if path.is_fifo() and not patient else os.O_WRONLY
        descriptor = os.open(path, access | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
    log = stack.enter_context(
        closing(EventLog(descriptor, as_json if events else as_words, patient))
    )
    if not events:
        return log, None
    return log, stack.enter_context(closing(EventLog(sys.stderr.fileno(), as_words, patient)))


def _open_sink(args: argparse.Namespace, settings: Settings) -> Sink:
    if args.wav or args.fast:  # no loudspeaker can keep up with --fast
        return WavSink(args.wav or Path(os.devnull), TICK)
    from vehicle.sound.loudspeaker import Loudspeaker

    return Loudspeaker(settings.sound_device)

"""Builds a receiver from the command line and the settings. Unusable input is refused here."""

import argparse
import os
import sys
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from positioning import open_locator
from tuners.channels import is_uhf, uhf_number
from tuners.dab.audio.decoder import check_codecs
from tuners.dab.iq_link import IqLink
from tuners.fm.receiver import FmReceiver
from tuners.fm.station_names import StationNames
from tuners.frontend import Frontend
from tuners.isdb.receiver import IsdbReceiver
from tuners.isdb.ts_reader import TsReader
from tuners.recordings.air import Air, AirFrontend, AirLink
from tuners.recordings.formats import is_part_of
from tuners.tuner import Tuner
from vehicle.core.controls import Action, Controls
from vehicle.core.core import Core
from vehicle.runtime import simulated_band
from vehicle.runtime.clock import Clock, fast_clock, paced_clock
from vehicle.runtime.event_log import EventLog, Style, as_json, is_journal
from vehicle.runtime.event_words import Words, only_faults, only_notable
from vehicle.runtime.folders import open_folders
from vehicle.runtime.held_devices import HeldDevices
from vehicle.runtime.keeper import Keeper
from vehicle.runtime.kept_files import KeptFiles
from vehicle.runtime.logbook.book import Logbook
from vehicle.runtime.loop import Receiver
from vehicle.runtime.slides import Slides
from vehicle.runtime.store import Store
from vehicle.settings import MOST_TUNERS, Settings, load_settings
from vehicle.sound.late_notice import LateNotice
from vehicle.sound.sink import Sink
from vehicle.sound.speech import Speaker
from vehicle.sound.unmuting import Unmuter
from vehicle.sound.wav import WavSink
from vehicle.text import parse_time

_HARDWARE_CUSHION = 0.06  # USB and the network deliver in blocks, and not on the tick
_POSITION_KEYS = ("gpsd", "nmea", "position")


def merge_settings(args: argparse.Namespace) -> Settings:
    settings = load_settings(args.config)
    given = {f.name: v for f in fields(Settings) if (v := getattr(args, f.name, None)) is not None}
    if given.keys() & set(_POSITION_KEYS):  # the command line names all the sources, or none
        given = dict.fromkeys(_POSITION_KEYS) | given
    return replace(settings, **given)


def assemble(
    args: argparse.Namespace, stack: ExitStack
) -> tuple[Receiver, Callable[[], float | None]]:
    """Return it, and a function that says when its run ends. `stack` closes what was opened."""
    settings = merge_settings(args)
    script = deque(sorted(map(Action.parse, args.at), key=lambda action: action.t))
    until = None if args.until is None else parse_time(args.until)
    airs = _open_airs(args, settings, stack)
    settings = _watching(airs, settings)
    check_codecs()
    folders = open_folders(settings, apart=bool(airs) and args.state is None)
    store = stack.enter_context(closing(Store(folders.state)))
    sources = {key: getattr(settings, key) for key in _POSITION_KEYS}
    if settings.profile == "domestic" and all(source is None for source in sources.values()):
        sources["position"] = "none"  # it has the code that was typed in
    stored = store.memory.code if settings.profile == "vehicle" else None
    locator = stack.enter_context(closing(open_locator(**sources, stored=stored)))
    learnt = dict(store.memory.tuners)
    held = HeldDevices()
    tuners = [stack.enter_context(closing(t)) for t in _open_tuners(airs, settings, learnt, held)]
    # Without the state's list of warnings, every sound file would be deleted as a stray.
    kept = KeptFiles(folders.state if store.writable else None, folders.kept_slides)
    stack.callback(kept.close)
    core = Core(settings, store.memory, 0.0 if airs else _HARDWARE_CUSHION, kept.media)
    core.presenter.lead_in = partial(LateNotice, settings.voice, patient=args.fast)
    for record in core.shelf.records:
        record.incomplete |= record.id in kept.damaged
    controls = Controls(core)
    if settings.service:
        core.programme.clear()
        controls.select(settings.service, wait=True)
    _refuse_overwriting(args, settings)
    log, words = _open_logs(settings.events, args.fast, stack)
    sink, unmuter = _open_sound(args, settings, folders.state, held, stack)
    held.listen_to_logind()
    receiver = Receiver(
        core,
        controls,
        tuners,
        locator,
        sink,
        Keeper(store, learnt),
        Slides(folders.slides),
        log,
        words,
        kept=kept,
        unmuter=unmuter,
        held=held,
        script=script,
    )
    if settings.ts and settings.isdb:
        receiver.television = stack.enter_context(closing(TsReader(settings.ts)))
    if settings.speak_text:
        receiver.speaker = stack.enter_context(closing(Speaker(settings.voice, args.fast)))
    if settings.bus != "none":
        from hmi_bridge.bridge import Bridge
        from vehicle.runtime.bus import Hmi

        bridge = stack.enter_context(closing(Bridge(settings.bus, settings.pause_players)))
        names = [tuner.name for tuner in tuners]
        receiver.hmi = Hmi(bridge, core, controls, locator, names, kept.slide_path)
    if store.writable:
        logbook = Logbook(folders.state, core, len(tuners), simulated=bool(airs))
        receiver.logbook = stack.enter_context(closing(logbook))
    if folders.fault:
        core.out.say("fault", part="state folder", cause=folders.fault)
    for channel, cause in simulated_band.complaints(airs):
        core.out.say("fault", part=f"channel {channel}", cause=cause)

    return receiver, lambda: simulated_band.longest(airs) if airs and until is None else until


def clock_for(args: argparse.Namespace, receiver: Receiver) -> Clock:
    if args.fast:
        return fast_clock()
    return paced_clock(not args.air, receiver.hmi.bridge.wait_for_command if receiver.hmi else None)


def _open_airs(args: argparse.Namespace, settings: Settings, stack: ExitStack) -> list[Air]:
    """What each tuner hears; nothing with hardware."""
    if not args.air:
        if args.fast or args.level:
            raise ValueError(f"{'--fast' if args.fast else '--level'} needs --air")
        if args.air_tuners is not None:
            raise ValueError("--air-tuners needs --air")
        return []
    if args.tuners:
        raise ValueError("--air stands in for the tuners, so it cannot go with --tuner")
    count = _tuner_count(settings, args.air_tuners)
    return simulated_band.open_airs(args.air, args.level, count, settings.first_uhf, stack)


def _watching(airs: list[Air], settings: Settings) -> Settings:
    """In a region without ISDB-T, no tuner would go to a television channel that --air names."""
    numbers = {uhf_number(c) for air in airs for c in air.recordings if is_uhf(c)}
    if numbers and settings.isdb_channels is None and not settings.isdb_scanned:
        return replace(settings, isdb_channels=tuple(sorted(numbers)))
    return settings


def _tuner_count(settings: Settings, asked: int | None) -> int:
    """Unasked, a vehicle takes two: a third stick may be there for another program."""
    domestic = settings.profile == "domestic"
    if asked is None:
        return 1 if domestic else 2
    if domestic and asked != 1:
        raise ValueError(f"the domestic profile has one tuner, not {asked}")
    if not 1 <= asked <= MOST_TUNERS:
        raise ValueError(f"a receiver has from 1 to {MOST_TUNERS} tuners, not {asked}")
    return asked


def _open_tuners(
    airs: list[Air], settings: Settings, learnt: dict[str, float], held: HeldDevices
) -> list[Tuner]:
    frontends: list[Frontend]
    if airs:
        frontends = [AirFrontend(air) for air in airs]
    else:
        from tuners.devices.hardware import open_frontends

        count = _tuner_count(settings, len(settings.tuners) or None)
        live = open_frontends(settings.tuners, count, learnt, settings.bias_tee)
        held.add(*live)
        frontends = [*live]
    names = StationNames()
    return [
        Tuner(
            f"tuner {number}",
            AirLink(airs[number - 1], frontend) if airs else IqLink(frontend),
            FmReceiver(
                frontend,
                fsk_code=settings.fsk_code,
                de_emphasis_us=settings.de_emphasis,
                rbds=settings.rbds,
                names=names,
            ),
            IsdbReceiver(frontend, settings.first_uhf),
        )
        for number, frontend in enumerate(frontends, start=1)
    ]


def _refuse_overwriting(args: argparse.Namespace, settings: Settings) -> None:
    named = (settings.nmea, settings.ts, args.config)
    inputs = [*map(simulated_band.file_of, args.air), *map(Path, filter(None, named))]
    for output in filter(
        None, (args.wav, settings.events, settings.events and f"{settings.events}.1")
    ):
        if any(is_part_of(Path(output), source) for source in inputs):
            raise ValueError(f"{output} is an input too, and would be overwritten")


def _open_logs(
    events: str | None, patient: bool, stack: ExitStack
) -> tuple[EventLog, EventLog | None]:
    """The event log; and if that is JSON, what people must not miss, on standard error."""
    out, error = sys.stdout.fileno(), sys.stderr.fileno()

    def opened(target: int | Path, style: Style) -> EventLog:
        return stack.enter_context(closing(EventLog(target, style, patient)))

    if not events:
        return opened(out, Words(is_journal(out))), None
    log = opened(out if events == "-" else Path(events).expanduser(), as_json)
    if is_journal(error):
        return log, opened(os.dup(error), Words(journal=True))
    return log, opened(os.dup(error), only_faults if events == "-" else only_notable)


def _open_sound(
    args: argparse.Namespace, settings: Settings, state: Path, held: HeldDevices, stack: ExitStack
) -> tuple[Sink, Unmuter | None]:
    if args.wav or args.fast:  # no loudspeaker can keep up with --fast
        return stack.enter_context(closing(WavSink(args.wav or Path(os.devnull)))), None
    from vehicle.sound.loudspeaker import Loudspeaker

    floor = settings.mixer_floor if settings.unmute else None
    unmuter = stack.enter_context(closing(Unmuter(floor, state / "mixer.json")))
    loudspeaker = stack.enter_context(closing(Loudspeaker(settings.sound_device, unmuter)))
    held.add(loudspeaker)
    return loudspeaker, unmuter

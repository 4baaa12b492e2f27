"""The multiplexer's output: frames of ETI(NI, G.703), as ETS 300 799 lays them out."""

from collections.abc import Iterator
from itertools import count, pairwise
from random import Random

from testbench.audio.coding import Encoder
from testbench.bits import pack
from testbench.multiplex.configuration import Configuration, configurations
from testbench.multiplex.ensemble import CIF_SECONDS, CIFS_IN_FRAME, Ensemble, Service, during
from testbench.multiplex.fic import fic_frames
from tuners.common.subchannel import Subchannel
from tuners.crc import crc16

FRAME_BYTES = 6144
NO_SIGNAL = b"\xff" * FRAME_BYTES  # the alarm indication signal of G.703

_FSYNC = (b"\xff\xf8\xc5\x49", b"\xff\x07\x3a\xb6")
_FIC_BYTES = 96
_MODE_I = 1
_INTERLEAVING_CIFS = 15
_NO_TIME_STAMP = b"\xff" * 6

_Streams = list[tuple[bytes, Encoder]]  # each with its stream characterisation


def frames(ensemble: Ensemble) -> Iterator[bytes]:
    """One frame for each 24 ms, without end; the first begins a transmission frame."""
    timeline = configurations(ensemble)
    layouts = _layouts(timeline)
    fics = fic_frames(ensemble, timeline)
    for number in count():
        if number in layouts:
            streams = layouts[number]
            characterisation = b"".join(field for field, _ in streams)
        place = number % CIFS_IN_FRAME * _FIC_BYTES
        if place == 0:
            fic = next(fics)
        sound = b"".join([encoder.logical_frame(number) for _, encoder in streams])
        if during(ensemble.sound_errors, number * CIF_SECONDS):
            sound = Random(number).randbytes(len(sound))
        main = fic[place : place + _FIC_BYTES] + sound
        cif_count, words = ensemble.cif_count + number, len(streams) + 1 + len(main) // 4
        header = pack(
            (cif_count % 250, 8),
            (1, 1),
            (len(streams), 7),
            (cif_count % 8, 3),
            (_MODE_I, 2),
            (words, 11),
        )
        header += characterisation + b"\0\0"
        frame = _FSYNC[number % 2] + header + crc16(header) + main + crc16(main) + _NO_TIME_STAMP
        yield frame.ljust(FRAME_BYTES, b"\x55")


def _layouts(timeline: list[Configuration]) -> dict[int, _Streams]:
    """The streams that the frames carry, by the number of the frame at which they change."""
    layouts = {
        entry.first_cif: [_stream(s, entry.subchannels[s.subchannel]) for s in entry.services]
        for entry in timeline
    }
    # A sub-channel that shrinks is coded the new way 15 CIFs early, still at its old address,
    # because of time interleaving (EN 300 401 clause 6.5).
    for old, new in pairwise(timeline):
        early = list(layouts[old.first_cif])
        successors = {service.subchannel: service for service in new.services}
        for index, service in enumerate(old.services):
            was, will = old.subchannels[service.subchannel], new.subchannels.get(service.subchannel)
            if will and will.size < was.size:
                early[index] = _stream(successors[will.id], will, was.start)
        layouts[new.first_cif - _INTERLEAVING_CIFS] = early
    return layouts


def _stream(
    service: Service, subchannel: Subchannel, start: int | None = None
) -> tuple[bytes, Encoder]:
    protection = subchannel.protection
    field = pack(
        (subchannel.id, 6),
        (subchannel.start if start is None else start, 10),
        ({"UEP": 0x10, "A": 0x20, "B": 0x24}[protection.profile] | protection.level - 1, 6),
        (subchannel.bitrate * 3 // 8, 10),
    )
    return field, Encoder(service.sound, service.coding, service.captions)

"""A message's sound as a list of pieces: taking it down, and playing it again.

DAB's pieces are the broadcast's own frames (tuners/dab/audio/pieces.py). FM has none, so its
pieces are a marker byte and then mono samples: 16 bits, little-endian, at 16 kHz.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np
import soxr

from tuners.channels import is_fm
from tuners.common.content import Slide, Sound
from tuners.dab.audio import pieces
from tuners.dab.audio.playback import Playback
from vehicle.core.alerts.model import REPEAT, SILENCE, Message
from vehicle.core.heard import HIDING_GAP, NEVER
from vehicle.core.kept.record import Media
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.core.playout.track import Clip

LONGEST = 600.0
LARGEST = 15_000_000  # bytes: ten minutes at 192 kbit/s
SAMPLES, SAMPLE_RATE = b"\xff", 16_000
SYLLABLE = 0.15  # less of a warning than this tells the listener nothing
_GAP = 0.3  # less than this may be the codec's start, or one lost superframe
_LAST_WORDS = 1.5  # sound trails the signalling, by less than this


def seconds_of(piece: bytes) -> float:
    return len(piece) // 2 / SAMPLE_RATE if piece[:1] == SAMPLES else pieces.seconds(piece)


def media_of(kept: Iterable[bytes], slide: Slide | None) -> Media:
    found = list(kept)
    return Media(found, slide, sum(map(seconds_of, found)), sum(map(len, found)))


class Tape:
    """Pieces that follow a missed FIG wait until the carrier shows that the message went on."""

    def __init__(self, message: Message, media: Media) -> None:
        self._message, self.media = message, media
        self.has_gaps = bool(media.pieces)  # then the receiver was restarted in between
        self._unsure: deque[tuple[float, bytes]] = deque()
        self._reached = _earliest_start(message)  # no word before then is missing
        self._resampler: soxr.ResampleStream | None = None

    def is_running(self, now: float) -> bool:
        """Whether more of its sound may be on the way."""
        ending = self._message.ending
        if ending:
            return ending.at is not None and now < ending.at + _LAST_WORDS
        return now - self._message.carried < SILENCE and not self._is_full

    @property
    def lacks_its_end(self) -> bool:
        ending = self._message.ending
        if ending is None or ending.at is None or ending.reason == "lost":
            return True
        return min(ending.at, self._message.carried + REPEAT) - self._reached > 2 * _GAP

    @property
    def _is_full(self) -> bool:
        return self.media.seconds >= LONGEST or self.media.size >= LARGEST

    def take(self, sound: Sound) -> None:
        piece = sound.coded
        if not piece and sound.clean and is_fm(self._message.channel or ""):
            self._resampler = self._resampler or soxr.ResampleStream(RATE, SAMPLE_RATE, 1)
            mono = self._resampler.resample_chunk(sound.samples.mean(axis=1))
            piece = SAMPLES + (np.clip(mono, -1, 1) * 32767).astype("<i2").tobytes()
        if piece:
            self._unsure.append((sound.t + len(sound.samples) / RATE, piece))

    def step(self, now: float) -> None:
        message, copy, media = self._message, self._message.in_use, self.media
        sure = (message.ending.at or NEVER) if message.ending else message.carried + REPEAT
        while copy and self._unsure:
            end, piece = self._unsure[0]
            seconds = seconds_of(piece)
            middle = end - seconds / 2
            if middle > sure and now - end < HIDING_GAP:
                return
            self._unsure.popleft()
            fresh = not media.pieces or middle > self._reached  # two channels may overlap
            if copy.since < middle <= sure and fresh and not self._is_full:
                self.has_gaps |= end - seconds - self._reached > (_GAP if media.pieces else REPEAT)
                self._reached = end
                media.pieces.append(piece)
                media.seconds, media.size = media.seconds + seconds, media.size + len(piece)


def _earliest_start(message: Message) -> float:
    """The last frame without it, of the ensemble that told of it. Unknown after a tunnel."""
    log, began = message.opening.log, message.opening.t
    if log.resumed(HIDING_GAP) > began - REPEAT:
        return NEVER
    return next((frame.t for frame in reversed(log.frames) if frame.t < began), NEVER)


class Replay(Clip):
    """Kept sound from its beginning, after a `lead_in`. The tape may still be running."""

    def __init__(self, media: Media, lead_in: Clip | None = None) -> None:
        self._media, self._lead_in = media, lead_in
        self._next = self._played = 0  # pieces, and samples
        self._held = np.zeros((0, 2), np.float32)
        self._playback = Playback()
        self._resampler = soxr.ResampleStream(SAMPLE_RATE, RATE, 1)
        self.more_to_come = False

    @property
    def has_begun(self) -> bool:
        return self._played > SYLLABLE * RATE

    @property
    def stopped(self) -> bool:
        played_out = self._next >= len(self._media.pieces) and not len(self._held)
        return played_out and not self.more_to_come

    def pull(self, count: int, now: float) -> Stereo | None:
        if self._lead_in and not self._lead_in.stopped:
            return self._lead_in.pull(count, now)
        blocks, kept = [self._held], self._media.pieces
        while sum(map(len, blocks)) < count and self._next < len(kept):
            blocks.append(self._decode(kept[self._next]))
            self._next += 1
            if self._next == len(kept):
                blocks.append(self._playback.finish())
        sound = np.concatenate(blocks)
        block, self._held = sound[:count], sound[count:]
        self._played += len(block)
        return np.pad(block, ((0, count - len(block)), (0, 0)))

    def _decode(self, piece: bytes) -> Stereo:
        if piece[:1] != SAMPLES:
            return self._playback.decode(piece)
        mono = np.frombuffer(piece, "<i2", (len(piece) - 1) // 2, 1) / np.float32(32768)
        return np.repeat(self._resampler.resample_chunk(mono)[:, None], 2, axis=1)

"""One sub-channel's logical frames in; sound, text and slides out."""

from msgspec.structs import replace

from tuners.common.content import DynamicLabel, Slide
from tuners.dab.audio import faad, layer2, mpg123, pieces, superframe
from tuners.dab.audio.pad import PadDecoder
from tuners.dab.audio.pcm import FRAME_SAMPLES, RATE, Pcm, Playout, Samples

__all__ = ["AudioDecoder", "Pcm", "check_codecs"]

Output = Pcm | DynamicLabel | Slide


def check_codecs() -> None:
    """Raise InputError, with the cure, if a codec's library is missing."""
    faad.library()
    mpg123.library()


class AudioDecoder:
    """From the first Pcm on, the samples follow on without gap or overlap."""

    def __init__(self, dab_plus: bool) -> None:
        self.second_try: superframe.SecondTry | None = None  # for a superframe that fails
        self._playout = Playout()
        self._codec = _DabPlus(self._playout) if dab_plus else _Layer2(self._playout)

    @property
    def frames_due(self) -> int:
        """How many more logical frames it needs before anything can come out."""
        return self._codec.frames_due

    def push(self, frame: bytes) -> list[Output]:
        """Take the next 24 ms logical frame; b"" stands for one that was lost."""
        self._playout.now += FRAME_SAMPLES
        if isinstance(self._codec, _DabPlus):
            return self._codec.push(frame, self.second_try)
        return self._codec.push(frame)  # Layer II has no CRC that could confirm a second try

    def finish(self) -> list[Pcm]:
        """The last few milliseconds, faded out."""
        return self._playout.silence(0)

    def close(self) -> None:
        self._codec.close()


def _carrying(out: list[Output], piece: bytes) -> list[Output]:
    """Put the piece on the last block of sound that it gave."""
    for at in reversed(range(len(out))):
        if type(pcm := out[at]) is Pcm and pcm.clean:
            out[at] = replace(pcm, coded=piece)
            break
    return out


class _DabPlus:
    def __init__(self, playout: Playout) -> None:
        self._playout = playout
        self._finder = superframe.SuperframeFinder()
        self._pad = PadDecoder()
        self._faad: faad.Faad | None = None
        self._decoded_to = 0

    @property
    def frames_due(self) -> int:
        since = (self._playout.now - self._decoded_to) // FRAME_SAMPLES
        return max(1, superframe.FRAMES - since) if self._decoded_to else 1

    def push(self, frame: bytes, second_try: superframe.SecondTry | None) -> list[Output]:
        start = self._playout.now - superframe.FRAMES * FRAME_SAMPLES
        if found := self._finder.push(frame, second_try):
            follows, self._decoded_to = 0 < start == self._decoded_to, self._playout.now
            piece = pieces.pack(True, follows, superframe.FRAMES, found.data)
            return _carrying(self._decode(found, start), piece)
        if start < self._decoded_to:
            return []
        self._pad.lost()
        return [*self._playout.silence(start + FRAME_SAMPLES)]

    def _decode(self, found: superframe.Superframe, start: int) -> list[Output]:
        format_ = found.format
        out: list[Output] = []
        if self._faad is None or self._faad.format != format_:
            self.close()
            self._faad = faad.Faad(format_)
            out += self._playout.silence(start)
        step = format_.unit_samples * RATE // format_.rate
        blocks: list[Samples] = []
        for unit in found.units:
            samples = None
            if unit:
                out += self._pad.access_unit(unit)
                samples = self._faad.decode(unit)
            else:
                self._pad.lost()
            if samples is None:
                out += self._play(blocks, format_, start - step * len(blocks))
                out += self._playout.silence(start + step)
                blocks = []
            else:
                blocks.append(samples)
            start += step
        return out + self._play(blocks, format_, start - step * len(blocks))

    def _play(self, blocks: list[Samples], format_: faad.AacFormat, start: int) -> list[Output]:
        if not blocks:
            return []
        return [*self._playout.sound(blocks, format_.rate, start, format_.delay)]

    def close(self) -> None:
        if self._faad:
            self._faad.close()
            self._faad = None


class _Layer2:
    frames_due = 1

    def __init__(self, playout: Playout) -> None:
        self._playout = playout
        self._checker = layer2.FrameChecker()
        self._pad = PadDecoder()
        self._mpg123 = mpg123.Mpg123()
        self._first_half = b""  # at 24 kHz an audio frame takes two logical frames
        self._layout = (0, 0)
        self._decoded_to: int | None = None

    def push(self, frame: bytes) -> list[Output]:
        now, half, self._first_half = self._playout.now, self._first_half, b""
        data = half + frame if len(half) == len(frame) else frame
        header = layer2.parse_header(data[:4])
        if header and header.size == 2 * len(data) and header.rate == 24_000:
            self._first_half = frame
            return []
        if header is None or header.size != len(data):
            self._checker.lost()
        elif self._checker.sound(data, header):
            if self._layout != (header.rate, header.channels):
                self._layout = (header.rate, header.channels)
                self._mpg123.restart()
                return [*self._playout.silence(0), *self._decode(data, header)]
            return self._decode(data, header)
        self._pad.lost()
        return [*self._playout.silence(now)]

    def _decode(self, frame: bytes, header: layer2.Header) -> list[Output]:
        samples = self._mpg123.decode(frame)
        if samples is None:
            return [*self._playout.silence(self._playout.now)]
        start = self._playout.now - mpg123.FRAME_SAMPLES * RATE // header.rate
        follows, self._decoded_to = start == self._decoded_to, self._playout.now
        out: list[Output] = [
            *self._pad.push(frame[: -2 - len(header.groups)], frame[-2:]),
            *self._playout.sound([samples], header.rate, start, mpg123.DELAY),
        ]
        return _carrying(out, pieces.pack(False, follows, RATE // header.rate, frame))

    def close(self) -> None:
        self._mpg123.close()

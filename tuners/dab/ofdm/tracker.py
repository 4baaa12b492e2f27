"""Following a signal from frame to frame: timing, frequency, sample clock and noise.

Each frame is measured on its null, phase reference and FIC symbols alone, which we need anyway.
"""

import math

from msgspec import Struct

from tuners.crc import crc_ok
from tuners.dab.msc.coding import FIB_BYTES, SoftBits, fibs_of, tables
from tuners.dab.msc.puncturing import FIC_PROFILE
from tuners.dab.ofdm.interference import Signal
from tuners.dab.ofdm.mode_i import (
    CIFS,
    FIC_SYMBOLS,
    FRAME,
    GUARD,
    NULL,
    PER_CARRIER_BYTES,
    REFERENCE_PARTS,
    SYMBOL,
    SYMBOL_BITS,
    USEFUL,
)
from tuners.dab.ofdm.search import Sighting
from tuners.dab.ofdm.symbols import FrameSync, Symbols
from tuners.frontend import SAMPLE_RATE
from tuners.native import kernels

_UNREADABLE = (bytes(FIB_BYTES),) * 3 * CIFS  # these fail their CRC; decoded noise may pass it
_FIC_SENT, _FIC_DISPERSAL = tables(FIC_PROFILE)
_FIC_BITS = FIC_SYMBOLS * SYMBOL_BITS
_HEAD_SAMPLES = kernels.HEAD_BEFORE + kernels.HEAD_AFTER
_MAX_CLOCK_ERROR = 250e-6
_CLOCK_GAIN = 0.06
_MAX_SNR = 1e5


class Head(Struct, frozen=True):
    """What the first symbols of a transmission frame gave."""

    start: float  # of the null symbol, smoothed so that frames follow evenly
    symbols: Symbols
    fibs: tuple[bytes, ...]
    snr_db: float | None
    soft: SoftBits | None


class Tracker:
    def __init__(self, sighting: Sighting) -> None:
        self.offset_hz = sighting.offset_hz
        self._place(sighting.window)
        self.frames_unseen = 0  # in a row, without a phase reference
        self.frames_unread = 0  # in a row, without a good FIB
        self._clock_error = sighting.clock_error
        self._frames = 0
        self._start = 0.0
        self._overlap = 0
        self._echoes = bytearray(4 * kernels.ECHO_BINS)  # floats that the kernel keeps, as below
        self._spurs = bytearray(PER_CARRIER_BYTES)

    def _place(self, window: float) -> None:
        self.window = window  # of the next frame
        # The samples that the next call of `head` needs
        self.head_start = round(window) - kernels.HEAD_BEFORE
        self.head_end = self.head_start + _HEAD_SAMPLES

    @property
    def next_sighting(self) -> Sighting:
        return Sighting(round(self.window), self.offset_hz, self._clock_error)

    def adopt(self, other: "Tracker") -> None:
        """Take over the frequency and clock of one that read a frame which this one could not."""
        self.offset_hz, self._clock_error = other.offset_hz, other._clock_error

    def head(self, signal: Signal) -> Head:
        """Measure the next frame and decode its FIC."""
        twist, soft = bytearray(PER_CARRIER_BYTES), bytearray(_FIC_BITS)
        fic, shift, self._overlap, cycles, dc, clock, excess, noise, total = kernels.frame_head(
            signal.read(self.head_start, _HEAD_SAMPLES),
            self._frames,
            self._overlap,
            self.offset_hz / SAMPLE_RATE,
            self._clock_error,
            REFERENCE_PARTS,
            self._echoes,
            self._spurs,
            twist,
            soft,
            _FIC_SENT,
            _FIC_DISPERSAL,
        )
        window, self.offset_hz = self.window + shift, cycles * SAMPLE_RATE
        symbol = SYMBOL * (1 + clock)
        sync = FrameSync(round(window), self._overlap, cycles, dc, symbol, twist, noise)
        late = window - GUARD - NULL - self._start
        start = self._start + (_within(late, 2) if self._frames else late)
        symbols = Symbols(signal, sync, 0, 1 + FIC_SYMBOLS)
        if fic is None:
            head = Head(start, symbols, _UNREADABLE, None, None)
        else:
            head = Head(start, symbols, fibs_of(fic), _snr_db(total, noise, sync.overlap), soft)

        self._frames += 1
        clock -= excess * max(_CLOCK_GAIN, 1 / (self._frames + 1))
        self._clock_error = _within(clock, _MAX_CLOCK_ERROR)
        self.frames_unseen = 0 if fic else self.frames_unseen + 1
        self.frames_unread = 0 if any(map(crc_ok, head.fibs)) else self.frames_unread + 1
        frame = FRAME * (1 + self._clock_error)
        self._start = start + frame
        self._place(window + frame)
        return head


def _within(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value


def _snr_db(total: float, noise: float, overlap: int) -> float:
    ratio = total / noise - 1 if noise * _MAX_SNR > total else _MAX_SNR
    gained = 1 - overlap / (3 * USEFUL)  # by the overlap: ours, not the signal's
    return 10 * math.log10(max(ratio * gained, 0.01))

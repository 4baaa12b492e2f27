"""The rate, order and alignment of IQ, found by trying until a FIB of DAB passes its CRC."""

from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from tuners.dab.link import Fic
from tuners.dab.ofdm.demodulator import Demodulator
from tuners.dab.ofdm.mode_i import CARRIER_SPACING_HZ, CARRIERS, GUARD, NULL, SYMBOL, USEFUL
from tuners.frontend import SAMPLE_RATE
from tuners.recordings.byte_file import ByteFile
from tuners.recordings.iq_layout import NARROWEST_RATE, Layout
from tuners.resampling import LOWEST_RATE, Resampler, to_float
from tuners.samples import to_complex

FASTEST_FOUND = 20_000_000
_USUAL_RATES = (2_000_000, SAMPLE_RATE, 2_400_000, 2_500_000, 3_000_000, 4_096_000, 6e6, 8e6, 10e6)
_PROBE_SECONDS = 0.12  # a transmission frame, and the FIC of the next
_PLACES = 8  # in a file that begins without a signal
_TRIES = 3  # of one rate; ISDB-T has guard intervals too
_BEYOND_DOUBT = 0.7  # a clarity that I and Q from two samples reach only above 6 MS/s
_NEAR_TIE = 0.06
_CORRELATED = 1 << 16  # samples


def find_dab(file: ByteFile, layout: Layout, begin: int) -> Layout | None:
    """The layout in which DAB is heard from byte `begin` on. A pipe is tried only there."""
    span = (layout.end or file.size or begin) - begin
    places = min(_PLACES, 1 + span // _probe_bytes(layout)) if file.seekable else 1
    failed: list[float] = []
    for place in range(places):
        position = begin + span * place // places
        clarity = _clarity(file, layout, position)
        if clarity is not None and clarity > _BEYOND_DOUBT:
            return layout
        rate = _rate(file, layout, position) if clarity is None else layout.rate
        if rate is None or failed.count(rate) == _TRIES:
            continue
        orders = (replace(layout, rate=rate, swapped=swapped) for swapped in (False, True))
        if found := _best(file, (one for order in orders for one in _slips(order)), position):
            return found
        failed.append(rate)
    return None


def realigned(file: ByteFile, layout: Layout, position: int) -> Layout:
    """After lost bytes, I is read as Q, or the halves of two values as one."""
    return _best(file, _slips(layout), position) or layout


def _slips(layout: Layout) -> Iterable[Layout]:
    size = layout.sample_bytes
    return (replace(layout, start=layout.start + slip) for slip in range(size))


def _best(file: ByteFile, layouts: Iterable[Layout], position: int) -> Layout | None:
    """To lock is not enough, for I may pass a CRC even with the Q of the sample before.

    The earlier layout wins a near tie, so that noise does not decide.
    """
    heard = {one: got for one in layouts if (got := _clarity(file, one, position)) is not None}
    clearest = max(heard.values(), default=0.0)
    return next((one for one, clarity in heard.items() if clarity > clearest - _NEAR_TIE), None)


def _probe_bytes(layout: Layout) -> int:
    return round(_PROBE_SECONDS * layout.rate) * layout.sample_bytes


def _peek(file: ByteFile, layout: Layout, position: int, count: int) -> bytes:
    return file.peek(position + (layout.start - position) % layout.sample_bytes, count)


def _clarity(file: ByteFile, layout: Layout, position: int) -> float | None:
    """How closely the carriers keep to their four phases, up to 1; None without a good FIB."""
    raw = layout.decode(_peek(file, layout, position, _probe_bytes(layout)))
    if layout.rate != SAMPLE_RATE:
        raw = Resampler(layout.rate, NARROWEST_RATE).push(raw)
    demodulator = Demodulator()
    demodulator.push(raw)
    fic = next((event for event in demodulator.events(0.0) if isinstance(event, Fic)), None)
    if fic is None:
        return None
    first = round(fic.t * SAMPLE_RATE) + NULL + GUARD // 2 + SYMBOL
    samples = to_complex(raw[2 * first : 2 * (first + 3 * SYMBOL)])
    at = SYMBOL * np.arange(2)[:, None] + np.arange(USEFUL)
    turn = np.exp(-2j * np.pi * (demodulator.offset_hz or 0) / SAMPLE_RATE * at)
    one, two = np.fft.fft(samples.take(at, mode="clip") * turn)
    return float(abs(np.exp(4j * np.angle(two * one.conj())).sum())) / CARRIERS


def _rate(file: ByteFile, layout: Layout, position: int) -> float | None:
    """A guard interval comes again after 1 ms, so that lag in samples is the rate in kS/s."""
    data = _peek(file, layout, position, _CORRELATED * layout.sample_bytes)
    values = to_float(layout.decode(data)).astype(np.float64).reshape(-1, 2)
    shortest, longest = LOWEST_RATE // CARRIER_SPACING_HZ, FASTEST_FOUND // CARRIER_SPACING_HZ
    if len(values) < _CORRELATED:
        return None
    power = np.abs(np.fft.fft(values[:, 0] + 1j * values[:, 1])) ** 2
    power = np.minimum(power, 10 * np.quantile(power, 0.95))  # a spur is alike at every lag
    likeness = np.abs(np.fft.ifft(power))[shortest : longest + 1]
    peak = likeness.max()
    if not peak > 5 * np.median(likeness) or np.count_nonzero(likeness > peak / 2) > 32:
        return None  # noise is alike at no lag, and FM at many
    rate = (shortest + int(likeness.argmax())) * CARRIER_SPACING_HZ
    # The peak is as wide as a sample at 2.048 MS/s, so at a high rate noise may move it a little.
    near = (usual for usual in (layout.rate, *_USUAL_RATES) if abs(usual - rate) < usual / 2000)
    return next(near, rate)

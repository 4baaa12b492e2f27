"""ISDB's emergency information descriptor (BT.1774 annex 1, appendix 1, clause 2.2.1)."""

from collections.abc import Collection, Iterator

from msgspec import Struct
from msgspec.structs import replace

from tuners.common.alarm import AlarmPhase
from tuners.common.areas import concerns
from tuners.isdb.transport_stream import PmtReader

DESCRIPTOR_TAG = 0xFC
MAX_ALARMS = 256


class IsdbAlarm(Struct, frozen=True):
    phase: AlarmPhase
    service_id: int
    category: int  # 1 or 2
    areas: tuple[int, ...]  # 12 bits each

    def concerns(self, own_areas: Collection[int]) -> bool:
        """Whether it is meant for a receiver set to these areas. With none set, all are."""
        return not self.areas or any(concerns(area, own_areas) for area in self.areas)


class IsdbDecoder:
    def __init__(self) -> None:
        self.stream = PmtReader()
        # By service and category: the alarm, and the programme whose PMT last carried it.
        self._running: dict[tuple[int, int], tuple[IsdbAlarm, int]] = {}

    def push(self, data: bytes) -> list[tuple[float, IsdbAlarm]]:
        """Take any piece of a transport stream. Each alarm comes with its time in the stream."""
        return [(t, alarm) for t, pmt in self.stream.push(data) for alarm in self._take(pmt)]

    def _take(self, pmt: bytes) -> list[IsdbAlarm]:
        if not pmt[5] & 1:  # not yet in force
            return []
        programme = int.from_bytes(pmt[3:5])
        signalled: dict[tuple[int, int], tuple[int, ...]] = {}
        try:
            for service_id, category, areas in _started(pmt):
                signalled[service_id, category] = signalled.get((service_id, category), ()) + areas
        except ValueError:  # a broken table neither starts nor ends anything
            return []
        alarms = []
        # An alarm ends when its flag is cleared or its descriptor is taken away.
        for key, (alarm, carrier) in list(self._running.items()):
            if carrier == programme and key not in signalled:
                del self._running[key]
                alarms.append(replace(alarm, phase=AlarmPhase.END))
        for key, areas in signalled.items():
            phase = AlarmPhase.CONTINUING if key in self._running else AlarmPhase.START
            alarms.append(IsdbAlarm(phase, *key, areas))
            self._running[key] = alarms[-1], programme
            if len(self._running) > MAX_ALARMS:
                del self._running[next(iter(self._running))]
        return alarms


def _started(pmt: bytes) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """Service, category and areas of each entry with its start flag (ARIB STD-B10, 6.2.24)."""
    descriptors, _ = _cut(pmt[12:-4], int.from_bytes(pmt[10:12]) & 0xFFF)
    while descriptors:
        (tag, length), descriptors = _cut(descriptors, 2)
        entries, descriptors = _cut(descriptors, length)
        while tag == DESCRIPTOR_TAG and entries:
            head, entries = _cut(entries, 4)
            codes, entries = _cut(entries, head[3])
            if head[2] & 0x80:
                areas = (codes[at] << 4 | codes[at + 1] >> 4 for at in range(0, len(codes) - 1, 2))
                yield int.from_bytes(head[:2]), 1 + (head[2] >> 6 & 1), tuple(areas)


def _cut(data: bytes, count: int) -> tuple[bytes, bytes]:
    if count > len(data):
        raise ValueError("cut short")
    return data[:count], data[count:]

"""Where else a programme is to be had: FIG 0/6, 0/21 and 0/24. Clauses are EN 300 401's."""

from collections.abc import Iterator
from typing import TypeVar

from msgspec import Struct

from tuners.channels import BAND_III
from tuners.common.ensemble import MAX_PAIRS
from tuners.dab.fic.fields import Fields

_MAX_LINKAGE_SETS = _MAX_LINKED = 128
_CHANNELS = {hz // 16_000: name for name, hz in BAND_III.items()}
_T = TypeVar("_T")


class Linkage(Struct, frozen=True):  # FIG 0/6, clause 8.1.15; hard links only
    key: tuple[bool, int]  # ILS and LSN
    active: bool
    starts_set: bool  # without ids, the set is about to change
    ids: tuple[int, ...]  # SIds and RDS PI codes; in an international set each has its ECC on top


class FrequencyInformation(Struct, frozen=True):  # FIG 0/21, clause 8.1.8; DAB in Band III only
    eid: int
    channels: tuple[str, ...]  # none when the list is about to change


class OtherEnsembleService(Struct, frozen=True):  # FIG 0/24, clause 8.1.10
    sid: int
    eids: tuple[int, ...]  # none when the list is about to change


def parse_linkage(fields: Fields, cn: bool, pd: bool) -> Iterator[Linkage]:
    has_list, active, hard = fields.flag(), fields.flag(), fields.flag()
    international, number = fields.flag(), fields.take(12)
    ids: list[int] = []
    if has_list:
        qualifier = fields.take(4) >> 1 & 3
        width = 32 if pd else 24 if international else 16
        ids = [fields.take(width) for _ in range(fields.take(4))]
        if qualifier > 1:  # DRM and AMSS, but for the key service
            ids = [] if cn else ids[:1]
    if hard and not pd:
        yield Linkage((international, number), active, not cn, tuple(ids))


def parse_frequencies(fields: Fields, cn: bool, pd: bool) -> Iterator[FrequencyInformation]:
    lists = Fields(fields.octets(fields.take(16) & 0x1F))
    while lists:
        eid, modulation, _continuity = lists.take(16), lists.take(4), lists.flag()
        entries = lists.octets(lists.take(3))
        if modulation == 0:
            steps = (
                int.from_bytes(entries[i : i + 3]) & 0x7FFFF for i in range(0, len(entries), 3)
            )
            channels = tuple(_CHANNELS[step] for step in steps if step in _CHANNELS)
            if channels or not entries:
                yield FrequencyInformation(eid, channels)


def parse_other_service(fields: Fields, cn: bool, pd: bool) -> Iterator[OtherEnsembleService]:
    sid = fields.take(32 if pd else 16)
    eids = tuple(fields.take(16) for _ in range(fields.take(8) & 0x0F))
    if not pd:
        yield OtherEnsembleService(sid, eids)


class Following:
    """Each `hear` says whether anything has changed."""

    def __init__(self) -> None:
        self.channels: set[tuple[int, str]] = set()
        self.services: set[tuple[int, int]] = set()
        self._sets: dict[tuple[bool, int], tuple[bool, frozenset[int]]] = {}

    def linked(self, sid: int, ecc: int | None) -> tuple[int, ...] | None:
        """None if the service is in no set that has been heard. Only foreign ids keep their ECC."""
        found: set[int] | None = None
        for (international, _), (active, ids) in self._sets.items():
            home = (ecc or 0) << 16 if international else 0
            if home | sid in ids:
                found = found or set()
                if active:
                    found.update(i & 0xFFFF if i >> 16 == ecc else i for i in ids)
        return None if found is None else tuple(sorted(found - {sid}))

    def hear_linkage(self, fig: Linkage) -> bool:
        # The short form switches a set on or off. A set's first field comes round again before
        # its continuations, so it clears the set only when it names someone new.
        old = self._sets.get(fig.key)
        ids = old[1] if old else frozenset()
        if fig.starts_set and not (fig.ids and ids.issuperset(fig.ids)):
            ids = frozenset()
        new = (fig.active, ids.union(fig.ids) if len(ids) < _MAX_LINKED else ids)
        if new == old or not (old or len(self._sets) < _MAX_LINKAGE_SETS):
            return False
        self._sets[fig.key] = new
        return True

    def hear_frequencies(self, fig: FrequencyInformation) -> bool:
        return _update(self.channels, fig.eid, fig.channels)

    def hear_service(self, fig: OtherEnsembleService) -> bool:
        return _update(self.services, fig.sid, fig.eids)


def _update(pairs: set[tuple[int, _T]], key: int, values: tuple[_T, ...]) -> bool:
    before = len(pairs)
    if not values:
        pairs -= {pair for pair in pairs if pair[0] == key}
    elif before + len(values) <= MAX_PAIRS:
        pairs.update((key, value) for value in values)
    return len(pairs) != before

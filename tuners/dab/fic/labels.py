"""Labels: FIG types 1 and 2 (EN 300 401 clauses 5.2.2.2, 5.2.2.3, 8.1.13 and 8.1.14)."""

from collections.abc import Container, Iterator

from msgspec import Struct

from tuners.charsets import UCS2, UTF8, decode_text
from tuners.dab.fic.fields import Fields

Owner = tuple[int | None, int]  # SId and SCIdS; 0 stands for the service itself
ENSEMBLE: Owner = (None, 0)
_MAX_LABELS = 512


class Label(Struct, frozen=True):  # FIG 1
    owner: Owner
    text: str


class LabelSegment(Struct, frozen=True):  # FIG 2
    owner: Owner
    toggle: bool  # changes when the label does
    index: int
    data: bytes  # a character may be split between two segments
    count: int = 0  # only the first segment tells this and the character set
    charset: int = UTF8


def parse_label(fields: Fields) -> Iterator[Label]:
    charset, other_ensemble = fields.take(4), fields.flag()
    if (owner := _owner(fields)) and not other_ensemble:
        text, _short_form = fields.octets(16), fields.take(16)
        yield Label(owner, decode_text(text, charset))


def parse_label_segment(fields: Fields) -> Iterator[LabelSegment]:
    toggle, index, version_2 = fields.flag(), fields.take(3), fields.flag()
    if not (owner := _owner(fields)):
        return
    if index:
        yield LabelSegment(owner, toggle, index, fields.rest())
        return
    wide, count, _text_control = fields.flag(), fields.take(3) + 1, fields.take(4)
    if not version_2:
        fields.take(16)  # which characters make the short form
    yield LabelSegment(owner, toggle, 0, fields.rest(), count, UCS2 if wide else UTF8)


def _owner(fields: Fields) -> Owner | None:
    match fields.take(3):
        case 0:
            fields.take(16)
            return ENSEMBLE
        case 1:
            return fields.take(16), 0
        case 5:
            return fields.take(32), 0
        case 4:
            long, scids = fields.flag(), fields.take(7) & 0x0F
            sid = fields.take(32 if long else 16)
            return (sid, scids) if scids else None  # a primary component goes by its service's
    return None


class Labels:
    """Each `hear` says whether a label has changed."""

    def __init__(self) -> None:
        self.plain: dict[Owner, str] = {}
        self.extended: dict[Owner, str] = {}
        self._segments: dict[Owner, dict[int, LabelSegment]] = {}

    def hear(self, fig: Label, sids: Container[int]) -> bool:
        return _put(self.plain, fig.owner, fig.text, sids)

    def hear_segment(self, fig: LabelSegment, sids: Container[int]) -> bool:
        if len(self._segments) > _MAX_LABELS:
            self._segments.clear()
        held = self._segments.setdefault(fig.owner, {})
        if held.get(fig.index) == fig:
            return False
        # Some multiplexers change a label without the toggle. Either way, what is held is old.
        if fig.index in held or any(other.toggle != fig.toggle for other in held.values()):
            held.clear()
        held[fig.index] = fig
        first = held.get(0)
        if first is None or any(index not in held for index in range(first.count)):
            return False
        data = b"".join(held[index].data for index in range(first.count))
        return _put(self.extended, fig.owner, decode_text(data, first.charset), sids)


def _put(labels: dict[Owner, str], owner: Owner, text: str, sids: Container[int]) -> bool:
    if not text or labels.get(owner) == text:
        return False
    if len(labels) > _MAX_LABELS:  # a label may come before its service, so strays gather
        for sid, scids in list(labels):
            if sid is not None and (sid not in sids or scids):
                del labels[sid, scids]
    labels[owner] = text
    return True

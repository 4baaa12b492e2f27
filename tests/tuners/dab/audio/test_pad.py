import random
import tracemalloc
from itertools import groupby

import pytest

from tests.support.odr import decode, frames_of
from tuners.charsets import encode_ebu_latin
from tuners.common.content import DynamicLabel, Slide
from tuners.crc import crc16
from tuners.dab.audio import mot
from tuners.dab.audio.decoder import Pcm
from tuners.dab.audio.pad import PadDecoder

PNG, JPEG = b"\x89PNG\r\n\x1a\n" + bytes(range(200)), b"\xff\xd8\xff\xe0" + bytes(90)
NOW = b"\x85\0\0\0\0"  # TriggerTime
NAME = b"\xcc\x0b\x00../../x.sh"  # ContentName


def with_crc(data):
    return data + crc16(data)


def label(text, toggle=0, charset=15):
    parts = [text[at : at + 16] for at in range(0, len(text), 16)]
    for n, part in enumerate(parts):
        flags = toggle << 7 | (n == 0) << 6 | (n == len(parts) - 1) << 5
        yield with_crc(bytes([flags | len(part) - 1, (n or charset) << 4]) + part)


def group(kind, transport_id, number, last, data):
    session = (last << 15 | number).to_bytes(2) + b"\x12" + transport_id.to_bytes(2)
    return with_crc(bytes([0x70 | kind, 0]) + session + len(data).to_bytes(2) + data)


def mot_object(body, transport_id=1, parameters=NAME + NOW, content=(2, 1), size=64):
    core = len(body) << 28 | 7 + len(parameters) << 15 | content[0] << 9 | content[1]
    parts = [body[at : at + size] for at in range(0, len(body), size)]
    return [
        group(3, transport_id, 0, True, core.to_bytes(7) + parameters),
        *(group(4, transport_id, n, n == len(parts) - 1, part) for n, part in enumerate(parts)),
    ]


def short_fields(application, data):
    """As the arguments of PadDecoder.push."""
    data = bytes([application]) + data
    for at in range(0, len(data), 4):
        yield data[at : at + 4].ljust(4, b"\0")[::-1], bytes([0x10, 0 if at else 2])


def variable_fields(application, data):
    """Sub-fields of 8 bytes, each with an indicator, so that others may come between."""
    for at in range(0, len(data), 8):
        indicators = bytes([2 << 5 | application + (at > 0), 0])
        yield (indicators + data[at : at + 8].ljust(8, b"\0"))[::-1], b"\x20\x02"


def mot_fields(groups, fields):
    for one in groups:
        yield from fields(1, with_crc(len(one).to_bytes(2)))
        yield from fields(12, one)


def received(fields):
    pad = PadDecoder()
    return [item for field in fields for item in pad.push(*field)]


def labels(*segments):
    return [item.text for item in received(f for s in segments for f in short_fields(2, s))]


def slides(groups):
    return list(filter(None, map(mot.SlideAssembler().push, groups)))


def test_the_texts_and_the_slide_of_a_broadcast_encoder_come_once(recordings):
    def extras(subchannel):
        outputs = decode(frames_of(recordings, subchannel), subchannel < 6)
        return [item for _, item in outputs if not isinstance(item, Pcm)]

    assert extras(1) == [DynamicLabel("Now playing: two steady tones")]
    assert extras(2) == [
        DynamicLabel("Hochwasser: Straßen am Rhein räumen"),
        Slide((recordings / "odr-slide.png").read_bytes(), "png"),
    ]
    assert extras(6) == [DynamicLabel("Layer II with a dynamic label")]
    assert extras(7) == []


def test_a_character_may_span_segments_and_control_codes_do_not_get_through():
    assert labels(*label("123456789012345ż\x1b[2J".encode())) == ["123456789012345ż[2J"]
    assert labels(*label("Łódź".encode("utf-16-be"), charset=6)) == ["Łódź"]
    assert labels(*label(b"x" * 128)) == ["x" * 128]


def test_a_label_is_told_when_it_changes_or_is_cleared():
    clear, dl_plus = with_crc(b"\x71\0"), with_crc(b"\x72\x03\0\0\0\0")
    sent = (*label(b"one"), dl_plus, *label(b"one"), *label(b"two"), clear, *label(b"two", 1))
    assert labels(*sent) == ["one", "two", "", "two"]


def test_repeats_fill_gaps_but_two_texts_are_never_mixed():
    a, b = list(label(b"a" * 40)), list(label(b"b" * 40, 1))
    assert labels(a[0], a[2], a[1][:-1] + b"?", a[0], a[1]) == ["a" * 40]
    assert labels(a[0], a[1], b[2]) == []
    c = list(label(b"c" * 40))  # the toggle has turned twice
    assert labels(a[0], a[2], c[0], c[1]) == []


@pytest.mark.parametrize("fields", [short_fields, variable_fields])
def test_the_kind_of_a_slide_comes_from_its_content(fields):
    groups = [*mot_object(PNG), *mot_object(b"<script>", 2), *mot_object(JPEG, 3, content=(2, 3))]
    assert received(mot_fields(groups, fields)) == [Slide(PNG, "png"), Slide(JPEG, "jpg")]


def test_a_label_may_interrupt_a_slide():
    fields = list(mot_fields(mot_object(PNG), variable_fields))
    fields[8:8] = variable_fields(2, next(label(b"in between")))
    assert received(fields) == [DynamicLabel("in between"), Slide(PNG, "png")]


def test_a_slide_is_gathered_over_repeats_and_told_once():
    groups = mot_object(PNG)
    assert slides(groups[2:]) == []
    assert slides([*groups[2:], *groups[:2], *groups]) == [Slide(PNG, "png")]


def test_a_transport_id_that_is_used_again_does_not_mix_two_slides():
    other = PNG[:8] + bytes(200)
    assert slides([*mot_object(PNG)[1:], *mot_object(other)[1:], *mot_object(other)]) == [
        Slide(other, "png")
    ]


@pytest.mark.parametrize("more", [0, 9], ids=["of one size", "of different sizes"])
def test_slides_that_all_have_one_transport_id_are_shown_after_tuning_in_midway(more):
    bodies = [PNG[:8] + bytes([n]) * (200 + n * more) for n in range(4)]
    groups = [group for body in bodies for group in mot_object(body)]
    assert slides(groups[2:]) == [Slide(body, "png") for body in bodies[1:]]
    each_twice = [group for group in groups for _ in range(2)]
    assert slides(each_twice) == [Slide(body, "png") for body in bodies]


def test_a_slide_without_a_trigger_time_waits_for_its_header_update():
    untimed = mot_object(PNG, parameters=NAME)
    assert slides(untimed) == []
    assert slides(untimed + mot_object(b"", 2, b"\xcc\x02\0y" + NOW, (5, 0))) == []
    assert slides(untimed + mot_object(b"", 2, NAME + NOW, (5, 0))) == [Slide(PNG, "png")]


def test_size_and_pending_segments_are_limited():
    largest = PNG.ljust(mot.MAX_OBJECT_BYTES)
    assert slides(mot_object(largest, size=8000)) == [Slide(largest, "png")]
    assert slides(mot_object(largest + b"!", size=8000)) == []
    assert slides(mot_object(PNG.ljust(mot.MAX_SEGMENTS + 1), size=1)) == []
    tracemalloc.start()
    slides(group(4, id_, n, False, bytes(8000)) for id_ in range(30) for n in range(100))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (mot.MAX_PENDING_OBJECTS + 1) * mot.MAX_OBJECT_BYTES


def test_nothing_on_the_air_raises_or_keeps_out_what_follows():
    rng, pad = random.Random(5), PadDecoder()

    def mangled(data):
        data = bytearray(data[: rng.choice((-2, -2, rng.randrange(1, len(data))))])
        data[rng.randrange(min(len(data), 24))] = rng.randrange(256)
        return with_crc(bytes(data))

    for _ in range(3000):
        pad.push(rng.randbytes(rng.randrange(70)), bytes([rng.randrange(64), rng.randrange(4)]))
        pad.access_unit(b"\x80" + rng.randbytes(rng.randrange(300)))
        fields = rng.choice((short_fields, variable_fields))
        for field in fields(2, mangled(rng.choice([*label(b"x" * 40)]))):
            pad.push(*field)
        for field in mot_fields([mangled(rng.choice(mot_object(JPEG)))], fields):
            pad.push(*field)
    good = [*mot_fields(mot_object(PNG, 999), short_fields), *short_fields(2, *label(b"ok"))]
    assert [item for field in good for item in pad.push(*field)] == [
        Slide(PNG, "png"),
        DynamicLabel("ok"),
    ]


def tags(*tagged, link=0, toggle=0, running=1):
    """A DL Plus command. Each tag is a content type, a start and a further length."""
    body = bytes([toggle << 3 | running << 2 | len(tagged) - 1, *(n for t in tagged for n in t)])
    return with_crc(bytes([link << 7 | 0x72, link << 7 | len(body) - 1]) + body)


def items(*segments, fields=short_fields):
    found = received(field for segment in segments for field in fields(2, segment))
    return [key for key, _ in groupby((one.artist, one.title) for one in found)][1:]


SONG, SONG_TAGS, DUMMY = " Jetzt: Die Ärzte - Männer", ((4, 8, 8), (1, 20, 5)), (0, 0, 0)


@pytest.mark.parametrize("fields", [short_fields, variable_fields])
@pytest.mark.parametrize(
    ("data", "charset"),
    [(SONG.encode(), 15), (SONG.encode("utf-16-be"), 6), (encode_ebu_latin(SONG), 0)],
)
def test_dl_plus_counts_characters_as_they_are_sent(data, charset, fields):
    sent = (*label(data, charset=charset), tags(*SONG_TAGS))
    assert items(*sent, fields=fields) == [("Die Ärzte", "Männer")]


@pytest.mark.parametrize(
    ("command", "then"),
    [
        (tags(DUMMY, link=1), []),
        (tags(DUMMY, link=1, toggle=1), [("", "")]),
        (tags(DUMMY, link=1, running=0), [("", "")]),
        (tags((4, 3, 0), link=1), [("", "Männer")]),  # a blank deletes
        (tags((1, 100, 100), link=1), [("Die Ärzte", "")]),
        (tags((1, 0, 2), link=0), []),  # it belongs to a text that was missed
    ],
)
def test_an_item_outlasts_its_text_until_it_ends(command, then):
    sent = (*label(SONG.encode()), tags(*SONG_TAGS), *label(b"Tel 0800", 1), command)
    assert items(*sent) == [("Die Ärzte", "Männer"), *then]


def test_tags_are_not_cut_from_the_text_before_theirs():
    new = list(label(SONG.encode(), 1))
    assert items(*label(b"x" * 40), new[0], tags(*SONG_TAGS, link=1)) == []


def test_a_broadcaster_need_not_mark_where_items_run():
    assert items(*label(SONG.encode()), tags(*SONG_TAGS, running=0)) == [("Die Ärzte", "Männer")]

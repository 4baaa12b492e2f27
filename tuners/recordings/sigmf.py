"""SigMF: samples, and JSON that describes them, as two files or in one tar archive."""

import json
import re
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from tuners.frontend import SAMPLE_RATE
from tuners.recordings.byte_file import ByteFile
from tuners.recordings.iq_headers import MAX_HEADER_BYTES, checked_rate
from tuners.recordings.iq_layout import Layout

MAX_METADATA_BYTES = 16 << 20  # it may hold many annotations
_MAX_MEMBERS = 64
_META, _DATA = ".sigmf-meta", ".sigmf-data"


def halves(path: Path) -> tuple[Path, ...]:
    """The metadata and the data, if it is named as either."""
    return (
        (path.with_suffix(_META), path.with_suffix(_DATA)) if path.suffix in (_META, _DATA) else ()
    )


def find_samples(file: ByteFile) -> tuple[Path, Layout] | None:
    """Where they are and how they lie, if this is SigMF. Raises ValueError with the cause."""
    head = file.peek(0, 512)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")  # whatever its encoding
    if re.match(rb'\s*\{\s*"[ -~]{4}', text):
        layout, name = _layout(file.peek(0, MAX_METADATA_BYTES + 1))
        return file.path.parent / name if name else file.path.with_suffix(_DATA), layout
    if file.path.suffix == _DATA and (metadata := file.path.with_suffix(_META)).is_file():
        with closing(ByteFile(metadata)) as beside:
            return file.path, _layout(beside.peek(0, MAX_METADATA_BYTES + 1))[0]
    return (file.path, _archived(file)) if head[257:262] == b"ustar" else None


def _archived(file: ByteFile) -> Layout:
    import tarfile  # seldom needed, and slow to load

    if not file.seekable:
        raise ValueError("a tar archive cannot be read from a pipe: unpack it first")
    try:
        with tarfile.open(file.path, "r:") as archive:
            members = {member.name: member for member in islice(archive, _MAX_MEMBERS)}
    except tarfile.TarError as error:
        raise ValueError(f"its tar archive is damaged: {error}") from None
    for name, data in members.items():
        if name.endswith(_DATA) and (metadata := members.get(name.removesuffix(_DATA) + _META)):
            size = min(metadata.size, MAX_METADATA_BYTES + 1)
            layout, _ = _layout(file.peek(metadata.offset_data, size))
            start = data.offset_data
            return replace(layout, start=start + layout.start, end=start + data.size)
    raise ValueError("it is a tar archive without a SigMF recording: unpack it first")


def _layout(text: bytes) -> tuple[Layout, str | None]:
    """And the data file's name, if the metadata gives one."""
    if len(text) > MAX_METADATA_BYTES:
        raise ValueError("the SigMF metadata is over 16 MiB")
    try:
        # A description in some code page must not cost the recording.
        document = json.loads(text.decode(json.detect_encoding(text), "replace"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the SigMF metadata is not JSON: {error}") from None
    datatype = str(_lookup(document, "global", "core:datatype") or "")
    if not datatype:
        raise ValueError("it is JSON, but not SigMF metadata: it has no core:datatype")
    found = re.fullmatch(r"c(?:([iu])(8|16|32)|(f)(32|64))(?:_([lb])e)?", datatype.strip().lower())
    if not found:
        raise ValueError(f"its core:datatype, {datatype[:20]!r}, is not one of IQ, such as cf32_le")
    if (channels := _lookup(document, "global", "core:num_channels")) not in (None, 1, "1"):
        raise ValueError(f"its core:num_channels is {str(channels)[:20]}, and only 1 is read")
    coding = f"{found[1] or found[3]}{int(found[2] or found[4]) // 8}"
    rate = _lookup(document, "global", "core:sample_rate")
    start = _lookup(document, "captures", 0, "core:header_bytes")
    name = _lookup(document, "global", "core:dataset")
    layout = Layout(
        (">" if found[5] == "b" else "<") + coding,
        SAMPLE_RATE if rate is None else checked_rate(rate),
        start=start if isinstance(start, int) and 0 < start <= MAX_HEADER_BYTES else 0,
        container="SigMF",
    )
    return layout, Path(name).name if isinstance(name, str) else None


def _lookup(value: Any, *keys: str | int) -> Any:
    try:
        for key in keys:
            value = value[key]
    except (LookupError, TypeError):
        return None
    return value

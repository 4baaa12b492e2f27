"""The one place where a recording's format is told, from its content. The name breaks a tie."""

import re
from contextlib import ExitStack, closing
from pathlib import Path

from tuners.errors import InputError
from tuners.recordings import iq_headers, sigmf
from tuners.recordings.byte_file import ByteFile
from tuners.recordings.edi import AfPackets, holds_pft
from tuners.recordings.eti import FRAME_BYTES, EtiFile, first_frame
from tuners.recordings.fib_file import FibFile, holds_fibs
from tuners.recordings.iq_coding import named_layout
from tuners.recordings.iq_file import IqFile
from tuners.recordings.packet_file import FramedEti, PacketFile, StreamedEti, first_packet

Recording = EtiFile | IqFile

# A live feed is known by its first frames, and not waited for any longer than that.
_NEAR, _FAR = 3 * FRAME_BYTES, 250 * FRAME_BYTES
_PACKED = {
    b"\x1f\x8b\x08": "gzip",
    b"PK\x03\x04": "zip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"BZh91AY": "bzip2",
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"Rar!\x1a\x07": "RAR",
    b"fLaC": "FLAC",
}


def open_recording(source: Path | ByteFile) -> Recording:
    """Anything that a tuner can listen to."""
    file = ByteFile.of(source)
    found = open_any(file)
    if isinstance(found, FibFile):
        found.close()
        raise InputError(f"{file.path}: bare FIBs have no sound; only inspect reads them")
    return found


def open_eti(path: Path) -> EtiFile:
    """Frames, whether as ETI in any of its forms or as EDI."""
    found = open_any(path)
    if not isinstance(found, EtiFile):
        found.close()
        raise InputError(f"{path}: ETI or EDI is needed, and this is {found.format}")
    return found


def open_any(source: Path | ByteFile) -> Recording | FibFile:
    with ExitStack() as on_failure:
        file = on_failure.enter_context(closing(ByteFile.of(source)))
        try:
            found = _with_header(file) or _without_header(file)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{file.path}: {error}") from None
        on_failure.pop_all()
        return found


def is_part_of(output: Path, source: Path) -> bool:
    """Whether writing there would destroy the source, or SigMF's other half of it."""
    parts = (source, *sigmf.halves(source))
    return output.is_file() and any(part.is_file() and part.samefile(output) for part in parts)


def _with_header(file: ByteFile) -> IqFile | None:
    head = file.peek(0, 512)
    if not head:
        raise ValueError("the file is empty")
    if iq_headers.is_wav(head):
        return IqFile(file, iq_headers.wav_layout(file))
    if iq_headers.is_xml(head):
        return IqFile(file, iq_headers.xml_layout(file))
    if found := sigmf.find_samples(file):
        path, layout = found
        if path == file.path:
            return IqFile(file, layout)
        file.close()
        with ExitStack() as on_failure:
            samples = IqFile(on_failure.enter_context(closing(ByteFile(path))), layout)
            on_failure.pop_all()
        return samples
    for magic, packer in _PACKED.items():
        if head.startswith(magic):
            raise ValueError(f"it is packed with {packer}: unpack it first")
    return None


def _without_header(file: ByteFile) -> Recording | FibFile:
    begin = file.first_change()
    if begin is None:
        if named_layout(file.path):
            return IqFile(file)
        if file.size is None:  # an ETI feed that is still off air
            return EtiFile(file)
        raise ValueError("not an ETI, EDI or IQ file: its bytes are all alike")
    head = file.peek(begin, _NEAR)
    if frames := _frames(file, begin, head):
        return frames
    if holds_fibs(head):
        return FibFile(file)
    iq = IqFile(file) if file.seekable and named_layout(file.path) else None
    if iq and iq.has_dab:  # that is proof, and spares the long search for frames
        return iq
    if frames := _frames(file, begin, file.peek(begin, _FAR)):
        return frames
    if file.path.suffix.lower() == ".fib":  # a dump that begins with bad reception
        return FibFile(file)
    if re.fullmatch(rb"(\xef\xbb\xbf)?[\t\n\r -~]+", head[:1024]):
        raise ValueError("not an ETI, EDI or IQ file, but text")
    return iq or IqFile(file)


def _frames(file: ByteFile, begin: int, data: bytes) -> EtiFile | None:
    if (offset := first_frame(data + bytes(FRAME_BYTES))) is not None:
        at = max(0, begin + offset - 2)  # where its length would stand
        if first_packet(StreamedEti(), file.peek(at, _NEAR)) is None:
            return EtiFile(file)
        return PacketFile(file, FramedEti() if at == 4 else StreamedEti())
    if first_packet(AfPackets(), data) is not None:
        return PacketFile(file, AfPackets())
    if holds_pft(data):
        raise ValueError("it is EDI in PFT fragments, which is not read: have AF packets sent")
    return None

"""The 16-bit CRC of FIBs, ETI, access units and data groups (EN 300 401 annex E)."""

from binascii import crc_hqx


def crc16(data: bytes) -> bytes:
    return (crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(2)


def crc_ok(block: bytes) -> bool:
    """Whether a block ends in the CRC of the rest of it."""
    return len(block) >= 2 and crc16(block[:-2]) == block[-2:]

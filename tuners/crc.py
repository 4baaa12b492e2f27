"""The 16-bit CRC of FIBs, ETI, access units and data groups (EN 300 401 annex E)."""

from binascii import crc_hqx

_RESIDUE = 0x1D0F  # what any block leaves in the register once its own CRC has gone in too


def crc16(data: bytes) -> bytes:
    return (crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(2)


def crc_ok(block: bytes) -> bool:
    """Whether a block ends in the CRC of the rest of it."""
    return crc_hqx(block, 0xFFFF) == _RESIDUE and len(block) >= 2


class Crc:
    """Any other check of 8 or 16 bits: highest bit first, from a register of zeros."""

    def __init__(self, polynomial: int) -> None:
        width = polynomial.bit_length() - 1
        self._shift, self._mask = width - 8, (1 << width) - 1
        self._table = []
        for byte in range(256):
            register = byte << self._shift
            for _ in range(8):
                register <<= 1
                if register >> width:
                    register ^= polynomial
            self._table.append(register)

    def __call__(self, data: bytes) -> int:
        register, table, shift, mask = 0, self._table, self._shift, self._mask
        for byte in data:
            register = (register << 8 & mask) ^ table[register >> shift ^ byte]
        return register


_FIRE = Crc(0x1782F)


def fire_code(header: bytes) -> bytes:
    """Bytes 0 and 1 of a DAB+ superframe, from its bytes 2 to 10 (TS 102 563 clause 5.2)."""
    return _FIRE(header).to_bytes(2)

"""RDS block synchronisation and error correction (EN 50067 clause 2, annexes A to C)."""

from collections import deque
from itertools import combinations

from msgspec import Struct

BLOCK_BITS = 26
OFFSETS = {"A": 0x0FC, "B": 0x198, "C": 0x168, "C'": 0x350, "D": 0x1B4}  # table A.1
_GENERATOR = 0x5B9
_PLACES = dict(zip(OFFSETS.values(), (0, 1, 2, 2, 3), strict=True))
_MASK = (1 << BLOCK_BITS) - 1
_PAIR_REACH = 4  # blocks between two that establish synchronisation
_LOST_AFTER = 24  # blocks without a flawless one
_CORRECT_WITHIN = 8  # likewise; beyond that, a correction would as likely be chance
_DOUBTFUL = 0.5  # of the mean confidence


def remainder(word: int) -> int:
    """Of 26 bits, divided by g(x). For a flawless block it is the offset word."""
    for bit in range(BLOCK_BITS - 1, 9, -1):
        if word >> bit & 1:
            word ^= _GENERATOR << bit - 10
    return word


_LEAVING = remainder(1 << BLOCK_BITS - 1)


class Group(Struct, frozen=True):
    blocks: tuple[int | None, ...]  # four of 16 bits; None for one that is lost
    corrected: bool = False


class BlockSync:
    def __init__(self) -> None:
        self._soft = deque([0.0] * (BLOCK_BITS + 1), BLOCK_BITS + 1)
        self._word = self._remainder = self._count = 0
        self._sightings: deque[tuple[int, int]] = deque(maxlen=8)  # bit count, place in the group
        self._due: int | None = None  # the bit count at which the next block ends
        self._blocks: list[int | None] = []
        self._corrected = False
        self._flawed = 0

    @property
    def locked(self) -> bool:
        return self._due is not None and self._flawed < _CORRECT_WITHIN

    def push(self, symbols: list[float]) -> list[Group]:
        groups = []
        for symbol in symbols:
            bit = (symbol > 0) != (self._soft[-1] > 0)  # differential coding, clause 1.6
            self._soft.append(symbol)
            rest = (self._remainder ^ _LEAVING * (self._word >> BLOCK_BITS - 1)) << 1 | bit
            self._remainder = rest ^ _GENERATOR * (rest >> 10)
            self._word = (self._word << 1 | bit) & _MASK
            self._count += 1
            if self._remainder in _PLACES:
                self._sighted(_PLACES[self._remainder])
            if self._count == self._due and (group := self._end_block()):
                groups.append(group)
        return groups

    def _sighted(self, place: int) -> None:
        """Two offset words in step give synchronisation, unless the present one still works.

        The search never rests, so a slip of the bit clock costs only a few blocks.
        """
        if self._due is None or self._flawed >= 2:
            for count, earlier in self._sightings:
                blocks, odd_bits = divmod(self._count - count, BLOCK_BITS)
                if not odd_bits and blocks <= _PAIR_REACH and (earlier + blocks) % 4 == place:
                    if (self._due, len(self._blocks)) != (self._count, place):
                        self._due, self._blocks = self._count, [None] * place
                    break
        self._sightings.append((self._count, place))

    def _end_block(self) -> Group | None:
        offsets = self._expected_offsets()
        if self._remainder in offsets:
            self._flawed = 0
            self._blocks.append(self._word >> 10)
        else:
            self._flawed += 1
            block = self._correct(offsets) if self.locked else None
            self._corrected |= block is not None
            self._blocks.append(block)
        self._due = self._count + BLOCK_BITS if self._flawed < _LOST_AFTER else None
        if len(self._blocks) < 4:
            return None
        group = Group(tuple(self._blocks), self._corrected)
        self._blocks, self._corrected = [], False
        return group

    def _expected_offsets(self) -> list[int]:
        names = ["ABCD"[len(self._blocks)]]
        if names == ["C"]:
            second = self._blocks[1]
            names = ["C", "C'"] if second is None else ["C'" if second & 0x800 else "C"]
        return [OFFSETS[name] for name in names]

    def _correct(self, offsets: list[int]) -> int | None:
        """Try turning one or two of the three weakest symbols, if they are doubtful.

        The code could correct any burst of five bits, but would then pass a third of all noise.
        These six trials pass at most 0.6 %.
        """
        sizes = [abs(symbol) for symbol in reversed(self._soft)]
        limit = _DOUBTFUL * sum(sizes) / len(sizes)
        weakest = sorted(range(len(sizes)), key=sizes.__getitem__)[:3]
        errors = [3 << age >> 1 & _MASK for age in weakest if sizes[age] < limit]  # two bits each
        for error in (*errors, *(a ^ b for a, b in combinations(errors, 2))):
            if self._remainder ^ remainder(error) in offsets:
                return (self._word ^ error) >> 10
        return None

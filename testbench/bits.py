"""Fields of any width, packed most significant bit first."""


class BitWriter:
    def __init__(self) -> None:
        self._value = 0
        self.length = 0

    def put(self, value: int, width: int) -> None:
        if value >> width:
            raise ValueError(f"{value} does not fit a field of {width} bits")
        self._value = self._value << width | value
        self.length += width

    def to_bytes(self) -> bytes:
        """The fields so far, with zeros up to a whole byte."""
        padding = -self.length % 8
        return (self._value << padding).to_bytes((self.length + padding) // 8)


def pack(*fields: tuple[int, int]) -> bytes:
    """Pack pairs of value and width."""
    writer = BitWriter()
    for value, width in fields:
        writer.put(value, width)
    return writer.to_bytes()

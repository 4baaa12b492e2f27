"""Channel names and their centre frequencies: "5C" in Band III, "98.8" for FM."""

from tuners.errors import InputError


def _band_iii() -> dict[str, int]:
    # Blocks A to D of a television channel lie 1,712 kHz apart; channel 13 is irregular.
    first_khz = (174_928, 181_936, 188_928, 195_936, 202_928, 209_936, 216_928, 223_936)
    khz = {
        f"{number}{block}": first + 1712 * index
        for number, first in enumerate(first_khz, start=5)
        for index, block in enumerate("ABCD")
    }
    thirteen = (230_784, 232_496, 234_208, 235_776, 237_488, 239_200)
    khz.update({f"13{block}": value for block, value in zip("ABCDEF", thirteen, strict=True)})
    return {name: value * 1000 for name, value in khz.items()}


BAND_III = _band_iii()


def parse_channel(text: str) -> str:
    """Return the usual spelling of a channel that a user typed."""
    name = text.strip().upper().lstrip("0")
    if name not in BAND_III:
        raise InputError(f"unknown channel {text!r}: Band III has 5A to 12D and 13A to 13F")
    return name


def frequency_hz(channel: str) -> int:
    return BAND_III[channel]

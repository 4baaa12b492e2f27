"""Channel names and their centre frequencies: "5C" for DAB, "98.8" for FM, "UHF27" for ISDB-T."""

import re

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


_STRETCH = "~"
BAND_III = _band_iii()
FM_LOW_HZ, FM_HIGH_HZ, FM_RASTER_HZ = 76_000_000, 108_000_000, 50_000
UHF_NUMBERS = range(13, 70)
_UHF = "UHF"


def parse_channel(text: str) -> str:
    """Return the usual spelling of a channel that a user typed."""
    name = text.strip().upper().lstrip("0").removesuffix("MHZ").strip()
    if name in BAND_III:
        return name
    if re.fullmatch(r"[0-9]{2,3}([.,][0-9]{1,3})?", name):
        hz = round(float(name.replace(",", ".")) * 1e6)
        if FM_LOW_HZ <= hz <= FM_HIGH_HZ and hz % FM_RASTER_HZ == 0:
            return fm_channel(hz)
    if (uhf := re.fullmatch(r"UHF\s*([0-9]{2})", name)) and int(uhf[1]) in UHF_NUMBERS:
        return uhf_channel(int(uhf[1]))
    raise InputError(
        f"unknown channel {text!r}: DAB has 5A to 12D and 13A to 13F, FM 76.0 to 108.0,"
        " and ISDB-T UHF13 to UHF69"
    )


def fm_channel(hz: int) -> str:
    """Such as "98.8", or "98.85" for a station between the usual steps."""
    return f"{hz / 1e6:.2f}".removesuffix("0")


def fm_stretch(centre_hz: int) -> str:
    """The name of a whole passband of the FM band, to which a tuner goes to look for stations."""
    return f"{_STRETCH}{centre_hz / 1e6:.2f}"


def is_stretch(channel: str) -> bool:
    return channel.startswith(_STRETCH)


def is_fm(channel: str) -> bool:
    return "." in channel


def uhf_channel(number: int) -> str:
    return f"{_UHF}{number}"


def uhf_number(channel: str) -> int:
    return int(channel.removeprefix(_UHF))


def is_uhf(channel: str) -> bool:
    return channel.startswith(_UHF)


def frequency_hz(channel: str, first_uhf: int = 13) -> int:
    """`first_uhf` is the number of the channel from 470 to 476 MHz: 13 in Japan, 14 in Brazil."""
    if is_uhf(channel):  # ISDB-T lies 1/7 MHz above the middle of its channel
        return 473_142_857 + 6_000_000 * (uhf_number(channel) - first_uhf)
    return round(float(channel.lstrip(_STRETCH)) * 1e6) if is_fm(channel) else BAND_III[channel]

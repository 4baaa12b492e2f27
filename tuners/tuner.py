"""One tuner: told what to tune and decode, it gives plain facts."""

from collections.abc import Container, Mapping

from tuners.channels import is_fm, is_uhf
from tuners.common.content import Content
from tuners.dab.channel_decoder import ChannelDecoder
from tuners.dab.combining import Aerial
from tuners.dab.fic.decoder import FicDecoder
from tuners.dab.link import Link
from tuners.fm.receiver import FmReceiver
from tuners.fm.stay import FmStay
from tuners.isdb.receiver import IsdbReceiver
from tuners.report import Report


class Tuner:
    def __init__(
        self, name: str, link: Link, fm: FmReceiver | None = None, isdb: IsdbReceiver | None = None
    ) -> None:
        """`fm` and `isdb` share the link's front end."""
        self.name = name
        self.channel: str | None = None
        # By channel, what is worth a costly second try if it cannot be decoded: the numbers of
        # sub-channels, and None for the FIC. It may be changed at any time.
        self.second_tries: Mapping[str, Container[int | None]] = {}
        self._link = link
        self._fm = fm
        self._isdb = isdb
        self._fm_stay: FmStay | None = None
        self._aerial = Aerial(link)
        self._dab = ChannelDecoder(self._aerial)

    @property
    def fic(self) -> FicDecoder:
        return self._dab.fic

    @property
    def _worth_trying(self) -> Container[int | None]:
        return self.second_tries.get(self.channel or "", ())

    def combines_with(self, other: "Tuner") -> bool:
        return self._dab is other._dab

    def tune(self, channel: str | None, now: float, beside: "Tuner | None" = None) -> None:
        """If `beside` is already on that DAB channel, the two decode it together from now on."""
        if channel == self.channel:
            return
        self._leave()
        self.channel, self._fm_stay, self._aerial = channel, None, Aerial(self._link)
        self._dab = ChannelDecoder(self._aerial)
        if self._fm and channel and is_fm(channel):
            self._fm_stay = FmStay(self._fm, channel, now)
        elif self._isdb and channel and is_uhf(channel):
            self._isdb.tune(channel, now)
        else:
            self._link.tune(channel, now)
            if channel and beside and beside.channel == channel:
                self._dab = beside._dab
                self._dab.join(self._aerial)

    def _leave(self) -> None:
        self._dab.combiner.leave(self._aerial)
        if not self._dab.combiner.aerials:
            self._dab.decode({})

    def poll(self, now: float) -> Report:
        if self._fm_stay:
            return self._poll_fm(self._fm_stay, now)
        dab, link = self._dab, self._link
        if self._isdb and self.channel and is_uhf(self.channel):
            heard = self._isdb.poll(now)
            return Report(self.channel, link.fault, heard.presence, locked=heard.locked, isdb=heard)
        notices, fics = dab.poll(now, None in self._worth_trying)
        locked = dab.locked(now)
        return Report(
            self.channel,
            link.fault,
            link.presence,
            dab.fic.ensemble,
            locked,
            dab.quality if locked else 0.0,
            self._aerial.snr_db if locked else None,
            dab.fic.clock,
            notices,
            dab.fic.fibs_bad,
            dab.fic.cif_origin,
            fics=fics,
            interference=getattr(link, "interference", ()),
            enough_alone=dab.enough_alone(self._aerial, now),
        )

    def _poll_fm(self, stay: FmStay, now: float) -> Report:
        fault = self._link.fault
        presence, station, heard = stay.poll(now)
        if station is None:
            return Report(self.channel, fault, presence, fm=heard)
        return Report(self.channel, fault, presence, station, True, 1.0, heard.snr_db, fm=heard)

    def decode(self, wanted: Mapping[int, float]) -> list[tuple[int, Content]]:
        """Decode these sub-channels and no others; a new one from the time given, if still held.

        All that comes out is of the ensemble that the last report named.
        """
        if self._fm_stay:
            return self._fm_stay.decode(wanted)
        return self._dab.decode(wanted, self._worth_trying)

    def close(self) -> None:
        self._dab.decode({})
        self._link.close()

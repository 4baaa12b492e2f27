"""One sub-channel, from CIFs to sound, text and slides."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from tuners.common.content import Content, Sound
from tuners.common.ensemble import Carriage
from tuners.dab.audio import superframe
from tuners.dab.audio.decoder import AudioDecoder, Pcm
from tuners.dab.fic.multiplex import Multiplex
from tuners.dab.link import CIF_SECONDS, INTERLEAVING_CIFS, Break, Cif, SubchannelDecoder
from tuners.dab.msc.turbo import logical_frame_again

BACKLOG_CIFS = 40  # about a second, so that an alert can be played from its first word
_INTERLEAVING = INTERLEAVING_CIFS * CIF_SECONDS


class Stream:
    def __init__(
        self, number: int, open_decoder: Callable[[], SubchannelDecoder], backlog: Iterable[Cif]
    ) -> None:
        self._number = number
        self._open_decoder = open_decoder
        self.waiting: deque[Cif | Break] = deque(backlog, maxlen=2 * BACKLOG_CIFS)
        self._recent: deque[Cif] = deque(maxlen=INTERLEAVING_CIFS + superframe.FRAMES)
        self._channel: SubchannelDecoder | None = None
        self._audio: AudioDecoder | None = None
        self._dab_plus = True
        self._follows = False

    def decode(self, multiplex: Multiplex, second_try: bool = False) -> list[Content]:
        """Work through the waiting CIFs, once the FIC has said how."""
        if self._audio and len(self.waiting) < self._audio.frames_due:
            return []  # a whole superframe at once finds the caches warm, and comes no later
        latest = multiplex.carriage(self._number, math.inf)
        patient = len(self.waiting) < BACKLOG_CIFS
        if self._channel is None and (latest is None or (latest.dab_plus is None and patient)):
            return []
        content: list[Content] = []
        again = partial(self._again, multiplex) if second_try else None
        while self.waiting:
            cif = self.waiting.popleft()
            if type(cif) is not Cif:
                self.close()
                continue
            began, carriage, coded = cif.t - _INTERLEAVING, latest, latest
            if began < multiplex.changed_at:
                carriage, coded = self._around_a_change(multiplex, cif.t)
            if carriage is None or coded is None:
                self.close()
                continue
            self._channel = self._channel or self._open_decoder()
            self._recent.append(cif)
            frame = self._channel.push(cif, carriage.subchannel)
            if frame is None:
                continue
            if self._audio is None or coded.dab_plus not in (None, self._dab_plus):
                self._audio = self._open_audio(coded.dab_plus)
            self._audio.second_try = again
            for item in self._audio.push(frame):
                content.append(self._sound(item, began) if isinstance(item, Pcm) else item)
        return content

    def _again(self, multiplex: Multiplex, frames_ago: int) -> bytes | None:
        stop = len(self._recent) - frames_ago
        cifs = list(self._recent)[stop - 1 - INTERLEAVING_CIFS : stop]
        wanted = multiplex.subchannels.get(self._number)
        if wanted is None or cifs[0].t < multiplex.changed_at:
            return None
        symbols = [cif.symbols for cif in cifs]
        return logical_frame_again(symbols, wanted, multiplex.subchannels.values())

    def _around_a_change(
        self, multiplex: Multiplex, t: float
    ) -> tuple[Carriage | None, Carriage | None]:
        """How a CIF is laid out, and how the logical frame that it completes is coded."""
        carriage = multiplex.carriage(self._number, t)
        sent = multiplex.carriage(self._number, t - _INTERLEAVING)
        # A sub-channel that shrinks changes its content 15 CIFs early (EN 300 401 clause 6.5).
        as_sent = carriage and sent and carriage.subchannel.size >= sent.subchannel.size
        return carriage, sent if as_sent else carriage

    def _sound(self, pcm: Pcm, frame_began: float) -> Sound:
        follows, self._follows = self._follows, True
        t = frame_began + CIF_SECONDS - pcm.age
        return Sound(t, pcm.samples, pcm.clean, follows, pcm.coded)

    def _open_audio(self, dab_plus: bool | None) -> AudioDecoder:
        self._close_audio()
        self._dab_plus = self._dab_plus if dab_plus is None else dab_plus
        return AudioDecoder(self._dab_plus)

    def _close_audio(self) -> None:
        if self._audio:
            self._audio.close()
        self._audio, self._follows = None, False

    def close(self) -> None:
        self._channel = None
        self._recent.clear()
        self._close_audio()

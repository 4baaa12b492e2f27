"""What opens a late warning: a chime and, if espeak-ng speaks, how old the warning is."""

from vehicle.core.playout.chime import Chime
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.core.playout.track import Clip
from vehicle.sound.speech import Speaker

LONGEST = 3.7  # seconds; with the last block, under 4
_SENTENCES = {  # for no whole minute, for one, and for more
    "en": ("A warning from just now.", "From one minute ago.", "From {} minutes ago."),
    "de": ("Eine Warnung von eben.", "Von vor einer Minute.", "Von vor {} Minuten."),
}


class LateNotice(Chime):
    """The sentence is made during the chime, and is left out if it is not ready by then.

    `patient` waits for it, so that a run that is not in real time repeats exactly.
    """

    def __init__(self, voice: str, age: float, patient: bool = False) -> None:
        super().__init__()
        language, minutes = voice.lower()[:2], int(age // 60)
        if language not in _SENTENCES:  # English words need an English voice
            voice = language = "en"
        self._speaker = Speaker(voice, patient)
        self._speaker.say(_SENTENCES[language][min(minutes, 2)].format(minutes))
        self._sentence: Clip | None = None
        self._samples_left = round(LONGEST * RATE)

    @property
    def stopped(self) -> bool:
        return self._samples_left <= 0 or (self._sentence is not None and self._sentence.stopped)

    def pull(self, count: int, now: float) -> Stereo | None:
        self._samples_left -= count
        if not super().stopped:
            return super().pull(count, now)
        if self._sentence is None:
            self._sentence = self._speaker.poll()
            self._speaker.close()
        if self._sentence is None:
            self._samples_left = 0
            return None
        return self._sentence.pull(count, now)

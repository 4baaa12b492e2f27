"""The sound of a test alert: a chime, a sentence if espeak-ng speaks, and the chime again."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from vehicle.core.playout.chime import notes
from vehicle.core.playout.stereo import RATE, Stereo
from vehicle.core.playout.track import Clip
from vehicle.sound.speech import Speaker

_SENTENCES = {
    "en": "This is a test of the warning receiver. There is no danger.",
    "de": "Dies ist ein Test des Warnempfängers. Es besteht keine Gefahr.",
}
NOTES_HZ = (523, 659, 784)  # rising notes, which nobody takes for a siren
_NOTE_SECONDS = 0.5


class Announcement(Clip):
    """The sentence is made during the first chime, and is left out if it is not ready by then.

    `patient` waits for it, so that a run that is not in real time repeats exactly.
    """

    def __init__(self, voice: str, patient: bool = False) -> None:
        super().__init__(_chime())
        language = voice.lower()[:2]
        if language not in _SENTENCES:  # English words need an English voice
            voice = language = "en"
        self._speaker = Speaker(voice, patient)
        self._unsaid: str | None = _SENTENCES[language]
        self._sentence: Clip | None = None
        self._closing = Clip(_chime())

    @property
    def stopped(self) -> bool:
        return self._closing.stopped

    def pull(self, count: int, now: float) -> Stereo | None:
        if self._unsaid:  # only now, so that a test that is refused starts no process
            self._speaker.say(self._unsaid)
            self._unsaid = None
        if not super().stopped:
            return super().pull(count, now)
        if self._sentence is None:
            self._sentence = self._speaker.poll() or Clip(np.zeros(RATE // 2, np.int16))
            self._speaker.close()
        return (self._closing if self._sentence.stopped else self._sentence).pull(count, now)


@cache
def _chime() -> NDArray[np.int16]:
    return notes(NOTES_HZ, _NOTE_SECONDS)

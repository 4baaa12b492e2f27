"""One source is heard at a time; a change of source or of volume is a short fade."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from vehicle.core.playout.loudness import Leveller, ProgrammeMeter
from vehicle.core.playout.stereo import Stereo

_CROSSFADE = 960  # samples


class Playable(Protocol):
    def pull(self, count: int, now: float) -> Stereo | None: ...


class Mixer:
    def __init__(self) -> None:
        self._gains: dict[Playable, float] = {}
        self.heard: Stereo | None = None  # the chosen source's last block, before any gain
        self._programme = ProgrammeMeter()
        self._levellers: dict[Playable, Leveller] = {}

    def render(
        self,
        count: int,
        now: float,
        chosen: Playable | None,
        volume: float,
        running: Iterable[Playable] = (),
        warning: bool = False,
    ) -> Stereo:
        """`running` sources move on unheard, as a programme does behind an alert.

        A chosen source that is a `warning` is raised to the loudness of what was heard before it.
        """
        mix: Stereo | None = None
        self.heard = None
        for source in dict.fromkeys((*self._gains, *running, *([chosen] if chosen else []))):
            block = source.pull(count, now)
            gain, target = self._gains.pop(source, 0.0), volume if source is chosen else 0.0
            if source is chosen:
                self.heard = block
            if warning or self._levellers:
                block = self._levelled(source, block, warning and source is chosen)
            if block is not None and gain != target:
                steps = np.minimum(np.arange(1, count + 1, dtype=np.float32) / _CROSSFADE, 1)
                ramp = gain + (target - gain) * steps * steps * (3 - 2 * steps)
                block = block * ramp[:, None]
                target = target if count >= _CROSSFADE else float(ramp[-1])
            elif block is not None and gain != 1.0:
                block = block * np.float32(gain) if gain else None
            if target:
                self._gains[source] = target
            if block is not None:
                mix = block if mix is None else mix + block
        if not warning:
            self._programme.hear(self.heard, count)
        return np.zeros((count, 2), np.float32) if mix is None else mix

    def _levelled(self, source: Playable, block: Stereo | None, warning: bool) -> Stereo | None:
        if warning:
            if source not in self._levellers:
                self._levellers[source] = Leveller(self._programme.loudness)
            return None if block is None else self._levellers[source].level(block)
        leveller = self._levellers.pop(source, None)
        return leveller.let_go(block) if leveller and block is not None else block
